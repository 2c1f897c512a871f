"""Reads and writes records inside one transaction, in SQL that both databases accept."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar, cast

from sqlalchemy import Connection

from mturk_dta.store.records import Header, Record

R = TypeVar("R", bound=Record)


@lru_cache(maxsize=512)
def _for_psycopg(sql: str) -> str:
    return re.sub(r":(\w+)", r"%(\1)s", sql.replace("%", "%%"))


def _columns(kind: type[Record]) -> Sequence[str]:
    """All but `id`, which is the base class's slot."""
    return cast(Sequence[str], vars(kind)["__slots__"])


def _equal(names: dict[str, Any], joiner: str) -> str:
    return joiner.join([f"{name} = :{name}" for name in names])


def _insert_sql(kind: type[Record]) -> str:
    names = _columns(kind)
    return f"INSERT INTO {kind.table} ({', '.join(names)}) VALUES (:{', :'.join(names)})"


def _values(record: Record) -> dict[str, Any]:
    return {name: getattr(record, name) for name in _columns(type(record))}


class Transaction:
    """SQL text comes from the program alone; values always travel as `:name` parameters.

    Statements go straight to the driver: SQLAlchemy's layer costs several times what these do.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._driver: Any = connection.connection.driver_connection
        self._sqlite = connection.dialect.name == "sqlite"

    def execute(self, sql: str, /, **values: Any) -> Any:
        """The driver's cursor, which yields rows as tuples."""
        return self._driver.execute(sql if self._sqlite else _for_psycopg(sql), values)

    def execute_many(self, sql: str, rows: Iterable[Mapping[str, Any]]) -> None:
        self._driver.cursor().executemany(sql if self._sqlite else _for_psycopg(sql), rows)

    def column(self, sql: str, /, **values: Any) -> list[Any]:
        return [row[0] for row in self.execute(sql, **values)]

    def count(self, sql: str, /, **values: Any) -> int:
        """The single whole number that `sql` gives, or 0 for NULL or no row."""
        return int(next(iter(self.column(sql, **values)), None) or 0)

    def select(self, kind: type[R], clause: str = "", /, **values: Any) -> Iterator[R]:
        names = ("id", *_columns(kind))
        rows = self.execute(f"SELECT {', '.join(names)} FROM {kind.table} {clause}", **values)
        return (kind(**dict(zip(names, row, strict=True))) for row in rows)

    def find(self, kind: type[R], /, **equal: Any) -> list[R]:
        """The records with these values, oldest first."""
        where = f"WHERE {_equal(equal, ' AND ')}" if equal else ""
        return list(self.select(kind, f"{where} ORDER BY id", **equal))

    def first(self, kind: type[R], /, **equal: Any) -> R | None:
        found = self.find(kind, **equal)
        return found[0] if found else None

    def get(self, kind: type[R], id: int) -> R:
        return self.find(kind, id=id)[0]

    def header(self) -> Header:
        return self.find(Header)[0]

    def add(self, record: R) -> R:
        sql = _insert_sql(type(record))
        if self._sqlite:  # RETURNING needs SQLite 3.35
            record.id = self.execute(sql, **_values(record)).lastrowid
        else:
            record.id = self.count(f"{sql} RETURNING id", **_values(record))
        return record

    def add_all(self, records: Sequence[Record]) -> None:
        """Insert many records of one kind quickly, without learning their ids."""
        if records:
            self.execute_many(_insert_sql(type(records[0])), map(_values, records))

    def update(self, record: Record, /, **changes: Any) -> None:
        """Change the row and the record alike."""
        sql = f"UPDATE {record.table} SET {_equal(changes, ', ')} WHERE id = :id"
        self.execute(sql, id=record.id, **changes)
        for name, value in changes.items():
            setattr(record, name, value)

    def increase(self, kind: type[Record], column: str, step: int, /, **equal: Any) -> None:
        """Add `step` to a counter without reading its row."""
        sql = f"UPDATE {kind.table} SET {column} = {column} + :step"
        self.execute(f"{sql} WHERE {_equal(equal, ' AND ') or 'TRUE'}", step=step, **equal)

    def delete(self, kind: type[Record], /, **equal: Any) -> None:
        self.execute(f"DELETE FROM {kind.table} WHERE {_equal(equal, ' AND ') or 'TRUE'}", **equal)
