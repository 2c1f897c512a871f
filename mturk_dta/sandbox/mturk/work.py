"""An assignment's life: accepted, then returned, timed out or submitted, then reviewed."""

import json
from contextlib import suppress

from mturk_dta.sandbox import accounts
from mturk_dta.sandbox.mturk.fees import ACCOUNT
from mturk_dta.sandbox.mturk.lifecycle import HITS, cost_of_slot, get_hit, recount, refresh
from mturk_dta.sandbox.mturk.operations import make_id
from mturk_dta.sandbox.mturk.requirements import meets
from mturk_dta.sandbox.records import Json, Row, Transaction

MOST_COUNTED = 1000
_OPEN_TO_WORKER = (
    "hits.status = 'Assignable' AND type_id = ? AND NOT EXISTS "
    "(SELECT 1 FROM assignments WHERE hit_id = hits.id AND worker = ?)"
)


def catch_up(db: Transaction) -> None:
    for assignment in db.due("assignments", "Accepted"):
        release(db, assignment)
    for hit in db.due("hits", "Assignable"):
        refresh(db, hit["id"])
    with suppress(accounts.ShortOfFunds):  # the rest wait until there is money
        for assignment in db.due("assignments", "Submitted"):
            review(db, assignment, "Approved", assignment["due"])


def next_hit(db: Transaction, type_id: str, worker: str) -> Row | None:
    return db.first(f"{HITS} WHERE {_OPEN_TO_WORKER} ORDER BY n", type_id, worker)


def count_hits(db: Transaction, type_id: str, worker: str) -> int:
    sql = f"SELECT count(*) FROM (SELECT 1 FROM hits WHERE {_OPEN_TO_WORKER} LIMIT ?)"
    return int(db.value(sql, type_id, worker, MOST_COUNTED))


def is_blocked(db: Transaction, worker: str) -> bool:
    return bool(db.first("SELECT 1 FROM blocks WHERE worker = ?", worker))


def unmet(db: Transaction, hit: Row, worker: str) -> list[Json]:
    return [each for each in json.loads(hit["requirements"]) if not meets(db, worker, each)]


def accept(db: Transaction, hit: Row, worker: str) -> str:
    """Give the worker a slot, under the id of one that was returned if there is any."""
    freed = db.value("SELECT id FROM assignments WHERE hit_id = ? AND worker IS NULL", hit["id"])
    assignment_id = freed or make_id()
    db.put(
        "assignments",
        id=assignment_id,
        hit_id=hit["id"],
        worker=worker,
        status="Accepted",
        accepted=db.now,
        due=db.now + hit["duration"],
    )
    recount(db, hit["id"], pending=1)
    return assignment_id


def release(db: Transaction, assignment: Row) -> None:
    db.update("assignments", assignment["id"], status="Free", worker=None, due=None)
    recount(db, assignment["hit_id"], pending=-1)


def submit(db: Transaction, assignment: Row, answer: str) -> None:
    due = db.now + get_hit(db, assignment["hit_id"])["approval_delay"]
    db.update(
        "assignments",
        assignment["id"],
        status="Submitted",
        submitted=db.now,
        auto_approval=due,
        due=due,
        answer=answer,
    )
    recount(db, assignment["hit_id"], pending=-1, submitted=1)


def review(
    db: Transaction, assignment: Row, status: str, when: float, feedback: str | None = None
) -> None:
    hit = get_hit(db, assignment["hit_id"])
    first_review = assignment["status"] == "Submitted"
    if status == "Approved":
        accounts.charge(db, ACCOUNT, cost_of_slot(hit), was_held=first_review)
    db.update(
        "assignments",
        assignment["id"],
        status=status,
        reviewed=when,
        due=None,
        feedback=feedback,
        earned=hit["reward"] if status == "Approved" else 0,
    )
    if first_review:
        recount(db, hit["id"], submitted=-1, completed=1)
