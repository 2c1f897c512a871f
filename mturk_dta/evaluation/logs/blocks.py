"""Cuts each worker's answers into disjoint blocks, one block a task for each arrival."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from mturk_dta import shell
from mturk_dta.errors import UserError, suggest
from mturk_dta.evaluation.logs.answers import Log
from mturk_dta.evaluation.scores import MAX_TASKS, WORKER_COLUMNS
from mturk_dta.tables import fold


@dataclass(frozen=True)
class Cut:
    tasks: list[str]
    arrivals: list[tuple[str, list[float]]]
    unused_answers: dict[str, int]
    """Counted by reason, as are the workers."""
    unused_workers: dict[str, int]
    advice: list[str]


def cut_blocks(log: Log, block: int, only: Sequence[str] = ()) -> Cut:
    """No answer is used twice and no score is filled in, so what does not fit is left out."""
    tasks = _tasks(log, only)
    places: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, answer in enumerate(log.answers):
        places[answer.worker][answer.task].append(place)
    answers = Counter(log.ungraded)
    workers = Counter({"no graded answer": len(log.workers) - len(places)})
    timed = []
    for worker, by_task in places.items():
        lists = [by_task.get(task, []) for task in tasks]
        kept, blocks = sum(map(len, lists)), min(map(len, lists)) // block
        answers["task not chosen"] += sum(map(len, by_task.values())) - kept
        if blocks:
            answers["left over after the last full block"] += kept - blocks * block * len(tasks)
        else:
            answers["worker has too few answers on some task"] += kept
            workers["too few answers on some task"] += 1
        for start in range(0, blocks * block, block):
            cells = [one[start : start + block] for one in lists]
            scores = [sum(log.answers[at].correct for at in cell) / block for cell in cells]
            timed.append((min(chain(*cells)), worker, scores))
    if not timed:
        done = Counter(task for one in places.values() for task in one if len(one[task]) >= block)
        listed = ", ".join(
            f"{task} {done[task]}" for task in sorted(tasks, key=done.__getitem__)[::-1][:12]
        )
        raise UserError(
            f"No worker has {block} or more answers on each of the {len(tasks):,} tasks, so there "
            f"is no task set. Workers with enough: {listed}. Check that --task names the kind of "
            "work, choose tasks with --only, or lower --block."
        )
    arrivals = [(worker, scores) for _, worker, scores in sorted(timed)]
    advice = []
    if workers["too few answers on some task"] > len(places) / 2:
        enough = [{t for t in tasks if len(own.get(t, ())) >= block} for own in places.values()]
        advice.append(_how_to_keep_more(enough, block))
    if len(tasks) == 1:
        advice.append(
            "There is only one task, which leaves `evaluate` nothing to choose. Name the kind of "
            "work with --task, or use `aggregate` to get labels."
        )
    return Cut(tasks, arrivals, dict(+answers), dict(+workers), advice)


def _how_to_keep_more(done: list[set[str]], block: int) -> str:
    """`done` holds the tasks of which each worker did a block. Tasks are added while half stay."""
    chosen: list[str] = []
    kept = done
    while common := Counter(t for own in kept for t in sorted(own) if t not in chosen).most_common(
        1
    ):
        ((task, count),) = common
        if len(chosen) >= 2 and count < len(done) / 2:
            break
        chosen, kept = [*chosen, task], [own for own in kept if task in own]
    options = " ".join(f"--only {shell.quote(task)}" for task in chosen)
    return (
        f"Most workers were left out, since a row needs every task. {options} would keep "
        f"{len(kept):,} of {len(done):,}. Broader kinds in --task would keep more too"
        f"{', as would a lower --block' * (block > 1)}."
    )


def _tasks(log: Log, only: Sequence[str]) -> list[str]:
    tasks = sorted({answer.task for answer in log.answers})
    if not tasks:
        why = ", ".join(f"{count:,} with {reason}" for reason, count in log.ungraded.items())
        raise UserError(
            f"The log has no answer to grade ({why or 'it holds none'}). "
            "Check --worker, --task, --answer and --truth."
        )
    for name in only:
        if fold(name) not in map(fold, tasks):
            raise UserError(f"The log has no task '{name}'. {suggest(name, tasks)}")
    tasks = [task for task in tasks if not only or fold(task) in map(fold, only)]
    for task in tasks:
        if fold(task) in map(fold, WORKER_COLUMNS):
            raise UserError(f"A task is called '{task}', like the table's first column. Rename it.")
    if len(tasks) > MAX_TASKS:
        raise UserError(
            f"The log has {len(tasks):,} tasks, and `evaluate` takes {MAX_TASKS:,}. --task should "
            "name a kind of work, and not each item."
        )
    return tasks
