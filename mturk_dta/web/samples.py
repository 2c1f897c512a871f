"""One example of everything that a worker can be shown, for `check` and `preview`."""

from typing import get_args

from mturk_dta.markets.base import Exit
from mturk_dta.study.settings import Settings
from mturk_dta.study.sources.base import View
from mturk_dta.study.study import Study
from mturk_dta.study.work.screens import (
    Consent,
    Done,
    Notice,
    Preview,
    Progress,
    Reason,
    Screen,
    Work,
)


def screens(settings: Settings) -> dict[str, Screen]:
    """Every page but the task, by the name that `preview` lists it under."""
    progress = _progress(settings)
    return {
        "the marketplace's preview": Preview(),
        "consent": Consent(),
        "done": Done(exit=Exit(), progress=progress),
        "done, with more to do": Done(exit=Exit(), progress=progress, more=True),
        "done, with a way back": Done(exit=Exit(url="./", code="EXAMPLE"), progress=progress),
        "turned away, and paid": Notice("full", paid_cents=settings.pay.reward_cents),
        **{f"notice: {reason}": Notice(reason) for reason in get_args(Reason)},
    }


def work(study: Study) -> Work:
    settings, questions = study.settings, [study.source.sample_question()] * 16
    return Work(
        arrival_id=0,
        views=[View(questions=questions, image="0")],
        instructions_image="0",
        progress=_progress(settings),
        exit=Exit(),
    )


def _progress(settings: Settings) -> Progress:
    bonus = next((each for each in settings.pay.bonuses if each.sets > 1), None)
    return Progress(sets=1, next_bonus=bonus, reached_bonus=None, bonuses=settings.pay.bonuses)
