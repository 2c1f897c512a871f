"""Prolific: one submission is a block of task sets. Without `--live`, it is the local rehearsal."""

import html
import json
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any, Literal

from pydantic import Field, JsonValue, field_validator

from mturk_dta.addresses import is_loopback
from mturk_dta.errors import UserError
from mturk_dta.markets.base import (
    Claim,
    Exit,
    LifeCycle,
    Marketplace,
    Offer,
    Refused,
    Stranger,
    Terms,
)
from mturk_dta.markets.prolific.account import Account
from mturk_dta.markets.prolific.api import Invalid, NotFound, ProlificApi
from mturk_dta.markets.prolific.board import ProlificBoard
from mturk_dta.markets.prolific.payments import ProlificPayments
from mturk_dta.markets.prolific.replies import ID_PATTERN
from mturk_dta.money import format_money
from mturk_dta.sections import Section

API = "https://api.prolific.com"
_SITE = "https://app.prolific.com"
_HOURLY_FLOOR = {"USD": 800, "GBP": 600}
_PARAMETERS = ("PROLIFIC_PID", "STUDY_ID", "SESSION_ID")
_ID = re.compile(ID_PATTERN)


class ProlificOptions(Section):
    fixed = ("currency", "block_sets", "workspace", "project", "filters")

    currency: Literal["USD", "GBP"] = "USD"
    """Your workspace's currency. Amounts are in cents or pence."""
    block_sets: int | None = Field(default=None, ge=1, le=200, examples=[10])
    """Task sets in one submission. By default, about five minutes' worth."""
    fee_percent: float = Field(default=42.8, ge=0, le=100)
    """Prolific's fee with any VAT, for the worst case and the cap: 42.8, or 33.3 for academics."""
    workspace: str | None = Field(default=None, pattern=f"^{ID_PATTERN}$", examples=["0" * 24])
    """The id of the workspace that pays. Needed with --live."""
    project: str | None = Field(default=None, pattern=f"^{ID_PATTERN}$", examples=["0" * 24])
    """The id of a project in that workspace. Needed with --live."""
    filters: list[dict[str, JsonValue]] | None = Field(
        default=None, examples=[[{"filter_id": "approval_rate", "selected_range": {"lower": 95}}]]
    )
    """Prescreening filters, in the API's own terms."""
    return_minutes: float | None = Field(default=None, ge=0, examples=[4320])
    """After this, a half-finished block is approved: 3 days, or half a minute in a rehearsal."""
    lag_seconds: float | None = Field(default=None, ge=0, examples=[1800])
    """How long a bonus may take to show before it is doubtful: 1800, or 5 in a rehearsal."""

    @field_validator("filters")
    @classmethod
    def _each_selects(cls, filters: list[dict[str, Any]] | None) -> list[dict[str, Any]] | None:
        ways = {"selected_values", "selected_range", "selected_filters"}
        if not all("filter_id" in each and len(ways & set(each)) == 1 for each in filters or ()):
            raise ValueError(f"must each have a filter_id and one of {', '.join(sorted(ways))}")
        return filters


class Prolific(Marketplace):
    Options = ProlificOptions
    fair_hourly_cents = 1200

    def __init__(self, options: ProlificOptions, offer: Offer) -> None:
        if offer.endpoint.startswith("amazon"):
            raise UserError(f'{offer.endpoint} is not Prolific. Set endpoint = "local".')
        real = offer.endpoint == "local" and offer.live
        url, self._site = (API, _SITE) if real else (offer.endpoint, offer.endpoint)
        self._site = self._site.rstrip("/").removesuffix("/api/v1")
        local = url == "local" or is_loopback(url)
        if not local and not (options.workspace and options.project):
            raise UserError("a live study needs prolific.workspace and prolific.project. Set both.")
        if not (local or url.startswith("https://")):
            raise UserError(
                "the Prolific token must not travel in the clear. Use an https endpoint."
            )
        self._options, self._offer = options, offer
        self._api = ProlificApi(url, offer.live)

        block = options.block_sets or max(1, round(300 / offer.seconds_per_set))
        block = offer.block_sets or min(block, offer.max_sets or block)
        minutes = math.ceil(block * offer.seconds_per_set / 60)
        self._check_floor(block, minutes)
        limit = max(30, 4 * minutes)  # always over Prolific's least, 2 + 2t + 2√t
        lag, grace = (5.0, 0.5) if local else (1800.0, 4320.0)
        lag = lag if options.lag_seconds is None else options.lag_seconds
        grace = grace if options.return_minutes is None else options.return_minutes
        self.terms = Terms(
            life_cycle=LifeCycle.BLOCKS,
            currency=options.currency,
            sets_per_visit=block,
            visit_seconds=limit * 60,
            real_money=not local,
            remote=not local,
            hourly_floor_cents=_HOURLY_FLOOR[options.currency],
            approval_seconds=21 * 86_400,
            return_seconds=grace * 60,
        )

        workspace = cache(self._workspace)
        project = cache(lambda: self._project(workspace()))
        self.board = ProlificBoard(
            self._api,
            draft=self._draft(block, minutes, limit),
            proofs={self._code("done"): "finished", self._code("declined"): "declined"},
            workspace=workspace,
            project=project,
            lag_seconds=lag,
            clock=offer.clock,
        )
        self.payer = ProlificPayments(
            self._api,
            workspace=workspace,
            project=project,
            currency=options.currency,
            block_cents=block * offer.reward_cents,
            fee=self.fee,
            late_code=self._code("late"),
            lag_seconds=lag,
        )

    @classmethod
    def uses_sandbox(cls, endpoint: str, live: bool) -> bool:
        return endpoint == "local" and not live

    def check_new_offer(self) -> None:
        if '"weightings":' in json.dumps(self._options.filters):
            raise UserError(
                "prolific.filters has weightings. Prolific would split the study into several with "
                "ids of their own, whose participants we could not admit or pay. Remove them."
            )

    def _check_floor(self, block: int, minutes: int) -> None:
        currency = self._options.currency
        floor = _HOURLY_FLOOR[currency]
        hourly = block * self._offer.reward_cents * 60 // minutes
        if hourly < floor:
            raise UserError(
                f"a block of {block} sets in {minutes} minutes pays "
                f"{format_money(hourly, currency)} an hour, under Prolific's floor of "
                f"{format_money(floor, currency)}. "
                f"Set reward_cents = {math.ceil(floor * minutes / (60 * block))} or more."
            )

    def _workspace(self) -> str:
        """A rehearsal ignores the ids in the settings, which belong to the real service."""
        if self._offer.live and self._options.workspace:
            return self._options.workspace
        account = Account(self._api)
        for workspace in account.workspaces():
            if account.wallet(workspace).currency_code == self._options.currency:
                return workspace
        raise Refused(f"no workspace pays in {self._options.currency}.")

    def _project(self, workspace: str) -> str:
        if self._offer.live and self._options.project:
            return self._options.project
        if projects := Account(self._api).projects(workspace):
            return next(iter(projects))
        raise Refused(f"workspace {workspace} has no project. Make one, and set prolific.project.")

    def _code(self, purpose: str) -> str:
        return self._offer.sign(f"completion code {purpose}")[:8].upper()

    def _draft(self, block: int, minutes: int, limit: int) -> dict[str, Any]:
        offer = self._offer
        query = "&".join(f"{name}={{{{%{name}%}}}}" for name in _PARAMETERS)
        # Never approved automatically: a code can be shared, so our own record decides.
        review = [{"action": "MANUALLY_REVIEW"}]
        declined = [{"action": "REQUEST_RETURN", "return_reason": "Consent was not given."}]
        # One list is enough here, since the study enforces both on arrival.
        listed = (
            ("custom_allowlist", offer.allow) if offer.allow else ("custom_blocklist", offer.block)
        )
        lists = [{"filter_id": listed[0], "selected_values": list(listed[1])}] if listed[1] else []
        return {
            "name": offer.title,
            "description": f"<p>{html.escape(offer.description)}</p>",
            "external_study_url": f"{offer.entry_url}?{query}",
            "prolific_id_option": "url_parameters",
            "estimated_completion_time": minutes,
            "maximum_allowed_time": limit,
            "reward": block * offer.reward_cents,
            "device_compatibility": ["desktop", "tablet", "mobile"],
            "completion_codes": [
                {"code": self._code("done"), "code_type": "COMPLETED", "actions": review},
                {"code": self._code("declined"), "code_type": "NO_CONSENT", "actions": declined},
                {
                    "code": self._code("late"),
                    "code_type": "OTHER",
                    "actions": review,
                    "actor": "researcher",
                },
            ],
            "filters": [*(self._options.filters or ()), *lists],
        }

    def fee(self, cents: int) -> int:
        return math.ceil(cents * Decimal(str(self._options.fee_percent)) / 100)

    def identify(self, query: Mapping[str, str]) -> Claim | None:
        worker, study, session = (query.get(name, "") for name in _PARAMETERS)
        if max(map(len, (worker, study, session))) > 64:
            raise Stranger("An id in this address is longer than 64 characters.")
        if not all(_ID.fullmatch(each) for each in (worker, study, session)):
            return None  # a preview leaves the placeholders in, or makes ids up
        return Claim(worker=worker, assignment=session, posting_id=study)

    def is_real_visit(self, claim: Claim) -> bool:
        try:
            detail = self._api.submission(claim.assignment or "")
        except (NotFound, Invalid):
            return False
        if (detail.worker, detail.study_id) != (claim.worker, claim.posting_id):
            raise Stranger("Prolific does not know these ids together. Open the study from there.")
        if detail.submission.status != "working":
            raise Stranger("This submission has ended on Prolific.")
        return True

    def exit(self, claim: Claim, *, declined: bool = False) -> Exit:
        code = self._code("declined" if declined else "done")
        return Exit(url=f"{self._site}/submissions/complete?cc={code}", code=code)
