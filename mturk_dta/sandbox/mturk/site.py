"""The worker site: find, preview, accept, return and submit HITs. It uses no cookies."""

import re
from urllib.parse import urlencode, urlsplit

from starlette.responses import HTMLResponse, Response

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.mturk import work
from mturk_dta.sandbox.mturk.documents import answers_xml, free_text_answers
from mturk_dta.sandbox.mturk.lifecycle import HITS, get_hit
from mturk_dta.sandbox.mturk.questions import parse_question
from mturk_dta.sandbox.mturk.requirements import describe
from mturk_dta.sandbox.pages import MOST_ROWS, PageRequest, origin, page, redirect, render
from mturk_dta.sandbox.records import Json, Row, Transaction

PREVIEW_ID = "ASSIGNMENT_ID_NOT_AVAILABLE"
_NOTICES = {
    "none": "That group has no more HITs for you just now.",
    "returned": "You returned the HIT.",
    "closed": "That HIT is no longer open: it was submitted or returned, or its time ran out.",
    "saved": "Your profile is saved.",
    "barred": "You may not work on that group.",
}
_AMAZON_SUBMIT = re.compile(r"(https?:)?//(www|workersandbox)\.mturk\.com(?=/mturk/externalSubmit)")
_AMAZON_SCRIPT = re.compile(
    r"(https?:)?//(s3\.amazonaws\.com/mturk-public(?=/externalHIT_v1\.js)"
    r"|assets\.crowd\.aws(?=/crowd-html-elements\.js))"
)
_WITH_TITLES = (
    "SELECT assignments.*, title, reward FROM assignments "
    "CROSS JOIN hits ON hits.id = hit_id CROSS JOIN hit_types ON hit_types.id = type_id"
)


def worker_of(asked: PageRequest) -> str:
    worker = asked.field("worker").upper()
    if not re.fullmatch("A[A-Z0-9]{1,63}", worker):
        raise Refusal(
            "An MTurk worker id is an A followed by 1 to 63 letters or digits, such as ALICE."
        )
    return worker


def _back(worker: str, notice: str) -> Response:
    return redirect("/mturk/tasks", worker=worker, notice=notice)


def _group(db: Transaction, type_id: str, worker: str) -> Json | None:
    """The worker's view of a group; None if it has nothing for them, or is hidden from them."""
    if not (hit := work.next_hit(db, type_id, worker)):
        return None
    unmet = work.unmet(db, hit, worker)
    if any(each["ActionsGuarded"] == "DiscoverPreviewAndAccept" for each in unmet):
        return None
    return {
        "hit": hit,
        "unmet": [describe(db, each) for each in unmet],
        "may_preview": not any(each["RequiredToPreview"] for each in unmet),
        "may_accept": not unmet and not work.is_blocked(db, worker),
    }


def _tasks(db: Transaction, asked: PageRequest) -> Response:
    worker = worker_of(asked)
    type_ids = db.run("SELECT DISTINCT type_id FROM hits WHERE status = 'Assignable'")
    return render(
        "mturk/tasks.html",
        worker=worker,
        groups=[
            group | {"count": work.count_hits(db, type_id, worker)}
            for (type_id,) in type_ids
            if (group := _group(db, type_id, worker))
        ],
        most_counted=work.MOST_COUNTED,
        accepted=db.run(
            f"{_WITH_TITLES} WHERE worker = ? AND assignments.status = 'Accepted'", worker
        ),
        blocked=work.is_blocked(db, worker),
        notice=_NOTICES.get(asked.field("notice")),
        now=db.now,
    )


def _frame_url(hit: Row, **query: str) -> str:
    parts = urlsplit(parse_question(hit["question"]).url or "/mturk/question")
    return parts._replace(query="&".join(filter(None, (parts.query, urlencode(query))))).geturl()


def _preview(db: Transaction, asked: PageRequest) -> Response:
    # Requesters' code prints this link with the group alone.
    worker = worker_of(asked) if asked.field("worker") else "AWORKER"
    group = _group(db, asked.request.path_params.get("type") or asked.field("groupId"), worker)
    if not group or not group["may_preview"]:
        return _back(worker, "barred" if group else "none")
    source = _frame_url(group["hit"], assignmentId=PREVIEW_ID, hitId=group["hit"]["id"])
    return render("mturk/frame.html", worker=worker, source=source, assignment=None, **group)


def _accept(db: Transaction, asked: PageRequest) -> Response:
    worker = worker_of(asked)
    group = _group(db, asked.field("groupId"), worker)
    if not group or not group["may_accept"]:
        return _back(worker, "barred" if group else "none")
    assignment_id = work.accept(db, group["hit"], worker)
    return redirect("/mturk/work", worker=worker, assignmentId=assignment_id)


def _open_assignment(db: Transaction, asked: PageRequest, worker: str) -> Row | None:
    found = db.find("assignments", asked.field("assignmentId"))
    return found if found and (found["worker"], found["status"]) == (worker, "Accepted") else None


def _work(db: Transaction, asked: PageRequest) -> Response:
    worker = worker_of(asked)
    if not (assignment := _open_assignment(db, asked, worker)):
        return _back(worker, "closed")
    hit = get_hit(db, assignment["hit_id"])
    source = _frame_url(
        hit,
        assignmentId=assignment["id"],
        hitId=hit["id"],
        workerId=worker,
        turkSubmitTo=origin(asked.request),
    )
    return render("mturk/frame.html", worker=worker, hit=hit, source=source, assignment=assignment)


def _return(db: Transaction, asked: PageRequest) -> Response:
    worker = worker_of(asked)
    if assignment := _open_assignment(db, asked, worker):
        work.release(db, assignment)
    return _back(worker, "returned" if assignment else "closed")


def _question(db: Transaction, asked: PageRequest) -> Response:
    """A QuestionForm, or an HTMLQuestion's page with its references to Amazon pointed here."""
    hit = db.first(f"{HITS} WHERE hits.id = ?", asked.field("hitId"))
    if not hit or (question := parse_question(hit["question"])).url:
        raise Refusal("There is no HTMLQuestion or QuestionForm with that HIT id.", 404)
    if form := question.form:
        hidden, action = {"assignmentId": asked.field("assignmentId")}, "/mturk/externalSubmit"
        return render(
            "mturk/form.html", title=hit["title"], form=form, action=action, hidden=hidden
        )
    return HTMLResponse(_AMAZON_SCRIPT.sub("/static", _AMAZON_SUBMIT.sub("", question.html)))


def _submit(db: Transaction, asked: PageRequest) -> Response:
    assignment_id = asked.field("assignmentId")
    if assignment_id == PREVIEW_ID:
        raise Refusal("This is a preview. Accept the HIT before you submit it.")
    if not (assignment := db.find("assignments", assignment_id)):
        raise Refusal("The form has no assignmentId field, or one that the sandbox never issued.")
    worker = assignment["worker"]
    # Amazon knew the sender by their login. Here only the form can show that an id has moved on.
    if not worker or asked.field("workerId") not in ("", worker):
        raise Refusal("This HIT was returned, or its time ran out, so it was not submitted.", 409)
    hit = get_hit(db, assignment["hit_id"])
    if fresh := assignment["status"] == "Accepted":
        form = parse_question(hit["question"]).form
        answers = form.read(asked.pairs) if form else free_text_answers(asked.pairs)
        work.submit(db, assignment, answers_xml(answers))
    return render("mturk/submitted.html", worker=worker, hit=hit, fresh=fresh)


def _earnings(db: Transaction, asked: PageRequest) -> Response:
    worker = worker_of(asked)
    latest = f"WHERE worker = ? ORDER BY 1 DESC LIMIT {MOST_ROWS}"
    return render(
        "mturk/earnings.html",
        worker=worker,
        rewards=db.value("SELECT ifnull(sum(earned), 0) FROM assignments WHERE worker = ?", worker),
        bonus_total=db.value("SELECT ifnull(sum(amount), 0) FROM bonuses WHERE worker = ?", worker),
        assignments=db.run(f"{_WITH_TITLES} {latest}", worker),
        bonuses=db.run(f"SELECT * FROM bonuses {latest}", worker),
        messages=db.run(f"SELECT * FROM messages {latest}", worker),
    )


ROUTES = [
    page("/mturk/tasks", _tasks),
    page("/mturk/accept", _accept, "POST"),
    page("/mturk/work", _work),
    page("/mturk/externalSubmit", _submit, "GET", "POST"),
    page("/mturk/return", _return, "POST"),
    page("/mturk/preview", _preview),
    page("/projects/{type}/tasks", _preview),
    page("/mturk/question", _question),
    page("/mturk/earnings", _earnings),
]
