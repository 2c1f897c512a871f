"""The sample pictures that prime each group to look at one cue."""

from functools import cache

from PIL import Image, ImageDraw, ImageFont

from mturk_dta.errors import UserError, suggest
from mturk_dta.stimuli.drawing import CELL, WHITE, draw_sheet, encode
from mturk_dta.stimuli.ellipses import GROUPS, SIDE, Category, Ellipse, cue_range

HEADING = 36  # pixels of height for the label above each row of samples
_BAND = 232  # the ramp level behind a label

# Where in its range each column's cue lies. The orders differ so that no two cues go together.
_PLACES = {
    "length": (0.35, 1.0, 0.1, 0.65),
    "color": (0.65, 0.35, 0.1, 1.0),
    "angle": (0.1, 0.65, 0.35, 1.0),
}


def sample_ellipses(group: str, category: Category) -> list[Ellipse]:
    """A row of samples. An A and the B below it differ in the group's cue and in nothing else."""

    def value(cue: str, column: int) -> int:
        low, high = cue_range(cue, category, easy=cue == group)
        return round(low + _PLACES[cue][column] * (high - low))

    return [Ellipse(category, *(value(cue, column) for cue in GROUPS)) for column in range(SIDE)]


@cache
def draw_instructions(group: str) -> bytes:
    """A PNG with a labelled row of A above a labelled row of B, at the scale of a task."""
    if group not in GROUPS:
        raise UserError(f"there is no priming group '{group}'. {suggest(group, GROUPS)}")
    sheet = Image.new("L", (SIDE * CELL, 2 * (HEADING + CELL)), WHITE)
    pen = ImageDraw.Draw(sheet)
    font = ImageFont.load_default(26)
    categories: tuple[Category, ...] = ("A", "B")
    for row, category in enumerate(categories):
        top = row * (HEADING + CELL)
        pen.rectangle((0, top, sheet.width, top + HEADING - 1), fill=_BAND)
        pen.text((12, top + HEADING // 2), f"Category {category}", fill=0, font=font, anchor="lm")
        sheet.paste(draw_sheet(sample_ellipses(group, category)), (0, top + HEADING))
    return encode(sheet)
