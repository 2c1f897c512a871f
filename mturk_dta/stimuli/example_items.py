"""Generated items with known answers: the example for `init`, and the stuff of a rehearsal."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

from PIL import Image, ImageDraw

from mturk_dta.errors import UserError
from mturk_dta.stimuli.drawing import WHITE, encode
from mturk_dta.tables import write_table

MOST_PER_TASK = 10_000  # well below what the smallest generator can make, so repeats stay rare


class _Item(NamedTuple):
    text: str
    answer: str
    options: tuple[str, ...] = ()
    png: bytes = b""


def write_example(
    folder: Path,
    *,
    per_task: int,
    gold_per_task: int,
    seed: int = 0,
    truth: Path | None = None,
    with_typing: bool = True,
) -> Path:
    """Write `items.csv` and its images, and every item's answer to `truth` if it is given."""
    count = per_task + gold_per_task
    if min(per_task, gold_per_task) < 0 or count > MOST_PER_TASK:
        raise UserError(
            f"the example has from 0 to {MOST_PER_TASK:,} items of each kind, not {count:,}. "
            "Ask for fewer, or bring your own items."
        )
    (folder / "images").mkdir(parents=True, exist_ok=True)
    rows, answers = [], []
    for task, make in _KINDS.items():
        rng = Random(f"{seed}/{task}")
        if not (with_typing or make(Random(0)).options):
            continue
        items: dict[_Item, None] = {}
        while len(items) < count:
            items[make(rng)] = None
        gold = set(rng.sample(range(count), gold_per_task))
        for number, item in enumerate(items):
            start = (f"{task}-{number + 1}", task, item.text)
            image = f"images/{hashlib.sha256(item.png).hexdigest()[:16]}.png" if item.png else ""
            if image:
                (folder / image).write_bytes(item.png)
            rows.append(
                (*start, image, "|".join(item.options), item.answer if number in gold else "")
            )
            if truth:
                answers.append((*start, image and _relative(folder / image, truth), item.answer))
    if truth:
        write_table(truth, ("id", "task", "text", "image", "answer"), answers)
    sheet = folder / "items.csv"
    write_table(sheet, ("id", "task", "text", "image", "options", "gold"), rows)
    return sheet


def _relative(image: Path, sheet: Path) -> str:
    return Path(os.path.relpath(image.resolve(), sheet.parent.resolve())).as_posix()


_OCCASIONS = (
    "We came for a birthday",
    "I stopped in after work",
    "It was our first visit",
    "We booked a table for six",
    "I had lunch here on Sunday",
    "We came in out of the rain",
    "My sister chose the place",
    "We ate here before the theatre",
)
# What a diner may speak of: words of praise, then words of blame.
_REMARKS = {
    "soup": ("delicious|rich and warming|full of flavour", "watery|stone cold|far too salty"),
    "bread": ("fresh from the oven|wonderful|beautifully crusty", "stale|burnt|dry as dust"),
    "salad": ("crisp and fresh|delightful|perfectly dressed", "limp|gritty|brown at the edges"),
    "fish": ("superb|cooked to perfection|lovely", "overcooked|rubbery|tasteless"),
    "dessert": ("heavenly|a real treat|worth the trip", "sickly|a let-down|still frozen"),
    "coffee": ("excellent|smooth and fragrant|just right", "lukewarm|dreadful|undrinkable"),
    "service": ("prompt|warm and attentive|faultless", "painfully slow|rude|careless"),
    "room": ("cosy|bright and airy|charming", "draughty|grubby|deafening"),
    "terrace": ("peaceful|a joy|spotless", "filthy|cramped|covered in litter"),
    "bill": ("very fair|a bargain|a pleasant surprise", "outrageous|wrong twice|a nasty shock"),
}


def _review(rng: Random) -> _Item:
    tones = ("positive", "mixed", "negative")
    blames = rng.randrange(len(tones))
    sides = rng.sample([1] * blames + [0] * (2 - blames), 2)
    first, second = (
        f"{subject} was {rng.choice(_REMARKS[subject][side].split('|'))}"
        for subject, side in zip(rng.sample(list(_REMARKS), 2), sides, strict=True)
    )
    review = (
        f"{rng.choice(_OCCASIONS)}. The {first}, {'but' if blames == 1 else 'and'} the {second}."
    )
    return _Item(f"What is the tone of this review? “{review}”", tones[blames], tones)


def _shapes(rng: Random) -> _Item:
    """Ten shapes on a jittered 4 x 3 grid, drawn at twice the size to smooth their edges."""
    names = ("circle", "square", "triangle")
    most, second, third = rng.sample(names, 3)
    shapes = [most] * 5 + [second] * 3 + [third] * 2
    sheet = Image.new("L", (560, 420), WHITE)
    pen = ImageDraw.Draw(sheet)
    for shape, cell in zip(shapes, rng.sample(range(12), len(shapes)), strict=True):
        x = cell % 4 * 140 + rng.randint(56, 84)
        y = cell // 4 * 140 + rng.randint(56, 84)
        radius, level = rng.randint(34, 50), rng.randint(0, 150)
        if shape == "circle":
            reach = radius * 0.8
            pen.ellipse((x - reach, y - reach, x + reach, y + reach), fill=level)
        else:
            sides = 4 if shape == "square" else 3
            pen.regular_polygon((x, y, radius), sides, rotation=rng.randrange(360), fill=level)
    return _Item("Which shape appears most often?", most, names, encode(sheet.reduce(2)))


_SMALL = (
    "zero one two three four five six seven eight nine ten "
    "eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen"
)
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"


def _in_words(number: int) -> str:
    if number < 20:
        return _SMALL.split()[number]
    if number < 100:
        tens, rest = divmod(number, 10)
        head, joint = _TENS.split()[tens - 2], "-"
    else:
        unit, name = (100, "hundred") if number < 1000 else (1000, "thousand")
        many, rest = divmod(number, unit)
        head, joint = f"{_in_words(many)} {name}", " and " if rest < 100 else " "
    return head + joint + _in_words(rest) if rest else head


def _number(rng: Random) -> _Item:
    number = rng.randrange(101, 30_000)
    return _Item(f"Write in digits, with no commas or spaces: {_in_words(number)}", str(number))


_KINDS: dict[str, Callable[[Random], _Item]] = {
    "reviews": _review,
    "shapes": _shapes,
    "numbers": _number,
}
