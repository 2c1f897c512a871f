"""One dataclass for each table. Times are seconds since the epoch; money is whole cents."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, NotRequired, TypeAlias, TypedDict, TypeVar

T = TypeVar("T")

# A column that is stored as JSON text. `Transaction` writes and parses it, so callers see a `T`.
Json: TypeAlias = Annotated[T, "json"]


def is_json(annotation: object) -> bool:
    return "json" in getattr(annotation, "__metadata__", ())


StudyState = Literal["recruiting", "paused", "stopped"]
Outcome = Literal["complete", "stopped", "pilot", "cap"]
ArrivalState = Literal["open", "released", "passed", "confirmed", "surplus"]
VisitState = Literal["open", "lapsed", "waiting", "accepted", "ended"]
Ending = Literal["returned", "timed-out", "rejected"]
# Why a visit holds less work than its place was for.
Cause = Literal[
    "declined",  # the worker did not consent
    "unseen",  # they never got as far as consenting, so our server may have been down
    "no-place",  # we turned them away, as there was no work or money left
    "not-eligible",  # we turned them away, as they are blocked or have done all that they may
    "unfinished",  # they left in the middle
    "reversed",  # their submission had ended, and is under review again
    "lost",  # they finished it, but this copy of the study was restored from before that
]
# A page that is finished with no score to learn from, or whose score was erased, is `unscored`.
EventKind = Literal["take", "observe", "release", "unscored"]
SkipReason = Literal["did-not-load", "cannot-tell", "faulty", "offensive"]
PaymentKind = Literal[
    "reward",
    "bonus",  # for reaching a number of task sets
    "partial",  # for the task sets of an unfinished block
    "turned-away",  # for the time of someone to whom we gave no work
    "extra",  # decided by the operator
    "found",  # a bonus that the marketplace shows, and that this copy of the study did not send
]
PaymentState = Literal["owed", "sending", "doubtful", "paid"]


class Part(TypedDict):
    """One thing that an item shows."""

    heading: str
    form: Literal["text", "formatted", "image", "audio"]
    value: str  # for an image or a sound, a URL or the file's path from the sheet
    paired: NotRequired[bool]  # it belongs beside its neighbour, as one of two replies does


class Asked(TypedDict):
    """One question about an item. What is the same for every item is in the settings."""

    type: str
    text: str  # empty unless the row has a question of its own
    options: list[str]
    gold: list[str]  # the accepted answers, if they are known
    settled: NotRequired[bool]  # the gold came from the dashboard, and is not in the sheet


class ChoiceRecord(TypedDict):
    """Why an arrival was given its task. A policy that picks at random has no figures."""

    estimates: NotRequired[dict[str, float]]  # the worker's skill at each task
    prices: NotRequired[dict[str, float]]
    exploring: bool  # the task was picked in order to learn about the worker
    inherited: bool  # the task was taken over from an earlier claim on the same HIT


@dataclass(kw_only=True, slots=True)
class Record:
    table: ClassVar[str]
    id: int = 0


@dataclass(kw_only=True, slots=True)
class Header(Record):
    """The single row that describes the study as a whole."""

    table = "header"
    secret: str  # empty until the study is first used
    settings: Json[dict[str, Any]]  # as last applied
    software: str  # the version that last ran the study
    state: StudyState = "recruiting"
    real_money: int = 0
    confirmed_cents: int = 0  # the worst case that the operator has agreed to
    committed_cents: int = 0  # the ledger's total with fees, kept here so the cap is cheap to test
    places_used: int = 0
    pilot_places: int | None = None
    started_at: float | None = None
    polled_at: float | None = None
    trouble: str | None = None  # what went wrong in the latest polling pass
    outcome: Outcome | None = None  # why the latest run ended
    pause_reason: str | None = None  # why recruiting is paused, if the operator did not ask for it
    revision: int = 0  # rises when items or past answers change, so that servers read them again
    shortfall_noted: int = 0  # recruiting has been paused once for low pay, and will not be again
    excused_cents: int = 0  # what was spent or promised under another, higher spend cap
    # What workers were offered. Once they have been, these are never worked out afresh.
    block_sets: int | None = None
    address: str | None = None
    address_setting: str | None = None  # the address that study.toml gave; `run --port` may differ


@dataclass(kw_only=True, slots=True)
class Task(Record):
    table = "tasks"
    name: str
    budget: int
    taken: int = 0  # completed, or held by an open arrival
    completed: int = 0
    spared: int = 0  # of the budget, which is not needed as things stand
    bought_again: int = 0  # of the budget, which replaces the work of excluded workers

    @property
    def free(self) -> int:
        """What can be given out now."""
        return max(0, self.budget - self.spared - self.taken)

    @property
    def unfinished(self) -> int:
        return self.free + self.taken - self.completed


@dataclass(kw_only=True, slots=True)
class Worker(Record):
    table = "workers"
    name: str  # the id that the market knows
    sets: int = 0  # confirmed task sets
    consented_at: float | None = None
    blocked_at: float | None = None
    forgotten_at: float | None = None
    practised_at: float | None = None
    stopped_at: float | None = None  # when the labeller found that their answers add too little
    excluded_at: float | None = None  # when the operator set their answers aside
    code_shown_at: float | None = None  # when they first saw a personal link's completion code


@dataclass(kw_only=True, slots=True)
class Posting(Record):
    """Places offered on a marketplace: a HIT, or a Prolific study.

    `study/polling/recruiting.py` draws its states.
    """

    table = "postings"
    key: str  # our own id for it, committed before publishing
    market_id: str | None = None  # the marketplace's id; None while publishing is in doubt
    places: int
    used: int = 0
    wanted_state: Literal["open", "paused", "closed"] = "open"
    sent_at: float
    closed_at: float | None = None


@dataclass(kw_only=True, slots=True)
class Visit(Record):
    """One worker's stay in one place: an assignment, a submission, or one set on a link.

    `study/work/visits.py` draws its states.
    """

    table = "visits"
    key: str  # a digest of assignment and worker, since marketplaces reuse assignment ids
    worker_id: int
    posting_id: int | None
    assignment: str
    size: int  # task sets promised
    done: int = 0  # task sets confirmed
    state: VisitState = "open"
    started_at: float
    seconds: float | None = None
    cause: Cause | None = None
    ending: Ending | None = None  # as the marketplace says
    handed_in_at: float | None = None  # of a visit that waits
    return_asked_at: float | None = None
    rejection: str | None = None  # the operator's message, until it is sent


@dataclass(kw_only=True, slots=True)
class Arrival(Record):
    """One task set given to one worker. `study/work/dealing.py` draws its states."""

    table = "arrivals"
    visit_id: int
    worker_id: int
    state: ArrivalState = "open"
    choice: Json[ChoiceRecord | None] = None
    started_at: float
    answered_at: float | None = None


@dataclass(kw_only=True, slots=True)
class Page(Record):
    """One task within an arrival. Only in collect mode has an arrival more than one."""

    table = "pages"
    arrival_id: int
    worker_id: int
    task: str
    batch_id: int | None = None
    content: Json[Any]  # only the task source that made the page knows its shape
    # For each item in turn, the answer to each of its questions. A skipped one's are empty.
    answers: Json[list[str] | None] = None
    utility: float | None = None  # None also where nothing on the page could be scored
    grader_failed: int = 0
    is_uniform: int = 0  # every item on it was given the same answer
    bought_again: int = 0  # its worker is excluded, and its task's budget was raised to replace it


@dataclass(kw_only=True, slots=True)
class Event(Record):
    """What the policy has been told, in order. Replaying these rebuilds it."""

    table = "events"
    kind: EventKind
    worker_id: int
    task: str
    utility: float | None = None
    page_id: int | None = None


@dataclass(kw_only=True, slots=True)
class Payment(Record):
    """A line of the ledger. `study/pay/sending.py` draws its states."""

    table = "payments"
    key: str  # derived from what it pays for, and unique
    kind: PaymentKind
    worker_id: int
    visit_id: int
    cents: int
    fee_cents: int
    reason: str
    state: PaymentState = "owed"
    ticket: str | None = None  # what the market needs to recognise the attempt
    attempts: int = 0
    as_bonus: int = 0  # it was sent as a bonus, and not by approving the work
    by_hand: int = 0  # the operator paid it, so the marketplace may or may not show it
    cleared_cents: int = 0  # the worker's found bonuses that the operator says are not this one
    note: str | None = None  # the latest refusal or evidence
    payout: int | None = None  # the payout sheet that paid it
    owed_at: float
    due_at: float = 0
    sent_at: float | None = None
    paid_at: float | None = None


@dataclass(kw_only=True, slots=True)
class Invite(Record):
    table = "invites"
    name: str
    token: str
    revoked_at: float | None = None


@dataclass(kw_only=True, slots=True)
class Item(Record):
    table = "items"
    key: str
    position: int  # in the user's sheet
    task: str
    parts: Json[list[Part]]
    questions: Json[list[Asked]]
    is_gold: int = 0  # all that it asks is known, so it needs no labels
    withdrawn_at: float | None = None  # it is shown no more, and its answers do not count
    is_retired: int = 0  # its row has left the sheet, or has been replaced by a new item
    fingerprint: str = ""  # for each of its files: the SHA-256, size and time of change
    cells: Json[list[list[str]]]  # pairs of column and cell: the user's row, untouched


@dataclass(kw_only=True, slots=True)
class Batch(Record):
    """Items of one kind that are always shown together, so that budgets are exact."""

    table = "batches"
    task: str
    items: Json[list[int]]  # their ids
    wanted: int
    free: int  # labels neither given nor held
    is_idle: int = 0  # each of its items has been withdrawn or made gold


@dataclass(kw_only=True, slots=True)
class Skip(Record):
    """A worker's report that they could not answer an item."""

    table = "skips"
    page_id: int
    item_id: int
    worker_id: int
    reason: SkipReason
