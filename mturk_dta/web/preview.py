"""Shows a researcher any worker page. Give it a scratch study, so that nothing real is taken."""

from dataclasses import replace
from itertools import count
from typing import get_args

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from mturk_dta.markets.base import Claim, Exit
from mturk_dta.store import queries
from mturk_dta.store.records import Task, Worker
from mturk_dta.study import holds, steps, visits
from mturk_dta.study.steps import Consent, Done, Notice, Preview, Progress, Reason, Step
from mturk_dta.study.study import Study
from mturk_dta.web.pages import Pages
from mturk_dta.web.worker_routes import file_routes


def create_preview(study: Study) -> Starlette:
    Pages(study).check()
    workers = count(1)

    def task_set(task: str) -> Step:
        """Each look is a new worker, so reloading goes through the items and priming groups."""
        with study.db.write() as tx:
            study.assigner.catch_up(tx)
            worker = tx.add(Worker(name=f"preview-{next(workers)}"))
            claim = Claim(worker=worker.name)
            if task not in holds.open_tasks(study, tx, worker):
                for earlier in queries.open_visits(tx):
                    visits.lapse(tx, earlier)
            visit = visits.begin(study, tx, claim, None, worker, study.market.terms.sets_per_visit)
            arrival = holds.deal(study, tx, visit, [task])
            return replace(steps.work(study, tx, claim, worker, visit, arrival), exit=Exit())

    bonus = next(iter(study.settings.reachable_bonuses()), None)
    progress = Progress(sets=1, next_bonus=bonus, reached_bonus=None)
    fixed: dict[str, Step] = {
        "the marketplace's preview": Preview(),
        "consent": Consent(),
        "done": Done(exit=Exit(), progress=progress),
        **{f"notice: {reason}": Notice(reason) for reason in get_args(Reason)},
    }
    with study.db.read() as tx:
        tasks = {f"task: {task.name}": task.name for task in tx.find(Task)}

    def show(request: Request) -> Response:
        pages = Pages(study)  # afresh, so that edits to templates show on a reload
        name = "done" if request.method == "POST" else request.query_params.get("page", "")
        if name not in tasks and name not in fixed:
            return HTMLResponse(pages.render_index([*tasks, *fixed]))
        step = task_set(tasks[name]) if name in tasks else fixed[name]
        return HTMLResponse(pages.render(step, "?page=done"))

    home = Route("/", show, methods=["GET", "POST"])
    return Starlette(routes=[home, *file_routes(study, Pages(study))])
