"""`/api/v1/`: routes, the token and the shape of errors."""

from collections.abc import Callable
from http import HTTPStatus

from pydantic import ValidationError
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from mturk_dta.sandbox import gateway
from mturk_dta.sandbox.accounts import ShortOfFunds
from mturk_dta.sandbox.bodies import Refusal, parse_object
from mturk_dta.sandbox.prolific import bonuses, groups, studies, submissions, workspaces
from mturk_dta.sandbox.prolific.calls import Call
from mturk_dta.sandbox.records import Json, Transaction

Handler = Callable[[Transaction, Call], object]
# Prolific documents these calls' errors without the usual {"error": ...} around them.
_UNWRAPPED: tuple[Handler, ...] = (studies.create, submissions.list_all)


class _InvalidFields(Refusal):
    def __init__(self, error: ValidationError) -> None:
        super().__init__("Some fields are not valid.")
        self.fields: Json = {
            ".".join(map(str, problem["loc"])) or "non_field_errors": [problem["msg"]]
            for problem in error.errors()[:20]
        }


def _route(path: str, handler: Handler, *methods: str, status: int = 200) -> Route:
    def act(db: Transaction, request: Request, body: bytes) -> Response:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme != "Token" or not token.strip():
            raise Refusal("Send the header 'Authorization: Token <any text>'.", 401)
        try:
            reply = handler(db, Call(request, parse_object(body)))
        except ValidationError as error:
            raise _InvalidFields(error) from None
        except ShortOfFunds:
            raise Refusal("The workspace has insufficient funds.") from None
        return Response(status_code=204) if reply is None else JSONResponse(reply, status)

    def refuse(refusal: Refusal) -> Response:
        error = {
            "status": refusal.status,
            "error_code": refusal.status,
            "title": HTTPStatus(refusal.status).phrase,
            "detail": refusal.fields if isinstance(refusal, _InvalidFields) else str(refusal),
        }
        return JSONResponse(error if handler in _UNWRAPPED else {"error": error}, refusal.status)

    async def endpoint(request: Request) -> Response:
        return await gateway.call(request, lambda db, body: act(db, request, body), refuse)

    return Route(path, endpoint, methods=methods or ["GET"])


def _not_supported(db: Transaction, call: Call) -> None:
    path = call.request.url.path
    hint = "" if path.endswith("/") else " Paths end with a slash."
    raise Refusal(
        f"{call.request.method} {path} is not supported by the mturk-dta sandbox.{hint}", 404
    )


ROUTES = [
    _route("/users/me/", workspaces.me),
    _route("/workspaces/", workspaces.list_all),
    _route("/workspaces/{id}/projects/", workspaces.list_projects),
    _route("/workspaces/{id}/balance/", workspaces.balance),
    _route("/study-cost-calculator/", workspaces.quote, "POST"),
    _route("/reward-recommendations/", workspaces.recommend),
    _route("/projects/{id}/studies/", studies.list_for_project),
    _route("/studies/", studies.list_all),
    _route("/studies/", studies.create, "POST", status=201),
    _route("/studies/{id}/", studies.get),
    _route("/studies/{id}/", studies.update, "PATCH"),
    _route("/studies/{id}/", studies.delete, "DELETE"),
    _route("/studies/{id}/transition/", studies.transition, "POST"),
    _route("/studies/{id}/cost/", studies.cost),
    _route("/submissions/", submissions.list_all),
    _route("/submissions/bonus-payments/", bonuses.set_up, "POST", status=201),
    _route("/submissions/{id}/", submissions.get),
    _route("/submissions/{id}/transition/", submissions.transition, "POST"),
    _route("/submissions/{id}/request-return/", submissions.request_return, "POST"),
    _route("/bulk-bonus-payments/{id}/pay/", bonuses.pay, "POST", status=202),
    _route("/participant-groups/", groups.create, "POST", status=201),
    _route("/participant-groups/{id}/participants/", groups.list_members),
    _route("/participant-groups/{id}/participants/", groups.add_members, "POST"),
    _route("/participant-groups/{id}/participants/", groups.remove_members, "DELETE"),
    _route("/{rest:path}", _not_supported, "GET", "POST", "PUT", "PATCH", "DELETE"),
]
