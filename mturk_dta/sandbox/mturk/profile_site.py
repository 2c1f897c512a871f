"""The worker's own page: what system qualifications read, and requests for the others."""

import re

from starlette.responses import Response

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.mturk.qualifications import make_request, may_request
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
    )
    return redirect("/mturk/tasks", worker=worker, notice="saved")


def _request(db: Transaction, asked: PageRequest) -> Response:
    worker, kind = worker_of(asked), db.find("qualification_types", asked.field("type"))
    if kind and may_request(db, kind, worker):
        make_request(db, kind, worker)
    return redirect("/mturk/profile", worker=worker)


ROUTES = [
    page("/mturk/profile", _show),
    page("/mturk/profile", _save, "POST"),
    page("/mturk/request", _request, "POST"),
]
