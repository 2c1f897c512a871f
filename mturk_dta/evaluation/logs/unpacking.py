"""Opens the answers that MTurk packs into one cell, as XML or as a crowd form's JSON."""

import json
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from mturk_dta.errors import UserError
from mturk_dta.tables import Table, fold

Fields = dict[str, str]

_FORM = "Answer.taskAnswers"
_MAX_DEPTH = 20


def unpacked(table: Table) -> Iterator[tuple[int, Fields]]:
    """Each row's number and its cells by name, with `Answer.<name>` for what was packed."""
    packed = {fold(name): name for name in table.columns}
    xml, form = packed.get(fold("Answer"), ""), packed.get(fold(_FORM), _FORM)
    groups = _groups(table.columns)
    for number, cells in table:
        fields = dict(zip(table.columns, cells, strict=True))
        try:
            if xml and "QuestionFormAnswers" in fields[xml]:
                fields |= _from_xml(fields[xml])
            if fields.get(form, "").strip():
                fields |= _from_form(fields[form])
        except UserError as error:
            raise UserError(
                f"{table.path}, row {number}: {error}. Export it again, or remove the row."
            ) from None
        grew = len(fields) > len(packed)
        for parent, children in (_groups(list(fields)) if grew else groups).items():
            if (
                chosen := _chosen({key: fields[name] for key, name in children.items()})
            ) is not None:
                fields[parent] = chosen
        yield number, fields


def _from_xml(text: str) -> Fields:
    try:
        root = fromstring(text.strip(), forbid_dtd=True)
    except DefusedXmlException:
        raise UserError("the XML in 'Answer' declares a DTD, which MTurk's never does") from None
    except (ParseError, ValueError, LookupError) as error:
        raise UserError(f"the XML in 'Answer' is damaged ({error})") from None
    values: dict[str, list[str]] = {}
    for answer in root.iterfind("{*}Answer"):
        name = answer.findtext("{*}QuestionIdentifier", "").strip()
        values.setdefault(f"Answer.{name}", []).extend(
            part.text or "" for part in answer if not part.tag.endswith("QuestionIdentifier")
        )
    return {name: "|".join(parts) for name, parts in values.items()}


def _from_form(text: str) -> Fields:
    try:
        form = json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        raise UserError(f"the JSON in '{_FORM}' is damaged") from None
    fields: Fields = {}
    for part in form if isinstance(form, list) else [form]:
        if not isinstance(part, dict):
            raise UserError(f"'{_FORM}' does not hold a crowd form's fields")
        fields.update(_flat("Answer", part, _MAX_DEPTH))
    return fields


def _flat(name: str, value: Any, depth: int) -> Iterator[tuple[str, str]]:
    if not depth:
        raise UserError(f"the JSON in '{_FORM}' is nested over {_MAX_DEPTH} deep")
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flat(f"{name}.{key}", inner, depth - 1)
    elif isinstance(value, list):
        yield name, "|".join(text for one in value for _, text in _flat(name, one, depth - 1))
    else:
        yield name, json.dumps(value) if isinstance(value, bool) else value or ""


def _groups(names: list[str]) -> dict[str, dict[str, str]]:
    """Dotted names under their parent: `Answer.pet.cat` is `cat` under `Answer.pet`."""
    groups: dict[str, dict[str, str]] = {}
    for name in names:
        parts = name.split(".", 2)
        if len(parts) == 3 and fold(parts[0]) == "answer":
            groups.setdefault(f"{parts[0]}.{parts[1]}", {})[parts[2]] = name
    return {parent: children for parent, children in groups.items() if parent not in names}


def _chosen(children: Fields) -> str | None:
    """A classifier's label, or the ticked ones among radio buttons and check boxes."""
    ticks = {key: value.strip().lower() for key, value in children.items()}
    if set(children) in ({"label"}, {"labels"}):
        return next(iter(children.values()))
    if set(ticks.values()) <= {"true", "false", ""}:
        return "|".join(key for key, tick in ticks.items() if tick == "true")
    return None
