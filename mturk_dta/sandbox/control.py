"""`POST /_sandbox`: lets a trial change the faults, the funds and the time."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from mturk_dta.errors import UserError
from mturk_dta.sandbox.accounts import MOST_CENTS, set_balances
from mturk_dta.sandbox.bodies import Refusal, parse_object, read_body
from mturk_dta.sandbox.faults import LONGEST_SECONDS, faults_from
from mturk_dta.sandbox.pages import origin
from mturk_dta.sandbox.server import server_of


class _Changes(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    faults: dict[str, Any] | None = None
    balance_cents: Annotated[int, Field(ge=0, le=MOST_CENTS)] | None = None
    advance_seconds: Annotated[float, Field(ge=0, le=LONGEST_SECONDS)] = 0


async def control(request: Request) -> Response:
    try:
        if _is_cross_site(request):
            raise Refusal("Pages on other sites may not control the sandbox.", 403)
        changes = _Changes.model_validate(parse_object(await read_body(request)))
        faults = None if changes.faults is None else faults_from(changes.faults)
    except ValidationError as error:
        problem = error.errors()[0]
        hint = f"Send any of: {', '.join(_Changes.model_fields)}."
        return JSONResponse({"error": f"{problem['loc'][0]}: {problem['msg']}. {hint}"}, 400)
    except Refusal as refusal:
        return JSONResponse({"error": str(refusal)}, refusal.status)
    except UserError as error:
        return JSONResponse({"error": str(error)}, 400)
    server = server_of(request)
    with server.transaction() as db:
        if changes.balance_cents is not None:
            set_balances(db, changes.balance_cents)
        db.run("UPDATE clock SET advance = advance + ?", changes.advance_seconds)
    if faults:
        server.set_faults(faults)
    return JSONResponse({"now": db.now + changes.advance_seconds, "faults": vars(server.faults)})


def _is_cross_site(request: Request) -> bool:
    own = origin(request)
    site = request.headers.get("sec-fetch-site", "none")
    return request.headers.get("origin", own) != own or site not in ("none", "same-origin")
