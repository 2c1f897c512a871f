"""Shows a researcher any worker page. Give it a scratch study, so that nothing real is taken."""

from dataclasses import replace
from itertools import count

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from mturk_dta.errors import UserError
from mturk_dta.markets.base import Claim, Exit
from mturk_dta.store import queries
from mturk_dta.store.records import Task, Worker
from mturk_dta.study.study import Study
from mturk_dta.study.work import dealing, screens, visits
from mturk_dta.study.work.screens import Practice, Screen
from mturk_dta.web import samples
from mturk_dta.web.pages import Pages
from mturk_dta.web.worker_routes import PAGE_HEADERS, file_routes


def create_preview(study: Study) -> Starlette:
    Pages(study).check()
    workers = count(1)

    def task_set(wanted: list[str]) -> Screen:
        """Each look is a new worker, so reloading goes through the items and priming groups."""
        with study.db.write() as tx:
            study.catch_up(tx)
            worker = tx.add(Worker(name=f"preview-{next(workers)}"))
            claim = Claim(worker=worker.name)
            if not set(wanted) <= set(dealing.open_tasks(study, tx, worker)):
                for earlier in queries.open_visits(tx):
                    visits.lapse(tx, earlier)
            visit = visits.begin(study, tx, claim, None, worker, study.market.terms.sets_per_visit)
            arrival = dealing.deal(study, tx, visit, wanted)
            return replace(screens.work(study, tx, claim, worker, visit, arrival), exit=Exit())

    fixed = samples.screens(study.settings)
    with study.db.read() as tx:
        tasks = {f"task: {task.name}": [task.name] for task in tx.find(Task)}
        rehearsal = study.source.practice(tx)
    if study.settings.mode == "collect":
        tasks = {"a whole task set": [name for (name,) in tasks.values()], **tasks}

    def render(name: str) -> str:
        pages = Pages(study)  # afresh, so that edits to templates show on a reload
        pages.check()
        if name in tasks:
            return pages.render(task_set(tasks[name]), "?page=done")
        if name == "practice" and rehearsal:
            return pages.render(Practice(view=rehearsal[0]), "?page=practice")
        if name in fixed:
            return pages.render(fixed[name], "./")
        if name == "retry":
            return pages.render_retry("./", {})
        return pages.render_index([*tasks, *["practice"] * bool(rehearsal), *fixed, "retry"])

    def show(request: Request) -> Response:
        name = request.query_params.get("page", "")
        if request.method == "POST":
            return RedirectResponse("?page=done" if name else "./", 303)
        try:
            return HTMLResponse(render(name), headers=PAGE_HEADERS)
        except UserError as error:
            return PlainTextResponse(f"This page is broken: {error}", 500)

    home = Route("/", show, methods=["GET", "POST"])
    return Starlette(routes=[home, *file_routes(study, Pages(study))])
