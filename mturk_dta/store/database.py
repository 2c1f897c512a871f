"""Connections and transactions. Writers take turns, across threads, processes and servers."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import cast

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from mturk_dta.errors import UserError
from mturk_dta.store.leadership import WRITE_LOCK, AdvisoryLock, Leadership, LockFile
from mturk_dta.store.migrations import migrate
from mturk_dta.store.transaction import Transaction

_WAIT_SECONDS = 20
# On macOS a plain fsync leaves data in the drive's cache, and only `fullfsync` makes it durable.
_PRAGMAS = ("journal_mode=WAL", "synchronous=FULL", "fullfsync=ON", "foreign_keys=ON")


class StoreUnavailable(UserError):
    """The disk is full, the connection is lost, or the file is damaged. Nothing was written."""


class Database:
    """Open with `Database.sqlite` or `Database.postgres`."""

    def __init__(
        self, engine: Engine, leadership: Leadership, begin_read: str, begin_write: str
    ) -> None:
        self._engine = engine
        self._begin_read = begin_read
        self._begin_write = begin_write
        # Threads queue here, which is fairer and quicker than SQLite's sleep-and-retry.
        self._turn = threading.Lock()
        self.leadership = leadership
        self.shared = engine.dialect.name != "sqlite"  # may several servers use it?
        with self.write() as tx:
            migrate(tx.connection)

    @classmethod
    def sqlite(cls, path: Path) -> "Database":
        engine = create_engine(
            URL.create("sqlite", database=str(path)),
            isolation_level="AUTOCOMMIT",
            connect_args={"timeout": _WAIT_SECONDS},
            pool_size=8,
            max_overflow=48,
            hide_parameters=True,
        )

        @event.listens_for(engine, "connect")
        def configure(connection: sqlite3.Connection, _: object) -> None:
            for pragma in _PRAGMAS:
                connection.execute(f"PRAGMA {pragma}")

        return cls(engine, LockFile(path.with_suffix(".lock")), "BEGIN", "BEGIN IMMEDIATE")

    @classmethod
    def postgres(cls, url: str) -> "Database":
        try:
            engine = create_engine(
                make_url(url).set(drivername="postgresql+psycopg"),
                isolation_level="AUTOCOMMIT",
                connect_args={
                    "connect_timeout": 5,
                    "keepalives_idle": 10,
                    "keepalives_interval": 5,
                },
                pool_size=8,
                pool_pre_ping=True,
                hide_parameters=True,
            )
        except ImportError:
            raise UserError(
                "PostgreSQL needs the psycopg package. Install it: pip install 'psycopg[binary]'."
            ) from None
        except (exc.ArgumentError, ValueError):
            raise UserError(
                "server.database_url is not a URL like postgresql://user@host/name."
            ) from None
        # The time-out stops a frozen server from holding up the others for good.
        begin_write = (
            "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '60s'; "
            f"SELECT pg_advisory_xact_lock({WRITE_LOCK})"
        )
        begin_read = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        return cls(engine, AdvisoryLock(engine), begin_read, begin_write)

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """A consistent snapshot that holds nobody up."""
        with self._transaction(self._begin_read, "ROLLBACK") as tx:
            yield tx

    @contextmanager
    def write(self, *, keep: bool = True) -> Iterator[Transaction]:
        """The study's only writer until the block ends. Durable on exit; undone on any error."""
        if not self._turn.acquire(timeout=_WAIT_SECONDS):
            raise StoreUnavailable("the study's database is busy. Try again.")
        try:
            with self._transaction(self._begin_write, "COMMIT" if keep else "ROLLBACK") as tx:
                yield tx
        finally:
            self._turn.release()

    @contextmanager
    def _transaction(self, begin: str, end: str) -> Iterator[Transaction]:
        with self._connect() as connection:
            connection.exec_driver_sql(begin)
            yield Transaction(connection)
            connection.exec_driver_sql(end)

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        driver = self._engine.dialect.loaded_dbapi
        try:
            with self._engine.connect() as connection:  # closing rolls back what is unfinished
                yield connection
        except (driver.IntegrityError, driver.ProgrammingError, driver.DataError):
            raise  # our own mistakes
        except (driver.Error, exc.DBAPIError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            raise StoreUnavailable(
                f"cannot use the study's database ({cause}). Check its free space and connection."
            ) from error

    def scrub(self) -> None:
        """Rewrite the files, so that deleted values do not linger in free space."""
        with self._turn, self._connect() as connection:
            if self.shared:
                connection.exec_driver_sql("VACUUM FULL")
            else:
                connection.exec_driver_sql("VACUUM")
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def copy_to(self, path: Path) -> None:
        """Write a whole and consistent copy of a SQLite database, even while it is in use."""
        path.touch(mode=0o600)
        with self._connect() as connection, closing(sqlite3.connect(path)) as copy:
            cast(sqlite3.Connection, connection.connection.driver_connection).backup(copy)

    def close(self) -> None:
        self.leadership.resign()
        self._engine.dispose()
