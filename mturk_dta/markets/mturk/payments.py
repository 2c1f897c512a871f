"""Paying on MTurk, where a request token lasts a day and a listed bonus has no id."""

from collections.abc import Iterator
from typing import Any, Literal

from mturk_dta.markets.base import Attempt, Evidence, Refused, Statement, Transfer
from mturk_dta.markets.mturk.api import RequesterApi, expected_shape
from mturk_dta.money import from_decimal, to_decimal


def fee(cents: int, surcharge_percent: int = 0) -> int:
    """20%, rounded half up, and at least a cent. Only rewards bear a surcharge."""
    return max(1, (cents * (20 + surcharge_percent) + 50) // 100)


@expected_shape()
def _amounts(bonuses: list[Any]) -> list[int]:
    return [from_decimal(bonus["BonusAmount"]) for bonus in bonuses]


class MTurkPayments:
    def __init__(self, api: RequesterApi, lag: float) -> None:
        self._api, self._lag = api, lag

    @expected_shape()
    def balance(self) -> int:
        return from_decimal(self._api.call("get_account_balance")["AvailableBalance"])

    def prepare(self, transfer: Transfer) -> Attempt:
        if transfer.is_reward:
            return Attempt(transfer.reference)
        listed = self._bonuses(transfer.assignment)
        paid = any(transfer.reference in bonus.get("Reason", "") for bonus in listed)
        return Attempt(transfer.reference, _amounts(listed), already_paid=paid)

    def list_bonuses(self, posting_id: str, assignment: str) -> list[int]:
        return _amounts(self._bonuses(assignment))

    def send(self, transfer: Transfer, ticket: str) -> Evidence:
        return self._approve(transfer) if transfer.is_reward else self._bonus(transfer, ticket)

    def _approve(self, transfer: Transfer) -> Evidence:
        try:
            self._api.call("approve_assignment", AssignmentId=transfer.assignment)
        except Refused:
            status = self._api.submission(transfer.assignment).status
            if status == "submitted":
                raise
            if status == "rejected":  # by hand, after the work had counted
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
        return Evidence("paid", "The marketplace accepted the bonus.", fee(transfer.cents))

    def verify(self, transfer: Transfer, ticket: str, age: float) -> Evidence:
        try:
            return self._look_up(transfer, ticket, age)
        except Refused as error:
            if "does not exist" not in str(error):
                raise
            return Evidence("unknown", f"The payment cannot be looked up: {error}")

    def _look_up(self, transfer: Transfer, ticket: str, age: float) -> Evidence:
        if transfer.is_reward:
            status = self._api.submission(transfer.assignment).status
            verdict: Literal["paid", "unpaid"] = "paid" if status == "approved" else "unpaid"
            return Evidence(verdict, f"The assignment is {status}.")
        bonuses = self._bonuses(transfer.assignment)
        if any(ticket in bonus.get("Reason", "") for bonus in bonuses):
            return Evidence("paid", "The marketplace lists the bonus.", fee(transfer.cents))
        return Evidence("unpaid" if age > self._lag else "pending", "The bonus is not listed.")

    def statements(self, posting_id: str) -> Iterator[Statement]:
        for submission in self._api.submissions(posting_id):
            amounts = self.list_bonuses(posting_id, submission.assignment)
            if submission.status == "approved":
                hit = self._api.call("get_hit", HITId=posting_id)["HIT"]
                amounts.append(from_decimal(hit["Reward"]))
            yield Statement(submission=submission, paid_cents=sum(amounts))

    def _bonuses(self, assignment: str) -> list[Any]:
        return list(self._api.each("list_bonus_payments", "BonusPayments", AssignmentId=assignment))
