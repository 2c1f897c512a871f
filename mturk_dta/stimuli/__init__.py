"""The paper's ellipse tasks: their parameters, their pictures and the priming instructions."""

from mturk_dta.stimuli.drawing import draw_task
from mturk_dta.stimuli.ellipses import GROUPS, TASKS, Ellipse, make_ellipses
from mturk_dta.stimuli.instructions import draw_instructions

__all__ = ["GROUPS", "TASKS", "Ellipse", "draw_instructions", "draw_task", "make_ellipses"]
