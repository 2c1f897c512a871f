"""Brings the stored items and batches into line with the sheet, or says why that is unsafe."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.store import item_queries
from mturk_dta.store.records import Batch, Item
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import is_gold, kind_key, same_picture, take_fingerprint

_REVISABLE = ("position", "cells", "gold", "fingerprint")


def apply_sheet(tx: Transaction, path: Path, sheet: list[Item], options: ItemOptions) -> None:
    """What workers may have seen cannot change. The order of rows and other columns can."""
    unmatched = {item.key: item for item in sheet}
    revised: list[Item] = []
    made_gold: dict[int, Item] = {}
    kinds: dict[str, str] = {}  # as they were first spelt
    newest = 0
    for old in tx.select(Item, "ORDER BY id"):
        newest, kinds[kind_key(old.task)] = old.id, old.task
        new = _match(path, old, unmatched.pop(old.key, None))
        if _revisable(new) != _revisable(old):
            revised.append(replace(new, id=old.id))
        if is_gold(new) and not is_gold(old):
            made_gold[old.id] = new
    tx.update_all(revised, _REVISABLE)
    _leave_batches(tx, path, made_gold)
    _raise_labels(tx, options.labels_per_item)

    for item in unmatched.values():
        item.task = kinds.get(kind_key(item.task), item.task)
        item.fingerprint = take_fingerprint(path, item.image, item.fingerprint)
    tx.add_all(list(unmatched.values()))
    _add_batches(tx, newest, options)


def _revisable(item: Item) -> tuple[object, ...]:
    return tuple(getattr(item, name) for name in _REVISABLE)


def _match(path: Path, old: Item, new: Item | None) -> Item:
    """The sheet's version of a stored item, provided that it asks the same question."""
    if new is None:
        raise UserError(
            f"{path}: the item that was in row {old.position} ('{old.text[:40] or old.image}') "
            "was changed or removed, but the study has started. Put it back; you may add rows."
        )
    changes = {
        "task": kind_key(new.task) != kind_key(old.task),
        "text": new.text != old.text,
        "image": new.image != old.image,
        "options": new.options != old.options,
        "gold": new.gold != old.gold and is_gold(old),
    }
    if any(changes.values()):
        columns = " and ".join(name for name, changed in changes.items() if changed)
        raise UserError(
            f"{path}, row {new.position}: this item's {columns} changed, but the study has "
            "started. Put it back, and add the new version as another row."
        )
    new.fingerprint = take_fingerprint(path, new.image, new.fingerprint or old.fingerprint)
    if not same_picture(new.fingerprint, old.fingerprint):
        raise UserError(
            f"{path}, row {new.position}: the image file '{new.image}' changed, but the study has "
            "started. Put the old file back, and add the new one as another row."
        )
    return new


def _leave_batches(tx: Transaction, path: Path, made_gold: dict[int, Item]) -> None:
    """An item that has been given its answer needs no more labels."""
    for batch in tx.find(Batch) if made_gold else ():
        members = batch.items
        staying = [item for item in members if item not in made_gold]
        if not staying:
            raise UserError(
                f"{path}, row {made_gold[members[0]].position}: this item and all others on its "
                "page were made gold, but the study has started, so the page must stay. Leave "
                "this row's gold empty; you may add gold as new rows."
            )
        if staying != members:
            tx.update(batch, items=staying)


def _raise_labels(tx: Transaction, labels: int) -> None:
    before = item_queries.labels_wanted(tx) or labels
    if labels < before:
        raise UserError(
            f"items.labels_per_item cannot fall once the study has started. Keep it at {before} "
            "or more, or end early with `stop`."
        )
    if labels > before:
        for column in ("wanted", "free"):
            tx.increase(Batch, column, labels - before)


def _add_batches(tx: Transaction, newest: int, options: ItemOptions) -> None:
    ids: dict[str, list[int]] = defaultdict(list)
    for task, item in item_queries.plain_ids_after(tx, newest):
        ids[task].append(item)
    labels = options.labels_per_item
    for task, members in ids.items():
        # Dealt like cards: pages come out even, and neighbours in the sheet are parted.
        count = options.pages_for(len(members))
        shares = (members[n::count] for n in range(count))
        tx.add_all([Batch(task=task, items=each, wanted=labels, free=labels) for each in shares])
