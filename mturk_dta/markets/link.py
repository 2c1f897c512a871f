"""Personal links and an optional open link. Nothing is published, and payouts are made by hand."""

import hmac
import unicodedata
from collections.abc import Mapping

from pydantic import Field, field_validator

from mturk_dta.markets.base import Claim, Exit, LifeCycle, Marketplace, Offer, Stranger, Terms
from mturk_dta.sections import Section

MAX_NAME_LENGTH = 128


class LinkOptions(Section):
    fixed = ("currency",)

    currency: str = Field(default="USD", pattern="^[A-Z]{3}$")
    """The currency you will pay in. For an unpaid study, set reward_cents = 0 and bonuses = []."""
    minutes_allowed: int = Field(default=30, ge=1, le=1440)
    """How long an unanswered task set is kept for its worker."""
    open_link_workers: int = Field(default=0, ge=0)
    """How many people may join by the open link, with an id of their own. 0 turns it off."""
    id_parameter: str = Field(default="id", pattern=r"^[A-Za-z_][\w.-]*$")
    """The open link's parameter that carries a person's id."""
    completion_code: str | None = Field(default=None, max_length=100, examples=["FINISHED-7Q2M"])
    """Shown to people when they have finished."""

    def fixed_names(self) -> tuple[str, ...]:
        return (*self.fixed, "id_parameter") if self.open_link_workers else self.fixed

    @field_validator("id_parameter")
    @classmethod
    def _not_ours(cls, name: str) -> str:
        if name in ("invite", "open") or name.startswith("dta_"):
            raise ValueError("is a name that the study's own links use; choose another")
        return name


class Link(Marketplace):
    Options = LinkOptions

    def __init__(self, options: LinkOptions, offer: Offer) -> None:
        self._options, self._offer = options, offer
        self._open_token = offer.sign("open link")[:24]
        self.terms = Terms(
            life_cycle=LifeCycle.DIRECT,
            currency=options.currency,
            sets_per_visit=1,
            visit_seconds=options.minutes_allowed * 60,
            max_walk_ins=options.open_link_workers,
        )

    @classmethod
    def uses_sandbox(cls, endpoint: str, live: bool) -> bool:
        return False

    def fee(self, cents: int) -> int:
        return 0

    def personal_link(self, token: str) -> str:
        return f"{self._offer.entry_url}?invite={token}"

    def open_link(self) -> str | None:
        if not self._options.open_link_workers:
            return None
        return f"{self._offer.entry_url}?open={self._open_token}&{self._options.id_parameter}="

    def identify(self, query: Mapping[str, str]) -> Claim | None:
        if "invite" in query:
            if worker := self._offer.invited(query["invite"]):
                return Claim(worker=worker)
            raise Stranger(
                "This link is not valid, or no longer is. Ask the researcher for another."
            )
        if "open" not in query:
            raise Stranger("This study is by invitation. Please use the link that you were sent.")
        genuine = hmac.compare_digest(query["open"].encode(), self._open_token.encode())
        if not (genuine and self._options.open_link_workers):
            raise Stranger("This link is not valid, or no longer is.")
        worker = tidy_name(query.get(self._options.id_parameter, ""))
        if not is_name(worker):
            raise Stranger(
                f"Add your id (up to {MAX_NAME_LENGTH} characters) to the end of this page's "
                f"address, after “{self._options.id_parameter}=”."
            )
        return Claim(worker=worker, walk_in=True)

    def exit(self, claim: Claim, *, declined: bool = False) -> Exit:
        return Exit(code=None if declined else self._options.completion_code)


def tidy_name(text: str) -> str:
    """Without the differences that nobody can see, so that one person is not taken for two."""
    visible = text.replace("\u200b", "").replace("\ufeff", "")
    return unicodedata.normalize("NFC", " ".join(visible.split()))


def is_name(text: str) -> bool:
    return 0 < len(text) <= MAX_NAME_LENGTH and not any(
        unicodedata.category(each) in ("Cc", "Cs") for each in text
    )


MARKET = Link
