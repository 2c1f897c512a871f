"""Turns workers' answers into a label for each item and question."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean

from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import Ballot, Label, Unreadable
from mturk_dta.store import item_queries
from mturk_dta.store.records import Item, Page
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import content_of, item_name, rules_of
from mturk_dta.tables import Output, fold

_PRIOR_PAGES = 1.5  # a worker's skill starts as this many pages at the kind's mean


@dataclass(frozen=True)
class Result:
    """What has come of one question, by the ids of the items."""

    labels: dict[int, Label]
    votes: dict[int, dict[str, int]]
    skills: dict[int, float]  # by the worker's id, where they were learnt from agreement
    ballots: dict[str, Ballot]  # by type, since a sheet may mix choices with free text


def estimate_skills(pages: Sequence[Page]) -> dict[tuple[str, str], float]:
    """Each worker's accuracy on each kind that has gold, drawn toward that kind's mean."""
    own: dict[tuple[str, str], list[float]] = defaultdict(list)
    everyone: dict[str, list[float]] = defaultdict(list)
    for page in pages:
        scores = [] if page.utility is None else [page.utility]
        own[str(page.worker_id), page.task] += scores
        everyone[page.task] += scores
    means = {task: fmean([0.5, *scores]) for task, scores in everyone.items() if scores}
    return {
        (worker, task): (sum(scores) + _PRIOR_PAGES * means[task]) / (len(scores) + _PRIOR_PAGES)
        for (worker, task), scores in own.items()
        if task in means
    }


def combine(
    items: Sequence[Item], pages: Sequence[Page], options: ItemOptions, number: int
) -> Result:
    """The labels for the question with this number, counted from 0."""
    by_id = {item.id: item for item in items if not item.withdrawn_at}
    rows: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
    for page in pages:
        answers = (page.answers or [])[number :: len(options.questions)]
        for item, answer in zip(map(by_id.get, page.content), answers, strict=False):
            if item and answer:
                asked = item.questions[number]
                rules = rules_of(options.questions[number], asked["options"])
                with suppress(Unreadable):  # its option has since been taken away
                    answer = question_types()[asked["type"]].parse(rules, answer)
                    rows[asked["type"]].append((str(item.id), str(page.worker_id), answer))
    skills = {} if options.adaptive else estimate_skills(pages)
    known = {str(item.id): item.questions[number] for item in by_id.values()}
    result = Result({}, {}, {}, {})
    for name, own in rows.items():
        answered, workers, given = zip(*own, strict=True)
        kind = question_types()[name]
        ballot = result.ballots[name] = Ballot(
            items=answered,
            workers=workers,
            answers=given,
            options={item: asked["options"] for item, asked in known.items()},
            kinds={str(item.id): item.task for item in by_id.values()},
            gold={item: asked["gold"] for item, asked in known.items() if asked["gold"]},
            known_skill=None
            if options.adaptive
            else lambda worker, task: skills.get((worker, task)),
        )
        combined = kind.combine(ballot)
        result.labels.update({int(item): label for item, label in combined.labels.items()})
        result.skills.update({int(worker): skill for worker, skill in combined.skills.items()})
        result.votes.update({int(item): tally for item, tally in kind.tally(ballot).items()})
    for item in by_id.values():
        if gold := item.questions[number]["gold"]:
            earlier = result.labels.get(item.id, Label("", None))
            result.labels[item.id] = earlier._replace(label=gold[0], confidence=1)
    return result


def label_table(tx: Transaction, pages: Sequence[Page], options: ItemOptions) -> Output:
    """The sheet's own rows and columns, followed by the results of each question."""
    items = sorted(tx.find(Item, is_retired=0), key=lambda item: item.position)
    theirs = [column for column, _ in items[0].cells] if items else []
    results = [combine(items, pages, options, number) for number in range(len(options.questions))]
    numeric = [question_types()[each.type or "text"].is_numeric for each in options.questions]
    ours = [
        _unused(f"{question.name}_{name}" if len(results) > 1 else name, theirs)
        for question, is_numeric in zip(options.questions, numeric, strict=True)
        for name in ("label", "confidence", "votes", *("mean", "spread") * is_numeric)
    ]

    def rows() -> Iterator[list[object]]:
        for item in items:
            row: list[object] = [cell for _, cell in item.cells]
            for result, is_numeric in zip(results, numeric, strict=True):
                label = result.labels.get(item.id, Label("", None))
                row += label.cells(result.votes.get(item.id, {}), is_numeric)
            yield row

    return Output([*theirs, *ours], rows(), telltale=ours)


def _unused(name: str, columns: Sequence[str]) -> str:
    while fold(name) in map(fold, columns):
        name = f"dta_{name}"
    return name


def report_table(tx: Transaction) -> Output:
    """The items that workers skipped, the most often skipped first."""
    columns = ("item", "row", "reason", "workers", "content")

    def rows() -> Iterator[list[object]]:
        for item_id, reason, workers in item_queries.skips_by_item(tx):
            item = tx.get(Item, item_id)
            yield [
                item_name(item),
                item.position,
                reason,
                workers,
                " ".join(content_of(item)).strip()[:200],
            ]

    return Output(columns, rows(), telltale=columns)
