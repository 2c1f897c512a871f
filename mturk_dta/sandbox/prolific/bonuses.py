"""Bonuses, in Prolific's two steps: set up a batch, then pay it."""

import json

from mturk_dta.sandbox import accounts
from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.prolific.calls import Call, existing, make_id
from mturk_dta.sandbox.prolific.lifecycle import account_of
from mturk_dta.sandbox.prolific.models import BonusBatch
from mturk_dta.sandbox.prolific.workspaces import fee
from mturk_dta.sandbox.records import Json, Transaction

LAG_SECONDS = 0.5  # before a paid bonus shows on its submission


def parse_rows(csv: str) -> list[tuple[str, int]]:
    """Read `id,amount` lines. Here alone, amounts are dollars or pounds and not cents."""
    rows = []
    for line in filter(str.strip, csv.splitlines()):
        key, _, amount = line.partition(",")
        if not (cents := accounts.parse_cents(amount.strip())):
            raise Refusal(f"Cannot read {line[:80]!r}. Write an id and an amount, as in id,0.25.")
        rows.append((key.strip(), cents))
    if not rows:
        raise Refusal("csv_bonuses has no rows.")
    return rows


def _recipient(db: Transaction, study_id: str, key: str) -> str:
    """The submission with this id, or else the latest one of the participant with this id."""
    found: str | None = db.value(
        "SELECT id FROM submissions WHERE id = ? AND study_id = ?", key, study_id
    ) or db.value(
        "SELECT id FROM submissions WHERE worker = ? AND study_id = ? ORDER BY n DESC",
        key,
        study_id,
    )
    if not found:
        raise Refusal(f"{key[:80]} is neither a submission nor a participant of this study.")
    return found


def _totals(payments: list[tuple[str, int]]) -> tuple[int, int]:
    return sum(cents for _, cents in payments), sum(fee(cents) for _, cents in payments)


def set_up(db: Transaction, call: Call) -> Json:
    batch, batch_id = BonusBatch.model_validate(call.body), make_id()
    rows = parse_rows(batch.csv_bonuses)
    payments = [(_recipient(db, batch.study_id, key), cents) for key, cents in rows]
    db.put("bonus_batches", id=batch_id, study_id=batch.study_id, payments=json.dumps(payments))
    amount, fees = _totals(payments)
    return {
        "id": batch_id,
        "study": batch.study_id,
        "amount": amount,
        "fees": fees,
        "vat": 0,
        "total_amount": amount + fees,
    }


def pay(db: Transaction, call: Call) -> str:
    """Every repeat pays again, as Prolific documents."""
    batch = existing(db, "bonus_batches", call.id)
    study = existing(db, "studies", batch["study_id"])
    payments = json.loads(batch["payments"])
    amount, fees = _totals(payments)
    accounts.charge(db, account_of(study), amount + fees, was_held=False)
    for submission_id, cents in payments:
        db.put("bonus_payments", submission_id=submission_id, amount=cents, paid=db.now)
    db.update(
        "studies",
        study["id"],
        bonuses=study["bonuses"] + amount,
        bonus_fees=study["bonus_fees"] + fees,
    )
    return "The bonuses will be paid shortly."


def shown(db: Transaction, submission_id: str) -> list[int]:
    sql = "SELECT amount FROM bonus_payments WHERE submission_id = ? AND paid <= ? ORDER BY n"
    until = min(db.now - LAG_SECONDS, db.listed_until)
    return [amount for (amount,) in db.run(sql, submission_id, until)]
