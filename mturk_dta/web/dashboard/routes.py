"""The dashboard's one address. Its query picks the view, so every link works under any prefix."""

import threading
import time
from collections.abc import Mapping
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Route

from mturk_dta.errors import UserError
from mturk_dta.store.database import StoreUnavailable
from mturk_dta.study.reports import details
from mturk_dta.study.reports.overview import Overview, Roll, read_overview, read_roll
from mturk_dta.study.study import Study
from mturk_dta.web.dashboard.access import Access
from mturk_dta.web.dashboard.forms import perform
from mturk_dta.web.dashboard.rendering import CONTENT_POLICY, templates
from mturk_dta.web.limits import read_form
from mturk_dta.web.worker_routes import PAGE_HEADERS

_HEADERS = PAGE_HEADERS | {"Content-Security-Policy": CONTENT_POLICY, "X-Frame-Options": "DENY"}
_LEAST_REST_SECONDS = 1
_REST_FACTOR = 20


def dashboard_routes(study: Study) -> list[BaseRoute]:
    access = Access(study)
    dashboard = _Dashboard(study, access)

    async def respond(request: Request) -> Response:
        access.require_key(request)
        query = dict(request.query_params)
        try:
            if request.method != "POST":
                return await run_in_threadpool(dashboard.show, query)
            form = await read_form(request)
            access.require_own_form(request, form)
            return await run_in_threadpool(dashboard.act, query, form)
        except StoreUnavailable as error:
            return PlainTextResponse(f"The dashboard {error}", 503, _HEADERS)

    return [Route("/dashboard", respond, methods=["GET", "POST"])]


class _Figures:
    """The latest figures, shared by every viewer.

    The longer they took to read, the longer they are kept. So however large the study and however
    many tabs are open, reading takes at most a twentieth of the time.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._lock = study, threading.Lock()
        self._latest: tuple[Overview, Roll] | None = None
        self._good_until = 0.0

    def get(self) -> tuple[Overview, Roll]:
        with self._lock:
            began = time.monotonic()
            if self._latest is None or began >= self._good_until:
                with self._study.db.read() as tx:
                    self._latest = read_overview(self._study, tx), read_roll(tx)
                now = time.monotonic()
                self._good_until = now + max(_LEAST_REST_SECONDS, _REST_FACTOR * (now - began))
            return self._latest

    def drop(self) -> None:
        with self._lock:
            self._latest = None


class _Dashboard:
    def __init__(self, study: Study, access: Access) -> None:
        self._study, self._key, self._figures = study, access.key, _Figures(study)
        self._templates = templates(study)
        self._templates.globals.update(key=access.key, token=access.token, link=self._link)

    def act(self, query: Mapping[str, str], form: Mapping[str, str]) -> Response:
        try:
            said = perform(self._study, form)
        except StoreUnavailable:
            raise
        except UserError as error:
            return self.show(query, str(error), form)
        self._figures.drop()
        return RedirectResponse(self._link(**_subject(query), said=said), 303, _HEADERS)

    def show(
        self, query: Mapping[str, str], problem: str = "", typed: Mapping[str, str] | None = None
    ) -> Response:
        subject, status = _subject(query), 400 if problem else 200
        try:
            name, values = self._view(subject)
        except StoreUnavailable:
            raise
        except UserError as error:
            subject, status, problem = {}, 404, str(error)
            name, values = self._view(subject)
        page = self._templates.get_template(f"{name}.html").render(
            here=self._link(**subject),
            said=query.get("said", ""),
            problem=problem,
            typed=typed or {},
            **values,
        )
        return HTMLResponse(page, status, _HEADERS)

    def _view(self, subject: Mapping[str, str]) -> tuple[str, Mapping[str, object]]:
        if not subject:
            overview, roll = self._figures.get()
            return "dashboard", {**vars(overview), "roll": roll}
        with self._study.db.read() as tx:
            if "arrival" in subject:
                return "arrival", vars(details.look_up_arrival(self._study, tx, subject["arrival"]))
            return "worker", vars(details.look_up_worker(self._study, tx, subject["worker"]))

    def _link(self, **query: object) -> str:
        return f"dashboard?{urlencode({'key': self._key, **query})}"


def _subject(query: Mapping[str, str]) -> dict[str, str]:
    return {name: query[name] for name in ("arrival", "worker") if query.get(name)}
