"""The worker's own page: what system qualifications read, and requests for the others."""

import re

from starlette.responses import Response

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.mturk.qualifications import make_request, may_request, test_of
from mturk_dta.sandbox.mturk.requirements import profile
from mturk_dta.sandbox.mturk.site import worker_of
from mturk_dta.sandbox.pages import MOST_ROWS, PageRequest, page, redirect, render
from mturk_dta.sandbox.records import Transaction


def _show(db: Transaction, asked: PageRequest) -> Response:
    worker = worker_of(asked)
    kinds = db.run(
        "SELECT t.*, value AS score, open AS requested FROM qualification_types t "
        "LEFT JOIN qualifications q ON (q.type_id, q.worker, q.status) = (t.id, ?, 'Granted') "
        "LEFT JOIN qualification_requests r ON (r.type_id, r.worker) = (t.id, ?) "
        f"ORDER BY t.n DESC LIMIT {MOST_ROWS}",
        worker,
        worker,
    )
    return render(
        "mturk/profile.html",
        worker=worker,
        profile=profile(db, worker),
        kinds=[(kind, may_request(db, kind, worker)) for kind in kinds],
    )


def _save(db: Transaction, asked: PageRequest) -> Response:
    worker = worker_of(asked)
    country, subdivision = asked.field("country").upper(), asked.field("subdivision").upper()
    if not re.fullmatch("[A-Z]{2}", country) or not re.fullmatch("([A-Z0-9]{2})?", subdivision):
        raise Refusal("A country and a subdivision are two letters each, such as US and NY.")
    db.put(
        "profiles",
        worker=worker,
        country=country,
        subdivision=subdivision,
        adult=bool(asked.field("adult")),
        masters=bool(asked.field("masters")),
        approved=_count(asked, "approved"),
        rejected=_count(asked, "rejected"),
    )
    return redirect("/mturk/tasks", worker=worker, notice="saved")


def _count(asked: PageRequest, name: str) -> int:
    if not re.fullmatch("[0-9]{0,9}", asked.field(name)):
        raise Refusal(f"The number of HITs {name} must be a whole number, such as 1000.")
    return int(asked.field(name) or 0)


def _request(db: Transaction, asked: PageRequest) -> Response:
    worker, kind = worker_of(asked), db.find("qualification_types", asked.field("type"))
    if kind and may_request(db, kind, worker):
        test, began = test_of(kind), asked.field("began")
        if test and not re.fullmatch("[0-9]{1,15}", began):
            hidden = {"worker": worker, "type": kind["id"], "began": int(db.now)}
            return render(
                "mturk/form.html",
                title=kind["name"],
                form=test,
                action="/mturk/request",
                hidden=hidden,
            )
        if test and db.now > int(began) + 1 + kind["test_seconds"]:
            raise Refusal("The time for this test has run out. Take it again from your profile.")
        make_request(db, kind, worker, test.read(asked.pairs) if test else {})
    return redirect("/mturk/profile", worker=worker)


ROUTES = [
    page("/mturk/profile", _show),
    page("/mturk/profile", _save, "POST"),
    page("/mturk/request", _request, "POST"),
]
