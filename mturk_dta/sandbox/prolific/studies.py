"""Calls on studies."""

import json

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.prolific.calls import Call, existing, make_id, paged_list, timestamp
from mturk_dta.sandbox.prolific.lifecycle import (
    AWAITING,
    minutes_allowed,
    places_taken,
    refresh,
    settings_of,
)
from mturk_dta.sandbox.prolific.models import Study, StudyTransition
from mturk_dta.sandbox.prolific.workspaces import BY_PROJECT, WORKSPACES, fee, with_fee
from mturk_dta.sandbox.records import Json, Row, Transaction

PUBLISHING_SECONDS = 0.3
_TRANSITIONS = {
    "PUBLISH": (("UNPUBLISHED",), "PUBLISHING"),
    "PAUSE": (("ACTIVE",), "PAUSED"),
    "START": (("PAUSED", AWAITING), "ACTIVE"),
    "STOP": (("ACTIVE", "PAUSED"), "COMPLETED"),
}
_EDITABLE_ONCE_PUBLISHED = ("total_available_places", "internal_name", "submissions_config")


def _columns(body: Json) -> Json:
    if "eligibility_requirements" in body:
        raise Refusal("eligibility_requirements is no longer accepted. Send filters.")
    study = Study.model_validate(body)
    study.project = study.project or WORKSPACES[0].project
    if study.project not in BY_PROJECT:
        raise Refusal("There is no project with that id.")
    return {
        "project": study.project,
        "places": study.total_available_places,
        "reward": study.reward,
        "settings": study.model_dump_json(exclude_none=True),
    }


def _pays_enough(study: Row) -> bool:
    minutes = settings_of(study)["estimated_completion_time"]
    return bool(study["reward"] * 60 >= BY_PROJECT[study["project"]].floor * minutes)


def _summary(study: Row) -> Json:
    settings = settings_of(study)
    return {
        "id": study["id"],
        "name": settings["name"],
        "internal_name": settings.get("internal_name"),
        "status": study["status"],
        "study_type": "SINGLE",
        "estimated_completion_time": settings["estimated_completion_time"],
        "total_available_places": study["places"],
        "places_taken": places_taken(study),
        "number_of_submissions": study["started"],
        "reward": study["reward"],
        "total_cost": with_fee(study["reward"]) * study["places"],
        "date_created": timestamp(study["created"]),
        "published_at": timestamp(study["published"]),
        "is_ready_to_publish": _pays_enough(study),
    }


def _detail(db: Transaction, study_id: str) -> Json:
    study = existing(db, "studies", study_id)
    settings = settings_of(study)
    return settings | _summary(study) | {"maximum_allowed_time": minutes_allowed(settings)}


def create(db: Transaction, call: Call) -> Json:
    study_id = make_id()
    db.put("studies", id=study_id, status="UNPUBLISHED", created=db.now, **_columns(call.body))
    return _detail(db, study_id)


def get(db: Transaction, call: Call) -> Json:
    return _detail(db, call.id)


def list_all(db: Transaction, call: Call) -> Json:
    rows = db.run("SELECT * FROM studies WHERE created <= ? ORDER BY n DESC", db.listed_until)
    states = call.query("state").strip("()").replace("_", " ")
    wanted = [row for row in rows if not states or row["status"] in states.split("|")]
    return paged_list(call, [_summary(row) for row in wanted])


def list_for_project(db: Transaction, call: Call) -> Json:
    if call.id not in BY_PROJECT:
        raise Refusal("There is no project with that id.", 404)
    sql = "SELECT * FROM studies WHERE project = ? AND created <= ? ORDER BY n DESC"
    return paged_list(call, [_summary(row) for row in db.run(sql, call.id, db.listed_until)])


def update(db: Transaction, call: Call) -> Json:
    study = existing(db, "studies", call.id)
    columns = _columns(settings_of(study) | call.body)
    db.update("studies", call.id, **columns)
    if study["status"] != "UNPUBLISHED":
        before, after = settings_of(study), json.loads(columns["settings"])
        for name in call.body:
            if name not in _EDITABLE_ONCE_PUBLISHED and before.get(name) != after.get(name):
                raise Refusal(f"{name} cannot be changed once a study is published.")
        if columns["places"] < study["places"]:
            raise Refusal("total_available_places can only rise once a study is published.")
        if columns["places"] > study["places"] and study["status"] in (AWAITING, "COMPLETED"):
            db.update("studies", call.id, status="ACTIVE")
        refresh(db, call.id, check_funds=True)
    return _detail(db, call.id)


def delete(db: Transaction, call: Call) -> None:
    if existing(db, "studies", call.id)["status"] != "UNPUBLISHED":
        raise Refusal("Only a draft can be deleted.")
    db.run("DELETE FROM studies WHERE id = ?", call.id)


def transition(db: Transaction, call: Call) -> Json:
    study = existing(db, "studies", call.id)
    action = StudyTransition.model_validate(call.body).action
    before, after = _TRANSITIONS[action]
    if study["status"] not in before:
        raise Refusal(
            f"{action} needs a study that is {' or '.join(before)}; this one is {study['status']}."
        )
    if action == "START" and db.faults.refuse_start:
        raise Refusal("This study cannot be started until a problem with it is put right.")
    if action == "PUBLISH":
        if not _pays_enough(study):
            workspace = BY_PROJECT[study["project"]]
            floor = f"{workspace.floor // 100} {workspace.currency}"
            raise Refusal(f"The reward is below the minimum of {floor} an hour.")
        db.update("studies", call.id, published=db.now, due=db.now + PUBLISHING_SECONDS)
    db.update("studies", call.id, status=after)
    refresh(db, call.id, check_funds=True)
    return _detail(db, call.id)


def cost(db: Transaction, call: Call) -> Json:
    study = existing(db, "studies", call.id)
    currency = BY_PROJECT[study["project"]].currency
    count = study["places" if call.query("is_projected").lower() == "true" else "approved"]

    def split(paid: int, fees: int) -> Json:
        parts = {"rewards": paid, "fees": fees, "tax": 0}
        return {name: {"amount": cents, "currency": currency} for name, cents in parts.items()}

    return {
        "rewards": split(count * study["reward"], count * fee(study["reward"])),
        "bonuses": split(study["bonuses"], study["bonus_fees"]),
    }
