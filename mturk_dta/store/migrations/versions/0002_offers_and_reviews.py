"""Stores what was offered, the submissions that wait for the operator, and money paid elsewhere."""

import json
import secrets
from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer, Text, text

revision = "0002"
down_revision = "0001"

_OPTIONAL: dict[str, dict[str, Any]] = {
    "header": {
        "block_sets": Integer,
        "address": Text,
        "address_setting": Text,
        "pause_reason": Text,
    },
    "workers": {"code_shown_at": Double},
    "visits": {"cause": Text, "ending": Text, "handed_in_at": Double, "rejection": Text},
}
_COUNTS = {
    "header": ("excused_cents", "shortfall_noted"),
    "payments": ("as_bonus", "by_hand", "cleared_cents"),
}


def upgrade() -> None:
    for table, columns in _OPTIONAL.items():
        for name, kind in columns.items():
            op.add_column(table, Column(name, kind))
    for table, names in _COUNTS.items():
        for name in names:
            op.add_column(table, Column(name, BigInteger, nullable=False, server_default="0"))
    op.execute("ALTER TABLE postings RENAME COLUMN wish TO wanted_state")
    op.execute("CREATE INDEX visits_waiting ON visits (id) WHERE state = 'waiting'")
    op.execute("CREATE INDEX workers_blocked ON workers (blocked_at) WHERE blocked_at IS NOT NULL")

    op.execute("UPDATE payments SET as_bonus = 1 WHERE kind <> 'reward' OR ticket LIKE '%batch%'")
    op.execute(
        "UPDATE visits SET state = 'waiting', cause = 'unfinished', handed_in_at = return_asked_at "
        "WHERE state = 'open' AND return_asked_at IS NOT NULL"
    )
    op.execute("UPDATE workers SET code_shown_at = consented_at")  # which was not recorded
    _record_offer()
    _finish_forgetting()


def _record_offer() -> None:
    """Revision 0001 worked the block size and the address out from the settings at each start."""
    connection = op.get_bind()
    stored = connection.execute(text("SELECT settings FROM header")).scalar()
    if stored is None:
        return
    settings, block = json.loads(stored), 1
    if settings["market"] == "prolific":
        pay = settings["pay"]
        block = settings["prolific"].get("block_sets") or max(
            1, round(300 / pay["seconds_per_set"])
        )
        block = min(block, settings["workers"].get("max_sets") or block)
        # The first reward shows the block as it was published, even if max_sets was edited since.
        sql = text("SELECT cents FROM payments WHERE kind = 'reward' ORDER BY id LIMIT 1")
        if cents := connection.execute(sql).scalar():
            block = cents // pay["reward_cents"]
    values = {"block": block, "url": settings["server"].get("public_url")}
    sql = text("UPDATE header SET block_sets = :block, address = :url, address_setting = :url")
    connection.execute(sql, values)


def _finish_forgetting() -> None:
    """A forgotten person's link, and the keys of their visits by it, could show who they were."""
    connection = op.get_bind()
    forgotten = "FROM workers WHERE forgotten_at IS NOT NULL"
    op.execute(f"DELETE FROM invites WHERE name IN (SELECT name {forgotten})")
    sql = f"SELECT id FROM visits WHERE posting_id IS NULL AND worker_id IN (SELECT id {forgotten})"
    for visit in connection.execute(text(sql)).scalars().all():
        values = {"key": secrets.token_hex(16), "id": visit}
        connection.execute(text("UPDATE visits SET key = :key WHERE id = :id"), values)
