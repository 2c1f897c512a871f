"""How studies and submissions move from status to status, and the money that moves with them."""

import json
from contextlib import suppress
from math import ceil

from mturk_dta.sandbox import accounts
from mturk_dta.sandbox.prolific import groups
from mturk_dta.sandbox.prolific.calls import existing, make_id
from mturk_dta.sandbox.prolific.models import least_time_allowed
from mturk_dta.sandbox.prolific.workspaces import BY_PROJECT, with_fee
from mturk_dta.sandbox.records import Json, Row, Transaction

AWAITING = "AWAITING REVIEW"
AUTO_APPROVAL_SECONDS = 21 * 86400
_LIST_FILTERS = ("custom", "participant_group")
_COUNTERS = {"ACTIVE": "active", AWAITING: "awaiting", "APPROVED": "approved"}


def catch_up(db: Transaction) -> None:
    for study in db.due("studies", "PUBLISHING"):
        db.update("studies", study["id"], status="ACTIVE", due=None)
    for submission in db.due("submissions", "ACTIVE", late=db.faults.overtime_seconds):
        move(db, submission, "TIMED-OUT")
    with suppress(accounts.ShortOfFunds):  # the rest wait until there is money
        for submission in db.due("submissions", AWAITING):
            approve(db, submission)


def settings_of(study: Row) -> Json:
    settings: Json = json.loads(study["settings"])
    return settings


def account_of(study: Row) -> str:
    return BY_PROJECT[study["project"]].id


def minutes_allowed(settings: Json) -> float:
    least = ceil(least_time_allowed(settings["estimated_completion_time"]))
    return settings.get("maximum_allowed_time") or least


def places_taken(study: Row) -> int:
    return int(study["active"] + study["awaiting"] + study["approved"])


def refresh(db: Transaction, study_id: str, *, check_funds: bool = False) -> None:
    """Close a study whose places are all submitted, and hold the funds it could still spend."""
    study = existing(db, "studies", study_id)
    status = study["status"]
    full = study["awaiting"] + study["approved"] >= study["places"]
    if full and status in ("ACTIVE", "PAUSED", AWAITING):
        status = AWAITING if study["awaiting"] else "COMPLETED"
    unpaid = study["active"] + study["awaiting"]
    if status != "COMPLETED":
        unpaid = max(unpaid, study["places"] - study["approved"])
    held = unpaid * with_fee(study["reward"])
    accounts.hold(db, account_of(study), held - study["held"], checked=check_funds)
    db.update("studies", study_id, status=status, held=held)


def admits(db: Transaction, study: Row, worker: str) -> bool:
    if study["status"] != "ACTIVE" or places_taken(study) >= study["places"]:
        return False
    settings = settings_of(study)
    for each in settings["filters"]:
        kind, _, effect = each["filter_id"].rpartition("_")
        values = each.get("selected_values") or []
        listed = worker in values if kind == "custom" else groups.is_member(db, values, worker)
        if kind in _LIST_FILTERS and effect == ("blocklist" if listed else "allowlist"):
            return False
    config = settings["submissions_config"]
    sql = "SELECT count(*) FROM submissions WHERE worker = ? AND study_id = ?"
    return _under(study["active"], config.get("max_concurrent_submissions", -1)) and _under(
        db.value(sql, worker, study["id"]), config.get("max_submissions_per_participant", 1)
    )


def _under(count: int, cap: int) -> bool:
    return cap == -1 or count < cap


def start(db: Transaction, study: Row, worker: str) -> str:
    submission_id, position = make_id(), study["started"] + 1
    db.put(
        "submissions",
        id=submission_id,
        study_id=study["id"],
        position=position,
        worker=worker,
        status="ACTIVE",
        earlier_status="ACTIVE",
        changed=db.now,
        started=db.now,
        due=db.now + 60 * minutes_allowed(settings_of(study)),
    )
    db.update("studies", study["id"], started=position, active=study["active"] + 1)
    return submission_id


def move(db: Transaction, submission: Row, status: str, **columns: object) -> None:
    db.update(
        "submissions",
        submission["id"],
        status=status,
        earlier_status=submission["status"],
        changed=db.now,
        due=db.now + AUTO_APPROVAL_SECONDS if status == AWAITING else None,
        **columns,
    )
    for each, step in ((submission["status"], -1), (status, 1)):
        if counter := _COUNTERS.get(each):
            sql = f"UPDATE studies SET {counter} = {counter} + ? WHERE id = ?"
            db.run(sql, step, submission["study_id"])
    refresh(db, submission["study_id"])


def approve(db: Transaction, submission: Row) -> None:
    study = existing(db, "studies", submission["study_id"])
    accounts.charge(db, account_of(study), with_fee(study["reward"]), was_held=True)
    move(db, submission, "APPROVED")


def actions_of(study: Row, code: str, actor: str) -> list[Json] | None:
    """What the code does; None if the study has no such code for this actor."""
    codes = settings_of(study)["completion_codes"]
    return next((c["actions"] for c in codes if (c["code"], c["actor"]) == (code, actor)), None)


def complete(db: Transaction, submission: Row, code: str, actor: str) -> None:
    """Finish with a code. A wrong one still leaves the submission awaiting review."""
    study = existing(db, "studies", submission["study_id"])
    move(db, submission, AWAITING, completed=db.now, code=code)
    for action in actions_of(study, code, actor) or ():
        current = existing(db, "submissions", submission["id"])
        if action["action"] == "REQUEST_RETURN":
            request_return(db, current, action["return_reason"])
        elif action["action"] == "AUTOMATICALLY_APPROVE" and _may_auto_approve(study, current):
            with suppress(accounts.ShortOfFunds):
                approve(db, current)


def _may_auto_approve(study: Row, submission: Row) -> bool:
    """A repeatable study leaves anything done in under half the estimate to the researcher."""
    settings = settings_of(study)
    repeatable = settings["submissions_config"].get("max_submissions_per_participant", 1) != 1
    seconds = submission["completed"] - submission["started"]
    hasty = repeatable and seconds < 60 * settings["estimated_completion_time"] / 2
    return submission["status"] == AWAITING and not hasty


def request_return(db: Transaction, submission: Row, reason: str) -> None:
    db.update("submissions", submission["id"], return_requested=db.now, message=reason)


def may_return(submission: Row) -> bool:
    asked = submission["return_requested"] and submission["status"] in (AWAITING, "TIMED-OUT")
    return bool(submission["status"] == "ACTIVE" or asked)
