"""The participant site: find, preview, take, return and complete studies."""

import re
from html import unescape

from starlette.responses import RedirectResponse, Response

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.pages import MOST_ROWS, PageRequest, page, redirect, render
from mturk_dta.sandbox.prolific import lifecycle
from mturk_dta.sandbox.prolific.calls import existing, make_id
from mturk_dta.sandbox.prolific.workspaces import BY_PROJECT
from mturk_dta.sandbox.records import Json, Row, Transaction

COOKIE = "sandbox_participant"
_NOTICES = {"none": "That study has no place for you just now.", "returned": "You returned it."}


def _worker_of(asked: PageRequest) -> str:
    worker = asked.field("worker")
    if not re.fullmatch("[A-Za-z0-9_-]{1,64}", worker):
        raise Refusal("A Prolific worker id is 1 to 64 letters, digits, hyphens or underscores.")
    return worker


def _card(study: Row) -> Json:
    settings = lifecycle.settings_of(study)
    return {
        "id": study["id"],
        "name": settings["name"],
        "description": unescape(re.sub("<[^<>]*>", " ", settings["description"])),
        "minutes": settings["estimated_completion_time"],
        "reward": study["reward"],
        "currency": BY_PROJECT[study["project"]].currency,
        "places": study["places"] - lifecycle.places_taken(study),
    }


def _study_url(study: Row, worker: str, submission_id: str) -> str:
    url: str = lifecycle.settings_of(study)["external_study_url"]
    values = {"PROLIFIC_PID": worker, "STUDY_ID": study["id"], "SESSION_ID": submission_id}
    for name, value in values.items():
        url = url.replace("{{%" + name + "%}}", value)
    return url


def _history(db: Transaction, worker: str) -> list[Row]:
    return db.run("SELECT * FROM submissions WHERE worker = ? ORDER BY n DESC", worker)


def _active(db: Transaction, worker: str) -> Row | None:
    return db.first("SELECT * FROM submissions WHERE worker = ? AND status = 'ACTIVE'", worker)


def _to_submission(worker: str, submission_id: str) -> Response:
    return redirect("/prolific/submission", worker=worker, id=submission_id)


def _signed_in(response: Response, worker: str) -> Response:
    response.set_cookie(COOKIE, worker, path="/submissions", httponly=True)
    return response


def _studies(db: Transaction, asked: PageRequest) -> Response:
    worker = _worker_of(asked)
    studies = db.run("SELECT * FROM studies WHERE status = 'ACTIVE'")
    return render(
        "prolific/studies.html",
        worker=worker,
        studies=[_card(study) for study in studies if lifecycle.admits(db, study, worker)],
        unfinished=[each for each in _history(db, worker) if lifecycle.may_return(each)],
        notice=_NOTICES.get(asked.field("notice")),
    )


def _preview(db: Transaction, asked: PageRequest) -> Response:
    study = existing(db, "studies", asked.field("study"))
    return RedirectResponse(_study_url(study, make_id(), make_id()), 303)


def _accept(db: Transaction, asked: PageRequest) -> Response:
    """A participant does one study at a time, so this leads back to any that is under way."""
    worker, study = _worker_of(asked), db.find("studies", asked.field("study"))
    if active := _active(db, worker):
        submission_id = active["id"]
    elif study and lifecycle.admits(db, study, worker):
        submission_id = lifecycle.start(db, study, worker)
    else:
        return redirect("/prolific/studies", worker=worker, notice="none")
    return _signed_in(_to_submission(worker, submission_id), worker)


def _own_submission(db: Transaction, asked: PageRequest) -> Row:
    submission = db.find("submissions", asked.field("id"))
    if not submission or submission["worker"] != _worker_of(asked):
        raise Refusal("You have no submission with that id.", 404)
    return submission


def _show(db: Transaction, submission_id: str) -> Response:
    submission = existing(db, "submissions", submission_id)
    study, worker = existing(db, "studies", submission["study_id"]), submission["worker"]
    return render(
        "prolific/submission.html",
        worker=worker,
        submission=submission,
        study=_card(study),
        url=_study_url(study, worker, submission_id),
        may_return=lifecycle.may_return(submission),
        may_repeat=lifecycle.admits(db, study, worker),
        now=db.now,
    )


def _submission(db: Transaction, asked: PageRequest) -> Response:
    submission = _own_submission(db, asked)
    return _signed_in(_show(db, submission["id"]), submission["worker"])


def _return(db: Transaction, asked: PageRequest) -> Response:
    submission = _own_submission(db, asked)
    if not lifecycle.may_return(submission):
        return _to_submission(submission["worker"], submission["id"])
    lifecycle.move(db, submission, "RETURNED")
    return redirect("/prolific/studies", worker=submission["worker"], notice="returned")


def _finish(db: Transaction, asked: PageRequest, submission: Row) -> Response:
    if submission["status"] == "ACTIVE":
        lifecycle.complete(db, submission, asked.field("cc")[:100] or "NOCODE", "participant")
    return _show(db, submission["id"])


def _type_code(db: Transaction, asked: PageRequest) -> Response:
    return _finish(db, asked, _own_submission(db, asked))


def _follow_link(db: Transaction, asked: PageRequest) -> Response:
    # Only the latest submission can be active.
    if not (history := _history(db, asked.request.cookies.get(COOKIE, ""))):
        raise Refusal(
            "This browser has not taken a place in a study, so there is nothing to complete. "
            "A preview ends here."
        )
    return _finish(db, asked, history[0])


def _earnings(db: Transaction, asked: PageRequest) -> Response:
    worker = _worker_of(asked)
    rows: list[Json] = []
    totals: dict[str, int] = {}
    for submission in _history(db, worker):
        study = _card(existing(db, "studies", submission["study_id"]))
        sql = "SELECT ifnull(sum(amount), 0) FROM bonus_payments WHERE submission_id = ?"
        bonus = db.value(sql, submission["id"])
        reward = study["reward"] if submission["status"] == "APPROVED" else 0
        totals[study["currency"]] = totals.get(study["currency"], 0) + reward + bonus
        rows.append({"submission": submission, "study": study, "bonus": bonus})
    return render("prolific/earnings.html", worker=worker, rows=rows[:MOST_ROWS], totals=totals)


ROUTES = [
    page("/prolific/studies", _studies),
    page("/prolific/preview", _preview),
    page("/prolific/accept", _accept, "POST"),
    page("/prolific/submission", _submission),
    page("/prolific/return", _return, "POST"),
    page("/prolific/complete", _type_code, "POST"),
    page("/prolific/earnings", _earnings),
    page("/submissions/complete", _follow_link),
]
