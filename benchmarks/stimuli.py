"""CPU time to draw one task as a PNG, beside drawing each ellipse on its own."""

import io
import time
from collections.abc import Callable, Sequence

from PIL import Image, ImageDraw

from mturk_dta.stimuli import TASKS, Ellipse, draw_task, make_ellipses
from mturk_dta.stimuli.drawing import CELL, INK, THICKNESS
from mturk_dta.stimuli.ellipses import SIDE

OVERSAMPLING = 4


def draw_naively(ellipses: Sequence[Ellipse]) -> bytes:
    """Draw each ellipse large and level, then rotate it, shrink it and paste it."""
    sheet = Image.new("RGB", (SIDE * CELL, SIDE * CELL), "white")
    size = CELL * OVERSAMPLING
    for position, ellipse in enumerate(ellipses):
        cell = Image.new("RGB", (size, size), "white")
        x, y = (CELL - ellipse.length) * OVERSAMPLING / 2, (CELL - THICKNESS) * OVERSAMPLING / 2
        colour = tuple(round(255 - (255 - part) * ellipse.shade / 100) for part in INK)
        ImageDraw.Draw(cell).ellipse((x, y, size - x, size - y), fill=colour)
        cell = cell.rotate(ellipse.angle, Image.Resampling.BILINEAR, fillcolor="white")
        row, column = divmod(position, SIDE)
        sheet.paste(cell.reduce(OVERSAMPLING), (column * CELL, row * CELL))
    png = io.BytesIO()
    sheet.save(png, "PNG")
    return png.getvalue()


def cost(draw: Callable[[Sequence[Ellipse]], bytes], sets: int) -> tuple[float, float]:
    """Mean milliseconds of CPU, and kilobytes, for a task."""
    draw(make_ellipses("none", 0))
    start = time.process_time()
    sizes = [len(draw(make_ellipses(task, seed))) for seed in range(sets) for task in TASKS]
    return 1000 * (time.process_time() - start) / len(sizes), sum(sizes) / len(sizes) / 1000


def main() -> None:
    ours, naive = cost(draw_task, sets=100), cost(draw_naively, sets=2)
    print("CPU per task: parameters, drawing and PNG encoding")
    for name, (milliseconds, kilobytes) in (("draw_task", ours), ("ellipse by ellipse", naive)):
        print(f"  {name:20}{milliseconds:7.1f} ms{kilobytes:7.1f} kB")
    print(f"  draw_task is {naive[0] / ours[0]:.0f} times as fast")


if __name__ == "__main__":
    main()
