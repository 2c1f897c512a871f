"""Measures ellipses from pixels, knowing only that they lie in rows of four on white."""

import io
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Measures = NDArray[np.float64]
"""A row for each ellipse: length (in cell widths), darkness (0 to 1) and steepness (degrees)."""

COLUMNS = 4
_GLANCE = 32  # samples along each side of a cell: enough to measure within a few percent

_y, _x = (np.indices((_GLANCE, _GLANCE)).reshape(2, -1) + 0.5) / _GLANCE - 0.5
_MOMENTS = np.stack([np.ones_like(_x), _x, _y, _x * _x, _y * _y, _x * _y], 1).astype(np.float32)


class Lesson(NamedTuple):
    """What the samples teach: the measure that tells A from B, and where each category lies."""

    cue: int
    typical_a: float
    typical_b: float


def measure_task(png: bytes) -> Measures | None:
    image = _decode(png)
    return None if image is None else _measure(image, (0, 0, *image.size), rows=COLUMNS)


@lru_cache(maxsize=16)
def read_instructions(png: bytes) -> Lesson | None:
    """Compare the upper row of samples (A) with the lower (B). A tinted label heads each."""
    image = _decode(png)
    if image is None:
        return None
    blank = np.asarray(image.convert("L"))[:, 0] == 255
    spans = np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2).tolist()
    if len(spans) != 2:
        return None
    a, b = (_measure(image, (0, top, image.width, bottom), rows=1) for top, bottom in spans)
    separation = abs(a.mean(0) - b.mean(0)) / (a.std(0) + b.std(0) + 1e-9)
    cue = int(separation.argmax())
    if not separation[cue]:
        return None
    return Lesson(cue, float(a[:, cue].mean()), float(b[:, cue].mean()))


def _decode(png: bytes) -> Image.Image | None:
    try:
        image = Image.open(io.BytesIO(png), formats=["PNG"])
        image.load()
    except OSError:
        return None
    return image


def _measure(image: Image.Image, box: tuple[int, int, int, int], rows: int) -> Measures:
    """Take each cell's axes from the second moments of its ink."""
    size = (COLUMNS * _GLANCE, rows * _GLANCE)
    grey = np.asarray(image.resize(size, Image.Resampling.NEAREST, box).convert("L"))
    ink = 255 - grey.reshape(rows, _GLANCE, COLUMNS, _GLANCE).swapaxes(1, 2).reshape(-1, _x.size)
    sums = (ink.astype(np.float32) @ _MOMENTS).T.astype(np.float64)
    x, y, xx, yy, xy = sums[1:] / np.maximum(sums[0], 1)
    xx, yy, xy = xx - x * x, yy - y * y, xy - x * y
    major_variance = (xx + yy + np.hypot(xx - yy, 2 * xy)) / 2
    steepness = abs(np.degrees(np.arctan2(2 * xy, xx - yy))) / 2
    return np.stack([4 * np.sqrt(abs(major_variance)), ink.max(1) / 255, steepness], 1)
