"""Operations on workers: blocks and messages."""

from mturk_dta.sandbox.mturk.errors import invalid_value
from mturk_dta.sandbox.mturk.operations import operation, paged
from mturk_dta.sandbox.records import Json, Transaction


def send_message(db: Transaction, worker: str, subject: str, text: str) -> None:
    """Stands in for e-mail: the message shows on the worker's earnings page."""
    db.put("messages", worker=worker, subject=subject, text=text)


@operation("NotifyWorkers")
def notify(db: Transaction, request: Json) -> Json:
    if not request["WorkerIds"]:
        raise invalid_value("WorkerIds", "", "Name at least one worker.")
    failures = []
    sql = "SELECT 1 FROM assignments WHERE worker = ? AND status IN ('Approved', 'Rejected')"
    for worker in dict.fromkeys(request["WorkerIds"]):
        if db.first(sql, worker):
            send_message(db, worker, request["Subject"], request["MessageText"])
        else:
            failures.append(
                {
                    "NotifyWorkersFailureCode": "HardFailure",
                    "NotifyWorkersFailureMessage": "You have reviewed no work by this worker.",
                    "WorkerId": worker,
                }
            )
    return {"NotifyWorkersFailureStatuses": failures}


@operation("CreateWorkerBlock")
def block(db: Transaction, request: Json) -> None:
    db.put("blocks", worker=request["WorkerId"], reason=request["Reason"])


@operation("DeleteWorkerBlock")
def unblock(db: Transaction, request: Json) -> None:
    db.run("DELETE FROM blocks WHERE worker = ?", request["WorkerId"])


@operation("ListWorkerBlocks")
def list_blocks(db: Transaction, request: Json) -> Json:
    return paged(
        db,
        request,
        "WorkerBlocks",
        lambda row: {"WorkerId": row["worker"], "Reason": row["reason"]},
        "SELECT * FROM blocks WHERE true",
    )
