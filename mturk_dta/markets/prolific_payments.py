"""Paying on Prolific, where paying a bonus batch twice pays twice and no call lists the batches."""

import json
import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from mturk_dta.markets.base import Evidence, MarketError, Refused, Statement, Transfer
from mturk_dta.markets.prolific_api import ProlificApi, bonus_amounts, parse_submission
from mturk_dta.money import to_decimal


class ProlificPayments:
    def __init__(
        self,
        api: ProlificApi,
        *,
        workspace: Callable[[], str],
        currency: str,
        block_cents: int,
        fee: Callable[[int], int],
        late_code: str,
        lag_seconds: float,
    ) -> None:
        self._api, self._workspace, self._currency = api, workspace, currency
        self._block_cents, self._fee = block_cents, fee
        self._late_code, self._lag = late_code, lag_seconds
        self._reward_fee = cache(self._quote_reward_fee)

    def _quote_reward_fee(self) -> int:
        body = {"reward": self._block_cents, "total_available_places": 1}
        total = self._api.call("POST", "/study-cost-calculator/", body)["total_cost"]
        return math.ceil(round(float(total), 4)) - self._block_cents

    def balance(self) -> int:
        self._api.get("/users/me/")
        wallet = self._api.get(f"/workspaces/{self._workspace()}/balance/")
        if wallet["currency_code"] != self._currency:
            raise Refused(
                f"the workspace pays in {wallet['currency_code']}, not {self._currency}. "
                "Change prolific.currency."
            )
        if self._reward_fee() > self._fee(self._block_cents):
            rate = math.ceil(100 * self._reward_fee() / self._block_cents)
            raise Refused(
                f"Prolific charges more than the cap allows for. Set fee_percent = {rate}."
            )
        return int(wallet["available_balance"])

    def prepare(self, transfer: Transfer) -> str:
        detail = self._api.submission(transfer.assignment)
        # A reward that can no longer be approved goes as a bonus.
        if transfer.is_reward and detail["status"] not in ("RETURNED", "REJECTED"):
            return json.dumps({"status": detail["status"], "fee": self._reward_fee()})
        # This one field is in dollars or pounds; everywhere else Prolific counts cents.
        row = f"{transfer.assignment},{to_decimal(transfer.cents)}"
        body = {"study_id": transfer.posting_id, "csv_bonuses": row}
        batch = self._api.call("POST", "/submissions/bonus-payments/", body)
        if abs(batch["amount"] - transfer.cents) > 0.01:
            raise Refused(
                f"Prolific quoted {batch['amount']} cents for a bonus of {transfer.cents}, "
                "so it was not sent."
            )
        fee = round(batch["total_amount"]) - transfer.cents
        return json.dumps({"batch": batch["id"], "before": bonus_amounts(detail), "fee": fee})

    def send(self, transfer: Transfer, ticket: str) -> Evidence:
        attempt = json.loads(ticket)
        if "batch" in attempt:
            self._api.call("POST", f"/bulk-bonus-payments/{attempt['batch']}/pay/")
            return Evidence("pending", f"Prolific accepted batch {attempt['batch']}.")
        path = f"/submissions/{transfer.assignment}/transition/"
        if attempt["status"] == "TIMED-OUT":  # finished here, but never came back with the code
            self._api.call("POST", path, {"action": "COMPLETE", "completion_code": self._late_code})
        if attempt["status"] != "APPROVED":
            self._api.call("POST", path, {"action": "APPROVE"})
        try:
            return self.verify(transfer, ticket, 0)
        except Refused as error:  # of the look, not of the approval
            raise MarketError(str(error)) from error

    def verify(self, transfer: Transfer, ticket: str, age: float) -> Evidence:
        attempt = json.loads(ticket)
        detail = self._api.submission(transfer.assignment)
        if "batch" not in attempt:  # approving twice is harmless
            text = f"The submission is {detail['status'].lower()}."
            if parse_submission(detail).status == "approved":
                return Evidence("paid", text, attempt["fee"])
            return Evidence("unpaid", text)
        before, after = attempt["before"], bonus_amounts(detail)
        text = (
            f"Batch {attempt['batch']}: submission {transfer.assignment} showed bonuses of "
            f"{before} cents before it was sent, and shows {after} now."
        )
        if after.count(transfer.cents) > before.count(transfer.cents):
            return Evidence("paid", text, attempt["fee"])
        return Evidence("unknown" if age > self._lag else "pending", text)  # absence proves nothing

    def statements(self, posting_id: str) -> Iterator[Statement]:
        reward = round(self._api.get(f"/studies/{posting_id}/")["reward"])
        for page in self._api.submission_pages(posting_id):
            for row in page:
                detail: Any = self._api.submission(row["id"])
                submission = parse_submission(detail)
                paid = sum(bonus_amounts(detail)) + reward * (submission.status == "approved")
                yield Statement(submission=submission, paid_cents=paid)
