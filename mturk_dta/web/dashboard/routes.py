"""The dashboard's one address. Its query picks the view, so every link works under any prefix."""

from collections.abc import Mapping
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Route

from mturk_dta.errors import UserError
from mturk_dta.store.database import StoreUnavailable
from mturk_dta.study.study import Study
from mturk_dta.web.dashboard import files
from mturk_dta.web.dashboard.access import Access
from mturk_dta.web.dashboard.forms import perform
from mturk_dta.web.dashboard.rendering import CONTENT_POLICY, templates
from mturk_dta.web.dashboard.views import SUBJECTS, Views
from mturk_dta.web.limits import read_form
from mturk_dta.web.worker_routes import PAGE_HEADERS

_HEADERS = PAGE_HEADERS | {"Content-Security-Policy": CONTENT_POLICY, "X-Frame-Options": "DENY"}


def dashboard_routes(study: Study) -> list[BaseRoute]:
    access = Access(study)
    dashboard = _Dashboard(study, access)

    async def respond(request: Request) -> Response:
        access.require_key(request)
        query = dict(request.query_params)
        try:
            if "download" in query:
                return await run_in_threadpool(files.download, study, query["download"] or "none")
            if "file" in query:
                return await run_in_threadpool(files.item_file, study, query["file"])
            if request.method != "POST":
                return await run_in_threadpool(dashboard.show, query)
            form = await read_form(request)
            access.require_own_form(request, form)
            return await run_in_threadpool(dashboard.act, query, form)
        except StoreUnavailable as error:
            return PlainTextResponse(f"The dashboard {error}", 503, _HEADERS)

    return [Route("/dashboard", respond, methods=["GET", "POST"])]


class _Dashboard:
    def __init__(self, study: Study, access: Access) -> None:
        self._study, self._key, self._views = study, access.key, Views(study)
        self._templates = templates(study)
        self._templates.globals.update(
            key=access.key, token=access.token, link=self._link, has_items=self._views.has_items
        )

    def act(self, query: Mapping[str, str], form: Mapping[str, str]) -> Response:
        try:
            said = perform(self._study, form)
        except StoreUnavailable:
            raise
        except UserError as error:
            return self.show(query, str(error), form)
        self._views.refresh()
        return RedirectResponse(self._link(**_subject(query), said=said), 303, _HEADERS)

    def show(
        self, query: Mapping[str, str], problem: str = "", typed: Mapping[str, str] | None = None
    ) -> Response:
        subject, status = _subject(query), 400 if problem else 200
        try:
            name, values = self._views.find(subject)
        except StoreUnavailable:
            raise
        except UserError as error:
            subject, status, problem = {}, 404, str(error)
            name, values = self._views.find(subject)
        page = self._templates.get_template(f"{name}.html").render(
            here=self._link(**subject),
            said=query.get("said", ""),
            problem=problem,
            typed=typed or {},
            **values,
        )
        policy = CONTENT_POLICY
        if name == "item":  # whose pictures and sounds may be anywhere
            policy = policy.replace("img-src data:", "img-src * data:; media-src *")
        return HTMLResponse(page, status, _HEADERS | {"Content-Security-Policy": policy})

    def _link(self, **query: object) -> str:
        return f"dashboard?{urlencode({'key': self._key, **query})}"


def _subject(query: Mapping[str, str]) -> dict[str, str]:
    return {name: query[name] for name in SUBJECTS if query.get(name)}
