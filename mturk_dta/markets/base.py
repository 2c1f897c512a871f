"""The protocol between a study and a market.

Every market has a `Marketplace`, which says who has arrived and how they hand in. A market that
recruits also has a `Board`, and one that moves money has a `Payer`.
"""

import ipaddress
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Literal, Protocol
from urllib.parse import urlsplit

from mturk_dta.sections import Section

PostingState = Literal["open", "paused", "closed"]
Status = Literal["working", "submitted", "approved", "rejected", "returned", "timed-out"]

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
    seconds: float | None = field(default=None, compare=False)
    answers: Mapping[str, str] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, kw_only=True)
class Report:
    """A posting, as the marketplace sees it."""

    state: PostingState
    places: int
    busy: bool  # somebody is working, or there may be work that the lists do not show yet
    submissions: Sequence[Submission]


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


@dataclass(frozen=True, kw_only=True)
class Statement:
    """The marketplace's own record of one submission and of all that was paid on it."""

    submission: Submission
    paid_cents: int


class Board(Protocol):
    """Publishing places and hearing what became of them."""

    lag_seconds: float  # how far the marketplace's lists may trail its writes
    grace_seconds: float  # how long someone has to return an unfinished submission

    def publish(self, key: str, places: int) -> str:
        """Create a posting that `postings` will report under `key`, and give its id."""

    def postings(self) -> Iterator[tuple[str, str]]:
        """The key and id of every posting on the account. Used only after doubt, and to audit."""

    def read(
        self, posting_id: str, settled: Container[Submission], under_way: Collection[str]
    ) -> Report:
        """Submissions in `settled` may be left out. `under_way` lists our open assignments."""

    def steer(self, posting_id: str, report: Report, places: int, wanted: PostingState) -> None:
        """Move the posting toward these places and this state. It is safe to repeat."""

    def turn_down(self, assignment: str, *, final: bool) -> None:
        """Ask for an unfinished submission to be returned or, when final, reject it."""


class Payer(Protocol):
    """Moving money, in steps that the ledger commits between."""

    def balance(self) -> int:
        """The funds available. Also proves the credentials."""

    def prepare(self, transfer: Transfer) -> str:
        """Move no money; give a ticket with all that `send` and `verify` will need."""

    def send(self, transfer: Transfer, ticket: str) -> Evidence:
        """Make exactly one attempt."""

    def verify(self, transfer: Transfer, ticket: str, age: float) -> Evidence:
        """What became of the attempt made `age` seconds ago?"""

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


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
