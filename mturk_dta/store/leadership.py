"""Decides which process runs the polling loop. Both locks vanish when their holder dies."""

from contextlib import suppress
from pathlib import Path
from typing import Protocol

from filelock import FileLock, Timeout
from sqlalchemy import Connection, Engine, exc

_LEAD_LOCK = 0x445441_02


class Leadership(Protocol):
    def claim(self) -> bool:
        """Become the leader, or confirm that we still are."""

    def resign(self) -> None: ...


class LockFile:
    def __init__(self, path: Path) -> None:
        self._lock = FileLock(path, thread_local=False)

    def claim(self) -> bool:
        if not self._lock.is_locked:
            with suppress(Timeout):
                self._lock.acquire(timeout=0.3)  # outwaits a command that is only looking
        return self._lock.is_locked

    def resign(self) -> None:
        self._lock.release(force=True)


class AdvisoryLock:
    """A session-level lock in PostgreSQL, on a connection kept for it alone."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._connection: Connection | None = None

    def claim(self) -> bool:
        try:
            if self._connection is None:
                self._connection = self._engine.connect()
                # So that the server notices within a minute when the leader's machine vanishes.
                self._connection.exec_driver_sql(
                    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5"
                )
            sql = f"SELECT pg_try_advisory_lock({_LEAD_LOCK})"  # true again for its holder
            return bool(self._connection.exec_driver_sql(sql).scalar())
        except exc.SQLAlchemyError:
            self.resign()
            return False

    def resign(self) -> None:
        if self._connection is not None:
            with suppress(exc.SQLAlchemyError):
                self._connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
            self._connection.invalidate()
            self._connection = None
