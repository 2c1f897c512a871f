"""Mechanical Turk's Requester API: one ExternalQuestion HIT for each task set."""

import re
from collections.abc import Collection, Container, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import Field

from mturk_dta.errors import UserError
from mturk_dta.markets.base import (
    Claim,
    Evidence,
    Exit,
    MarketError,
    Marketplace,
    Offer,
    Refused,
    Report,
    Statement,
    Stranger,
    Submission,
    Terms,
    Transfer,
    Wish,
    is_loopback,
)
from mturk_dta.markets.mturk_api import ALTERNATIVES, RequesterApi, external_question, parse_answers
from mturk_dta.money import from_decimal, to_decimal
from mturk_dta.sections import Section

# The Requester API and the worker site of each of Amazon's endpoints.
_AMAZON = {
    "amazon-live": ("https://mturk-requester.us-east-1.amazonaws.com", "https://www.mturk.com"),
    "amazon-sandbox": (
        "https://mturk-requester-sandbox.us-east-1.amazonaws.com",
        "https://workersandbox.mturk.com",
    ),
}
_CLOSURE = f"Amazon closed Mechanical Turk on 30 September 2026. {ALTERNATIVES}"
_MASTERS = {"2F1QJWKUDD8XADTFD2Q0G6UTO95ALH", "2ARFPLSP75KLA8M8DH1HTEQVJT3SY6"}
_ID = re.compile(r"[A-Z0-9]{1,64}")
_DAY = 86_400


class Locale(Section):
    Country: str = Field(min_length=2, max_length=2)
    Subdivision: str | None = Field(default=None, min_length=2, max_length=2)


class Requirement(Section):
    QualificationTypeId: str
    Comparator: Literal[
        "LessThan", "LessThanOrEqualTo", "GreaterThan", "GreaterThanOrEqualTo", "EqualTo",
        "NotEqualTo", "In", "NotIn", "Exists", "DoesNotExist",
    ]  # fmt: skip
    IntegerValues: list[int] | None = None
    LocaleValues: list[Locale] | None = None
    ActionsGuarded: Literal["Accept", "PreviewAndAccept", "DiscoverPreviewAndAccept"] | None = None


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
            currency="USD",
            sets_per_visit=1,
            visit_seconds=options.minutes_allowed * 60,
            vouches=False,
            real_money=not local and offer.endpoint != "amazon-sandbox",
            remote=not local,
            warning=_CLOSURE if offer.endpoint in _AMAZON else None,
        )
        if any(ord(character) > 0xFFFF for character in offer.title + offer.description):
            raise UserError("MTurk refuses emoji. Remove them from the title and description.")
        lag = options.lag_seconds if options.lag_seconds is not None else 5 if local else 120
        api = RequesterApi(url)
        self.board = _Hits(api, options, offer, lag)
        self.payer = _Payments(api, lag)

    def fee(self, cents: int) -> int:
        return max(1, (cents * (20 + self._surcharge) + 50) // 100)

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


def _submission(assignment: Any) -> Submission:
    accepted, submitted = assignment.get("AcceptTime"), assignment.get("SubmitTime")
    return Submission(
        assignment=assignment["AssignmentId"],
        worker=assignment["WorkerId"],
        status=assignment["AssignmentStatus"].lower(),
        seconds=(submitted - accepted).total_seconds() if accepted and submitted else None,
        answers=parse_answers(assignment.get("Answer", "")),
    )


def _submissions(api: RequesterApi, hit: str) -> list[Submission]:
    """A HIT of ours has one assignment, so one page is all."""
    reply = api.call("list_assignments_for_hit", HITId=hit)
    return [_submission(assignment) for assignment in reply.get("Assignments", [])]


class _Hits:
    grows = False
    grace_seconds = 0.0

    def __init__(self, api: RequesterApi, options: MTurkOptions, offer: Offer, lag: float) -> None:
        self._api, self._options, self._offer = api, options, offer
        self.lag_seconds = lag

    def publish(self, key: str, places: int) -> str:
        requirements = self._options.qualifications or ()
        try:
            reply = self._api.call(
                "create_hit",
                Title=self._offer.title,
                Description=self._offer.description,
                Keywords=self._options.keywords,
                Reward=to_decimal(self._offer.reward_cents),
                MaxAssignments=places,
                LifetimeInSeconds=7 * _DAY,
                AssignmentDurationInSeconds=self._options.minutes_allowed * 60,
                AutoApprovalDelayInSeconds=3 * _DAY,  # pays people even if we never come back
                QualificationRequirements=[r.model_dump(exclude_none=True) for r in requirements],
                Question=external_question(f"{self._offer.entry_url}?posting={key}"),
                RequesterAnnotation=key,
                UniqueRequestToken=key,
            )
        except Refused as error:
            if existing := re.search(r'HIT with ID "(\w+)" already exists', str(error)):
                return existing[1]
            if "already exists" in str(error):
                raise MarketError(str(error)) from error
            raise
        return str(reply["HIT"]["HITId"])

    def postings(self) -> Iterator[tuple[str, str]]:
        for hit in self._api.each("list_hits", "HITs"):
            yield hit.get("RequesterAnnotation", ""), hit["HITId"]

    def read(
        self, posting_id: str, settled: Container[Submission], open_: Collection[str]
    ) -> Report:
        try:
            hit = self._api.call("get_hit", HITId=posting_id)["HIT"]
        except Refused as error:
            if "does not exist" not in str(error):
                raise
            hit = {"HITStatus": "Disposed"}
        if hit["HITStatus"] == "Disposed":  # deleted by hand
            return Report(state="closed", places=1, busy=False, submissions=[])
        working = hit["NumberOfAssignmentsPending"] > 0
        untouched = not working and hit["NumberOfAssignmentsAvailable"] > 0
        if hit["HITStatus"] == "Assignable" or working:
            expired = hit["Expiration"] <= datetime.now(UTC)
            return Report(
                state="closed" if expired and working else "open",
                places=1,
                busy=working,
                submissions=[],
            )
        submissions = _submissions(self._api, posting_id)
        # Accounts differ on whether expiry zeroes the available count, so time settles it.
        long_expired = (datetime.now(UTC) - hit["Expiration"]).total_seconds() > (
            self._options.minutes_allowed * 60 + self.lag_seconds
        )
        unlisted = not (submissions or untouched or long_expired)
        return Report(state="closed", places=1, busy=unlisted, submissions=submissions)

    def steer(self, posting_id: str, report: Report, places: int, wish: Wish) -> None:
        if wish != "open" and report.state == "open":
            try:  # the epoch, since "now" fails when the clocks differ
                self._api.call("update_expiration_for_hit", HITId=posting_id, ExpireAt=0)
            except Refused as error:
                if "already been processed" not in str(error):
                    raise

    def turn_down(self, assignment: str, *, final: bool) -> None:
        if final:
            feedback = "The submission holds no answers."
            self._api.call("reject_assignment", AssignmentId=assignment, RequesterFeedback=feedback)


class _Payments:
    def __init__(self, api: RequesterApi, lag: float) -> None:
        self._api, self._lag = api, lag

    def balance(self) -> int:
        return from_decimal(self._api.call("get_account_balance")["AvailableBalance"])

    def prepare(self, transfer: Transfer) -> str:
        return transfer.reference

    def send(self, transfer: Transfer, ticket: str) -> Evidence:
        return self._approve(transfer) if transfer.is_reward else self._bonus(transfer, ticket)

    def _approve(self, transfer: Transfer) -> Evidence:
        try:
            self._api.call("approve_assignment", AssignmentId=transfer.assignment)
        except Refused:
            status = self._status(transfer)
            if status == "Submitted":
                raise
            if status == "Rejected":  # by hand, after the work had counted
                self._api.call(
                    "approve_assignment", AssignmentId=transfer.assignment, OverrideRejection=True
                )
        return Evidence("paid", "The assignment is approved.")

    def _bonus(self, transfer: Transfer, ticket: str) -> Evidence:
        try:
            self._api.call(
                "send_bonus",
                WorkerId=transfer.worker,
                AssignmentId=transfer.assignment,
                BonusAmount=to_decimal(transfer.cents),
                # Listed bonuses have no id, and a token is forgotten after 24 hours.
                Reason=f"{transfer.reason} (ref {ticket})",
                UniqueRequestToken=ticket,
            )
        except Refused as error:
            if "already been processed" not in str(error):
                raise
            # A failed call may have used the token up, so only the list can prove payment.
            return Evidence("pending", "The marketplace has seen this request before.")
        return Evidence("paid", "The marketplace accepted the bonus.")

    def verify(self, transfer: Transfer, ticket: str, age: float) -> Evidence:
        if transfer.is_reward:
            status = self._status(transfer)
            verdict: Literal["paid", "unpaid"] = "paid" if status == "Approved" else "unpaid"
            return Evidence(verdict, f"The assignment is {status.lower()}.")
        try:
            bonuses = self._bonuses(transfer.assignment)
        except Refused as error:
            if "does not exist" not in str(error):
                raise
            return Evidence("unknown", f"The bonuses cannot be listed: {error}")
        if any(ticket in bonus.get("Reason", "") for bonus in bonuses):
            return Evidence("paid", "The marketplace lists the bonus.")
        return Evidence("unpaid" if age > self._lag else "pending", "The bonus is not listed.")

    def statements(self, posting_id: str) -> Iterator[Statement]:
        for submission in _submissions(self._api, posting_id):
            amounts = [bonus["BonusAmount"] for bonus in self._bonuses(submission.assignment)]
            if submission.status == "approved":
                amounts.append(self._api.call("get_hit", HITId=posting_id)["HIT"]["Reward"])
            yield Statement(submission=submission, paid_cents=sum(map(from_decimal, amounts)))

    def _status(self, transfer: Transfer) -> str:
        reply = self._api.call("get_assignment", AssignmentId=transfer.assignment)
        return str(reply["Assignment"]["AssignmentStatus"])

    def _bonuses(self, assignment: str) -> list[Any]:
        return list(self._api.each("list_bonus_payments", "BonusPayments", AssignmentId=assignment))


MARKET = MTurk
