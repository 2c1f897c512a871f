"""Gives items several parts and questions, and stores skips, exclusions and stopped workers."""

import json
from typing import Any

from alembic import op
from sqlalchemy import Column, Double, ForeignKey, Integer, Text, text

revision = "0003"
down_revision = "0002"

_OPTIONAL: dict[str, dict[str, Any]] = {
    "workers": {"practised_at": Double, "stopped_at": Double, "excluded_at": Double},
    "items": {"withdrawn_at": Double},
    "events": {"page_id": Integer},
}
_COUNTS = {
    "header": ("revision",),
    "tasks": ("spared", "bought_again"),
    "pages": ("grader_failed", "is_uniform", "bought_again"),
    "items": ("is_gold", "is_retired"),
    "batches": ("is_idle",),
}


def upgrade() -> None:
    for table, columns in _OPTIONAL.items():
        for name, kind in columns.items():
            op.add_column(table, Column(name, kind))
    for table, names in _COUNTS.items():
        for name in names:
            op.add_column(table, Column(name, Integer, nullable=False, server_default="0"))
    op.execute("UPDATE pages SET grader_failed = 1 WHERE answers IS NOT NULL AND utility IS NULL")
    op.create_table(
        "skips",
        Column("id", Integer, primary_key=True),
        Column("page_id", Integer, ForeignKey("pages.id"), nullable=False),
        Column("item_id", Integer, nullable=False),
        Column("worker_id", Integer, ForeignKey("workers.id"), nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_index("skips_page_id", "skips", ["page_id"])
    op.execute("CREATE INDEX batches_idle ON batches (task) WHERE is_idle = 1")
    _reshape_items()


def _reshape_items() -> None:
    connection = op.get_bind()
    for name in ("parts", "questions"):
        op.add_column("items", Column(name, Text, nullable=False, server_default="[]"))
    rows = []
    old = connection.execute(text("SELECT id, text, image, options, gold FROM items"))
    for item, words, image, options, gold in old.all():
        shown = (("text", words), ("image", image))
        parts = [{"heading": "", "form": form, "value": value} for form, value in shown if value]
        options, gold = json.loads(options), json.loads(gold)
        kind = "choice" if options else "text"
        questions = [{"type": kind, "text": "", "options": options, "gold": gold}]
        values = {"parts": json.dumps(parts), "questions": json.dumps(questions)}
        rows.append(values | {"id": item, "gold": int(bool(gold))})
    if rows:
        changes = "parts = :parts, questions = :questions, is_gold = :gold"
        connection.execute(text(f"UPDATE items SET {changes} WHERE id = :id"), rows)
    op.drop_index("items_task", "items")
    with op.batch_alter_table("items") as items:
        for name in ("text", "image", "options", "gold"):
            items.drop_column(name)
    op.execute("CREATE INDEX items_gold ON items (task) WHERE is_gold = 1")
