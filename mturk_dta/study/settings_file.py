"""Reads and writes `study.toml`, and the copy of it that the database keeps."""

import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomlkit
from pydantic import ValidationError
from tomlkit.items import Item, Table

from mturk_dta.errors import UserError, suggest
from mturk_dta.markets import market_classes
from mturk_dta.sections import Section
from mturk_dta.study.settings import FORMAT, Settings
from mturk_dta.study.sources import source_classes
from mturk_dta.tables import read_text

FILE_NAME = "study.toml"
S = TypeVar("S", bound=Section)
_Table = tomlkit.TOMLDocument | Table


def read_settings(folder: Path) -> Settings:
    values = _read_values(folder)
    try:
        return parse_settings(values)
    except UserError as error:
        raise UserError(f"{folder / FILE_NAME}: {error}") from None


def find_database_url(folder: Path) -> str | None:
    """The `database_url` of a file that may be broken elsewhere, or None if it has none."""
    with suppress(UserError, OSError):
        for line in read_text(folder / FILE_NAME).splitlines():
            with suppress(tomllib.TOMLDecodeError, KeyError, RecursionError):
                return str(tomllib.loads(line)["database_url"])
    return None


def _read_values(folder: Path) -> dict[str, Any]:
    path = folder / FILE_NAME
    if not path.is_file():
        if (folder / f"{FILE_NAME}.txt").is_file():
            raise UserError(f"{folder} has {FILE_NAME}.txt. Rename it to {FILE_NAME}.")
        raise UserError(
            f"{folder} is not a study: it has no {FILE_NAME}. Make one with `mturk-dta init`."
        )
    try:
        return tomllib.loads(read_text(path))
    except RecursionError:
        raise UserError(f"{path} is nested too deeply. Flatten it.") from None
    except tomllib.TOMLDecodeError as error:
        hint = "Put text in straight quotes, use / in paths, and write 0.1, not 0,1."
        raise UserError(f"{path} is not valid TOML: {error}. {hint}") from None


def parse_settings(values: Mapping[str, Any]) -> Settings:
    values = dict(values)
    if isinstance(values.get("format"), int) and values["format"] > FORMAT:
        raise UserError("the file is from a newer mturk-dta. Upgrade mturk-dta to read it.")
    parts: dict[str, Mapping[str, Any]] = {"market": market_classes(), "source": source_classes()}
    for part, classes in parts.items():
        name = values.get(part, Settings.model_fields[part].default)
        if not isinstance(name, str) or name not in classes:
            raise UserError(f"there is no {part} '{name}'. {suggest(str(name), classes)}")
        tables = {other: values.pop(other, {}) for other in classes}  # the others' lie idle
        values[f"{part}_options"] = _validate(classes[name].Options, tables[name], name)
    return _validate(Settings, values)


def _validate(kind: type[S], values: object, *table: str) -> S:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        # A misspelt name often explains the other complaints, so it goes first.
        problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        name = ".".join(map(str, (*table, *problem["loc"])))
        if problem["type"] == "extra_forbidden":
            advice = _advise(str(problem["loc"][-1]), name.rpartition(".")[0])
            raise UserError(f"there is no setting '{name}'. {advice}") from None
        if problem["type"] == "missing":
            raise UserError(f"{name} is missing. Add it.") from None
        complaint = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        shown = "" if "url" in name else f" = {textwrap.shorten(repr(problem['input']), 60)}"
        raise UserError(f"{name}{shown}: {complaint.rstrip('.')}.".replace("?.", "?")) from None


def _advise(word: str, table: str) -> str:
    homes: dict[str, list[str]] = {}
    for home, name in setting_names():
        homes.setdefault(name, []).append(home)
    here = ".".join(part for part in table.split(".") if not part.isdigit())
    if word in homes:
        return f"Move it {f'under [{homes[word][0]}]' if homes[word][0] else 'to the top'}."
    nearby = suggest(word, [name for name in homes if here in homes[name]])
    anywhere = suggest(word, homes)
    return anywhere if "?" in anywhere and "?" not in nearby else nearby


def setting_names() -> Iterator[tuple[str, str]]:
    """The table and name of every setting there is."""

    def walk(table: str, kind: type[Section]) -> Iterator[tuple[str, str]]:
        for name, field in kind.model_fields.items():
            if not name.endswith("_options"):
                yield table, name
            for inner in _sections_in(field.annotation):
                yield from walk(f"{table}.{name}".lstrip("."), inner)

    yield from walk("", Settings)
    parts: dict[str, Any] = {**market_classes(), **source_classes()}
    for name, part in parts.items():
        yield "", name
        yield from walk(name, part.Options)


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _sections_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation


def dump_settings(settings: Settings) -> dict[str, Any]:
    """Plain values for `parse_settings`. The database's address stays out of the database."""
    values = {name: _plain(value) for name, value in settings.tables().items()}
    values["server"].pop("database_url", None)
    return values


def write_settings(folder: Path, settings: Settings) -> Path:
    """Write every setting under a comment that explains it."""
    document = tomlkit.document()
    _add_comment(
        document, "A study for mturk-dta. After editing, try it with: mturk-dta check FOLDER"
    )
    for name, value in settings.tables().items():
        table = tomlkit.table()
        if isinstance(value, Section):
            _add_section(table, value)
        elif isinstance(value, dict):
            _add_comment(table, Settings.model_fields[name].description or "")
            table.update(value)
        else:
            document.add(tomlkit.nl())
            _add_setting(document, Settings, name, value)
        if value and isinstance(value, Section | dict) and table.value.body:
            document.add(name, table)
    path = folder / FILE_NAME
    path.write_text(tomlkit.dumps(document), encoding="utf-8")
    return path


def edited(folder: Path, changes: Mapping[str, Mapping[str, object]]) -> tuple[str, Settings]:
    """The file's text with these settings changed, by table, and what it would then mean."""
    document = tomlkit.parse(read_text(folder / FILE_NAME))
    for table, values in changes.items():
        document.setdefault(table, tomlkit.table()).update(values)
    text = tomlkit.dumps(document)
    return text, parse_settings(tomllib.loads(text))


def _add_section(table: Table, section: Section) -> None:
    for name, value in section:
        if name not in section.long_lists:
            _add_setting(table, type(section), name, value)
    for name in section.long_lists:
        tables = tomlkit.aot()
        for each in getattr(section, name):
            inner = tomlkit.table()
            _add_comment(inner, type(section).model_fields[name].description or "")
            _add_section(inner, each)
            tables.append(inner)
        table.add(name, tables)


def _add_setting(table: _Table, kind: type[Section], name: str, value: object) -> None:
    """A setting that is unset is written as an example, commented out."""
    field = kind.model_fields[name]
    _add_comment(table, field.description or "")
    if value is not None:
        table.add(name, _inline(_plain(value)))
    elif field.examples:
        table.add(tomlkit.comment(f"{name} = {_inline(field.examples[0]).as_string()}"))


def _add_comment(table: _Table, text: str) -> None:
    for line in textwrap.wrap(text, 98):
        table.add(tomlkit.comment(line))


def _inline(value: Any) -> Item:
    """A value on one line, where tomlkit would give each dictionary a table of its own."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    item: Item = tomlkit.item(value)
    return item


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value.model_dump(exclude_none=True) if isinstance(value, Section) else value
