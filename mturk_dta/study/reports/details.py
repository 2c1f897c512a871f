"""One task set with the reasons for its task, one worker with their record, or one item."""

from dataclasses import dataclass
from typing import Literal

from mturk_dta.errors import UserError
from mturk_dta.store import item_queries, trends
from mturk_dta.store.records import Arrival, Item, Page, Skip, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.store.trends import ArrivalLine, LedgerLine, Skill
from mturk_dta.study.admin.actions import find_worker
from mturk_dta.study.admin.items import find_item, item_source
from mturk_dta.study.reports.overview import read_ledger
from mturk_dta.study.sources.items import presenting
from mturk_dta.study.sources.items.sheet import item_name
from mturk_dta.study.sources.views import Question
from mturk_dta.study.study import Study
from mturk_dta.study.work import grading

_LIST_ROWS = 25

Why = Literal["collect", "forgotten", "inherited", "exploring", "random", "best", "best-open"]


@dataclass(frozen=True)
class Candidate:
    task: str
    estimate: float
    price: float | None

    @property
    def score(self) -> float:
        return self.estimate - (self.price or 0)


@dataclass(frozen=True, kw_only=True)
class ArrivalStory:
    arrival: Arrival
    worker: Worker
    pages: list[Page]
    why: Why
    candidates: list[Candidate]  # the highest score first
    last: int  # the number of the study's latest arrival


@dataclass(frozen=True, kw_only=True)
class WorkerStory:
    worker: Worker
    priming: str
    skills: dict[str, Skill]
    arrivals: list[ArrivalLine]
    ledger: list[LedgerLine]


@dataclass(frozen=True)
class GivenAnswers:
    worker: Worker
    answers: list[str]  # one for each question
    skipped: str  # the reason, if they gave one


@dataclass(frozen=True, kw_only=True)
class ItemStory:
    item: Item
    name: str
    shown: Question
    given: list[GivenAnswers]


def look_up_item(study: Study, tx: Transaction, name: str) -> ItemStory:
    item, options = find_item(tx, name), item_source(study).options
    count, given = len(options.questions), []
    skips = {
        skip.page_id: grading.SKIP_REASONS[skip.reason] for skip in tx.find(Skip, item_id=item.id)
    }
    for page in item_queries.pages_with(tx, {item.id}):
        start = page.content.index(item.id) * count
        counts = tx.get(Arrival, page.arrival_id).state in ("confirmed", "surplus")
        answers = (page.answers or [])[start : start + count] if counts else []
        if answers or page.id in skips:
            given.append(
                GivenAnswers(tx.get(Worker, page.worker_id), answers, skips.get(page.id, ""))
            )
    shown = presenting.present(item, options, str(item.id), str)
    return ItemStory(item=item, name=item_name(item), shown=shown, given=given)


def look_up_arrival(study: Study, tx: Transaction, number: str) -> ArrivalStory:
    last = trends.last_arrival(tx)
    arrival = grading.named_arrival(tx, {grading.ARRIVAL_FIELD: number.strip().lstrip("#")})
    if arrival is None:
        known = f"Give a number from 1 to {last}." if last else "None has been given out yet."
        raise UserError(f"there is no task set '{number}'. {known}")
    pages = tx.find(Page, arrival_id=arrival.id)
    choice = arrival.choice
    estimates = choice.get("estimates", {}) if choice else {}
    prices = choice.get("prices", {}) if choice else {}
    candidates = [
        Candidate(task, estimate, prices.get(task)) for task, estimate in estimates.items()
    ]
    candidates.sort(key=lambda each: (-each.score, each.task != pages[0].task))
    why: Why
    if study.settings.mode == "collect":
        why = "collect"
    elif not choice:
        why = "forgotten"
    elif choice["inherited"]:
        why = "inherited"
    elif not candidates:
        why = "random"
    elif choice["exploring"]:
        why = "exploring"
    else:
        given = next(each for each in candidates if each.task == pages[0].task)
        why = "best" if candidates[0].score - given.score < 2e-4 else "best-open"  # as rounded
    worker = tx.get(Worker, arrival.worker_id)
    return ArrivalStory(
        arrival=arrival, worker=worker, pages=pages, why=why, candidates=candidates, last=last
    )


def look_up_worker(study: Study, tx: Transaction, name: str) -> WorkerStory:
    worker = find_worker(tx, name)
    return WorkerStory(
        worker=worker,
        priming=study.source.priming(worker.id),
        skills=trends.skills(tx, worker.id),
        arrivals=trends.arrival_lines(tx, _LIST_ROWS, worker.id),
        ledger=read_ledger(tx, _LIST_ROWS, worker.id),
    )
