"""What the API's handlers share: their argument, ids, times and paging."""

import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from starlette.requests import Request

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.records import Json, Row, Transaction

LARGEST_PAGE = 100


@dataclass
class Call:
    request: Request
    body: Json

    @property
    def id(self) -> str:
        return str(self.request.path_params["id"])

    def query(self, name: str, default: str = "") -> str:
        return self.request.query_params.get(name) or default

    def number(self, name: str, default: int) -> int:
        text = self.query(name, str(default))
        if not re.fullmatch("[1-9][0-9]{0,8}", text):
            raise Refusal(f"{name} must be a whole number from 1 up.")
        return int(text)


def make_id() -> str:
    return secrets.token_hex(12)


def timestamp(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def existing(db: Transaction, table: str, key: str) -> Row:
    if not (row := db.find(table, key)):
        raise Refusal("The resource requested was not found.", 404)
    return row


def paged(call: Call, count: int, fetch: Callable[[int, int], list[Json]]) -> Json:
    """The page asked for, out of `count` rows. `fetch` takes an offset and a limit."""
    page, size = call.number("page", 1), min(call.number("page_size", 20), LARGEST_PAGE)
    last = max(1, -(-count // size))
    if page > last:
        raise Refusal("Invalid page.", 404)

    def link(title: str, number: int) -> Json:
        href = str(call.request.url.include_query_params(page=number))
        return {"href": href if 1 <= number <= last else None, "title": title}

    offset = (page - 1) * size
    return {
        "results": fetch(offset, min(size, count - offset)),
        "meta": {"count": count},
        "_links": {
            "self": link("Current", page),
            "next": link("Next", page + 1),
            "previous": link("Previous", page - 1),
            "last": link("Last", last),
        },
    }


def paged_list(call: Call, rows: list[Json]) -> Json:
    return paged(call, len(rows), lambda offset, limit: rows[offset : offset + limit])
