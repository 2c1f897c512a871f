"""Operations on submitted work and on money: review, bonuses and the balance."""

import json

from mturk_dta.sandbox import accounts
from mturk_dta.sandbox.mturk import work
from mturk_dta.sandbox.mturk.errors import (
    does_not_exist,
    invalid,
    invalid_value,
    wrong_status,
)
from mturk_dta.sandbox.mturk.fees import ACCOUNT, with_fee
from mturk_dta.sandbox.mturk.lifecycle import NOT_DISPOSED, describe_hit, get_hit
from mturk_dta.sandbox.mturk.operations import operation, paged, present, refuse_repeat
from mturk_dta.sandbox.mturk.validation import cents_of
from mturk_dta.sandbox.records import Json, Row, Transaction

OVERRIDE_SECONDS = 30 * 86400
_VISIBLE = ("Submitted", "Approved", "Rejected")


def _submitted(db: Transaction, request: Json) -> Row:
    """The API does not admit that an assignment exists until it is submitted."""
    assignment = db.find("assignments", request["AssignmentId"])
    if not assignment or assignment["status"] not in _VISIBLE:
        raise does_not_exist("Assignment", request["AssignmentId"])
    return assignment


def _describe(assignment: Row, status: str) -> Json:
    return present(
        AssignmentId=assignment["id"],
        WorkerId=assignment["worker"],
        HITId=assignment["hit_id"],
        AssignmentStatus=status,
        AutoApprovalTime=int(assignment["auto_approval"]),
        AcceptTime=int(assignment["accepted"]),
        SubmitTime=int(assignment["submitted"]),
        ApprovalTime=int(assignment["reviewed"]) if status == "Approved" else None,
        RejectionTime=int(assignment["reviewed"]) if status == "Rejected" else None,
        Answer=assignment["answer"],
        RequesterFeedback=None if status == "Submitted" else assignment["feedback"],
    )


@operation("GetAssignment")
def get(db: Transaction, request: Json) -> Json:
    if (found := db.find("assignments", request["AssignmentId"])) and found["status"] == "Accepted":
        raise wrong_status("Assignment", "Reviewable,Approved,Rejected")
    assignment = _submitted(db, request)
    return {
        "Assignment": _describe(assignment, assignment["status"]),
        "HIT": describe_hit(get_hit(db, assignment["hit_id"])),
    }


@operation("ListAssignmentsForHIT")
def list_for_hit(db: Transaction, request: Json) -> Json:
    return paged(
        db,
        request,
        "Assignments",
        lambda row: _describe(row, row["listed_status"]),
        "SELECT *, CASE WHEN reviewed > ? THEN 'Submitted' ELSE status END AS listed_status "
        "FROM assignments WHERE hit_id = ? AND submitted <= ? "
        "AND listed_status IN (SELECT value FROM json_each(?))",
        db.listed_until,
        get_hit(db, request["HITId"])["id"],
        db.listed_until,
        json.dumps(request.get("AssignmentStatuses") or _VISIBLE),
    )


@operation("ApproveAssignment")
def approve(db: Transaction, request: Json) -> None:
    assignment = _submitted(db, request)
    recent = db.now - assignment["submitted"] <= OVERRIDE_SECONDS
    if assignment["status"] == "Rejected" and request.get("OverrideRejection") and recent:
        get_hit(db, assignment["hit_id"], NOT_DISPOSED)
    elif assignment["status"] != "Submitted":
        raise wrong_status("Assignment", "Submitted")
    work.review(db, assignment, "Approved", db.now, request.get("RequesterFeedback"))


@operation("RejectAssignment")
def reject(db: Transaction, request: Json) -> None:
    assignment = _submitted(db, request)
    if assignment["status"] != "Submitted":
        raise wrong_status("Assignment", "Submitted")
    work.review(db, assignment, "Rejected", db.now, request["RequesterFeedback"])


@operation("SendBonus")
def send_bonus(db: Transaction, request: Json) -> None:
    refuse_repeat(db, "bonus", request.get("UniqueRequestToken"))
    assignment = _submitted(db, request)
    if assignment["worker"] != request["WorkerId"]:
        raise invalid_value("WorkerId", request["WorkerId"], "Another worker did this assignment.")
    if not (amount := cents_of(request, "BonusAmount")):
        raise invalid_value("BonusAmount", request["BonusAmount"], "The least bonus is 0.01.")
    accounts.charge(db, ACCOUNT, with_fee(amount), was_held=False)
    db.put(
        "bonuses",
        assignment_id=assignment["id"],
        hit_id=assignment["hit_id"],
        worker=assignment["worker"],
        amount=amount,
        reason=request["Reason"],
        granted=db.now,
    )


def _describe_bonus(bonus: Row) -> Json:
    return {
        "WorkerId": bonus["worker"],
        "BonusAmount": accounts.decimal(bonus["amount"]),
        "AssignmentId": bonus["assignment_id"],
        "Reason": bonus["reason"],
        "GrantTime": int(bonus["granted"]),
    }


@operation("ListBonusPayments")
def list_bonuses(db: Transaction, request: Json) -> Json:
    if ("HITId" in request) == ("AssignmentId" in request):
        raise invalid("Give either the parameter HITId or the parameter AssignmentId.")
    if "HITId" in request:
        column, owner = "hit_id", get_hit(db, request["HITId"])
    else:
        column, owner = "assignment_id", _submitted(db, request)
    sql = f"SELECT * FROM bonuses WHERE {column} = ? AND granted <= ?"
    return paged(db, request, "BonusPayments", _describe_bonus, sql, owner["id"], db.listed_until)


@operation("GetAccountBalance")
def balance(db: Transaction, request: Json) -> Json:
    cents, held = accounts.funds(db, ACCOUNT)
    return {"AvailableBalance": accounts.decimal(cents), "OnHoldBalance": accounts.decimal(held)}
