"""The sandbox as one web application."""

import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from mturk_dta.sandbox.accounts import open_account
from mturk_dta.sandbox.control import control
from mturk_dta.sandbox.faults import Faults
from mturk_dta.sandbox.mturk import api as mturk_api
from mturk_dta.sandbox.mturk import profile_site, work
from mturk_dta.sandbox.mturk import site as mturk_site
from mturk_dta.sandbox.mturk.fees import ACCOUNT
from mturk_dta.sandbox.pages import PageRequest, origin, page, render
from mturk_dta.sandbox.prolific import api as prolific_api
from mturk_dta.sandbox.prolific import lifecycle
from mturk_dta.sandbox.prolific import site as prolific_site
from mturk_dta.sandbox.prolific.calls import make_id
from mturk_dta.sandbox.prolific.workspaces import WORKSPACES
from mturk_dta.sandbox.records import Records, Transaction
from mturk_dta.sandbox.server import Server


def create_app(data: Path, faults: Faults | None = None) -> Starlette:
    """Both markets, with their records in the folder `data`."""
    records = Records(data)
    server = Server(records, faults or Faults(), [work.catch_up, lifecycle.catch_up])
    with server.transaction() as db:
        for account in (ACCOUNT, *(workspace.id for workspace in WORKSPACES)):
            open_account(db, account)

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        yield
        records.close()

    routes = [
        Route("/", mturk_api.endpoint, methods=["POST"]),
        page("/", _home),
        *mturk_site.ROUTES,
        *profile_site.ROUTES,
        Mount("/api/v1", routes=prolific_api.ROUTES),
        *prolific_site.ROUTES,
        Route("/_sandbox", control, methods=["POST"]),
        Mount("/static", StaticFiles(packages=[("mturk_dta.sandbox", "static")])),
    ]
    app = Starlette(routes=routes, lifespan=lifespan)
    app.state.server = server
    return app


def _home(db: Transaction, asked: PageRequest) -> Response:
    return render(
        "home.html",
        origin=origin(asked.request),
        mturk_id="A" + secrets.token_hex(6).upper(),
        prolific_id=make_id(),
    )
