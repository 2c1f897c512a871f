"""A HIT's status and the funds it holds, both of which follow from its counters and the clock."""

import json

from mturk_dta.sandbox import accounts
from mturk_dta.sandbox.mturk.errors import ApiError, does_not_exist
from mturk_dta.sandbox.mturk.fees import ACCOUNT, with_fee
from mturk_dta.sandbox.mturk.operations import present
from mturk_dta.sandbox.mturk.requirements import MASTERS
from mturk_dta.sandbox.records import Json, Row, Transaction

HITS = (
    "SELECT hits.*, title, description, keywords, reward, duration, approval_delay, requirements "
    "FROM hits CROSS JOIN hit_types ON hit_types.id = type_id"
)
NOT_DISPOSED = ("Assignable", "Unassignable", "Reviewable", "Reviewing")


def get_hit(db: Transaction, hit_id: str, statuses: tuple[str, ...] = ()) -> Row:
    """The HIT joined to its type, provided it has one of `statuses`, if any are given."""
    hit = db.first(f"{HITS} WHERE hits.id = ?", hit_id)
    if not hit:
        raise does_not_exist("Hit", hit_id, "HITDoesNotExist")
    if statuses and hit["status"] not in statuses:
        raise wrong_state(hit, statuses)
    return hit


def wrong_state(hit: Row, statuses: tuple[str, ...]) -> ApiError:
    return ApiError(
        f"This HIT is currently in the state '{hit['status']}'.  "
        f"This operation can be called with a status of: {', '.join(statuses)}",
        "InvalidHITState",
    )


def free_slots(hit: Row) -> int:
    return int(hit["slots"] - hit["pending"] - hit["submitted"] - hit["completed"])


def cost_of_slot(hit: Row) -> int:
    masters = any(
        requirement["QualificationTypeId"] in MASTERS and requirement["Comparator"] == "Exists"
        for requirement in json.loads(hit["requirements"])
    )
    return with_fee(hit["reward"], slots=hit["slots"], masters=masters)


def refresh(db: Transaction, hit_id: str, *, check_funds: bool = False) -> None:
    hit = get_hit(db, hit_id)
    expired = hit["expires"] <= db.now
    offered = 0 if expired else free_slots(hit)
    if offered:
        status = "Assignable"
    elif hit["pending"]:
        status = "Unassignable"
    else:
        status = "Reviewing" if hit["status"] == "Reviewing" else "Reviewable"
    held = (offered + hit["pending"] + hit["submitted"]) * cost_of_slot(hit)
    accounts.hold(db, ACCOUNT, held - hit["held"], checked=check_funds)
    db.update("hits", hit_id, status=status, held=held, due=hit["expires"] if offered else None)


def recount(
    db: Transaction, hit_id: str, *, pending: int = 0, submitted: int = 0, completed: int = 0
) -> None:
    db.run(
        "UPDATE hits SET pending = pending + ?, submitted = submitted + ?, "
        "completed = completed + ? WHERE id = ?",
        pending,
        submitted,
        completed,
        hit_id,
    )
    refresh(db, hit_id)


def describe_hit(hit: Row) -> Json:
    return present(
        HITId=hit["id"],
        HITTypeId=hit["type_id"],
        HITGroupId=hit["type_id"],
        CreationTime=int(hit["created"]),
        Title=hit["title"],
        Description=hit["description"],
        Question=hit["question"],
        Keywords=hit["keywords"],
        HITStatus=hit["status"],
        MaxAssignments=hit["slots"],
        Reward=accounts.decimal(hit["reward"]),
        AutoApprovalDelayInSeconds=hit["approval_delay"],
        Expiration=int(hit["expires"]),
        AssignmentDurationInSeconds=hit["duration"],
        RequesterAnnotation=hit["annotation"],
        QualificationRequirements=json.loads(hit["requirements"]),
        HITReviewStatus="NotReviewed",
        NumberOfAssignmentsPending=hit["pending"],
        NumberOfAssignmentsAvailable=free_slots(hit),
        NumberOfAssignmentsCompleted=hit["completed"],
    )
