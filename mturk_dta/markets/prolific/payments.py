"""Paying on Prolific, where paying a bonus batch twice pays twice and no call lists the batches."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Literal

from mturk_dta.markets.base import Attempt, Evidence, MarketError, Refused, Statement, Transfer
from mturk_dta.markets.prolific.api import Forbidden, Invalid, NotFound, ProlificApi
from mturk_dta.markets.prolific.replies import Batch, Quote, StudyReply, SubmissionReply, Wallet
from mturk_dta.money import to_decimal


class ProlificPayments:
    def __init__(
        self,
        api: ProlificApi,
        *,
        workspace: Callable[[], str],
        project: Callable[[], str],
        currency: str,
        block_cents: int,
        fee: Callable[[int], int],
        late_code: str,
        lag_seconds: float,
    ) -> None:
        self._api, self._currency = api, currency
        self._workspace, self._project = workspace, project
        self._block_cents, self._fee = block_cents, fee
        self._late_code, self._lag = late_code, lag_seconds
        self._not_approvable: set[str] = set()  # timed-out submissions that Prolific has refused
        self._reward_fee = cache(self._quote_reward_fee)

    def _quote_reward_fee(self) -> int:
        body = {"reward": self._block_cents, "total_available_places": 1}
        total = Quote.read(self._api.call("POST", "/study-cost-calculator/", body)).total_cost
        return math.ceil(round(total, 4)) - self._block_cents

    def balance(self) -> int:
        self._api.get("/users/me/")
        wallet = Wallet.read(self._api.get(f"/workspaces/{self._workspace()}/balance/"))
        if wallet.currency_code != self._currency:
            raise Refused(
                f"the workspace pays in {wallet.currency_code}, not {self._currency}. "
                "Change prolific.currency."
            )
        try:
            next(self._api.pages(f"/projects/{self._project()}/studies/"))
        except NotFound:
            raise Refused(f"it has no project {self._project()}. Check prolific.project.") from None
        if self._reward_fee() > self._fee(self._block_cents):
            rate = math.ceil(100 * self._reward_fee() / self._block_cents)
            raise Refused(
                f"Prolific charges more than the cap allows for. Set fee_percent = {rate}."
            )
        return int(wallet.available_balance)

    def prepare(self, transfer: Transfer) -> Attempt:
        detail = self._api.find_submission(transfer.posting_id, transfer.assignment)
        status = detail.submission.status
        stuck = status == "timed-out" and transfer.assignment in self._not_approvable
        # A reward that can no longer be approved goes as a bonus.
        if transfer.is_reward and status not in ("returned", "rejected") and not stuck:
            return Attempt(json.dumps({"status": detail.status, "fee": self._reward_fee()}))
        # This one field is in dollars or pounds; everywhere else Prolific counts cents.
        row = f"{transfer.assignment},{to_decimal(transfer.cents)}"
        body = {"study_id": transfer.posting_id, "csv_bonuses": row}
        batch = Batch.read(self._api.call("POST", "/submissions/bonus-payments/", body))
        if abs(batch.amount - transfer.cents) > 0.01:
            raise Refused(
                f"Prolific quoted {batch.amount:g} cents for a bonus of {transfer.cents}, "
                "so it was not sent."
            )
        fee = round(batch.total_amount) - transfer.cents
        ticket = json.dumps({"batch": batch.id, "before": detail.bonuses, "fee": fee})
        return Attempt(ticket, detail.bonuses)

    def list_bonuses(self, posting_id: str, assignment: str) -> list[int]:
        with suppress(NotFound):
            return self._api.find_submission(posting_id, assignment).bonuses
        return []

    def send(self, transfer: Transfer, ticket: str) -> Evidence:
        attempt = json.loads(ticket)
        if "batch" in attempt:
            self._api.call("POST", f"/bulk-bonus-payments/{attempt['batch']}/pay/")
            return Evidence("pending", f"Prolific accepted batch {attempt['batch']}.")
        path = f"/submissions/{transfer.assignment}/transition/"
        if attempt["status"] in ("TIMED-OUT", "ACTIVE"):  # finished here, but gave no code there
            body = {"action": "COMPLETE", "completion_code": self._late_code}
            with suppress(
                Invalid, Forbidden
            ):  # they have given it since, or it can be approved as it is
                self._api.call("POST", path, body)
        if attempt["status"] not in ("APPROVED", "PARTIALLY APPROVED"):
            try:
                self._api.call("POST", path, {"action": "APPROVE"})
            except (Invalid, Forbidden):
                if attempt["status"] == "TIMED-OUT":
                    self._not_approvable.add(transfer.assignment)
                raise
        try:
            return self.verify(transfer, ticket, 0)
        except Refused as error:  # of the look, not of the approval
            raise MarketError(str(error)) from error

    def verify(self, transfer: Transfer, ticket: str, age: float) -> Evidence:
        attempt = json.loads(ticket)
        # Absence proves nothing.
        unseen: Literal["unknown", "pending"] = "unknown" if age > self._lag else "pending"
        try:
            detail = self._api.find_submission(transfer.posting_id, transfer.assignment)
        except NotFound:
            return Evidence(unseen, f"Prolific no longer shows submission {transfer.assignment}.")
        if "batch" not in attempt:  # approving twice is harmless
            text = f"The submission is {detail.status.lower()}."
            if detail.submission.status == "approved":
                return Evidence("paid", text, attempt["fee"])
            return Evidence("unpaid", text)
        before, after = attempt["before"], detail.bonuses
        text = (
            f"Batch {attempt['batch']}: submission {transfer.assignment} showed bonuses of "
            f"{before} cents before it was sent, and shows {after} now."
        )
        if after.count(transfer.cents) > before.count(transfer.cents):
            return Evidence("paid", text, attempt["fee"])
        return Evidence(unseen, text)

    def statements(self, posting_id: str) -> Iterator[Statement]:
        reward = round(StudyReply.read(self._api.get(f"/studies/{posting_id}/")).reward)
        for _, rows in self._api.submission_pages(posting_id):
            for detail in map(SubmissionReply.read, rows):
                with suppress(NotFound):  # only the detail is documented to show bonuses
                    detail = self._api.submission(detail.id)
                paid = sum(detail.bonuses) + reward * (detail.submission.status == "approved")
                yield Statement(submission=detail.submission, paid_cents=paid)
