"""Brings a database up to date with Alembic. A revision's file name starts with its id."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from mturk_dta.errors import UserError

_FOLDER = Path(__file__).parent


def migrate(connection: Connection) -> None:
    """Apply the missing revisions inside the caller's transaction: all of them, or none."""
    known = sorted(path.name[:4] for path in _FOLDER.glob("versions/[0-9]*.py"))
    if inspect(connection).has_table("alembic_version"):
        current = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if current == known[-1]:
            return
        if current not in known:
            raise UserError(
                f"this study's database has format {current}, from a newer mturk-dta. "
                "Upgrade mturk-dta to open it."
            )

    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, "head")
