"""Reads the dashboard's forms, and calls the actions that the commands call."""

import re
from collections.abc import Mapping

from mturk_dta.errors import UserError
from mturk_dta.money import from_decimal
from mturk_dta.study.admin import actions
from mturk_dta.study.reports.overview import is_polling
from mturk_dta.study.study import Study

# At most two decimals, so that "1,500" is never taken for one and a half.
_AMOUNT = re.compile(r"[$£€]?\s*([0-9]{1,7}(?:[.,][0-9]{1,2})?|[.,][0-9]{1,2})")


def perform(study: Study, form: Mapping[str, str]) -> str:
    """Do what the form asks, and say what was done. Raises `UserError`."""
    worker, waits = form.get("worker", ""), True
    match action := form.get("action"):
        case "pause":
            said = actions.set_state(study, "paused")
        case "resume":
            said = actions.set_state(study, "recruiting")
        case "stop":
            said = actions.set_state(study, "stopped")
        case "block" | "unblock":
            said, waits = actions.set_blocked(study, worker, action == "block"), False
        case "pay":
            cents = read_amount(form.get("amount", ""))
            said = actions.pay_extra(study, worker, cents, form.get("reason", ""))
            waits = study.market.payer is not None
        case "mark-paid" | "resend":
            waits = action == "resend"
            said = actions.settle(study, form.get("payment", ""), paid=not waits)
        case _:
            raise UserError("that is not one of the dashboard's actions. Reload the page.")
    with study.db.read() as tx:
        if waits and not is_polling(study, tx.header()):
            return f"{said} The study is not running, so this takes effect at the next `run`."
    return said


def read_amount(text: str) -> int:
    """'1.50' -> 150."""
    found = _AMOUNT.fullmatch(text.strip())
    cents = from_decimal(found[1].replace(",", ".")) if found else 0
    if not 0 < cents <= actions.MAX_EXTRA_CENTS:
        most = actions.MAX_EXTRA_CENTS // 100
        raise UserError(f"the amount must be from 0.01 to {most}. Write it like 1.50.")
    return cents
