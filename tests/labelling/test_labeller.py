"""The labeller's promises, and simulated crowds that are meant to break it."""

from collections import Counter
from random import Random
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta import make_labeller
from mturk_dta.errors import UserError

OPTIONS = ["a", "b", "c"]


class Trial:
    """Three answers an item, from workers whose chance of being right is given. None is a cheat."""

    def __init__(self, skills, items=300, shares=(1, 1, 1), gold=0, seed=0):
        self.chance, self.skills = Random(seed), skills
        self.truth = {str(n): self.chance.choices(OPTIONS, shares)[0] for n in range(items + gold)}
        self.gold = dict(list(self.truth.items())[:gold])
        options = dict.fromkeys(self.truth, OPTIONS)
        self.labeller = make_labeller(options=options, answers=3 * items, gold=self.gold, seed=seed)

    def answer(self, worker, item):
        skill, right = self.skills[worker], self.truth[item]
        if skill is None:
            return OPTIONS[0]
        if skill < 0:  # they have misread the instructions, and all in the same way
            return OPTIONS[OPTIONS.index(right) - 1]
        wrong = [option for option in OPTIONS if option != right]
        return right if self.chance.random() < skill else self.chance.choice(wrong)

    def run(self, arrivals=None, late=0, abandoned=0.0):
        out = []
        for worker in arrivals or self.chance.choices(range(len(self.skills)), k=400):
            page = self.labeller.assign(str(worker))
            out += [(worker, page)] if page else []
            while len(out) > (late if page else 0):
                who, items = out.pop(self.chance.randrange(len(out)))
                if self.chance.random() < abandoned:
                    self.labeller.release(str(who), items)
                else:
                    self.labeller.observe(
                        str(who), {each: self.answer(who, each) for each in items}
                    )
        labels = self.labeller.labels()
        return fmean(labels[item][0] == self.truth[item] for item in self.truth.keys() - self.gold)

    def vote(self):
        def is_right(item):
            voters = self.chance.sample(range(len(self.skills)), 3)
            votes = Counter(self.answer(worker, item) for worker in voters)
            return votes.most_common(1)[0][0] == self.truth[item]

        return fmean(is_right(item) for item in list(self.truth) * 5)


MIXED = [0.45 + 0.5 * n / 19 for n in range(20)]


@pytest.mark.parametrize(
    ("skills", "design", "conduct", "gain"),
    [
        (MIXED, {}, {}, 0.05),
        (MIXED, {}, {"late": 10, "abandoned": 0.2}, 0.05),
        (MIXED, {"shares": (18, 1, 1)}, {}, 0.05),
        ([*MIXED[6:], *[None] * 6], {}, {}, 0.15),
        ([0.9, 0.6, 0.6], {}, {}, 0.03),
        (MIXED * 5, {}, {"arrivals": Random(0).sample(range(100), 100)}, 0),
    ],
    ids=["mixed", "late", "lopsided", "spammers", "three workers", "one page each"],
)
def test_it_beats_a_vote_of_the_same_cost(skills, design, conduct, gain):
    trials = [Trial(skills, seed=seed, **design) for seed in range(2)]
    assert fmean(trial.run(**conduct) - trial.vote() for trial in trials) > gain


def test_a_little_gold_rescues_a_crowd_whose_majority_is_wrong():
    skills = [-1] * 12 + [0.9] * 8
    assert Trial(skills).run() < 0.5 < 0.85 < Trial(skills, gold=10).run()


def test_cheats_are_stopped_and_good_workers_are_not():
    trial = Trial([0.8] * 14 + [None] * 6, items=600)
    trial.run()
    assert {int(worker) for worker in trial.labeller.poor_workers()} == set(range(14, 20))


@given(
    budget=st.integers(0, 40),
    steps=st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6), st.integers(0, 2)), max_size=25),
)
def test_the_budget_holds_and_nobody_is_given_an_item_twice(budget, steps):
    items = list("ghijklmn")
    labeller = make_labeller(options=dict.fromkeys(items, OPTIONS), answers=budget, gold={"g": "b"})
    given_to, spent = Counter(), 0
    for worker, size, fate in steps:
        page = labeller.assign(str(worker), size, among=items[worker:])
        assert len(page) <= size and set(page) <= set(items[worker:])
        given_to.update((worker, item) for item in page)
        assert spent + len(page) <= budget
        spent += len(page) * (fate > 0)
        if fate == 0:
            labeller.release(str(worker), page)
        elif fate == 1:
            labeller.observe(str(worker), dict.fromkeys(page, OPTIONS[size % 3]))
    assert set(given_to.values()) <= {1}
    labels = labeller.labels()
    assert labels["g"] == ("b", 1)
    assert all(label in OPTIONS and 0.33 < sure <= 1 for label, sure in labels.values())


def test_a_wrong_call_is_explained():
    labeller = make_labeller(options={"x": OPTIONS}, answers=3)
    with pytest.raises(UserError, match="no unanswered item 'x'"):
        labeller.observe("w", {"x": "a"})
    labeller.assign("w")
    with pytest.raises(UserError, match="'z' is not an option"):
        labeller.observe("w", {"x": "z"})
    with pytest.raises(UserError, match="two or more different options"):
        make_labeller(options={"x": "ab"}, answers=3)
