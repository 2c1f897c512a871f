"""Brings the stored items into line with the sheet, or says what the researcher must decide."""

from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import Literal

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.items import media
from mturk_dta.study.sources.items.sheet import content_of, has_id, kind_key, retired_key
from mturk_dta.tables import without_cycle_collection

# What becomes of the answers that were given to a row before it was corrected.
EarlierAnswers = Literal["keep", "discard"]

_REVISABLE = ("key", "position", "parts", "questions", "is_gold", "cells", "fingerprint")
_revisable = attrgetter(*_REVISABLE)
_CHANGES_SHOWN = 20


@without_cycle_collection()
def apply_sheet(
    tx: Transaction, path: Path, sheet: list[Item], earlier: EarlierAnswers | None, now: float
) -> set[int]:
    """Store the sheet's rows. Returns the ids of the items whose gold is not what it was.

    The order of rows, other columns and new gold need no decision. A change to what workers may
    have seen does, and raises if `earlier` is None.
    """
    stored = list(tx.select(Item, "WHERE is_retired = 0 ORDER BY id"))
    if stored and sheet and len(stored[0].questions) != len(sheet[0].questions):
        raise UserError("questions cannot be added or removed once the study has started.")
    pairs, added = _pair_up(stored, sheet)
    revised, retired, changes, regraded = [], [], [], set()
    for old, new in pairs:
        if new:
            new.fingerprint = media.take_fingerprint(
                path.parent, new, new.fingerprint or old.fingerprint
            )
            _keep_settled(old, new)
            if _revisable(new) == _revisable(old) and kind_key(new.task) == kind_key(old.task):
                continue
        changed = _changes(old, new) if new else ["removed"]
        if changed and not old.withdrawn_at:
            changes.append(_describe(old, new, changed))
        # Answers cannot follow a row to another kind, or to another type of question.
        starts_afresh = earlier == "discard" or old.withdrawn_at or {"kind", "type"} & set(changed)
        if new is None or (changed and starts_afresh):
            retired.append(replace(old, key=retired_key(old), is_retired=1, withdrawn_at=now))
            added += [new] if new else []
        else:
            revised.append(replace(new, id=old.id))
        if changed and any(asked["gold"] for asked in old.questions):
            regraded.add(old.id)
    if changes and earlier is None:
        raise UserError(_ask_for_decision(path, changes))
    tx.update_all(retired, ("key", "is_retired", "withdrawn_at"))
    tx.update_all(revised, _REVISABLE)
    kinds = {kind_key(item.task): item.task for item in stored}  # as they were first spelt
    for item in added:
        item.task = kinds.get(kind_key(item.task), item.task)
        item.fingerprint = media.take_fingerprint(path.parent, item, item.fingerprint)
    tx.add_all(sorted(added, key=lambda item: item.position))
    return regraded


def _keep_settled(old: Item, new: Item) -> None:
    """A label that was settled on the dashboard stays, until the row itself has gold or changes."""
    for at, (before, after) in enumerate(zip(old.questions, new.questions, strict=True)):
        is_kept = before.get("settled") and not after["gold"]
        if is_kept and content_of(old) == content_of(new) and before["options"] == after["options"]:
            new.questions[at] = {**after, "gold": before["gold"], "settled": True}
            new.is_gold = max(new.is_gold, old.is_gold)


def _pair_up(
    stored: list[Item], sheet: list[Item]
) -> tuple[list[tuple[Item, Item | None]], list[Item]]:
    """Each stored item with its row, if it still has one, and the rows that are new.

    A row without an id changes its key when it is corrected. It is then known by its place: just
    after the same row as before.
    """
    unmatched = {item.key: item for item in sheet}
    found = {old.id: unmatched.pop(old.key, None) for old in stored}
    following = {before.position: after for before, after in pairwise(sheet)}
    previous: Item | None = None
    for old in sorted(stored, key=lambda item: item.position):
        next_row = following.get(previous.position) if previous else next(iter(sheet), None)
        is_corrected = (
            next_row and next_row.key in unmatched and not (has_id(old) or has_id(next_row))
        )
        if found[old.id] is None and next_row and is_corrected and _is_alike(old, next_row):
            found[old.id] = unmatched.pop(next_row.key)
        previous = found[old.id] or previous
    return [(old, found[old.id]) for old in stored], list(unmatched.values())


def _is_alike(old: Item, new: Item) -> bool:
    """So that a new row, put where another was deleted, does not inherit its answers."""
    return (
        SequenceMatcher(
            None, "".join(content_of(old))[:500], "".join(content_of(new))[:500]
        ).ratio()
        > 0.7
    )


def _changes(old: Item, new: Item) -> list[str]:
    (old_text, old_files), (text, files) = content_of(old), content_of(new)
    asked = list(zip(old.questions, new.questions, strict=True))
    differences = {
        "kind": kind_key(new.task) != kind_key(old.task),
        "text": text != old_text,
        "picture or sound": files != old_files
        or not media.same_files(old.fingerprint, new.fingerprint),
        "question": any(before["text"] != after["text"] for before, after in asked),
        "type": any(before["type"] != after["type"] for before, after in asked),
        "options": any(before["options"] != after["options"] for before, after in asked),
        "gold": any(before["gold"] not in ([], after["gold"]) for before, after in asked),
    }
    return [name for name, differs in differences.items() if differs]


def _describe(old: Item, new: Item | None, changed: list[str]) -> str:
    if new is None:
        return (
            f"the item that was in row {old.position} ('{''.join(content_of(old))[:40]}') is gone"
        )
    return f"row {new.position}: this item's {' and '.join(changed)} changed"


def _ask_for_decision(path: Path, changes: list[str]) -> str:
    more = len(changes) - _CHANGES_SHOWN
    shown = changes[:_CHANGES_SHOWN] + [f"and {more:,} more"] * (more > 0)
    return (
        f"{path} has changed since the study started:\n  " + "\n  ".join(shown) + "\n"
        "If that is a slip, put it back. If you mean it, `revise --keep-answers` lets earlier "
        "answers to those rows stand, and `revise --discard-answers` buys them again. Either "
        "withdraws a row that is gone."
    )
