"""Draws ellipses, all of a sheet in one pass.

Every colour on a sheet lies on one ramp from white to full ink, edges included. So a sheet is one
byte a pixel plus a palette, which is several times cheaper to encode than RGB.
"""

import io
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from mturk_dta.stimuli.ellipses import SIDE, Ellipse

CELL = 128  # pixels along each side of an ellipse's cell
THICKNESS = 30  # the minor axis in pixels; fixed, so that it says nothing of the category
INK = (4, 44, 130)
WHITE = 255  # the ramp's last level; level 0 is full ink

_PALETTE = np.linspace(INK, (255, 255, 255), WHITE + 1).round().astype(np.uint8).tobytes()
_X = np.arange(CELL, dtype=np.float32) - (CELL - 1) / 2
_Y = -_X[: CELL // 2, None]  # the upper half: the lower is the same, turned half a circle


def draw_task(ellipses: Sequence[Ellipse]) -> bytes:
    """One square PNG: a 4 x 4 grid of equal cells on white."""
    return encode(draw_sheet(ellipses))


def draw_sheet(ellipses: Sequence[Ellipse]) -> Image.Image:
    """Rows of four cells, as levels of the ramp."""
    sheet = np.empty((len(ellipses) // SIDE, CELL, SIDE, CELL), np.uint8)
    for position, ellipse in enumerate(ellipses):
        row, column = divmod(position, SIDE)
        cell = sheet[row, :, column]
        cell[: CELL // 2] = _upper_half(ellipse)
        cell[CELL // 2 :] = cell[CELL // 2 - 1 :: -1, ::-1]
    return Image.fromarray(sheet.reshape(-1, SIDE * CELL))


def encode(levels: Image.Image) -> bytes:
    """Colour a sheet of ramp levels and return it as a PNG."""
    levels.putpalette(_PALETTE)
    png = io.BytesIO()
    levels.save(png, "PNG", compress_type=zlib.Z_RLE)
    return png.getvalue()


def _upper_half(ellipse: Ellipse) -> NDArray[np.float32]:
    """Shade each pixel by its distance from the outline, which smooths the edge."""
    a, b = ellipse.length / 2, THICKNESS / 2
    turn = np.radians(ellipse.angle)
    cos, sin = float(np.cos(turn)), float(np.sin(turn))
    along = np.square(_X * (cos / a) + _Y * (sin / a))
    across = np.square(_Y * (cos / b) - _X * (sin / b))
    # To first order, the distance is the implicit function over the length of its gradient.
    outside = (along + across - 1) / np.sqrt(along * (4 / a**2) + across * (4 / b**2))
    covered = (0.5 - outside).clip(0, 1)
    levels: NDArray[np.float32] = WHITE + 0.5 - covered * (WHITE * ellipse.shade / 100)
    return levels
