"""The task server as one web application."""

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from mturk_dta.study.setup import launch
from mturk_dta.study.study import Study
from mturk_dta.web.dashboard import dashboard_routes
from mturk_dta.web.limits import RequestLimits
from mturk_dta.web.pages import Pages
from mturk_dta.web.worker_routes import PAGE_HEADERS, file_routes, work_route


def create_app(study: Study, *, built_in_pages: bool = False) -> Starlette:
    pages = Pages(study, built_in_only=built_in_pages)
    pages.check()

    async def home(request: Request) -> Response:
        text = (
            "This is a research study. Please come by the link or the listing that you were given."
        )
        return HTMLResponse(pages.render_refusal(text), headers=PAGE_HEADERS)

    async def ping(request: Request) -> Response:
        return PlainTextResponse(launch.proof(study, request.query_params.get("challenge", "")))

    routes = [
        work_route(study, pages),
        *file_routes(study, pages),
        Route("/", home),
        Route("/ping", ping),
        *dashboard_routes(study),
    ]
    limits = Middleware(RequestLimits, per_second=study.settings.server.requests_per_second)
    app = Starlette(routes=routes, middleware=[limits])
    app.router.redirect_slashes = False  # such a redirect would lose a proxy's path prefix
    return app
