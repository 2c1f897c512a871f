"""The sandbox's one SQLite file, and the transaction in which each request runs."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from filelock import FileLock

from mturk_dta.errors import UserError
from mturk_dta.sandbox.faults import Faults

FILE_NAME = "sandbox.sqlite"
# The file's format version is the number of these scripts that it has had. Only ever append.
MIGRATIONS = ("schema.sql", "participant_groups.sql", "tests_and_history.sql")

Row = sqlite3.Row
Json = dict[str, Any]


class Transaction:
    """The records at one instant of the sandbox's clock.

    Table and column names always come from our code; whatever a user sent is a parameter.
    """

    def __init__(self, connection: sqlite3.Connection, faults: Faults) -> None:
        self._connection = connection
        self.faults = faults
        self.now: float = time.time() + self.value("SELECT advance FROM clock")
        # Lists show what was written up to this time.
        self.listed_until = self.now - faults.lag_seconds if faults.lag_seconds else float("inf")

    def run(self, sql: str, *values: object) -> list[Row]:
        return self._connection.execute(sql, values).fetchall()

    def first(self, sql: str, *values: object) -> Row | None:
        rows = self.run(f"{sql} LIMIT 1", *values)
        return rows[0] if rows else None

    def value(self, sql: str, *values: object) -> Any:
        row = self.first(sql, *values)
        return row[0] if row else None

    def find(self, table: str, key: str) -> Row | None:
        return self.first(f"SELECT * FROM {table} WHERE id = ?", key)

    def put(self, table: str, **columns: object) -> None:
        """Insert a row, replacing any that has the same unique key."""
        marks = ", ".join("?" * len(columns))
        self.run(f"REPLACE INTO {table} ({', '.join(columns)}) VALUES ({marks})", *columns.values())

    def update(self, table: str, key: str, **columns: object) -> None:
        changes = ", ".join(f"{name} = ?" for name in columns)
        self.run(f"UPDATE {table} SET {changes} WHERE id = ?", *columns.values(), key)

    def due(self, table: str, status: str, late: float = 0) -> Iterator[Row]:
        """Rows whose time came at least `late` seconds ago, oldest first.

        The caller moves each one on, or stops.
        """
        sql = f"SELECT * FROM {table} WHERE status = ? AND due <= ? ORDER BY due"
        while row := self.first(sql, status, self.now - late):
            yield row


class Records:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / FILE_NAME
        self._lock = threading.Lock()
        try:
            # Two servers that start together must not both create the tables.
            with FileLock(folder / "sandbox.lock"):
                self._connection = sqlite3.connect(
                    path, timeout=30, isolation_level=None, check_same_thread=False
                )
                self._migrate(path)
        except sqlite3.Error as error:
            raise UserError(
                f"cannot read the sandbox's records in {path} ({error}). "
                "Restore that file, or choose another folder."
            ) from None
        self._connection.row_factory = Row

    def _migrate(self, path: Path) -> None:
        (version,) = self._connection.execute("PRAGMA user_version").fetchone()
        if version > len(MIGRATIONS):
            raise UserError(
                f"{path} was written by a newer mturk-dta (format {version}; this release reads "
                f"up to {len(MIGRATIONS)}). Upgrade mturk-dta, or choose another folder."
            )
        # NORMAL loses nothing when the process is killed, and spares a disk flush per request.
        self._connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        for number, name in enumerate(MIGRATIONS[version:], start=version + 1):
            script = files("mturk_dta.sandbox").joinpath(name).read_text(encoding="utf-8")
            self._connection.executescript(
                f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT"
            )

    @contextmanager
    def transaction(self, faults: Faults) -> Iterator[Transaction]:
        """Commit when the block ends, or roll back if it raises. Never await inside it."""
        with self._lock, self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield Transaction(self._connection, faults)

    def close(self) -> None:
        with self._lock:
            self._connection.close()
