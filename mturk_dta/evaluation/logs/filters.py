"""`--where`, and the notes that suggest it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from mturk_dta import shell
from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.columns import first_of, require_one
from mturk_dta.evaluation.logs.files import LogFiles
from mturk_dta.evaluation.logs.spelling import plain

# Columns that mark work which a researcher usually leaves out, with the value that does so.
_UNWANTED = {
    "AssignmentStatus": "Rejected",
    "ASSIGNMENT:status": "REJECTED",
    "_tainted": "true",
    "Status": "Survey Preview",
    "DistributionChannel": "preview",
    "excluded": "1",
    "annotations.was_cancelled": "true",
}
# Columns that tell answers from other events, or one question from another.
_SORTS = (
    *("Zone Type", "Response Type", "trial_type", "event", "event_type"),
    *("annotations.result.from_name", "annotations.task", "annotations.value.task"),
    "workflow_id",
)


@dataclass(frozen=True)
class Filter:
    column: str
    values: frozenset[str]
    keeps: bool

    def passes(self, cell: str) -> bool:
        return (plain(cell) in self.values) == self.keeps


def parse_filters(files: LogFiles, conditions: list[str]) -> list[Filter]:
    """A row must meet them all, but several values for one column mean any of those."""
    values: dict[tuple[str, bool], set[str]] = {}
    for condition in conditions:
        if not (parts := re.fullmatch(r"(.+?)(!=|==?)(.*)", condition, re.DOTALL)):
            raise UserError(f"--where {condition!r} needs the form COLUMN=VALUE or COLUMN!=VALUE.")
        key = require_one(files, parts[1].strip()), parts[2] != "!="
        values.setdefault(key, set()).add(plain(parts[3]))
    return [Filter(column, frozenset(own), keeps) for (column, keeps), own in values.items()]


def watched_columns(files: LogFiles, used: list[str]) -> list[str]:
    """Columns that are not in use, and may show that a filter is needed."""
    is_nested = not set(files.columns).issuperset(used)
    names = [*_UNWANTED, *_SORTS, *["question"] * ({"arrival", "truth"} <= set(files.columns))]
    found = first_of(files.inner_columns if is_nested else files.columns, names)
    # A name inside a list is safe to read only if that list is being spread out anyway.
    return [
        name
        for name in found
        if name not in used
        and (name in files.columns or any(u.startswith(name.rpartition(".")[0]) for u in used))
    ]


def advise(seen: Mapping[str, Counter[str]], right: Mapping[str, Counter[str]]) -> Iterator[str]:
    """Both count answers by each watched column's values: all of them, and the right ones."""
    for column, counts in seen.items():
        if mark := next((v for name, v in _UNWANTED.items() if first_of([column], [name])), None):
            if count := sum(n for value, n in counts.items() if plain(value) == plain(mark)):
                option = shell.quote(f"{column}!={mark}")
                yield (
                    f"Answers whose {column} is {mark}: {count:,}. They were kept. To leave them "
                    f"out, add --where {option}."
                )
        elif len(counts) > 1:
            best = max(counts, key=lambda value: (right[column][value], counts[value]))
            listed = ", ".join(f"{value or 'empty'} {n:,}" for value, n in counts.most_common(5))
            yield (
                f"The rows are of several sorts by '{column}' ({listed}), and all were taken as "
                f"answers. To keep one sort, add --where {shell.quote(f'{column}={best}')}."
            )
