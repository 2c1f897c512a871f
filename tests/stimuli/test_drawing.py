import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from mturk_dta.errors import UserError
from mturk_dta.stimuli import GROUPS, TASKS, Ellipse, draw_instructions, draw_task, make_ellipses
from mturk_dta.stimuli.instructions import sample_ellipses


def cells(png):
    """Each cell's ink, from 0 for white to 1 for the darkest shade."""
    red = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))[..., 0]
    assert red.shape == (512, 512)
    return (255 - red.reshape(4, 128, 4, 128).swapaxes(1, 2).reshape(16, 128, 128)) / 251


@given(st.sampled_from(TASKS), st.integers(0, 2**64))
def test_the_picture_shows_the_key_row_by_row(task, seed):
    ellipses = make_ellipses(task, seed)
    for ellipse, ink in zip(ellipses, cells(draw_task(ellipses)), strict=True):
        down, right = np.nonzero(ink > ink.max() / 2)
        variances, axes = np.linalg.eigh(np.cov(right, -down))
        assert 4 * np.sqrt(variances) == pytest.approx([30, ellipse.length], abs=1)
        assert np.degrees(np.arctan(axes[1, 1] / axes[0, 1])) == pytest.approx(ellipse.angle, abs=1)
        assert 100 * ink.max() == pytest.approx(ellipse.shade, abs=1)


def test_the_longest_ellipse_is_smooth_and_clear_of_its_cells_edges():
    for ink in cells(draw_task([Ellipse("A", 112, 94, 6 * step) for step in range(16)])):
        assert ink[6:-6, 6:-6].sum() == pytest.approx(ink.sum(), abs=1e-6)
        assert len(np.unique(ink)) > 20


def test_the_file_holds_nothing_but_pixels():
    png, chunks = draw_task(make_ellipses("length", 0))[8:], set()
    while png:
        chunks.add(png[4:8])
        png = png[12 + int.from_bytes(png[:4]) :]
    assert chunks == {b"IHDR", b"PLTE", b"IDAT", b"IEND"}


@pytest.mark.parametrize("group", GROUPS)
def test_only_the_groups_cue_separates_its_samples(group):
    a, b = (np.array([e[1:] for e in sample_ellipses(group, name)]).T for name in "AB")
    for cue, of_a, of_b in zip(GROUPS, a, b, strict=True):
        assert of_a.min() > of_b.max() if cue == group else (of_a == of_b).all()


def test_instructions_differ_but_not_in_size():
    pngs = {draw_instructions(group) for group in GROUPS}
    assert len(pngs) == 3
    assert len({Image.open(io.BytesIO(png)).size for png in pngs}) == 1
    with pytest.raises(UserError, match="priming group"):
        draw_instructions("size")
