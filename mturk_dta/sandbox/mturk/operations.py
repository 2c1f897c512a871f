"""What the Requester API's operations share: their register, ids, paging and request tokens."""

import base64
import re
import secrets
from collections.abc import Callable

from mturk_dta.sandbox.mturk.errors import ApiError, invalid_value
from mturk_dta.sandbox.records import Json, Row, Transaction

Operation = Callable[[Transaction, Json], Json | None]
OPERATIONS: dict[str, Operation] = {}


def operation(name: str) -> Callable[[Operation], Operation]:
    return lambda function: OPERATIONS.setdefault(name, function)


def make_id(digest: bytes | None = None) -> str:
    return "3" + base64.b32encode(digest or secrets.token_bytes(20)).decode()[:29]


def present(**members: object) -> Json:
    return {name: value for name, value in members.items() if value is not None}


def paged(
    db: Transaction,
    request: Json,
    member: str,
    describe: Callable[[Row], Json],
    sql: str,
    *values: object,
) -> Json:
    """One page of `sql`, which ends in a WHERE clause. Only an empty page lacks a NextToken."""
    token = request.get("NextToken", "p1:0")
    if not (match := re.fullmatch(r"p1:([0-9]{1,15})", token)):
        raise invalid_value("NextToken", token, "Send the token of the previous page.")
    size = request.get("MaxResults", 10)
    rows = db.run(f"{sql} AND n > ? ORDER BY n LIMIT ?", *values, int(match[1]), size)
    reply = present(NumResults=len(rows), NextToken=f"p1:{rows[-1]['n']}" if rows else None)
    return reply | {member: [describe(row) for row in rows]}


def claim_token(db: Transaction, scope: str, token: str | None, result: str = "") -> str | None:
    """Remember `result` under the token; or, if the token is taken, return its earlier result.

    A call that fails later is rolled back, so it does not use up its token.
    """
    if token is None:
        return None
    earlier: str | None = db.value(
        "SELECT result FROM tokens WHERE scope = ? AND token = ? AND used > ?",
        scope,
        token,
        db.now - db.faults.token_seconds,
    )
    if earlier is None:
        db.put("tokens", scope=scope, token=token, used=db.now, result=result)
    return earlier


def refuse_repeat(db: Transaction, scope: str, token: str | None) -> None:
    if claim_token(db, scope, token) is not None:
        raise ApiError(
            f'The idempotency token "{token}" has already been processed.', "DuplicateCall"
        )
