"""The protocol between a study and a market.

Every market has a `Marketplace`, which says who has arrived and how they hand in. A market that
recruits also has a `Board`, and one that moves money has a `Payer`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Literal, Protocol

from mturk_dta.sections import Section

PostingState = Literal["open", "paused", "closed"]
Status = Literal["working", "submitted", "approved", "rejected", "returned", "timed-out"]

Proof = Literal["finished", "declined"]

MAX_REPLY_BYTES = 8_000_000


class LifeCycle(Enum):
    """How places are offered on a market, and when work there counts."""

    # MTurk. Every place is a posting of its own. The marketplace never says who holds a place, so
    # a task set counts only when the marketplace reports that it was handed in.
    SINGLE_PLACES = auto()
    # Prolific. One posting gains places, and each place is a block of task sets. The marketplace
    # says who has arrived, so a task set counts as soon as it is answered. The block's reward is
    # earned when the marketplace reports that it was handed in.
    BLOCKS = auto()
    # Personal links. Nothing is posted and nobody reports back. The link says who has arrived, so
    # a task set counts, and earns its reward, as soon as it is answered.
    DIRECT = auto()


class MarketError(Exception):
    """A call failed, and may or may not have taken effect."""


class Refused(MarketError):
    """A call failed, and certainly took no effect."""


class Unauthorised(Refused):
    """The credentials are missing or wrong, so no call can work until the operator acts."""


class Stranger(Exception):
    """The visitor was not sent by the market. The message is shown to them."""


@dataclass(frozen=True, kw_only=True)
class Offer:
    """What a market is told about the study."""

    title: str
    description: str
    reward_cents: int  # for one task set
    seconds_per_set: int
    max_sets: int | None  # for one worker
    block_sets: int | None  # the task sets in a place, once a place has been offered
    allow: Sequence[str]
    block: Sequence[str]
    endpoint: str  # the setting, with `local` replaced by the sandbox's URL once that runs
    live: bool
    entry_url: str  # where workers are sent
    clock: Callable[[], float]  # the study's time, in seconds since the epoch
    sign: Callable[[str], str]  # a digest that only this study can make
    invited: Callable[[str], str | None]  # the worker whose personal link has this token


@dataclass(frozen=True, kw_only=True)
class Terms:
    """How a market works, as far as a study must know."""

    life_cycle: LifeCycle
    currency: str
    sets_per_visit: int
    visit_seconds: int  # the time limit
    real_money: bool = False
    remote: bool = False  # workers come from other machines, so a public URL is a must
    hourly_floor_cents: int = 0
    approval_seconds: float = 0  # how long the marketplace waits before it approves by itself
    return_seconds: float = 0  # how long someone has to return a submission that holds some work
    max_walk_ins: int = 0  # workers who may come without a personal link
    warning: str | None = None  # said before the market is used


@dataclass(frozen=True, kw_only=True)
class Claim:
    """Who a visitor says they are."""

    worker: str
    assignment: str | None = None  # None where the study numbers visits itself
    posting_id: str | None = None
    posting_key: str | None = None
    walk_in: bool = False  # came by an open link, under an id of their own choosing


@dataclass(frozen=True, kw_only=True)
class Exit:
    """How a worker hands in: by posting `fields` to `url`, by following it, or with a code."""

    url: str | None = None
    fields: Mapping[str, str] | None = None
    code: str | None = None


@dataclass(frozen=True, kw_only=True)
class Submission:
    assignment: str
    worker: str  # empty if the marketplace has lost track of an assignment that is under way
    status: Status
    started_at: float | None = None
    handed_in_at: float | None = None
    proof: Proof | None = None  # what the worker brought back from our pages, if anything
    has_bonuses: bool = False  # False also where the list does not say
    answers: Mapping[str, str] = field(default_factory=dict)

    @property
    def seconds(self) -> float | None:
        start, end = self.started_at, self.handed_in_at
        return end - start if start and end and end >= start else None


@dataclass(frozen=True, kw_only=True)
class Report:
    """A posting, as the marketplace sees it."""

    state: PostingState
    busy: bool  # somebody is working, or there may be work that the lists do not show yet
    submissions: Sequence[Submission]
    halted: bool = False  # somebody else paused or ended it before its places were filled
    outdated: bool = False  # it was published without our blocklist, so it should be replaced


@dataclass(frozen=True, kw_only=True)
class Target:
    """What we want a posting to be."""

    state: PostingState = "open"
    places: int = 1  # in all, the filled ones included
    at_once: int = 1  # the most people who may hold a place at one time
    per_worker: int | None = None  # the most places that one worker may take


@dataclass(frozen=True, kw_only=True)
class Transfer:
    """A payment, as a market needs to know it."""

    reference: str  # the same at every attempt
    is_reward: bool  # paid by approving the assignment, and not on top of it
    worker: str
    assignment: str
    posting_id: str
    cents: int
    reason: str


@dataclass(frozen=True)
class Evidence:
    """`unpaid` means safe to send again; `pending`, too early to say; `unknown`, cannot say."""

    verdict: Literal["paid", "unpaid", "pending", "unknown"]
    text: str
    fee_cents: int | None = None  # what was charged, where the market tells


@dataclass(frozen=True)
class Attempt:
    """A payment that is ready to be sent."""

    ticket: str  # all that `send` and `verify` will need
    # The bonuses that its submission shows so far. None for an approval, which is safe to repeat.
    earlier_bonuses: Sequence[int] | None = None
    already_paid: bool = False  # the marketplace lists this very payment


@dataclass(frozen=True, kw_only=True)
class Statement:
    """The marketplace's own record of one submission and of all that was paid on it."""

    submission: Submission
    paid_cents: int


class Blocklist(Protocol):
    """The workers who are offered no place in this study. It harms nobody's record."""

    def members(self) -> set[str]: ...

    def add(self, worker: str) -> None: ...

    def remove(self, worker: str) -> None: ...


class Board(Protocol):
    """Publishing places and hearing what became of them."""

    lag_seconds: float  # how far the marketplace's lists may trail its writes

    def publish(self, key: str, target: Target) -> str:
        """Create a posting that `postings` will report under `key`, and give its id."""

    def postings(self) -> Iterator[tuple[str, str]]:
        """The key and id of every posting on the account."""

    def read(
        self, posting_id: str, settled: Mapping[str, Status], under_way: Collection[str]
    ) -> Report:
        """A submission may be left out if it still has the status that `settled` gives it.

        `under_way` lists the assignments that we are waiting to hear of.
        """

    def look_up(self, posting_id: str, assignment: str) -> Submission:
        """One submission as it is now, where the lists may trail."""

    def steer(self, posting_id: str, report: Report, target: Target) -> None:
        """Move the posting toward the target. It is safe to repeat."""

    def blocklist(self) -> Blocklist | None:
        """Returns None if the study's postings have no blocklist, or none yet."""

    def ask_return(self, assignment: str) -> None:
        """Ask the worker to return a submission, where the marketplace has a way to."""

    def reject(self, assignment: str, message: str) -> None:
        """Call this only to carry out a person's decision."""


class Payer(Protocol):
    """Moving money, in steps that the ledger commits between."""

    def balance(self) -> int:
        """The funds available. Also proves the credentials."""

    def prepare(self, transfer: Transfer) -> Attempt:
        """Get a payment ready. No money moves."""

    def send(self, transfer: Transfer, ticket: str) -> Evidence:
        """Make exactly one attempt."""

    def verify(self, transfer: Transfer, ticket: str, age: float) -> Evidence:
        """What became of the attempt made `age` seconds ago?"""

    def list_bonuses(self, posting_id: str, assignment: str) -> list[int]:
        """The cents of each bonus that a submission shows, whoever sent it."""

    def statements(self, posting_id: str) -> Iterator[Statement]: ...


class Marketplace(ABC):
    """Constructing one checks its settings and makes no call."""

    Options: ClassVar[type[Section]]  # its table in study.toml
    fair_hourly_cents: ClassVar[int] = 0  # what its presets pay at least

    terms: Terms
    board: Board | None = None
    payer: Payer | None = None

    @abstractmethod
    def __init__(self, options: Any, offer: Offer) -> None: ...

    @classmethod
    def uses_sandbox(cls, endpoint: str, live: bool) -> bool:
        """Must our own sandbox be started for it?"""
        return endpoint == "local"

    def check_new_offer(self) -> None:  # noqa: B027
        """Raise `UserError` for settings that no new study may have, though a stored one may."""

    @abstractmethod
    def fee(self, cents: int) -> int:
        """The most that paying `cents` can cost on top."""

    @abstractmethod
    def identify(self, query: Mapping[str, str]) -> Claim | None:
        """Read the entry URL's parameters, without calling the marketplace.

        Returns None for a preview, and raises `Stranger` for anyone whom the market did not send.
        """

    def is_real_visit(self, claim: Claim) -> bool:
        """Ask the marketplace whether a new visit is real, and not a preview with made-up ids.

        Raises `Stranger` if the ids are real but belong to someone else or to an ended visit.
        """
        return True

    @abstractmethod
    def exit(self, claim: Claim, *, declined: bool = False) -> Exit: ...
