"""The screens that a worker can be shown. `web` turns each of them into a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from mturk_dta.markets.base import Claim, Exit, LifeCycle
from mturk_dta.store import queries
from mturk_dta.store.records import Arrival, Page, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import bonuses
from mturk_dta.study.settings import Bonus
from mturk_dta.study.sources.base import View
from mturk_dta.study.study import Study
from mturk_dta.study.work import grading

# A study's own notice.html may look these up, so none can be added without breaking it.
Reason = Literal[
    "full", "nothing-left", "limit", "paused", "closed", "excluded", "declined", "late"
]


@dataclass(frozen=True, kw_only=True)
class Progress:
    sets: int  # finished by this worker, whether or not the marketplace has confirmed them yet
    next_bonus: Bonus | None
    reached_bonus: Bonus | None  # by the latest set
    bonuses: Sequence[Bonus] = ()  # those that they have earned, or could yet earn
    block_done: int = 0
    block_size: int = 1


@dataclass(frozen=True)
class Preview:
    pass


@dataclass(frozen=True)
class Consent:
    pass


@dataclass(frozen=True, kw_only=True)
class Work:
    arrival_id: int
    views: Sequence[View]
    instructions_image: str
    progress: Progress
    exit: Exit
    given: Mapping[str, str] = field(default_factory=dict)  # an incomplete form, to be shown again
    problems: Mapping[str, str] = field(default_factory=dict)  # with it, by field
    too_many_skips: bool = False


@dataclass(frozen=True, kw_only=True)
class Practice:
    view: View
    given: Mapping[str, str] = field(default_factory=dict)
    # Once it is answered, for each field: whether that answer was right, and the right one.
    feedback: Mapping[str, tuple[bool, str]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Done:
    exit: Exit
    progress: Progress
    more: bool = False  # the worker may go on to another set from here


@dataclass(frozen=True)
class Notice:
    reason: Reason
    exit: Exit = field(default_factory=Exit)
    paid_cents: int = 0  # what they get for their time, having been turned away


Screen = Preview | Consent | Practice | Work | Done | Notice


def work(
    study: Study, tx: Transaction, claim: Claim, worker: Worker, visit: Visit, arrival: Arrival
) -> Work:
    way_out = study.market.exit(claim)
    return Work(
        arrival_id=arrival.id,
        views=[study.source.view(tx, page) for page in tx.find(Page, arrival_id=arrival.id)],
        instructions_image=study.source.instructions_image(worker.id),
        progress=progress(study, tx, worker, visit),
        exit=way_out if way_out.fields else Exit(),  # a code must not be seen before it is earned
    )


def done(
    study: Study, tx: Transaction, claim: Claim, worker: Worker, unconfirmed: Arrival | None
) -> Done:
    way_out = study.market.exit(claim)
    if way_out.fields and unconfirmed:
        fields = {**way_out.fields, **dict(grading.answer_fields(study, tx, unconfirmed))}
        way_out = replace(way_out, fields=fields)
    elif way_out.fields:  # the marketplace has the form already
        way_out = Exit()
    return Done(exit=way_out, progress=progress(study, tx, worker))


def notice(study: Study, claim: Claim, worker: Worker | None, reason: Reason) -> Notice:
    """Someone on a link who can do no more is shown their completion code again."""
    finished = worker and worker.sets and reason not in ("paused", "excluded")
    return Notice(reason, study.market.exit(claim) if finished and not claim.assignment else Exit())


def progress(study: Study, tx: Transaction, worker: Worker, visit: Visit | None = None) -> Progress:
    sets = worker.sets
    if study.life_cycle is LifeCycle.SINGLE_PLACES:
        sets += queries.answered_sets(tx, worker.id)
    own = bonuses.for_worker(study, tx, worker.id, sets)
    return Progress(
        sets=sets,
        bonuses=own,
        next_bonus=next((each for each in own if each.sets > sets), None),
        reached_bonus=next((each for each in own if each.sets == sets), None),
        block_done=visit.done if visit else 0,
        block_size=visit.size if visit else 1,
    )
