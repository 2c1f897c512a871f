"""Writes task sets to a folder with their key, for use outside a study."""

from collections.abc import Callable
from pathlib import Path

from mturk_dta.stimuli.drawing import draw_task
from mturk_dta.stimuli.ellipses import GROUPS, TASKS, make_ellipses
from mturk_dta.stimuli.instructions import draw_instructions
from mturk_dta.tables import write_table

KEY_COLUMNS = ("file", "set", "task", "position", "category", "length", "shade", "angle")


def write_stimuli(
    folder: Path, *, sets: int, seed: int, advance: Callable[[int, int], None]
) -> None:
    """Write a PNG for each task of each set, the instruction images and `key.csv`."""
    folder.mkdir(parents=True, exist_ok=True)
    for group in GROUPS:
        (folder / f"instructions-{group}.png").write_bytes(draw_instructions(group))
    rows: list[tuple[object, ...]] = []
    for number in range(sets):
        for task in TASKS:
            # Each set has a seed of its own, so asking for more sets leaves the first ones alone.
            ellipses = make_ellipses(task, (seed << 64) + number)
            name = f"set-{number:04d}-{task}.png"
            (folder / name).write_bytes(draw_task(ellipses))
            rows += [(name, number, task, at, *ellipse) for at, ellipse in enumerate(ellipses)]
        advance(number + 1, sets)
    write_table(folder / "key.csv", KEY_COLUMNS, rows)
