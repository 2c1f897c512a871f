"""How a simulated worker labels items. A truth file stands in for understanding them.

Where the file says nothing, the whole crowd takes one arbitrary answer to be the right one.
"""

import hashlib
import string
from pathlib import Path
from random import Random
from typing import NamedTuple

from mturk_dta.errors import UserError
from mturk_dta.sandbox.crowd.browser import origin
from mturk_dta.sandbox.crowd.pages import Element
from mturk_dta.tables import read_table, unguard

_SPECIALISTS = 0.85  # of workers, who are expert in one kind
_ALSO_EXPERT = 0.15  # the chance for each other kind


class Fact(NamedTuple):
    task: str
    answer: str


class Truth(NamedTuple):
    facts: dict[tuple[str, str], Fact]  # by `appearance`
    tasks: list[str]


def appearance(text: str, image: bytes | str) -> tuple[str, str]:
    """What tells items apart on a page: the words, and the image's bytes or else its URL."""
    seen = hashlib.sha256(image).hexdigest() if isinstance(image, bytes) else image
    return "".join(text.replace("|", "").split()), seen


def read_truth(path: Path) -> Truth:
    table = read_table(path)
    columns = [table.require("task"), table.require("answer")]
    shown = [table.find("text"), table.find("image")]
    if shown == [None, None]:
        raise UserError(f"{path} has no column 'text' or 'image'. Add the one that workers see.")
    facts = {}
    for row in table:
        task, answer, text, image = (
            "" if at is None else unguard(row.cells[at]).strip() for at in (*columns, *shown)
        )
        picture: bytes | str = image
        if image and not origin(image):
            try:
                picture = (path.parent / image).read_bytes()
            except OSError:
                raise UserError(
                    f"{path}, row {row.number}: cannot read the image '{image}'. "
                    "Give a URL, or a path from this file's folder."
                ) from None
        facts[appearance(text, picture)] = Fact(task, answer)
    return Truth(facts, sorted({fact.task for fact in facts.values()}))


def draw_knowledge(tasks: list[str], rng: Random) -> dict[str, float]:
    """The share of each kind's items that a worker knows. They guess the rest."""
    speciality = rng.choice(tasks) if tasks and rng.random() < _SPECIALISTS else None
    return {
        task: rng.uniform(0.8, 0.98)
        if task == speciality or rng.random() < _ALSO_EXPERT
        else rng.uniform(0.2, 0.5)
        for task in tasks
    }


def label(known: str, options: list[str], rng: Random) -> str:
    """The option that a worker knows to be right, or else a guess."""
    right = [option for option in options if option.casefold() == known.strip().casefold()]
    return rng.choice(right or options)


def fill_in(fields: list[Element], truth: str, look: str, knows: bool, rng: Random) -> list[str]:
    """What a worker sends for one question. `look` seeds the right answer if `truth` is empty."""
    kind, everyone = fields[0].get("type"), Random(look)
    if kind in ("radio", "checkbox"):
        options = sorted(field.get("value") for field in fields)
        right = (truth or everyone.choice(options)).split("|")[: None if kind == "checkbox" else 1]
        return [label(each if knows else "", options, rng) for each in right]
    right_text = truth.split("|")[0].strip()
    if kind == "number":
        low = float(fields[0].get("min") or min(0, float(fields[0].get("max") or 100) - 100))
        high = float(fields[0].get("max") or low + 100)
        if knows and right_text:
            return [right_text]
        guess = everyone.uniform(low, high) + (not knows) * rng.gauss(0, (high - low) / 5)
        return [repr(min(high, max(low, round(guess, 2))))]
    right_text = right_text or f"simulated answer {everyone.randrange(1000)}"
    return [right_text if knows else _mistype(right_text, rng)]


def _mistype(answer: str, rng: Random) -> str:
    at = rng.randrange(len(answer))
    keys = string.digits if answer[at].isdigit() else string.ascii_lowercase
    return answer[:at] + rng.choice(keys.replace(answer[at].lower(), "")) + answer[at + 1 :]
