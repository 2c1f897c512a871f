"""Mechanical Turk's Requester API: one ExternalQuestion HIT for each task set."""

import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mturk_dta.addresses import is_loopback
from mturk_dta.errors import UserError
from mturk_dta.markets.base import (
    Claim,
    Exit,
    LifeCycle,
    Marketplace,
    Offer,
    Stranger,
    Terms,
)
from mturk_dta.markets.mturk.api import RequesterApi
from mturk_dta.markets.mturk.board import MTurkBoard
from mturk_dta.markets.mturk.payments import MTurkPayments, fee
from mturk_dta.money import to_decimal
from mturk_dta.sections import Section

# The Requester API and the worker site of each of Amazon's endpoints.
_AMAZON = {
    "amazon-live": ("https://mturk-requester.us-east-1.amazonaws.com", "https://www.mturk.com"),
    "amazon-sandbox": (
        "https://mturk-requester-sandbox.us-east-1.amazonaws.com",
        "https://workersandbox.mturk.com",
    ),
}
_ALTERNATIVES = (
    'Set endpoint = "local" to use the built-in sandbox, or run a live study with '
    "`init --market prolific` or `init --market link`."
)
_CLOSURE = f"Amazon closed Mechanical Turk on 30 September 2026. {_ALTERNATIVES}"
_MASTERS = {"2F1QJWKUDD8XADTFD2Q0G6UTO95ALH", "2ARFPLSP75KLA8M8DH1HTEQVJT3SY6"}
_ID = re.compile(r"[A-Z0-9]{1,64}")
_DAY = 86_400
_APPROVAL_SECONDS = 3 * _DAY  # pays people even if we never come back


class Locale(Section):
    Country: str = Field(min_length=2, max_length=2)
    Subdivision: str | None = Field(default=None, min_length=2, max_length=2)


class Requirement(Section):
    QualificationTypeId: str = Field(pattern=f"^{_ID.pattern}$")
    Comparator: Literal[
        "LessThan", "LessThanOrEqualTo", "GreaterThan", "GreaterThanOrEqualTo", "EqualTo",
        "NotEqualTo", "In", "NotIn", "Exists", "DoesNotExist",
    ]  # fmt: skip
    IntegerValues: list[int] | None = None
    LocaleValues: list[Locale] | None = None
    ActionsGuarded: Literal["Accept", "PreviewAndAccept", "DiscoverPreviewAndAccept"] | None = None

    @model_validator(mode="after")
    def _values_suit_the_comparator(self) -> Self:
        """So that `check` finds it, and not the first HIT."""
        count = len(self.IntegerValues or ()) + len(self.LocaleValues or ())
        many = 30 if self.LocaleValues else 15
        most = {"Exists": 0, "DoesNotExist": 0, "In": many, "NotIn": many}.get(self.Comparator, 1)
        if not min(1, most) <= count <= most or (self.IntegerValues and self.LocaleValues):
            wanted = {0: "no values", 1: "one value"}.get(most, f"1 to {most} values of one kind")
            raise ValueError(f"needs {wanted} in IntegerValues or LocaleValues")
        if self.LocaleValues and "Than" in self.Comparator:
            raise ValueError("can compare locales only with EqualTo, NotEqualTo, In or NotIn")
        return self


class MTurkOptions(Section):
    fixed = ("qualifications",)

    keywords: str = Field(default="classification, images, research", max_length=1000)
    """Search words for the HITs."""
    minutes_allowed: int = Field(default=30, ge=1, le=1440)
    """How long a worker may keep a HIT before it goes back."""
    qualifications: list[Requirement] | None = Field(
        default=None,
        max_length=10,
        examples=[
            [
                {
                    "QualificationTypeId": "000000000000000000L0",
                    "Comparator": "GreaterThanOrEqualTo",
                    "IntegerValues": [95],
                }
            ]
        ],
    )
    """Qualification requirements, in the API's own terms."""
    worker_site: str | None = Field(
        default=None, pattern="^https?://", examples=["https://turk.example.org"]
    )
    """Where workers hand in, if an endpoint URL has its worker site elsewhere."""
    lag_seconds: float | None = Field(default=None, ge=0, examples=[120])
    """How far lists may trail writes: 5 on this machine, otherwise 120."""


class MTurk(Marketplace):
    Options = MTurkOptions

    def __init__(self, options: MTurkOptions, offer: Offer) -> None:
        url, site = _AMAZON.get(offer.endpoint, (offer.endpoint, offer.endpoint))
        local = url == "local" or is_loopback(url)
        # The submit address comes from the settings alone, never from `turkSubmitTo`.
        self._site = (options.worker_site or site).rstrip("/")
        required = {each.QualificationTypeId for each in options.qualifications or ()}
        self._surcharge = 5 if required & _MASTERS else 0
        self.terms = Terms(
            life_cycle=LifeCycle.SINGLE_PLACES,
            currency="USD",
            sets_per_visit=1,
            visit_seconds=options.minutes_allowed * 60,
            real_money=not local and offer.endpoint != "amazon-sandbox",
            remote=not local,
            approval_seconds=_APPROVAL_SECONDS,
            warning=_CLOSURE if offer.endpoint in _AMAZON else None,
        )
        if max(offer.title + offer.description + options.keywords) > "\uffff":
            raise UserError(
                "MTurk refuses emoji. Remove them from title, description and keywords."
            )
        lag = options.lag_seconds if options.lag_seconds is not None else 5 if local else 120
        api = RequesterApi(url, local, _ALTERNATIVES if offer.endpoint in _AMAZON else "")
        draft = _draft(options, offer)
        self.board = MTurkBoard(
            api,
            draft=draft,
            entry_url=offer.entry_url,
            blocklist_name=f"No more work in study {offer.sign('blocklist')[:12]}",
            lag_seconds=lag,
            clock=offer.clock,
        )
        self.payer = MTurkPayments(api, lag)

    def fee(self, cents: int) -> int:
        return fee(cents, self._surcharge)

    def identify(self, query: Mapping[str, str]) -> Claim | None:
        if (
            query.get("assignmentId", "ASSIGNMENT_ID_NOT_AVAILABLE")
            == "ASSIGNMENT_ID_NOT_AVAILABLE"
        ):
            return None
        worker, assignment, hit = (query.get(n, "") for n in ("workerId", "assignmentId", "hitId"))
        if not all(_ID.fullmatch(each) for each in (worker, assignment, hit)):
            raise Stranger(
                "This address needs a worker, assignment and HIT id from the marketplace."
            )
        return Claim(
            worker=worker, assignment=assignment, posting_id=hit, posting_key=query.get("posting")
        )

    def exit(self, claim: Claim, *, declined: bool = False) -> Exit:
        if declined:
            return Exit()
        fields = {"assignmentId": claim.assignment or "", "workerId": claim.worker}
        return Exit(url=f"{self._site}/mturk/externalSubmit", fields=fields)


def _draft(options: MTurkOptions, offer: Offer) -> dict[str, Any]:
    requirements = options.qualifications or ()
    return {
        "Title": offer.title,
        "Description": offer.description,
        "Keywords": options.keywords,
        "Reward": to_decimal(offer.reward_cents),
        "LifetimeInSeconds": 7 * _DAY,
        "AssignmentDurationInSeconds": options.minutes_allowed * 60,
        "AutoApprovalDelayInSeconds": _APPROVAL_SECONDS,
        "QualificationRequirements": [each.model_dump(exclude_none=True) for each in requirements],
    }
