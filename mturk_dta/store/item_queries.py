"""The look-ups behind a page of items. None costs more as the sheet grows."""

from collections.abc import Sequence

from mturk_dta.store.records import Batch, Item
from mturk_dta.store.transaction import Transaction


def unseen_batch(tx: Transaction, worker_id: int, task: str) -> Batch | None:
    """The batch with the most labels still wanted that this worker has never been shown."""
    clause = """
        WHERE task = :task AND free > 0 AND id NOT IN
            (SELECT batch_id FROM pages WHERE worker_id = :worker AND task = :task)
        ORDER BY free DESC, id DESC LIMIT 1"""
    found = list(tx.select(Batch, clause, worker=worker_id, task=task))
    return found[0] if found else None


def pages_shown(tx: Transaction, worker_id: int) -> dict[str, int]:
    sql = "SELECT task, count(*) FROM pages WHERE worker_id = :worker GROUP BY task"
    return {task: pages for task, pages in tx.execute(sql, worker=worker_id)}  # noqa: C416


def gold_ids(tx: Transaction) -> dict[str, list[int]]:
    ids: dict[str, list[int]] = {}
    for task, item in tx.execute("SELECT task, id FROM items WHERE gold <> '[]' ORDER BY task, id"):
        ids.setdefault(task, []).append(item)
    return ids


def items_by_id(tx: Transaction, ids: Sequence[int]) -> list[Item]:
    """The items, in the order of `ids`."""
    values = {f"id{n}": item for n, item in enumerate(ids)}
    found = tx.select(Item, f"WHERE id IN (:{', :'.join(values)})", **values)
    by_id = {item.id: item for item in found}
    return [by_id[item] for item in ids]
