"""Calls on submissions."""

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.prolific import bonuses, lifecycle
from mturk_dta.sandbox.prolific.calls import Call, existing, paged, timestamp
from mturk_dta.sandbox.prolific.lifecycle import AWAITING
from mturk_dta.sandbox.prolific.models import Rejection, ReturnRequest, SubmissionTransition
from mturk_dta.sandbox.records import Json, Row, Transaction

_STATUS_FILTERS = (
    "RESERVED",
    "ACTIVE",
    "AWAITING_REVIEW",
    "APPROVED",
    "PARTIALLY_APPROVED",
    "REJECTED",
    "RETURNED",
    "TIMED-OUT",
    "SCREENED_OUT",
)
_LIST_PARAMETERS = ("study", "status", "ordering", "page", "page_size")


def _common(db: Transaction, submission: Row) -> Json:
    return {
        "id": submission["id"],
        "status": submission["status"],
        "started_at": timestamp(submission["started"]),
        "completed_at": timestamp(submission["completed"]),
        "return_requested": timestamp(submission["return_requested"]),
        "bonus_payments": bonuses.shown(db, submission["id"]),
    }


def _detail(db: Transaction, submission_id: str) -> Json:
    submission = existing(db, "submissions", submission_id)
    return _common(db, submission) | {
        "participant": submission["worker"],
        "study_id": submission["study_id"],
        "entered_code": submission["code"],
    }


def _list_row(db: Transaction, submission: Row) -> Json:
    stale = submission["changed"] > db.listed_until
    status = submission["earlier_status" if stale else "status"]
    completed = submission["completed"] if status not in ("ACTIVE", "TIMED-OUT") else None
    return _common(db, submission) | {
        "participant_id": submission["worker"],
        "status": status,
        "completed_at": timestamp(completed),
        "study_code": completed and submission["code"],
        "time_taken": completed and int(completed - submission["started"]),
        "has_siblings": False,
    }


def get(db: Transaction, call: Call) -> Json:
    return _detail(db, call.id)


def list_all(db: Transaction, call: Call) -> Json:
    if unknown := [name for name in call.request.query_params if name not in _LIST_PARAMETERS]:
        raise Refusal(f"The sandbox does not support the parameter {unknown[0]}.")
    ordering = call.query("ordering", "started_at")
    if ordering not in ("started_at", "-started_at"):
        raise Refusal("The sandbox supports ordering by started_at or -started_at only.")
    direction = "DESC" if ordering.startswith("-") else "ASC"

    # Without a study this is the whole account's list. Either way `rank` counts from 1, gap-free.
    rank, rows = "n", "FROM submissions WHERE started <= ?"
    values: list[object] = [db.listed_until]
    if study_id := call.query("study"):
        rank, rows = "position", f"{rows} AND study_id = ?"
        values.append(existing(db, "studies", study_id)["id"])
    if status := call.query("status"):
        if status not in _STATUS_FILTERS:
            raise Refusal(f"status must be one of {', '.join(_STATUS_FILTERS)}.")
        if db.faults.lag_seconds:
            rows += " AND CASE WHEN changed > ? THEN earlier_status ELSE status END = ?"
            values.append(db.listed_until)
        else:
            rows += " AND status = ?"
        values.append(status.replace("_", " "))
        count = db.value(f"SELECT count(*) {rows}", *values)
    else:
        count = db.value(f"SELECT {rank} {rows} ORDER BY {rank} DESC", *values) or 0

    def fetch(offset: int, limit: int) -> list[Json]:
        where, bounds = rows, []
        if not status:  # seek the page, where OFFSET would walk to it
            first = offset + 1 if direction == "ASC" else count - offset - limit + 1
            where, bounds, offset = (
                f"{rows} AND {rank} BETWEEN ? AND ?",
                [first, first + limit - 1],
                0,
            )
        sql = f"SELECT * {where} ORDER BY {rank} {direction} LIMIT ? OFFSET ?"
        return [_list_row(db, row) for row in db.run(sql, *values, *bounds, limit, offset)]

    return paged(call, count, fetch)


def _require(submission: Row, action: str, *statuses: str) -> None:
    if submission["status"] not in statuses:
        raise Refusal(
            f"{action} needs a submission that is {' or '.join(statuses)}; "
            f"this one is {submission['status']}."
        )


def transition(db: Transaction, call: Call) -> Json:
    """A transition that has already happened is ignored."""
    submission = existing(db, "submissions", call.id)
    asked = SubmissionTransition.model_validate(call.body)
    if asked.action == "APPROVE" and submission["status"] != "APPROVED":
        _require(submission, "APPROVE", AWAITING)
        lifecycle.approve(db, submission)
    elif asked.action == "REJECT" and submission["status"] != "REJECTED":
        message = Rejection.model_validate(call.body).message
        _require(submission, "REJECT", AWAITING)
        lifecycle.move(db, submission, "REJECTED", message=message)
    elif asked.action == "UNREJECT" and submission["status"] != AWAITING:
        _require(submission, "UNREJECT", "REJECTED")
        lifecycle.move(db, submission, AWAITING)
    elif asked.action == "COMPLETE":
        study = existing(db, "studies", submission["study_id"])
        if lifecycle.actions_of(study, asked.completion_code, "researcher") is None:
            raise Refusal("COMPLETE needs a completion_code whose actor is researcher.")
        if submission["code"] != asked.completion_code:
            allowed = ("ACTIVE",) if db.faults.refuse_complete else ("ACTIVE", "TIMED-OUT")
            _require(submission, "COMPLETE", *allowed)
            lifecycle.complete(db, submission, asked.completion_code, "researcher")
    return _detail(db, call.id)


def request_return(db: Transaction, call: Call) -> Json:
    submission = existing(db, "submissions", call.id)
    reasons = ReturnRequest.model_validate(call.body).request_return_reasons
    _require(submission, "A return request", "ACTIVE", AWAITING, "TIMED-OUT")
    lifecycle.request_return(db, submission, " ".join(reasons))
    return _detail(db, call.id)
