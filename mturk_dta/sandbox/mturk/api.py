"""`POST /`: the Requester API's wire protocol."""

import time
import uuid

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from mturk_dta.sandbox import gateway
from mturk_dta.sandbox.accounts import ShortOfFunds
from mturk_dta.sandbox.bodies import Refusal, parse_object
from mturk_dta.sandbox.mturk import (  # noqa: F401 (importing registers operations)
    assignments,
    hits,
    qualifications,
    workers,
)
from mturk_dta.sandbox.mturk.errors import ApiError, not_supported
from mturk_dta.sandbox.mturk.operations import OPERATIONS, present
from mturk_dta.sandbox.mturk.validation import service_model, validated
from mturk_dta.sandbox.records import Json, Transaction

_SERVICE = "MTurkRequesterServiceV20170117"


async def endpoint(request: Request) -> Response:
    target = request.headers.get("x-amz-target", "")
    return await gateway.call(request, lambda db, body: _act(db, target, body), _refuse)


def _act(db: Transaction, target: str, body: bytes) -> Response:
    service, _, name = target.partition(".")
    if service != _SERVICE or name not in service_model()["operations"]:
        raise ApiError(
            f"X-Amz-Target must be {_SERVICE}.<Operation>, not {target[:80]!r}.",
            kind="UnknownOperationException",
        )
    if name not in OPERATIONS:
        raise not_supported(name)
    try:
        return _reply(OPERATIONS[name](db, validated(name, parse_object(body))) or {})
    except ShortOfFunds:
        raise ApiError(
            "This Requester has insufficient funds in their account to complete this transaction. "
            "Start the sandbox with a larger --balance.",
            "InsufficientFunds",
        ) from None


def _refuse(refusal: Refusal) -> Response:
    message, status, code = str(refusal), refusal.status, None
    if isinstance(refusal, ApiError):
        kind = refusal.kind
        if refusal.code:
            code = f"AWS.MechanicalTurk.{refusal.code}"
            message += f" ({int(time.time() * 1000)})"
    elif status == 429:
        kind, status = "ThrottlingException", 400
    elif status >= 500:
        kind = "ServiceFault"
    else:
        kind = "SerializationException"
    return _reply({"__type": kind} | present(Message=message, TurkErrorCode=code), status)


def _reply(body: Json, status: int = 200) -> Response:
    headers = {"x-amzn-RequestId": str(uuid.uuid4())}
    return JSONResponse(body, status, headers, "application/x-amz-json-1.1")
