"""Operations on HITs and HIT types."""

import hashlib
import json

from mturk_dta.sandbox.mturk.errors import (
    ApiError,
    does_not_exist,
    invalid,
    not_supported,
)
from mturk_dta.sandbox.mturk.fees import LARGE_HIT
from mturk_dta.sandbox.mturk.lifecycle import (
    HITS,
    NOT_DISPOSED,
    describe_hit,
    get_hit,
    refresh,
    wrong_state,
)
from mturk_dta.sandbox.mturk.operations import (
    claim_token,
    make_id,
    operation,
    paged,
    refuse_repeat,
)
from mturk_dta.sandbox.mturk.questions import parse_question
from mturk_dta.sandbox.mturk.requirements import normalised
from mturk_dta.sandbox.mturk.validation import MOST_SLOTS, YEAR, cents_of, check_range
from mturk_dta.sandbox.records import Json, Transaction

LISTED_HITS = f"{HITS} WHERE status != 'Disposed' AND created <= ?"


def _register_type(db: Transaction, request: Json) -> str:
    requirements = [normalised(db, each) for each in request.get("QualificationRequirements", [])]
    columns = {
        "title": request["Title"],
        "description": request["Description"],
        "keywords": request.get("Keywords"),
        "reward": cents_of(request, "Reward"),
        "duration": request["AssignmentDurationInSeconds"],
        "approval_delay": request.get("AutoApprovalDelayInSeconds", 2_592_000),
        "requirements": json.dumps(requirements, sort_keys=True),
    }
    type_id = make_id(hashlib.sha256(json.dumps(columns).encode()).digest())
    if not db.find("hit_types", type_id):
        db.put("hit_types", id=type_id, **columns)
    return type_id


def _known_type(db: Transaction, request: Json) -> str:
    type_id: str = request["HITTypeId"]
    if not db.find("hit_types", type_id):
        raise does_not_exist("HITType", type_id)
    return type_id


def _publish(db: Transaction, request: Json, type_id: str) -> Json:
    for name in ("HITLayoutId", "AssignmentReviewPolicy", "HITReviewPolicy"):
        if name in request:
            raise not_supported(name)
    if "Question" not in request:
        raise invalid("A HIT needs the parameter Question.")
    parse_question(request["Question"])
    hit_id = make_id()
    if earlier := claim_token(db, "hit", request.get("UniqueRequestToken"), hit_id):
        raise ApiError(f'The HIT with ID "{earlier}" already exists.', "HitAlreadyExists")
    db.put(
        "hits",
        id=hit_id,
        type_id=type_id,
        status="Assignable",
        created=db.now,
        expires=db.now + request["LifetimeInSeconds"],
        slots=request.get("MaxAssignments", 1),
        annotation=request.get("RequesterAnnotation"),
        question=request["Question"],
    )
    refresh(db, hit_id, check_funds=True)
    return {"HIT": describe_hit(get_hit(db, hit_id))}


@operation("CreateHITType")
def create_type(db: Transaction, request: Json) -> Json:
    return {"HITTypeId": _register_type(db, request)}


@operation("CreateHIT")
def create(db: Transaction, request: Json) -> Json:
    return _publish(db, request, _register_type(db, request))


@operation("CreateHITWithHITType")
def create_with_type(db: Transaction, request: Json) -> Json:
    return _publish(db, request, _known_type(db, request))


@operation("GetHIT")
def get(db: Transaction, request: Json) -> Json:
    return {"HIT": describe_hit(get_hit(db, request["HITId"]))}


@operation("ListHITs")
def list_all(db: Transaction, request: Json) -> Json:
    return paged(db, request, "HITs", describe_hit, LISTED_HITS, db.listed_until)


@operation("ListReviewableHITs")
def list_reviewable(db: Transaction, request: Json) -> Json:
    sql = f"{HITS} WHERE status = ? AND created <= ?"
    values = [request.get("Status", "Reviewable"), db.listed_until]
    if "HITTypeId" in request:
        sql += " AND type_id = ?"
        values.append(_known_type(db, request))
    return paged(db, request, "HITs", describe_hit, sql, *values)


@operation("UpdateExpirationForHIT")
def update_expiration(db: Transaction, request: Json) -> None:
    hit = get_hit(db, request["HITId"], NOT_DISPOSED)
    expires = request["ExpireAt"]
    if expires <= db.now:
        expires = min(db.now, hit["expires"])
    else:
        refuse_repeat(db, "expiration", f"{hit['id']}{int(expires)}")
        increment = int(expires) - int(hit["expires"])
        check_range("ExpirationIncrementInSeconds", increment, 60, YEAR)
    db.update("hits", hit["id"], expires=expires)
    refresh(db, hit["id"], check_funds=True)


@operation("CreateAdditionalAssignmentsForHIT")
def add_slots(db: Transaction, request: Json) -> None:
    hit = get_hit(db, request["HITId"], NOT_DISPOSED)
    refuse_repeat(db, "slots", request.get("UniqueRequestToken"))
    slots = hit["slots"] + request["NumberOfAdditionalAssignments"]
    most = LARGE_HIT - 1 if hit["slots"] < LARGE_HIT else MOST_SLOTS
    if slots > most:
        raise ApiError(
            f"This HIT cannot be extended to more than {most} assignments.",
            "InvalidMaximumAssignmentsIncrease",
        )
    db.update("hits", hit["id"], slots=slots)
    refresh(db, hit["id"], check_funds=True)


@operation("UpdateHITTypeOfHIT")
def change_type(db: Transaction, request: Json) -> None:
    hit = get_hit(db, request["HITId"], NOT_DISPOSED)
    db.update("hits", hit["id"], type_id=_known_type(db, request))
    refresh(db, hit["id"], check_funds=True)


@operation("UpdateHITReviewStatus")
def update_review_status(db: Transaction, request: Json) -> None:
    before, after = "Reviewable", "Reviewing"
    if request.get("Revert"):
        before, after = after, before
    db.update("hits", get_hit(db, request["HITId"], (before,))["id"], status=after)


@operation("DeleteHIT")
def delete(db: Transaction, request: Json) -> None:
    statuses = ("Reviewing", "Reviewable")
    hit = get_hit(db, request["HITId"], statuses)
    if hit["submitted"]:
        raise wrong_state(hit, statuses)  # as misleading as the real message
    db.update("hits", hit["id"], status="Disposed")
