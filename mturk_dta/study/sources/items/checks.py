"""What `check` says about a sheet as a whole: its kinds, its gold and its grader."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
from mturk_dta.study.sources.items.answers import GraderFailed, Scorer
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import is_gold

_TRIALS = 50  # gold items of each kind that a grader is tried on
_LARGE_WORKBOOK = 20_000  # rows
_NONSENSE = "no idea?"


def check_sheet(path: Path, sheet: list[Item], options: ItemOptions) -> list[str]:
    """Raise if the study cannot run. Otherwise give advice on what looks unmeant."""
    if all(map(is_gold, sheet)):
        raise UserError(f"{path} has nothing to label. Add rows whose gold is empty.")
    kinds = _by_kind(sheet)
    gold = {task: sum(map(is_gold, items)) for task, items in kinds.items()}
    short = [
        f"kind '{task}' has {count}"
        for task, count in gold.items()
        if count < min(options.gold_per_set, len(kinds[task]))
    ]
    if short:
        lower = ", or lower items.gold_per_set" if min(gold.values()) else ""
        raise UserError(
            f"{path} has too few gold items: a page needs {options.gold_per_set}, and "
            f"{', '.join(short)}. Give more rows their right answer in a column named gold{lower}."
        )
    advice = [line for task, items in kinds.items() for line in _advise(task, items, options)]
    if all(not item.options for item in sheet):
        advice.append("There is nothing in a column named options, so workers will type answers.")
    if len(sheet) > _LARGE_WORKBOOK and path.suffix.lower() == ".xlsx":
        advice.append("A workbook this large slows every start. Save it as CSV and set items.file.")
    return advice + list(_twins(sheet))


def try_grader(sheet: list[Item], score: Scorer) -> list[str]:
    """A grader must cope with the right answers, and ought to cope with wrong ones."""
    trials = [item for own in _by_kind(sheet).values() for item in _gold(own)[:_TRIALS]]
    with redirect_stdout(sys.stderr):  # standard output may be JSON
        for item in trials:
            score(item, item.gold[0])
        try:
            for item in trials:
                for answer in item.options or [_NONSENSE]:
                    score(item, answer)
        except GraderFailed as failure:
            return [f"{failure} Until then, such a page is paid and kept but not scored."]
    return []


def _by_kind(sheet: list[Item]) -> dict[str, list[Item]]:
    kinds = defaultdict(list)
    for item in sheet:
        kinds[item.task].append(item)
    return kinds


def _gold(items: list[Item]) -> list[Item]:
    return list(filter(is_gold, items))


def _advise(task: str, items: list[Item], options: ItemOptions) -> Iterator[str]:
    gold, labels = _gold(items), options.labels_per_item
    pages, each = options.pages_for(len(items) - len(gold)), len(gold) // options.gold_per_set
    if not pages:
        yield f"Kind '{task}' (row {items[0].position}) is all gold, so nobody will see it."
        return
    if each < pages:
        yield (
            f"Kind '{task}' needs at least {-(-pages * labels // each):,} workers: its gold lasts "
            f"one worker for {each:,} of its {pages:,} pages. With "
            f"{pages * options.gold_per_set:,} gold items, {labels} would do."
        )
    typed = [item for item in items if not item.options]
    if 0 < len(typed) < len(items):
        yield (
            f"Kind '{task}' has options on some rows, but {len(typed):,} are free text, from row "
            f"{typed[0].position} on. If that is not meant, give every row its options."
        )
    if len({tuple(item.gold) for item in gold}) == 1 and len(gold) > 1:
        yield f"Every gold item of kind '{task}' has the same answer, so scores will say little."


def _twins(sheet: list[Item]) -> Iterator[str]:
    rows: dict[tuple[str, ...], int] = {}
    pairs = [
        (first, item.position)
        for item in sheet
        if (first := rows.setdefault((item.text, item.image, *item.options), item.position))
        != item.position
    ]
    if pairs:
        yield (
            f"Row {pairs[0][1]} looks the same as row {pairs[0][0]} (repeats in all: "
            f"{len(pairs):,}). They count as different items, so one worker may get both."
        )
