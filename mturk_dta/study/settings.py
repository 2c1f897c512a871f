"""What `study.toml` may say. Each market and task source adds a table of its own."""

# ruff: noqa: RUF012 - pydantic copies mutable defaults

from collections.abc import Iterable
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SerializeAsAny, field_validator

from mturk_dta.addresses import local_address
from mturk_dta.errors import suggest
from mturk_dta.policies import policy_names
from mturk_dta.sections import Section

FORMAT = 1
MAX_SETS = 10_000_000
_MAX_CENTS = 1_000_000


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if (
        parts.scheme not in ("http", "https")
        or not parts.hostname
        or parts.query
        or parts.port == 0
    ):
        raise ValueError("must be a URL like https://example.org/study, with no '?'")
    return url.rstrip("/")


class Bonus(Section):
    sets: int = Field(ge=1, le=1000)
    cents: int = Field(ge=1, le=_MAX_CENTS)


class Pay(Section):
    fixed = ("reward_cents", "seconds_per_set")

    reward_cents: int = Field(default=5, ge=0, le=_MAX_CENTS)
    """For each task set, in whole cents."""
    bonuses: list[Bonus] = [Bonus(sets=25, cents=40), Bonus(sets=50, cents=100)]
    """Each is paid once to a worker who reaches that many task sets."""
    seconds_per_set: int = Field(default=30, ge=1, le=7200)
    """An honest estimate of how long a task set takes. Workers see it."""
    spend_cap_cents: int | None = Field(default=None, ge=0, examples=[10_000])
    """Recruiting stops before rewards, bonuses and fees could pass this. Needed for real money."""

    @field_validator("bonuses")
    @classmethod
    def _one_per_threshold(cls, bonuses: list[Bonus]) -> list[Bonus]:
        if len({bonus.sets for bonus in bonuses}) < len(bonuses):
            raise ValueError("has two bonuses for the same number of sets; merge them")
        return sorted(bonuses, key=lambda bonus: bonus.sets)


class Workers(Section):
    max_sets: int | None = Field(default=None, ge=1, examples=[100])
    """The most task sets that one worker may do."""
    allow: list[str] = []
    """If not empty, only these worker ids may take part."""
    block: list[str] = []
    """These worker ids may not take part."""


class Pages(Section):
    instructions: str | None = Field(default=None, examples=["instructions.md"])
    """Your own instructions: a Markdown, text or HTML file in the study's folder."""
    consent: str | None = Field(default=None, examples=["consent.md"])
    """Your own consent text, likewise. Have your ethics board's wording here before going live."""


class Export(Section):
    leave_out_returned: bool = False
    """Returning a Prolific submission may withdraw consent. true leaves its work out of results."""


class Server(Section):
    port: int = Field(default=8600, ge=1, le=65535)
    """The task server's port. The local sandbox takes the next one, if it is free."""
    host: str = "127.0.0.1"
    """The address to listen on. Keep it when a reverse proxy on this machine is in front."""
    public_url: Annotated[str, AfterValidator(_web_address)] | None = Field(
        default=None, examples=["https://lab.example.org/study"]
    )
    """The address at which workers reach the task server. Needed to go live."""
    https: bool = False
    """Get a certificate for public_url and serve HTTPS, through Caddy. It uses ports 80 and 443."""
    certificate_authority: Annotated[str, AfterValidator(_web_address)] | None = Field(
        default=None, examples=["https://ca.example.org/directory"]
    )
    """With `https`: the ACME directory to ask. By default, Let's Encrypt's."""
    database_url: str | None = Field(
        default=None,
        pattern=r"^postgres(ql)?(\+\w+)?://",
        examples=["postgresql://dta@localhost/study"],
    )
    """PostgreSQL, for several servers, with its password in PGPASSWORD. By default, SQLite."""
    window: int = Field(default=20, ge=1, le=500)
    """How many places (HITs, or Prolific submissions) are kept open at once."""
    poll_seconds: float = Field(default=1.0, ge=0.01, le=600)
    """The pause between looks at the marketplace. A real one is asked at most every 5 seconds."""
    requests_per_second: int = Field(default=200, ge=1)
    """The most requests from one address, after a burst of ten seconds' worth."""

    @property
    def address(self) -> str:
        """Where these settings send workers."""
        return self.public_url or local_address(self.host, self.port)


class Settings(Section):
    fixed = ("market", "source", "mode", "policy", "gamma")

    format: int = Field(default=FORMAT, ge=1)
    """The version of this file's layout."""
    id: str | None = Field(default=None, max_length=64)
    """Tells this study from others that might be given the same database. Leave it as it is."""
    title: str = Field(default="Sort shapes into two groups", min_length=1, max_length=128)
    """What workers see first."""
    description: str = Field(
        default="Look at a few examples, then sort 16 shapes into two groups.",
        min_length=1,
        max_length=2000,
    )
    """One or two sentences for the listing."""
    market: str = "mturk"
    """Where workers come from: mturk, prolific or link."""
    endpoint: str = "local"
    """local (our sandbox; with --live, Prolific itself), amazon-sandbox, amazon-live or a URL."""
    source: str = "ellipses"
    """What workers do: ellipses, or items from your own sheet."""
    mode: Literal["assign", "collect"] = "assign"
    """assign: the policy picks the task of each task set. collect: each set holds every task."""
    policy: str = "dta"
    """random, gamma-first, gamma-greedy, dta or adaptive."""
    gamma: float = Field(default=0.1, ge=0, le=1)
    """The share of task sets that the paper's policies spend on sampling."""

    budgets: dict[str, Annotated[int, Field(ge=0, le=MAX_SETS)]] = {}
    """How many times each task is to be done."""
    pay: Pay = Pay()
    workers: Workers = Workers()
    pages: Pages = Pages()
    export: Export = Export()
    server: Server = Server()
    # In the file, these two go by the name of the market and of the source.
    market_options: SerializeAsAny[Section] = Section()
    source_options: SerializeAsAny[Section] = Section()

    @field_validator("policy")
    @classmethod
    def _known_policy(cls, name: str) -> str:
        if name not in policy_names():
            raise ValueError(f"is not a policy. {suggest(name, policy_names()).rstrip('.')}")
        return name

    @field_validator("endpoint")
    @classmethod
    def _known_endpoint(cls, endpoint: str) -> str:
        if endpoint in ("local", "amazon-sandbox", "amazon-live"):
            return endpoint
        if "://" not in endpoint:
            raise ValueError("must be local, amazon-sandbox, amazon-live or a URL")
        return _web_address(endpoint)

    def count_sets(self, per_task: Iterable[int]) -> int:
        """How many task sets it takes to do each task so many times."""
        return max(per_task, default=0) if self.mode == "collect" else sum(per_task)

    def tables(self) -> dict[str, Any]:
        """Every setting and table, under the name that it has in the file."""
        names = {"market_options": self.market, "source_options": self.source}
        return {names.get(name, name): value for name, value in self}
