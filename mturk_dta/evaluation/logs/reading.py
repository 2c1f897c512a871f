"""The one reader of answer logs, for `import` and `aggregate`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs import columns, filters
from mturk_dta.evaluation.logs.files import LogFiles, Place
from mturk_dta.evaluation.logs.repeats import find_repeats
from mturk_dta.tables import fold, unguard

ROLES = ("worker", "task", "item", "answer", "truth", "score", "time")
OWN_NAME = "column"  # as a worker, a task or an item, it stands for the name of the answer's column


class Entry(NamedTuple):
    """One answer's cells. A role that was not asked for is empty."""

    worker: str
    task: str
    item: str
    answer: str
    truth: str
    score: str
    time: str


class Fixed(str):
    """In a slot, a value that stands in place of a column."""


class _Tidied(dict[str, str]):
    """Each cell without its padding. Equal cells share one string, which saves memory."""

    def __missing__(self, cell: str) -> str:
        tidy = self[cell] = unguard(cell.strip())
        return tidy


Slot = dict[str, str]  # by role, a column's name or a `Fixed` value


def find_slots(files: LogFiles, names: dict[str, str]) -> list[Slot]:
    """Where each answer in a row is. `names` gives the user's name for each role."""
    by_name = [
        role
        for role in ("worker", "task", "item")
        if fold(names.get(role, "")) == OWN_NAME and not columns.first_of(files.columns, [OWN_NAME])
    ]
    found = {
        role: columns.require(files, name) for role, name in names.items() if role not in by_name
    }
    lead = "score" if "score" in names else "answer"
    return [
        slot | {role: Fixed(slot[lead]) for role in by_name} for slot in columns.slots(found, lead)
    ]


@dataclass
class Reading:
    """One pass over a log. The notes are complete once it has ended."""

    files: LogFiles
    slots: list[Slot]
    where: Sequence[str] = ()
    repeats: int = 0
    filtered: int = 0
    place: Place | None = None  # of the latest entry
    _seen: dict[str, Counter[str]] = field(default_factory=dict)
    _right: dict[str, Counter[str]] = field(default_factory=dict)
    _marks: Sequence[str] = ()

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        """The cells of each `Entry`. A plain tuple is much quicker to make."""
        conditions = filters.parse_filters(self.files, list(self.where))
        used = self._named() + [each.column for each in conditions]
        watched = filters.watched_columns(self.files, used)
        self._seen = {name: Counter() for name in watched}
        self._right = {name: Counter() for name in watched}
        names = list(dict.fromkeys([*watched, *used]))
        fixed = ["", *(v for slot in self.slots for v in slot.values() if isinstance(v, Fixed))]

        def index(value: str) -> int:
            is_fixed = isinstance(value, Fixed) or not value
            return len(names) + fixed.index(value) if is_fixed else names.index(value)

        picks = [itemgetter(*(index(slot.get(r, "")) for r in ROLES)) for slot in self.slots]
        tests = [(each.passes, names.index(each.column)) for each in conditions]
        repeats = find_repeats(self.files, self.slots[0]["worker"], self._named())
        self.repeats, passed = len(repeats), 0
        tidied = _Tidied.fromkeys(self.files.blanks, "").__getitem__
        for place, cells in self.files.rows(names):
            if repeats and place[1:] in repeats:
                continue
            if tests and not all(passes(cells[at]) for passes, at in tests):
                self.filtered += 1
                continue
            tidy = [*map(tidied, cells), *fixed]
            self.place, self._marks, passed = place, tidy, passed + 1
            for pick in picks:
                yield pick(tidy)
        if self.filtered and not passed:
            raise self._nothing_passes(conditions)

    def count(self, score: float = 0) -> None:
        """Take note that the latest entry was used."""
        if not self._seen:
            return
        for name, value in zip(self._seen, self._marks, strict=False):
            self._seen[name][value] += 1
            self._right[name][value] += score > 0

    def notes(self) -> list[str]:
        notes = list(self.files.notes)
        if self.repeats:
            notes.append(f"Rows that repeat another, and were counted once: {self.repeats:,}.")
        if self.filtered:
            notes.append(f"Rows that --where left out: {self.filtered:,}.")
        for name in self._named() if len(self.slots) == 1 else ():
            if lacking := self.files.lacking(name):
                notes.append(f"Files with no column '{name}': {len(lacking):,}, as {lacking[0]}.")
        return [*notes, *filters.advise(self._seen, self._right)]

    def _named(self) -> list[str]:
        values = (value for slot in self.slots for value in slot.values())
        return list(dict.fromkeys(v for v in values if v and not isinstance(v, Fixed)))

    def _nothing_passes(self, conditions: list[filters.Filter]) -> UserError:
        held = []
        for name in dict.fromkeys(each.column for each in conditions):
            counts = Counter(cells[0] for _, cells in self.files.rows([name]))
            common = ", ".join(repr(value[:40]) for value, _ in counts.most_common(6))
            held.append(f"'{name}' holds {common}.")
        return UserError(f"--where leaves no row of {self.files.name}. {' '.join(held)}")
