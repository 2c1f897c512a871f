"""What `check` says about a sheet as a whole: its columns, its kinds, its gold and its grader."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

from mturk_dta.errors import UserError, suggest
from mturk_dta.store.records import Item
from mturk_dta.study.sources.base import GraderFailed
from mturk_dta.study.sources.items.graders import Scorer
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import content_of, kind_key

_TRIALS = 50  # gold items of each kind that a grader is tried on
_LARGE_WORKBOOK = 20_000  # rows
_NONSENSE = "no idea?"
_TAG = re.compile(r"</(b|i|p|a|u|em|strong|span|div|li|code|mark)>|<br\s*/?>", re.IGNORECASE)


def check_sheet(path: Path, sheet: list[Item], options: ItemOptions) -> list[str]:
    """Raise if the study cannot run. Otherwise give advice on what looks unmeant."""
    kinds = _by_kind(sheet)
    if faults := list(_faults(sheet, kinds, options)):
        raise UserError(f"{path}: " + "\n  ".join(faults))
    advice = [line for task, items in kinds.items() for line in _advise_on_kind(task, items)]
    first = options.questions[0]
    if first.type is None and all(not item.questions[0]["options"] for item in sheet):
        advice.append("The question has no options, so workers will type answers.")
    if len(sheet) > _LARGE_WORKBOOK and path.suffix.lower() == ".xlsx":
        advice.append("A workbook this large slows every start. Save it as CSV and set items.file.")
    texts = ((each, part) for each in sheet for part in each.parts if part["form"] == "text")
    if tagged := next((each for each, part in texts if _TAG.search(part["value"])), None):
        advice.append(
            f"Row {tagged.position} seems to hold HTML tags, which workers will see as they are "
            "written. To have them formatted, name the column in items.formatted."
        )
    return advice + list(_twins(sheet))


def _faults(sheet: list[Item], kinds: dict[str, list[Item]], options: ItemOptions) -> Iterator[str]:
    if not sheet:
        yield "there is nothing to label. Add a row for each item."
    elif all(item.is_gold for item in sheet):
        yield (
            "there is nothing to label, since every row has an answer. To label them all afresh, "
            'set gold_column = "" under [[items.questions]].'
        )
    if options.practice and not any(item.is_gold for item in sheet):
        yield "items.practice needs gold items to practise on. Give a few rows their answer."
    if options.target_confidence and not options.adaptive:
        yield "items.target_confidence needs items.adaptive = true."
    typed = next((i for i in sheet if i.questions[0]["type"] not in ("choice", "scale")), None)
    if options.adaptive and typed:
        yield (
            "the labels preset needs a first question with one right option, and row "
            f"{typed.position} asks for {typed.questions[0]['type']}. Give it options, or use the "
            "items preset (items.adaptive = false)."
        )
    named = [
        *(options.instructions or ()),
        *(k for q in options.questions for k in q.text_by_kind or ()),
    ]
    for name in named:
        if kind_key(name) not in map(kind_key, kinds):
            yield f"study.toml names a kind '{name}' that no row has. {suggest(name, kinds)}"


def try_grader(sheet: list[Item], score: Scorer) -> list[str]:
    """A grader must cope with the right answers, and ought to cope with wrong ones."""
    trials = [item for own in _by_kind(sheet).values() for item in _gold(own)[:_TRIALS]]
    with redirect_stdout(sys.stderr):  # standard output may be JSON
        for item in trials:
            score(item, item.questions[0]["gold"][0])
        try:
            for item in trials:
                for answer in item.questions[0]["options"] or [_NONSENSE]:
                    score(item, answer)
        except GraderFailed as failure:
            return [f"{failure} Until then, such a task set is paid and kept but not scored."]
    return []


def _by_kind(sheet: list[Item]) -> dict[str, list[Item]]:
    kinds = defaultdict(list)
    for item in sheet:
        kinds[item.task].append(item)
    return kinds


def _gold(items: list[Item]) -> list[Item]:
    return [item for item in items if item.questions[0]["gold"]]


def _advise_on_kind(task: str, items: list[Item]) -> Iterator[str]:
    if all(item.is_gold for item in items):
        yield f"Kind '{task}' (row {items[0].position}) is all gold, so nobody will see it."
        return
    typed = [item for item in items if not item.questions[0]["options"]]
    if 0 < len(typed) < len(items):
        yield (
            f"Kind '{task}' has options on some rows, but {len(typed):,} are free text, from row "
            f"{typed[0].position} on. If that is not meant, give every row its options."
        )
    gold = _gold(items)
    if len({tuple(item.questions[0]["gold"]) for item in gold}) == 1 and len(gold) > 1:
        yield f"Every gold item of kind '{task}' has the same answer, so scores will say little."


def _twins(sheet: list[Item]) -> Iterator[str]:
    rows: dict[tuple[str, ...], int] = {}
    pairs = []
    for item in sheet:
        look = (*content_of(item), item.questions[0]["text"], *item.questions[0]["options"])
        if (first := rows.setdefault(look, item.position)) != item.position:
            pairs.append((first, item.position))
    if pairs:
        yield (
            f"Row {pairs[0][1]} looks the same as row {pairs[0][0]} (repeats in all: "
            f"{len(pairs):,}). They count as different items, so one worker may get both."
        )
