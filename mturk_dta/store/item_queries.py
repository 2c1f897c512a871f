"""Queries on items and batches. Those behind a page cost no more as the sheet grows."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from mturk_dta.store.records import Batch, Item
from mturk_dta.store.transaction import Transaction

# The condition of the index on gold items. The store writes an empty list in this one way.
_IS_GOLD = "gold <> '[]'"


def unseen_batch(tx: Transaction, worker_id: int, task: str) -> Batch | None:
    """The batch with the most labels still wanted that this worker has never been shown."""
    clause = """
        WHERE task = :task AND free > 0 AND id NOT IN
            (SELECT batch_id FROM pages WHERE worker_id = :worker AND task = :task)
        ORDER BY free DESC, id DESC LIMIT 1"""
    found = list(tx.select(Batch, clause, worker=worker_id, task=task))
    return found[0] if found else None


def count_unseen_batches(tx: Transaction, worker_id: int, task: str, enough: int) -> int:
    sql = """
        SELECT count(*) FROM (
            SELECT 1 FROM batches WHERE task = :task AND free > 0 AND id NOT IN
                (SELECT batch_id FROM pages WHERE worker_id = :worker AND task = :task)
            LIMIT :enough) AS unseen"""
    return tx.count(sql, worker=worker_id, task=task, enough=enough)


def pages_shown(tx: Transaction, worker_id: int) -> dict[str, int]:
    sql = "SELECT task, count(*) FROM pages WHERE worker_id = :worker GROUP BY task"
    return dict(tx.execute(sql, worker=worker_id))


def shown_ids(tx: Transaction, worker_id: int, task: str) -> list[int]:
    """Every item of this kind that has been on a page of this worker's, answered or not."""
    sql = "SELECT content FROM pages WHERE worker_id = :worker AND task = :task"
    contents = tx.column(sql, worker=worker_id, task=task)
    return list(chain.from_iterable(json.loads(f"[{','.join(contents)}]")))  # one parse is quicker


def items_by_id(tx: Transaction, ids: Sequence[int]) -> list[Item]:
    """The items, in the order of `ids`."""
    values = {f"id{n}": item for n, item in enumerate(ids)}
    found = tx.select(Item, f"WHERE id IN (:{', :'.join(values)})", **values)
    by_id = {item.id: item for item in found}
    return [by_id[item] for item in ids]


def gold_ids(tx: Transaction) -> dict[str, frozenset[int]]:
    ids: dict[str, list[int]] = defaultdict(list)
    for task, item in tx.execute(f"SELECT task, id FROM items WHERE {_IS_GOLD}"):
        ids[task].append(item)
    return {task: frozenset(own) for task, own in ids.items()}


def plain_ids_after(tx: Transaction, last: int) -> Iterable[tuple[str, int]]:
    """The kind and id of each newer item that is not gold."""
    sql = f"SELECT task, id FROM items WHERE id > :last AND NOT ({_IS_GOLD}) ORDER BY id"
    yield from tx.execute(sql, last=last)


def labels_wanted(tx: Transaction) -> int:
    """For each item; 0 if there are none yet."""
    return tx.count("SELECT max(wanted) FROM batches")


def budgets(tx: Transaction) -> dict[str, int]:
    sql = "SELECT task, sum(wanted) FROM batches GROUP BY task ORDER BY min(id)"
    return {task: int(pages) for task, pages in tx.execute(sql)}
