"""Which ellipses a task shows.

Stored studies keep a seed and regenerate their ellipses from it, so nothing here may change what
a seed gives. That is why the numbers come from SHAKE-256 and whole-number arithmetic: neither
`random` nor NumPy promises the same draws in its next version.
"""

import hashlib
import struct
from collections.abc import Iterator
from typing import Literal, NamedTuple, get_args

from mturk_dta.errors import UserError, suggest

Category = Literal["A", "B"]

GROUPS = ("length", "color", "angle")
TASKS = (
    "none",
    "length",
    "color",
    "angle",
    "length-color",
    "length-angle",
    "color-angle",
    "length-color-angle",
)
SIDE = 4  # ellipses in a row, and rows in a task
COUNT = SIDE * SIDE

# Where a cue is easy, each category keeps to its own range. Both ends are included.
EASY: dict[str, dict[Category, tuple[int, int]]] = {
    "length": {"B": (52, 70), "A": (94, 112)},
    "color": {"B": (24, 42), "A": (74, 94)},
    "angle": {"B": (4, 28), "A": (62, 86)},
}


class Ellipse(NamedTuple):
    category: Category
    length: int  # of the major axis, in pixels
    shade: int  # percent of full ink: higher is darker
    angle: int  # degrees anticlockwise from horizontal


def cue_range(cue: str, category: Category, *, easy: bool) -> tuple[int, int]:
    """The values a cue may take. A hard cue spans both easy ranges, whatever the category."""
    ranges = EASY[cue]
    return ranges[category] if easy else (ranges["B"][0], ranges["A"][1])


def make_ellipses(task: str, seed: int) -> list[Ellipse]:
    """The sixteen ellipses of a task, row by row: eight of each category, in random order."""
    if task not in TASKS:
        raise UserError(f"there is no ellipse task '{task}'. {suggest(task, TASKS)}")
    easy_cues = task.split("-")
    count = COUNT * (1 + len(GROUPS))
    stream = hashlib.shake_256(f"ellipses/1/{task}/{seed:x}".encode()).digest(8 * count)
    draws: Iterator[int] = iter(struct.unpack(f">{count}Q", stream))

    ranges = {
        category: [cue_range(cue, category, easy=cue in easy_cues) for cue in GROUPS]
        for category in get_args(Category)
    }
    ellipses = []
    for rank in sorted(range(COUNT), key=lambda _: next(draws)):
        category: Category = "A" if rank < COUNT // 2 else "B"
        cues = [low + next(draws) % (high - low + 1) for low, high in ranges[category]]
        ellipses.append(Ellipse(category, *cues))
    return ellipses
