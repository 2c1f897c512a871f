"""Queries on items and batches. Those behind a page cost no more as the sheet grows."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from mturk_dta.store.records import Batch, EventKind, Item, Page, SkipReason
from mturk_dta.store.transaction import Transaction

_UNSEEN = """
    WHERE task = :task AND free > 0 AND is_idle = 0 AND id NOT IN
        (SELECT batch_id FROM pages WHERE worker_id = :worker AND task = :task)"""
_TO_LABEL = "is_gold = 0 AND withdrawn_at IS NULL"


def unseen_batch(tx: Transaction, worker_id: int, task: str) -> Batch | None:
    """The batch with the most labels still wanted that this worker has never been shown."""
    clause = f"{_UNSEEN} ORDER BY free DESC, id DESC LIMIT 1"
    found = list(tx.select(Batch, clause, worker=worker_id, task=task))
    return found[0] if found else None


def count_unseen_batches(tx: Transaction, worker_id: int, task: str, enough: int) -> int:
    sql = f"SELECT count(*) FROM (SELECT 1 FROM batches {_UNSEEN} LIMIT :enough) AS unseen"
    return tx.count(sql, worker=worker_id, task=task, enough=enough)


def idle_pages(tx: Transaction) -> dict[str, int]:
    """For each kind, the pages that are budgeted for batches with nothing left to label."""
    sql = "SELECT task, sum(free) FROM batches WHERE is_idle = 1 GROUP BY task"
    return {task: int(pages) for task, pages in tx.execute(sql)}


def pages_shown(tx: Transaction, worker_id: int, task: str) -> int:
    sql = "SELECT count(*) FROM pages WHERE worker_id = :worker AND task = :task"
    return tx.count(sql, worker=worker_id, task=task)


def shown_ids(tx: Transaction, worker_id: int, task: str) -> list[int]:
    """Every item of this kind that has been on a page of this worker's, answered or not."""
    sql = "SELECT content FROM pages WHERE worker_id = :worker AND task = :task"
    contents = tx.column(sql, worker=worker_id, task=task)
    return list(chain.from_iterable(json.loads(f"[{','.join(contents)}]")))  # one parse is quicker


def items_by_id(tx: Transaction, ids: Sequence[int]) -> list[Item]:
    """The items, in the order of `ids`."""
    if not ids:
        return []
    values = {f"id{n}": item for n, item in enumerate(ids)}
    found = tx.select(Item, f"WHERE id IN (:{', :'.join(values)})", **values)
    by_id = {item.id: item for item in found}
    return [by_id[item] for item in ids]


def gold_ids(tx: Transaction) -> dict[str, list[int]]:
    ids: dict[str, list[int]] = defaultdict(list)
    sql = "SELECT task, id FROM items WHERE is_gold = 1 AND withdrawn_at IS NULL"
    for task, item in sorted(tx.execute(sql)):
        ids[task].append(item)
    return dict(ids)


def ids_to_label(tx: Transaction) -> dict[str, list[int]]:
    ids: dict[str, list[int]] = defaultdict(list)
    for task, item in tx.execute(f"SELECT task, id FROM items WHERE {_TO_LABEL} ORDER BY id"):
        ids[task].append(item)
    return dict(ids)


def first_questions(tx: Transaction) -> Iterator[tuple[int, str, list[str], list[str]]]:
    """The id, kind, options and gold of each item that is in use, for its first question."""
    parsed = {}  # most items have the same questions
    sql = "SELECT id, task, questions, is_gold FROM items WHERE withdrawn_at IS NULL ORDER BY id"
    for item, task, questions, is_gold in tx.execute(sql):
        if questions not in parsed:
            parsed[questions] = json.loads(questions)[0]
        yield item, task, parsed[questions]["options"], parsed[questions]["gold"] * is_gold


def page_events_after(tx: Transaction, last: int) -> Iterable[tuple[int, EventKind, int]]:
    sql = "SELECT id, kind, page_id FROM events WHERE id > :last ORDER BY id"
    return list(tx.execute(sql, last=last))


def last_event(tx: Transaction) -> int:
    return tx.count("SELECT max(id) FROM events")


def arrival_states(tx: Transaction) -> dict[int, str]:
    return dict(tx.execute("SELECT id, state FROM arrivals"))


def skips_by_item(tx: Transaction) -> list[tuple[int, SkipReason, int]]:
    """For each item that is still in use and each reason, how many workers skipped it for that."""
    sql = """
        SELECT item_id, reason, count(DISTINCT worker_id) FROM skips
        JOIN items ON items.id = item_id WHERE withdrawn_at IS NULL
        GROUP BY item_id, reason ORDER BY 3 DESC, 1"""
    return list(tx.execute(sql))


def budgets(tx: Transaction) -> dict[str, int]:
    sql = "SELECT task, sum(wanted) FROM batches GROUP BY task ORDER BY min(id)"
    return {task: int(pages) for task, pages in tx.execute(sql)}


def pages_with(tx: Transaction, ids: set[int]) -> list[Page]:
    """The pages that hold any of these items. For one item, the database narrows the search."""
    if not ids:
        return []
    pattern = f"%{next(iter(ids))}%" if len(ids) == 1 else "%"
    found = tx.select(Page, "WHERE content LIKE :pattern ORDER BY id", pattern=pattern)
    return [page for page in found if not ids.isdisjoint(page.content)]
