"""Labels from an old answer log, by the code that labels a live study."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mturk_dta.errors import UserError, suggest
from mturk_dta.evaluation.logs.reading import Reading
from mturk_dta.evaluation.logs.spelling import plain
from mturk_dta.labelling.agreement import alpha
from mturk_dta.labelling.matching import is_decimal
from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import SEPARATOR, Ballot, Combined, Rules, Unreadable
from mturk_dta.labelling.questions.number import find_doubtful_point
from mturk_dta.tables import Output
from mturk_dta.tables.nested import read_json_cell

_MOST_OPTIONS = 50  # beyond which workers' habits with each cannot be learnt


@dataclass(frozen=True)
class Aggregate:
    type: str
    ballot: Ballot
    combined: Combined
    alpha: float | None
    notes: list[str]

    def label_table(self) -> Output:
        kind = question_types()[self.type]
        columns = ("item", "label", "confidence", "votes")
        rows = (
            [item, *self.combined.labels[item].cells(votes, kind.is_numeric)]
            for item, votes in kind.tally(self.ballot).items()
        )
        return Output(
            (*columns, *("mean", "spread") * kind.is_numeric), rows, columns, ("mean", "spread")
        )

    def worker_table(self) -> Output:
        columns, skills = ("worker", "answers", "skill"), self.combined.skills
        rows = (
            [worker, count, round(skills[worker], 4) if worker in skills else None]
            for worker, count in Counter(self.ballot.workers).items()
        )
        return Output(columns, rows, columns)


def aggregate(reading: Reading, type_name: str | None, order: list[str]) -> Aggregate:
    """`order` gives a scale's points, where they are not numbers."""
    if type_name and type_name not in question_types():
        raise UserError(f"there is no type '{type_name}'. {suggest(type_name, question_types())}")
    given, kinds, gold, notes = _collect(reading, is_multi=type_name == "multi")
    spelt = Counter(given.values())
    if packed := next(filter(None, map(read_json_cell, spelt)), None):
        keys = ", ".join(list(packed if isinstance(packed, dict) else packed[0])[:8])
        notes.append(
            f"Some answers are JSON, and were compared whole. To take one part ({keys}), add a "
            "dot and its name to --answer."
        )
    name = type_name or _guess_type(spelt, order, notes)
    if name == "choice" and len(set(map(plain, spelt))) > _MOST_OPTIONS:
        name = "text"
    if name == "number" and (doubt := find_doubtful_point(spelt)):
        notes.append(f"Points were read as decimal points, but {doubt}")
    spelling, points = _spellings(
        [*spelt.most_common(), *Counter(gold.values()).items()], name, order
    )
    items, workers = ([key[at] for key in given] for at in (0, 1))
    answers = list(map(spelling.__getitem__, given.values()))
    known = {item: [spelling[answer]] for item, answer in gold.items()}
    options = dict.fromkeys(items, points)
    if name == "choice" and not order:
        pairs = zip([*items, *known], [*answers, *(own[0] for own in known.values())], strict=True)
        options = _options_by_item(pairs)
    ballot = Ballot(
        items=items, workers=workers, answers=answers, options=options, kinds=kinds, gold=known
    )
    kind = question_types()[name]
    combined = kind.combine(ballot)
    for item in known:
        combined.labels[item] = combined.labels[item]._replace(label=known[item][0], confidence=1)
    values = {answer: kind.value(answer, points) for answer in set(answers)}
    agreement = alpha(items, list(map(values.__getitem__, answers)), kind.level)
    return Aggregate(name, ballot, combined, agreement, notes)


def _collect(
    reading: Reading, *, is_multi: bool
) -> tuple[dict[tuple[str, str], str], dict[str, str], dict[str, str], list[str]]:
    """The answers by item and worker, each item's kind and gold, and notes.

    Several choices may come in one cell, or one to a row if no cell of the log holds more.
    """
    given: dict[tuple[str, str], str] = {}
    ticks: dict[tuple[str, str], list[str]] = defaultdict(list)
    kinds, gold, lacking, count = {}, {}, 0, 0
    for worker, kind, item, answer, truth, _, _ in reading:
        if not (worker and item and answer):
            lacking += bool(answer or len(reading.slots) == 1)
            continue
        given[item, worker], count = answer, count + 1
        if is_multi:
            ticks[item, worker].append(answer)
        if kind:
            kinds[item] = plain(kind)
        if truth:
            gold[item] = truth
        reading.count()
    if not given:
        raise UserError(
            f"{reading.files.name} has no row with an item, a worker and an answer. Check --item, "
            "--worker and --answer."
        )
    notes = reading.notes()
    if lacking:
        notes.append(f"Rows that lack an item, a worker or an answer: {lacking:,}.")
    again = count - len(given)
    cells = {cell for own in ticks.values() for cell in own}
    if again and cells and not any(SEPARATOR in cell or "\n" in cell for cell in cells):
        given = {key: SEPARATOR.join(own) for key, own in ticks.items()}
        notes.append(f"Rows taken as a further choice by the same worker on an item: {again:,}.")
    elif again:
        notes.append(f"Answers left out, as their worker answered that item again: {again:,}.")
    return given, kinds, gold, notes


def _guess_type(spelt: Counter[str], order: list[str], notes: list[str]) -> str:
    different = set(map(plain, spelt))
    has_numbers = all(map(is_decimal, different))
    if has_numbers and len(different) > _MOST_OPTIONS / 2 and not order:
        notes.append("The answers were taken as numbers. If they are classes, add --type choice.")
        return "number"
    if has_numbers and len(different) > 4:
        notes.append("The answers were taken as classes. For ratings, add --type scale or number.")
    if any(SEPARATOR in answer for answer in different):
        notes.append("Some answers hold a |. If they are several choices, add --type multi.")
    return "choice"


def _spellings(
    counts: list[tuple[str, int]], name: str, order: list[str]
) -> tuple[dict[str, str], tuple[str, ...]]:
    """The one spelling of each answer, which is its commonest, and the options among them."""
    kind = question_types()[name]
    if not kind.has_options:
        try:
            return {a: kind.parse(Rules(), a) if kind.is_numeric else a for a, _ in counts}, ()
        except Unreadable as error:
            raise UserError(
                f"The answer {error} Correct it, or leave it out with --where."
            ) from None

    def parts(answer: str) -> Iterator[str]:
        pieces = answer.replace("\n", SEPARATOR).split(SEPARATOR) if name == "multi" else [answer]
        return filter(None, map(str.strip, pieces))

    usual = {plain(each): each for each in order}
    for part in (part for answer, _ in counts for part in parts(answer)):
        if order and plain(part) not in usual:
            raise UserError(f"The answer '{part[:40]}' is not one of --options. Add it there.")
        usual.setdefault(plain(part), part)
    keys = list(usual) if order else sorted(usual)
    if name == "scale" and not order:
        if not all(map(is_decimal, keys)):
            raise UserError('A scale of words needs their order, as in --options "low|mid|high".')
        keys.sort(key=float)
    chosen = {answer: set(map(plain, parts(answer))) for answer, _ in counts}
    spelling = {a: SEPARATOR.join(usual[k] for k in keys if k in own) for a, own in chosen.items()}
    return spelling, _at_least_two([usual[key] for key in keys])


def _options_by_item(pairs: Iterable[tuple[str, str]]) -> dict[str, tuple[str, ...]]:
    """A log does not say what was offered. Answers that meet on some item are offered together."""
    given: dict[str, set[str]] = defaultdict(set)
    for item, answer in pairs:
        given[item].add(answer)
    families: dict[str, frozenset[str]] = {}
    for met in set(map(frozenset, given.values())):
        family = met.union(*(families.get(answer, ()) for answer in met))
        families.update(dict.fromkeys(family, family))
    everything = sorted(families)
    options = {
        answer: _at_least_two(sorted(family) if len(family) > 1 else everything)
        for answer, family in families.items()
    }
    return {item: options[next(iter(own))] for item, own in given.items()}


def _at_least_two(options: list[str]) -> tuple[str, ...]:
    return (*options, "") if len(options) < 2 else tuple(options)
