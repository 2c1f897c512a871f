"""Operations on qualification types, on grants and on workers' requests for them."""

from mturk_dta.sandbox.mturk import answer_key
from mturk_dta.sandbox.mturk.documents import Answers, answers_xml, parse_xml
from mturk_dta.sandbox.mturk.errors import (
    ApiError,
    does_not_exist,
    invalid,
    invalid_combination,
    wrong_status,
)
from mturk_dta.sandbox.mturk.hits import LISTED_HITS
from mturk_dta.sandbox.mturk.lifecycle import describe_hit
from mturk_dta.sandbox.mturk.operations import make_id, operation, paged, present
from mturk_dta.sandbox.mturk.question_form import Form, read_form
from mturk_dta.sandbox.mturk.workers import send_message
from mturk_dta.sandbox.records import Json, Row, Transaction

_COLUMNS = {
    "Name": "name",
    "Description": "description",
    "Keywords": "keywords",
    "QualificationTypeStatus": "status",
    "RetryDelayInSeconds": "retry_delay",
    "AutoGranted": "auto_granted",
    "AutoGrantedValue": "auto_value",
    "Test": "test",
    "AnswerKey": "answer_key",
    "TestDurationInSeconds": "test_seconds",
}


def _type(db: Transaction, type_id: str) -> Row:
    if not (found := db.find("qualification_types", type_id)):
        raise does_not_exist("QualificationType", type_id)
    return found


def _columns(request: Json) -> Json:
    columns = {column: request[name] for name, column in _COLUMNS.items() if name in request}
    if columns.get("test"):  # a new test that comes with no key does away with the old key
        columns.setdefault("answer_key", None)
    return columns | {
        name: columns[name] or None for name in ("test", "answer_key") if name in columns
    }


def test_of(kind: Row) -> Form | None:
    return read_form(parse_xml(kind["test"], "Test")) if kind["test"] else None


def _checked(db: Transaction, type_id: str) -> Json:
    """The reply for a type that has just been written. An error undoes the writing."""
    kind = _type(db, type_id)
    test = test_of(kind)
    if test and kind["auto_granted"]:
        raise invalid_combination("Test", "AutoGranted")
    if test and not kind["test_seconds"]:
        raise invalid("A Test needs the parameter TestDurationInSeconds.")
    if kind["answer_key"]:
        if not test:
            raise invalid("An AnswerKey needs the parameter Test.")
        answer_key.score(kind["answer_key"], test, {})
    return {"QualificationType": _describe_type(kind)}


def _describe_type(row: Row) -> Json:
    members = {name: row[column] for name, column in _COLUMNS.items()} | {
        "QualificationTypeId": row["id"],
        "CreationTime": int(row["created"]),
        "IsRequestable": True,
        "AutoGranted": bool(row["auto_granted"]),
        "AutoGrantedValue": row["auto_value"] if row["auto_granted"] else None,
    }
    return present(**members)


@operation("CreateQualificationType")
def create_type(db: Transaction, request: Json) -> Json:
    if db.first("SELECT 1 FROM qualification_types WHERE name = ?", request["Name"]):
        raise ApiError(
            "You have already created a QualificationType with this name. Choose another.",
            "QualificationTypeAlreadyExists",
        )
    type_id, columns = make_id(), {"auto_granted": False, "auto_value": 1} | _columns(request)
    db.put("qualification_types", id=type_id, created=db.now, **columns)
    return _checked(db, type_id)


@operation("GetQualificationType")
def get_type(db: Transaction, request: Json) -> Json:
    return {"QualificationType": _describe_type(_type(db, request["QualificationTypeId"]))}


@operation("UpdateQualificationType")
def update_type(db: Transaction, request: Json) -> Json | None:
    if columns := _columns(request):
        db.update("qualification_types", request["QualificationTypeId"], **columns)
    return _checked(db, request["QualificationTypeId"])


@operation("DeleteQualificationType")
def delete_type(db: Transaction, request: Json) -> None:
    """Grants stay, because HITs that are still open may require them."""
    type_id = _type(db, request["QualificationTypeId"])["id"]
    db.run("DELETE FROM qualification_requests WHERE type_id = ?", type_id)
    db.run("DELETE FROM qualification_types WHERE id = ?", type_id)


@operation("ListQualificationTypes")
def list_types(db: Transaction, request: Json) -> Json:
    sql = (
        "SELECT * FROM qualification_types WHERE created <= ? AND "
        "instr(lower(name || ' ' || description || ' ' || ifnull(keywords, '')), lower(?))"
    )
    query = request.get("Query", "")
    return paged(db, request, "QualificationTypes", _describe_type, sql, db.listed_until, query)


@operation("ListHITsForQualificationType")
def list_hits(db: Transaction, request: Json) -> Json:
    sql = f"{LISTED_HITS} AND instr(requirements, ?)"
    quoted = f'"{request["QualificationTypeId"]}"'
    return paged(db, request, "HITs", describe_hit, sql, db.listed_until, quoted)


def _grant(db: Transaction, kind: Row, worker: str, value: int, *, notify: bool = True) -> None:
    # An upsert keeps the row's place in the list, so that rescoring while paging comes to an end.
    db.run(
        "INSERT INTO qualifications (type_id, worker, value, status, granted) "
        "VALUES (?, ?, ?, 'Granted', ?) ON CONFLICT (type_id, worker) DO UPDATE "
        "SET value = excluded.value, status = 'Granted', granted = excluded.granted",
        kind["id"],
        worker,
        value,
        db.now,
    )
    if notify:
        send_message(db, worker, f"Qualification granted: {kind['name']}", f"Score: {value}")


def _held(db: Transaction, request: Json) -> Row:
    type_id, worker = request["QualificationTypeId"], request["WorkerId"]
    row = db.first("SELECT * FROM qualifications WHERE type_id = ? AND worker = ?", type_id, worker)
    if not row:
        raise does_not_exist("Qualification", f"{type_id} of worker {worker}")
    if row["status"] != "Granted":
        raise wrong_status("Qualification", "Granted")
    return row


def _describe_grant(row: Row) -> Json:
    return {
        "QualificationTypeId": row["type_id"],
        "WorkerId": row["worker"],
        "GrantTime": int(row["granted"]),
        "IntegerValue": row["value"],
        "Status": row["status"],
    }


@operation("AssociateQualificationWithWorker")
def associate(db: Transaction, request: Json) -> None:
    kind, value = _type(db, request["QualificationTypeId"]), request.get("IntegerValue", 1)
    _grant(db, kind, request["WorkerId"], value, notify=request.get("SendNotification", True))


@operation("DisassociateQualificationFromWorker")
def revoke(db: Transaction, request: Json) -> None:
    name = _type(db, request["QualificationTypeId"])["name"]
    db.run("UPDATE qualifications SET status = 'Revoked' WHERE n = ?", _held(db, request)["n"])
    if reason := request.get("Reason"):
        send_message(db, request["WorkerId"], f"Qualification revoked: {name}", reason)


@operation("GetQualificationScore")
def get_score(db: Transaction, request: Json) -> Json:
    return {"Qualification": _describe_grant(_held(db, request))}


@operation("ListWorkersWithQualificationType")
def list_grants(db: Transaction, request: Json) -> Json:
    sql = "SELECT * FROM qualifications WHERE type_id = ? AND status = ?"
    values = _type(db, request["QualificationTypeId"])["id"], request.get("Status", "Granted")
    return paged(db, request, "Qualifications", _describe_grant, sql, *values)


def may_request(db: Transaction, kind: Row, worker: str) -> bool:
    """A worker may ask once, and again after the retry delay if the type has one."""
    sql = "SELECT * FROM qualification_requests WHERE type_id = ? AND worker = ?"
    earlier, delay = db.first(sql, kind["id"], worker), kind["retry_delay"]
    if earlier and (earlier["open"] or delay is None or db.now < earlier["submitted"] + delay):
        return False
    return bool(kind["status"] == "Active")


def make_request(db: Transaction, kind: Row, worker: str, answers: Answers) -> None:
    """`answers` are those to the type's test, if it has one."""
    test = test_of(kind)
    db.put(
        "qualification_requests",
        id=make_id(),
        type_id=kind["id"],
        worker=worker,
        submitted=db.now,
        open=not (kind["auto_granted"] or kind["answer_key"]),
        test=kind["test"],
        answer=answers_xml(answers) if test else None,
    )
    if test and kind["answer_key"]:
        _grant(db, kind, worker, answer_key.score(kind["answer_key"], test, answers))
    if kind["auto_granted"]:
        _grant(db, kind, worker, kind["auto_value"])


def _close_request(db: Transaction, request: Json) -> tuple[Row, str]:
    """The type that was asked for, and the worker who asked."""
    row = db.find("qualification_requests", request["QualificationRequestId"])
    if not row or not row["open"]:
        raise does_not_exist("QualificationRequest", request["QualificationRequestId"])
    db.update("qualification_requests", row["id"], open=False)
    return _type(db, row["type_id"]), row["worker"]


def _describe_request(row: Row) -> Json:
    return {
        "QualificationRequestId": row["id"],
        "QualificationTypeId": row["type_id"],
        "WorkerId": row["worker"],
        "SubmitTime": int(row["submitted"]),
    } | present(Test=row["test"], Answer=row["answer"])


@operation("ListQualificationRequests")
def list_requests(db: Transaction, request: Json) -> Json:
    sql = "SELECT * FROM qualification_requests WHERE open = 1 AND type_id = ifnull(?, type_id)"
    type_id = request.get("QualificationTypeId")
    return paged(db, request, "QualificationRequests", _describe_request, sql, type_id)


@operation("AcceptQualificationRequest")
def accept_request(db: Transaction, request: Json) -> None:
    _grant(db, *_close_request(db, request), request.get("IntegerValue", 1))


@operation("RejectQualificationRequest")
def reject_request(db: Transaction, request: Json) -> None:
    kind, worker = _close_request(db, request)
    send_message(db, worker, f"Qualification refused: {kind['name']}", request.get("Reason", ""))
