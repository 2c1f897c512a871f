"""The addresses that workers' browsers use. No cookies: the query says who is there."""

import hmac
import logging
import re
from collections.abc import Mapping
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from mturk_dta.errors import UserError
from mturk_dta.markets.base import MarketError, Stranger
from mturk_dta.study.sources.base import Media
from mturk_dta.study.study import Study
from mturk_dta.study.work import entry, practice
from mturk_dta.study.work.screens import Practice, Screen, Work
from mturk_dta.web.limits import read_form
from mturk_dta.web.pages import Pages

PAGE_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # the address is the worker's credential
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
}
_MEDIA_HEADERS = {
    "Cache-Control": "private, max-age=86400",
    "Content-Security-Policy": "sandbox; default-src 'none'; style-src 'unsafe-inline'",
    "X-Content-Type-Options": "nosniff",
    "Accept-Ranges": "bytes",
}
_SUBMITTED = "dta_submitted"

log = logging.getLogger(__name__)


def work_route(study: Study, pages: Pages) -> Route:
    def respond(query: dict[str, str], form: Mapping[str, str] | None) -> Response:
        submitted = bool(query.pop(_SUBMITTED, None))
        action = f"work?{urlencode(query)}"
        try:
            return advance(query, form, action, submitted)
        except Stranger as stranger:
            return HTMLResponse(pages.render_refusal(str(stranger)), 403, PAGE_HEADERS)
        except Exception as error:  # whatever went wrong, the worker keeps their answers
            expected = isinstance(error, UserError | MarketError)
            log.warning("A worker was asked to try again: %s", error, exc_info=not expected)
            headers = PAGE_HEADERS | {"Retry-After": "5"}
            return HTMLResponse(pages.render_retry(action, form), 503, headers)

    def advance(
        query: Mapping[str, str], form: Mapping[str, str] | None, action: str, submitted: bool
    ) -> Response:
        screen: Screen | entry.Saved | entry.MovedOn
        if form is None:
            screen = entry.after_submit(study, query) if submitted else entry.enter(study, query)
        elif form.get("consent") == "yes":
            screen = entry.enter(study, query, consents=True)
            if isinstance(screen, Work | Practice):  # so that a reload does not post again
                return RedirectResponse(action, 303)
        elif "consent" in form:
            screen = entry.decline(study, query)
        elif practice.FIELD in form:
            screen = entry.practise(study, query, form)
        else:
            screen = entry.submit(study, query, form)
        if isinstance(screen, entry.MovedOn):
            return RedirectResponse(action, 303)
        if isinstance(screen, entry.Saved):
            return RedirectResponse(f"{action}&{_SUBMITTED}=1", 303)
        incomplete = isinstance(screen, Work) and screen.given
        return HTMLResponse(pages.render(screen, action), 400 if incomplete else 200, PAGE_HEADERS)

    async def work(request: Request) -> Response:
        form = await read_form(request) if request.method == "POST" else None
        return await run_in_threadpool(respond, dict(request.query_params), form)

    return Route("/work", work, methods=["GET", "POST"])


def file_routes(study: Study, pages: Pages) -> list[BaseRoute]:
    def media(request: Request) -> Response:
        name, signature = request.path_params["name"], request.path_params["signature"]
        if not hmac.compare_digest(
            signature.encode(errors="replace"), pages.signature(name).encode()
        ):
            raise HTTPException(404)
        try:
            with study.db.read() as tx:
                found = study.source.media(tx, name)
        except (UserError, OSError) as error:
            log.warning("A picture or sound could not be served: %s", error)
            raise HTTPException(503, "The file is unavailable. Reload in a moment.") from None
        return _in_part(found, request.headers.get("range", ""))

    static = StaticFiles()
    static.all_directories = [folder / "static" for folder in pages.folders]
    return [Route("/media/{name}/{signature}", media), Mount("/static", static)]


def _in_part(file: Media, wanted: str) -> Response:
    """A player asks for a range of bytes in order to seek. Safari plays nothing without that."""
    size, found = len(file.data), re.fullmatch(r"bytes=([0-9]{1,12})-([0-9]{0,12})", wanted)
    if found and (start := int(found[1])) <= (end := min(int(found[2] or size), size - 1)):
        headers = _MEDIA_HEADERS | {"Content-Range": f"bytes {start}-{end}/{size}"}
        return Response(file.data[start : end + 1], 206, headers, file.type)
    return Response(file.data, media_type=file.type, headers=_MEDIA_HEADERS)
