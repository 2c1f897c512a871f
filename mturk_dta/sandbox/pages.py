"""What the two worker sites share: templates, forms and the page that says no."""

import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from mturk_dta.sandbox.accounts import decimal
from mturk_dta.sandbox.bodies import Refusal, parse_form, read_body
from mturk_dta.sandbox.records import Transaction
from mturk_dta.sandbox.server import server_of

MOST_ROWS = 200  # of history on an earnings page


@dataclass
class PageRequest:
    request: Request
    pairs: list[tuple[str, str]]  # the query's fields, then the form's

    def field(self, name: str) -> str:
        return next((value for key, value in reversed(self.pairs) if key == name), "").strip()


def origin(request: Request) -> str:
    return str(request.base_url).rstrip("/")


def link(path: str, **query: str) -> str:
    return f"{path}?{urlencode(query)}"


def redirect(path: str, **query: str) -> Response:
    return RedirectResponse(link(path, **query), 303)


def _money(cents: int, currency: str = "USD") -> str:
    return {"USD": "$", "GBP": "£"}[currency] + decimal(cents)


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{round(seconds / size)} {unit}"
    return f"{round(seconds)} s"


_templates = Environment(
    loader=PackageLoader("mturk_dta.sandbox"),
    autoescape=True,
    auto_reload=False,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(money=_money, duration=_duration)
_templates.globals.update(link=link, most_rows=MOST_ROWS)


def render(template: str, status: int = 200, **values: object) -> Response:
    html = _templates.get_template(template).render(values)
    return HTMLResponse(html, status, headers={"Cache-Control": "no-store"})


def page(path: str, view: Callable[[Transaction, PageRequest], Response], *methods: str) -> Route:
    """A route that runs `view` in a transaction. No fault ever strikes it."""

    async def endpoint(request: Request) -> Response:
        try:
            if request.headers.get("content-type", "").startswith("multipart/"):
                raise Refusal("Multipart forms are not supported. Remove the form's enctype.", 415)
            pairs = parse_form(request.scope["query_string"]) + parse_form(await read_body(request))
            with server_of(request).transaction() as db:
                return view(db, PageRequest(request, pairs))
        except Refusal as refusal:
            return render("refusal.html", refusal.status, message=str(refusal))
        except sqlite3.OperationalError as error:
            message = f"The sandbox cannot use its records ({error}). Reload to try again."
            return render("refusal.html", 503, message=message)

    return Route(path, endpoint, methods=methods or ["GET"])
