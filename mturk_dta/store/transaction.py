"""Reads and writes records inside one transaction, in SQL that both databases accept."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache, lru_cache
from typing import Any, TypeVar

from sqlalchemy import Connection

from mturk_dta.store.records import Header, Record, is_json

R = TypeVar("R", bound=Record)
_HEADER_WRITES = (f"UPDATE {Header.table} ", f"DELETE FROM {Header.table} ")


@lru_cache(maxsize=512)
def _for_psycopg(sql: str) -> str:
    return re.sub(r":(\w+)", r"%(\1)s", sql.replace("%", "%%"))


class _Layout:
    """How one kind of record is stored."""

    def __init__(self, kind: type[Record]) -> None:
        # All but `id`, which the database fills in.
        self.columns = tuple(field.name for field in fields(kind) if field.name != "id")
        self.json_columns = tuple(field.name for field in fields(kind) if is_json(field.type))
        names, values = ", ".join(self.columns), ", ".join(f":{name}" for name in self.columns)
        self.select = f"SELECT id, {names} FROM {kind.table} "
        self.insert = f"INSERT INTO {kind.table} ({names}) VALUES ({values})"


_LAYOUTS = {kind: _Layout(kind) for kind in Record.__subclasses__()}


def _encode(kind: type[Record], values: dict[str, Any]) -> dict[str, Any]:
    """Column values as the database stores them. None is NULL in a JSON column too."""
    for name in _LAYOUTS[kind].json_columns:
        if values.get(name) is not None:
            values = values | {name: json.dumps(values[name])}
    return values


def _decode(kind: type[R], values: dict[str, Any]) -> R:
    for name in _LAYOUTS[kind].json_columns:
        if values[name] is not None:
            values[name] = json.loads(values[name])
    return kind(**values)


@cache
def _equal(joiner: str, *names: str) -> str:
    return joiner.join([f"{name} = :{name}" for name in names])


def _values(record: Record, names: Iterable[str] = ()) -> dict[str, Any]:
    """The named columns, or all but `id`, as the database stores them."""
    kind = type(record)
    return _encode(kind, {name: getattr(record, name) for name in names or _LAYOUTS[kind].columns})


class Transaction:
    """SQL text comes from the program alone; values always travel as `:name` parameters.

    Statements go straight to the driver: SQLAlchemy's layer costs several times what these do.

    Methods that take columns as keywords are typed `Any` here. The plugin in
    `scripts/mypy_store.py` gives each call the types of its record's fields.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._driver: Any = connection.connection.driver_connection
        self._sqlite = connection.dialect.name == "sqlite"
        self._header: Header | None = None  # as last read, since one arrival needs it several times

    def execute(self, sql: str, /, **values: Any) -> Any:
        """The driver's cursor, which yields rows as tuples."""
        return self._driver.execute(self._prepare(sql), values)

    def execute_many(self, sql: str, rows: Iterable[Mapping[str, Any]]) -> None:
        self._driver.cursor().executemany(self._prepare(sql), rows)

    def _prepare(self, sql: str) -> str:
        if sql.startswith(_HEADER_WRITES):
            self._header = None
        return sql if self._sqlite else _for_psycopg(sql)

    def column(self, sql: str, /, **values: Any) -> list[Any]:
        return [row[0] for row in self.execute(sql, **values)]

    def count(self, sql: str, /, **values: Any) -> int:
        """The single whole number that `sql` gives, or 0 for NULL or no row."""
        return int(next(iter(self.column(sql, **values)), None) or 0)

    def json_flag(self, column: str, key: str) -> str:
        """An SQL condition that holds where a JSON column has `true` under `key`."""
        if self._sqlite:
            return f"json_extract({column}, '$.{key}')"
        return f"CAST({column} AS json) ->> '{key}' = 'true'"

    def select(self, kind: type[R], clause: str = "", /, **values: Any) -> Iterator[R]:
        names = ("id", *_LAYOUTS[kind].columns)
        rows = self.execute(_LAYOUTS[kind].select + clause, **values)
        return (_decode(kind, dict(zip(names, row, strict=True))) for row in rows)

    def find(self, kind: type[R], /, **equal: Any) -> list[R]:
        """The records with these values, oldest first."""
        where = f"WHERE {_equal(' AND ', *equal)}" if equal else ""
        return list(self.select(kind, f"{where} ORDER BY id", **equal))

    def first(self, kind: type[R], /, **equal: Any) -> R | None:
        found = self.find(kind, **equal)
        return found[0] if found else None

    def get(self, kind: type[R], id: int) -> R:
        return self.find(kind, id=id)[0]

    def header(self) -> Header:
        self._header = self._header or self.find(Header)[0]
        return replace(self._header)

    def add(self, record: R) -> R:
        sql = _LAYOUTS[type(record)].insert
        if self._sqlite:  # RETURNING needs SQLite 3.35
            record.id = self.execute(sql, **_values(record)).lastrowid
        else:
            record.id = self.count(f"{sql} RETURNING id", **_values(record))
        return record

    def add_all(self, records: Sequence[Record]) -> None:
        """Insert many records of one kind quickly, without learning their ids."""
        if records:
            self.execute_many(_LAYOUTS[type(records[0])].insert, map(_values, records))

    def update(self, record: Record, /, **changes: Any) -> None:
        """Change the row and the record alike."""
        sql = f"UPDATE {record.table} SET {_equal(', ', *changes)} WHERE id = :id"
        self.execute(sql, id=record.id, **_encode(type(record), changes))
        for name, value in changes.items():
            setattr(record, name, value)

    def update_all(self, records: Sequence[Record], columns: Sequence[str]) -> None:
        """Store the named columns of many records of one kind quickly."""
        if records:
            sql = f"UPDATE {records[0].table} SET {_equal(', ', *columns)} WHERE id = :id"
            self.execute_many(sql, (_values(each, ("id", *columns)) for each in records))

    def increase(self, kind: type[Record], column: str, step: int, /, **equal: Any) -> None:
        """Add `step` to a counter without reading its row."""
        sql = f"UPDATE {kind.table} SET {column} = {column} + :step"
        self.execute(f"{sql} WHERE {_equal(' AND ', *equal) or 'TRUE'}", step=step, **equal)

    def delete(self, kind: type[Record], /, **equal: Any) -> None:
        self.execute(f"DELETE FROM {kind.table} WHERE {_equal(' AND ', *equal) or 'TRUE'}", **equal)
