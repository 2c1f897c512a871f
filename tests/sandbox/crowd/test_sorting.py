from random import Random

import numpy as np
import pytest

from mturk_dta.sandbox.crowd.sorting import Eye
from mturk_dta.sandbox.crowd.vision import measure_task, read_instructions
from mturk_dta.stimuli import GROUPS, TASKS, draw_instructions, draw_task, make_ellipses


def score(eye, group, ellipses, measures, rng):
    answers = eye.sort(measures, read_instructions(draw_instructions(group)), rng)
    return np.mean([answer == e.category for answer, e in zip(answers, ellipses, strict=True)])


def test_ellipses_are_measured_from_their_pixels():
    ellipses = make_ellipses("none", 0)
    length, darkness, steepness = measure_task(draw_task(ellipses)).T
    assert 128 * length == pytest.approx([e.length for e in ellipses], abs=3)
    assert steepness == pytest.approx([e.angle for e in ellipses], abs=3)
    assert np.corrcoef(darkness, [e.shade for e in ellipses])[0, 1] > 0.999


def test_the_cue_is_found_from_the_instruction_image():
    assert [read_instructions(draw_instructions(group)).cue for group in GROUPS] == [0, 1, 2]


def test_other_pictures_teach_nothing():
    assert read_instructions(draw_task(make_ellipses("none", 0))) is None
    assert read_instructions(b"not an image") is None
    assert measure_task(b"") is None


@pytest.mark.parametrize("task", TASKS)
def test_primed_workers_do_better_where_their_cue_is_easy(task):
    rng = Random(0)
    sheets = [make_ellipses(task, seed) for seed in range(200)]
    seen = [(ellipses, measure_task(draw_task(ellipses))) for ellipses in sheets]
    for group in GROUPS:
        mean = np.mean([score(Eye.draw(rng), group, *sheet, rng) for sheet in seen])
        if task == "none":
            assert mean == pytest.approx(0.5, abs=0.03)
        else:
            assert mean > 0.88 if group in task else 0.5 < mean < 0.68


def test_ability_varies_from_worker_to_worker():
    rng = Random(0)
    ellipses = make_ellipses("angle", 0)
    measures = measure_task(draw_task(ellipses))
    eyes = [Eye.draw(rng) for _ in range(100)]
    means = [np.mean([score(e, "angle", ellipses, measures, rng) for _ in range(20)]) for e in eyes]
    assert min(means) < 0.75
    assert max(means) > 0.97
