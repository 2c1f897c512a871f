"""Who may see the dashboard and act on it.

Behind a proxy every worker comes from loopback, so where a request comes from earns it nothing.
"""

import hmac
import os
from collections.abc import Mapping
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

from mturk_dta.addresses import is_loopback, local_address
from mturk_dta.errors import UserError
from mturk_dta.study.study import Study

KEY_VARIABLE = "MTURK_DTA_DASHBOARD_KEY"
_SHORTEST_KEY = 16


def dashboard_address(study: Study, server_url: str) -> str:
    """A key from the environment is left out, since this is printed and ends up in logs."""
    key = f"${KEY_VARIABLE}" if os.environ.get(KEY_VARIABLE) else Access(study).key
    return f"{server_url}/dashboard?key={key}"


class Access:
    def __init__(self, study: Study) -> None:
        self.key = os.environ.get(KEY_VARIABLE) or study.sign("dashboard")[:32]
        if len(self.key) < _SHORTEST_KEY:
            raise UserError(
                f"{KEY_VARIABLE} could be guessed. Give it {_SHORTEST_KEY} characters or more, "
                "or unset it."
            )
        self.token = study.sign(f"dashboard form {self.key}")[:32]
        self._study = study
        self._public_host = _host(study.settings.server.public_url or "")

    def require_key(self, request: Request) -> None:
        peer = request.client.host if request.client else ""
        if self._study.is_shared and not is_loopback(local_address(peer, 0)):
            raise HTTPException(403, "The dashboard opens only on the machine that runs the study.")
        # A key pasted into the address bar may hold a '+', which a query reads as a space.
        given = request.query_params.get("key", "")
        if not _same(given.replace(" ", "+"), self.key.replace(" ", "+")):
            raise HTTPException(403, "This page needs its key. Use the address that was printed.")

    def require_own_form(self, request: Request, form: Mapping[str, str]) -> None:
        own = {_host(f"//{request.headers.get('host', '')}"), self._public_host} - {""}
        origin = request.headers.get("origin")
        foreign = origin is not None and _host(origin) not in own
        if foreign or request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
            raise HTTPException(
                403, "Refused: sent from another site. Behind a proxy, set server.public_url."
            )
        if not _same(form.get("token", ""), self.token):
            raise HTTPException(403, "Refused: not this dashboard's form. Reload it and try again.")


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))


def _host(url: str) -> str:
    """Host and port, as a browser writes them. Empty if there are none, as in the origin `null`."""
    try:
        return urlsplit(url).netloc.lower().removesuffix(":443").removesuffix(":80")
    except ValueError:
        return ""
