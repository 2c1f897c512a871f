"""Reads request bodies, within limits."""

from urllib.parse import parse_qsl

from pydantic_core import from_json
from starlette.requests import ClientDisconnect, Request

from mturk_dta.sandbox.records import Json

MOST_BYTES = 4 * 2**20
MOST_FIELDS = 10_000


class Refusal(Exception):
    """A request that the sandbox turns down. Each API and site presents it in its own way."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


async def read_body(request: Request) -> bytes:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MOST_BYTES:
                raise Refusal(f"The request is larger than {MOST_BYTES // 2**20} MiB.", 413)
    except ClientDisconnect:
        raise Refusal("The request was cut short.") from None
    return bytes(body)


def parse_object(body: bytes) -> Json:
    # Unlike `json`, this parser limits nesting and refuses lone surrogates, which SQLite rejects.
    try:
        value = from_json(body or b"{}", allow_inf_nan=False)
    except ValueError as error:
        raise Refusal(f"The body is not valid JSON: {error}.") from None
    if not isinstance(value, dict):
        raise Refusal("The body must be a JSON object.")
    return value


def parse_form(body: bytes) -> list[tuple[str, str]]:
    try:
        return parse_qsl(
            body.decode(errors="replace"), keep_blank_values=True, max_num_fields=MOST_FIELDS
        )
    except ValueError:
        raise Refusal(f"The form has more than {MOST_FIELDS} fields.", 413) from None
