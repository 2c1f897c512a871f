"""How the labels of an item study stand: what is settled, what is in doubt, and how far apart."""

from collections import Counter
from dataclasses import dataclass

from mturk_dta.labelling.agreement import alpha
from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import SEPARATOR, Label
from mturk_dta.store import history, item_queries
from mturk_dta.store.records import Item
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.admin.items import item_source
from mturk_dta.study.reports.export import exported_pages
from mturk_dta.study.sources.items import labels
from mturk_dta.study.sources.items.options import QuestionOptions
from mturk_dta.study.sources.items.sheet import item_name
from mturk_dta.study.study import Study

_SETTLED = 0.8  # the confidence that settles a label, unless the study has a target of its own
_MOST_BARS = 10
_MOST_LISTED = 20


@dataclass(frozen=True)
class ItemLine:
    id: int
    name: str
    content: str
    detail: str  # its votes, or why it was reported


@dataclass(frozen=True, kw_only=True)
class QuestionSummary:
    question: QuestionOptions
    type: str
    labels: dict[int, Label]  # by the item's id
    settled: int
    doubtful: int
    unanswered: int
    answers: int
    alpha: float | None
    spread: list[tuple[str, int]]  # the commonest labels, or for numbers their ranges
    more_right: float | None  # if each doubtful item had one more answer
    most_doubtful: list[ItemLine]


@dataclass(frozen=True, kw_only=True)
class LabelSummary:
    items: int  # those to be labelled
    gold: int
    withdrawn: int
    threshold: float
    questions: list[QuestionSummary]
    reported: list[ItemLine]
    skills: dict[int, float]  # by the worker's id, where the label model has learnt them


def read_labels(study: Study, tx: Transaction) -> LabelSummary:
    """This reads every item and answer, so it takes seconds on a large study."""
    options, excluded = item_source(study).options, history.excluded_workers(tx)
    pages = [page for page in exported_pages(study, tx) if page.worker_id not in excluded]
    stored = tx.find(Item, is_retired=0)
    by_id = {item.id: item for item in stored if not item.withdrawn_at}
    wanted = {at: item for at, item in by_id.items() if not _is_sheet_gold(item)}
    threshold = options.target_confidence or _SETTLED
    results = [labels.combine(stored, pages, options, n) for n in range(len(options.questions))]
    reasons: dict[int, list[str]] = {}
    for item, reason, workers in item_queries.skips_by_item(tx):
        if item in by_id and reason != "cannot-tell":
            reasons.setdefault(item, []).append(f"{reason.replace('-', ' ')}: {workers}")
    return LabelSummary(
        items=len(wanted),
        gold=len(by_id) - len(wanted),
        withdrawn=len(stored) - len(by_id),
        threshold=threshold,
        questions=[
            _summarise(question, result, wanted, threshold)
            for question, result in zip(options.questions, results, strict=True)
        ],
        reported=[_line(by_id[at], own) for at, own in list(reasons.items())[:_MOST_LISTED]],
        skills=results[0].skills,
    )


def _is_sheet_gold(item: Item) -> bool:
    return bool(item.is_gold) and not any(asked.get("settled") for asked in item.questions)


def _line(item: Item, details: list[str]) -> ItemLine:
    shown = " · ".join(part["value"] for part in item.parts)
    return ItemLine(
        item.id, item_name(item), shown[:120] + "…" * (len(shown) > 120), ", ".join(details)
    )


def _summarise(
    question: QuestionOptions, result: labels.Result, wanted: dict[int, Item], threshold: float
) -> QuestionSummary:
    own = {item: label for item, label in result.labels.items() if item in wanted}
    votes = {item: result.votes.get(item, {}) for item in own}
    sure = {item: label.confidence or 0 for item, label in own.items()}
    # On a scale, one answer is all of an item's answers, and has yet to settle anything.
    is_lone = {
        item: sum(tally.values()) == 1 and own[item].mean is not None
        for item, tally in votes.items()
    }
    doubtful = sorted((i for i in own if sure[i] < threshold or is_lone[i]), key=sure.__getitem__)
    name = max(
        result.ballots,
        key=lambda n: len(result.ballots[n].items),
        default=question.type or "choice",
    )
    more_right = None
    if name == "choice" and doubtful:
        # An answer overturns a label only if its worker is surer than the label is.
        agreeing = sum(votes[item].get(label.label, 0) for item, label in own.items())
        accuracy = agreeing / max(1, sum(sum(tally.values()) for tally in votes.values()))
        more_right = sum(max(0, accuracy - sure[item]) for item in doubtful)

    def tally(item: int) -> list[str]:
        commonest = Counter(votes[item]).most_common(4)
        return [f"{answer[:30]}:\N{NO-BREAK SPACE}{count}" for answer, count in commonest]

    return QuestionSummary(
        question=question,
        type=name,
        labels=result.labels,
        settled=len(own) - len(doubtful),
        doubtful=len(doubtful),
        unanswered=len(wanted) - len(own),
        answers=sum(sum(tally.values()) for tally in votes.values()),
        alpha=_agreement(result, name),
        spread=_spread([label.label for label in own.values()], name, question),
        more_right=more_right,
        most_doubtful=[_line(wanted[item], tally(item)) for item in doubtful[:_MOST_LISTED]],
    )


def _agreement(result: labels.Result, name: str) -> float | None:
    if not (ballot := result.ballots.get(name)):
        return None
    kind, pairs = question_types()[name], zip(ballot.items, ballot.answers, strict=True)
    values = [kind.value(answer, ballot.options[item]) for item, answer in pairs]
    return alpha(ballot.items, values, kind.level)


def _spread(given: list[str], name: str, question: QuestionOptions) -> list[tuple[str, int]]:
    if name == "number" and len(set(given)) > _MOST_BARS:
        low, high = min(numbers := list(map(float, given))), max(numbers)
        width = (high - low) / _MOST_BARS
        bands = Counter(min(_MOST_BARS - 1, int((each - low) / width)) for each in numbers)
        return [
            (f"{low + n * width:.3g} to {low + (n + 1) * width:.3g}", bands[n])
            for n in range(_MOST_BARS)
        ]
    counts = Counter(
        p for each in given for p in (each.split(SEPARATOR) if name == "multi" else [each])
    )
    if name == "scale" and question.options:
        return [(point, counts[point]) for point in question.options]
    common = counts.most_common(_MOST_BARS)
    return sorted(common, key=lambda bar: float(bar[0])) if name == "number" else common
