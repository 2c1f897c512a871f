"""Knows which processes serve a study, and which one polls. A lock ends with its holder."""

from contextlib import suppress
from pathlib import Path
from typing import Protocol

from filelock import FileLock, Timeout
from sqlalchemy import Connection, Engine, exc

# PostgreSQL's advisory locks hold for a whole database. Adding the schema's id to each key keeps
# studies in different schemas apart.
_SCHEMA = "(SELECT CAST(oid AS bigint) << 32 FROM pg_namespace WHERE nspname = current_schema())"
WRITE_LOCK, _LEAD_LOCK, _SERVE_LOCK = (f"{_SCHEMA} + {0x445441_00 + n}" for n in (1, 2, 3))


class Leadership(Protocol):
    def claim(self) -> bool:
        """Serve the study, and lead if nobody else does. Returns whether we lead."""

    def others_are_serving(self) -> bool: ...

    def anyone_is_serving(self) -> bool: ...

    def resign(self) -> None:
        """Neither lead nor serve any more."""


class LockFile:
    """On SQLite only the leader serves."""

    def __init__(self, path: Path) -> None:
        self._lock = FileLock(path, thread_local=False)

    def claim(self) -> bool:
        if not self._lock.is_locked:
            with suppress(Timeout):
                self._lock.acquire(timeout=0.3)  # outwaits a command that is only looking
        return self._lock.is_locked

    def others_are_serving(self) -> bool:
        if self._lock.is_locked:
            return False
        with suppress(Timeout), FileLock(self._lock.lock_file, timeout=0.1):
            return False
        return True

    def anyone_is_serving(self) -> bool:
        return self._lock.is_locked or self.others_are_serving()

    def resign(self) -> None:
        self._lock.release(force=True)


class AdvisoryLock:
    """Session-level locks in PostgreSQL, on a connection kept for them alone."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._connection: Connection | None = None

    def claim(self) -> bool:
        try:
            if self._connection is None:
                self._connection = self._engine.connect()
                # So that the server notices within a minute when the leader's machine vanishes.
                self._connection.exec_driver_sql(
                    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; "
                    f"SELECT pg_advisory_lock_shared({_SERVE_LOCK})"
                )
            sql = f"SELECT pg_try_advisory_lock({_LEAD_LOCK})"  # true again for its holder
            return bool(self._connection.exec_driver_sql(sql).scalar())
        except exc.SQLAlchemyError:
            self.resign()
            return False

    def others_are_serving(self) -> bool:
        return self._count_servers() > (self._connection is not None)

    def anyone_is_serving(self) -> bool:
        return self._count_servers() > 0

    def _count_servers(self) -> int:
        sql = f"""
            SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
            AND (CAST(classid AS bigint) << 32) + CAST(objid AS bigint) = {_SERVE_LOCK}"""
        with suppress(exc.SQLAlchemyError), self._engine.connect() as connection:
            return int(connection.exec_driver_sql(sql).scalar_one())
        return 0

    def resign(self) -> None:
        if self._connection is not None:
            with suppress(exc.SQLAlchemyError):
                self._connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
            self._connection.invalidate()
            self._connection = None
