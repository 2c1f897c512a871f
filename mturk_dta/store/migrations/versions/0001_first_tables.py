"""The first tables. `store/records.py` says what each column means."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, Text, text

revision = "0001"
down_revision = None


def _table(name: str, required: dict[str, Any], optional: dict[str, Any]) -> None:
    """A column is given by its type, or by the name of the table that it refers to."""
    columns: list[Column[Any]] = [Column("id", Integer, primary_key=True)]
    for column, kind in (required | optional).items():
        spec = (Integer, ForeignKey(f"{kind}.id")) if isinstance(kind, str) else (kind,)
        columns.append(Column(column, *spec, nullable=column in optional))
    op.create_table(name, *columns)


def _index(table: str, *columns: str, unique: bool = False, where: str | None = None) -> None:
    clause = text(where) if where else None
    name = "_".join((table, *columns))
    op.create_index(
        name, table, list(columns), unique=unique, sqlite_where=clause, postgresql_where=clause
    )


def upgrade() -> None:
    _table(
        "header",
        {
            "secret": Text, "settings": Text, "software": Text, "state": Text,
            "real_money": Integer, "confirmed_cents": BigInteger, "committed_cents": BigInteger,
            "places_used": Integer,
        },
        {
            "pilot_places": Integer, "started_at": Double, "polled_at": Double, "trouble": Text,
            "outcome": Text,
        },
    )  # fmt: skip
    _table("tasks", {"name": Text, "budget": Integer, "taken": Integer, "completed": Integer}, {})
    _table(
        "workers",
        {"name": Text, "sets": Integer},
        {"consented_at": Double, "blocked_at": Double, "forgotten_at": Double},
    )
    _table(
        "postings",
        {"key": Text, "places": Integer, "used": Integer, "wish": Text, "sent_at": Double},
        {"market_id": Text, "closed_at": Double},
    )
    _table(
        "visits",
        {
            "key": Text, "worker_id": "workers", "assignment": Text, "size": Integer,
            "done": Integer, "state": Text, "started_at": Double,
        },
        {"posting_id": "postings", "seconds": Double, "return_asked_at": Double},
    )  # fmt: skip
    _table(
        "arrivals",
        {"visit_id": "visits", "worker_id": "workers", "state": Text, "started_at": Double},
        {"choice": Text, "answered_at": Double},
    )
    _table(
        "items",
        {
            "key": Text, "position": Integer, "task": Text, "text": Text, "image": Text,
            "fingerprint": Text, "options": Text, "gold": Text, "cells": Text,
        },
        {},
    )  # fmt: skip
    _table("batches", {"task": Text, "items": Text, "wanted": Integer, "free": Integer}, {})
    _table(
        "pages",
        {"arrival_id": "arrivals", "worker_id": "workers", "task": Text, "content": Text},
        {"batch_id": "batches", "answers": Text, "utility": Double},
    )
    _table("events", {"kind": Text, "worker_id": "workers", "task": Text}, {"utility": Double})
    _table(
        "payments",
        {
            "key": Text, "kind": Text, "worker_id": "workers", "visit_id": "visits",
            "cents": Integer, "fee_cents": Integer, "reason": Text, "state": Text,
            "attempts": Integer, "owed_at": Double, "due_at": Double,
        },
        {"ticket": Text, "note": Text, "payout": Integer, "sent_at": Double, "paid_at": Double},
    )  # fmt: skip
    _table("invites", {"name": Text, "token": Text}, {"revoked_at": Double})

    for table, column in (
        ("tasks", "name"),
        ("workers", "name"),
        ("postings", "key"),
        ("postings", "market_id"),
        ("visits", "key"),
        ("payments", "key"),
        ("invites", "token"),
        ("items", "key"),
    ):
        _index(table, column, unique=True)
    _index("workers", "sets")
    _index("postings", "id", where="closed_at IS NULL")
    _index("visits", "posting_id", where="state = 'open'")
    _index("visits", "worker_id")
    _index("arrivals", "visit_id")
    _index("pages", "arrival_id")
    _index("pages", "worker_id", "task")
    _index("payments", "id", where="state <> 'paid'")
    _index("payments", "visit_id")
    _index("invites", "name")
    _index("items", "task", where="gold <> '[]'")
    _index("batches", "task", "free", "id")
