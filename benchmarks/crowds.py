"""Seeded, simulated crowds, for comparing policies where the true skills are known."""

from typing import NamedTuple

import numpy as np

from mturk_dta.evaluation.scores import Floats, Ints, Scores

AT_ONCE = 10  # workers who overlap; each comes in one burst and then leaves


class Crowd(NamedTuple):
    scores: Scores
    skills: Floats  # each arrival's true skills


def simulate(
    seed: int,
    *,
    arrivals: int = 3000,
    tasks: int = 5,
    skills: str = "mixed",
    stays: str = "varied",
    answers: int = 1,
    shuffle: bool = False,
) -> Crowd:
    """A crowd whose utility is the share right of so many `answers`."""
    random = np.random.default_rng(seed)
    who = _bursts(_stays(random, stays, arrivals), arrivals, random)
    if shuffle:
        random.shuffle(who)
    workers = int(who.max()) + 1
    truth = 1 / (1 + np.exp(-_log_odds(random, skills, workers, tasks)[who]))
    names = [f"task{task}" for task in range(tasks)], [f"w{worker}" for worker in range(workers)]
    return Crowd(Scores(*names, who, random.binomial(answers, truth) / answers), truth)


def _log_odds(random: np.random.Generator, kind: str, workers: int, tasks: int) -> Floats:
    ease = random.normal(0.6, 0.6, tasks)
    ability = random.normal(size=(workers, 1)) * random.uniform(0.3, 1.2, tasks)
    knack = random.normal(size=(workers, tasks)) * random.uniform(0.2, 0.9, tasks)
    speciality = random.integers(tasks, size=(workers, 1)) == np.arange(tasks)
    return {
        "equal": ease + 0 * knack,
        "ability": ease + ability,
        "mixed": ease + ability + knack,
        "specialists": 0.3 * (ease + ability) + 2 * speciality,
        "spammers": (random.random((workers, 1)) < 0.7) * (1 + ease + ability / 2 + knack),
    }[kind]


def _stays(random: np.random.Generator, kind: str, workers: int) -> Ints:
    return {
        "once": np.ones(workers, int),
        "short": random.geometric(1 / 4, workers),
        "varied": random.geometric(1 / 15, workers),
        "heavy-tailed": (random.random(workers) ** -1.4).clip(max=150).astype(int),
    }[kind]


def _bursts(stays: Ints, arrivals: int, random: np.random.Generator) -> Ints:
    left, here, newest, order = stays.tolist(), list(range(AT_ONCE)), AT_ONCE, []
    for seat in random.integers(AT_ONCE, size=arrivals).tolist():
        if not left[here[seat]]:
            here[seat], newest = newest % len(left), newest + 1
        left[here[seat]] -= 1
        order.append(here[seat])
    return np.array(order)
