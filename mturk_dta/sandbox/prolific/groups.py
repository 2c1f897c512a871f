"""Participant groups. A study's filter follows its group's members as they change."""

from mturk_dta.sandbox.prolific.calls import Call, existing, make_id, timestamp
from mturk_dta.sandbox.prolific.models import Group, Members
from mturk_dta.sandbox.records import Json, Transaction


def create(db: Transaction, call: Call) -> Json:
    group, group_id = Group.model_validate(call.body), make_id()
    db.put("participant_groups", id=group_id, name=group.name, workspace=group.workspace_id)
    _add(db, group_id, group)
    return {"id": group_id, "name": group.name, "workspace_id": group.workspace_id}


def list_members(db: Transaction, call: Call) -> Json:
    existing(db, "participant_groups", call.id)
    rows = db.run("SELECT * FROM group_members WHERE group_id = ? ORDER BY n", call.id)
    return {
        "results": [
            {"participant_id": row["worker"], "datetime_created": timestamp(row["added"])}
            for row in rows
        ]
    }


def add_members(db: Transaction, call: Call) -> Json:
    _add(db, existing(db, "participant_groups", call.id)["id"], Members.model_validate(call.body))
    return list_members(db, call)


def remove_members(db: Transaction, call: Call) -> Json:
    for worker in Members.model_validate(call.body).participant_ids:
        db.run("DELETE FROM group_members WHERE group_id = ? AND worker = ?", call.id, worker)
    return list_members(db, call)


def is_member(db: Transaction, group_ids: list[str], worker: str) -> bool:
    sql = "SELECT 1 FROM group_members WHERE group_id = ? AND worker = ?"
    return any(db.first(sql, group_id, worker) for group_id in group_ids)


def _add(db: Transaction, group_id: str, members: Members) -> None:
    sql = "INSERT OR IGNORE INTO group_members (group_id, worker, added) VALUES (?, ?, ?)"
    for worker in members.participant_ids:
        db.run(sql, group_id, worker, db.now)
