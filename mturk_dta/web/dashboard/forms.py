"""Reads the dashboard's forms, and calls the actions that the commands call."""

import re
from collections.abc import Mapping

from mturk_dta.errors import UserError
from mturk_dta.money import from_decimal, to_decimal
from mturk_dta.study.admin import actions, decisions, items, payments
from mturk_dta.study.study import Study

# At most two decimals, so that "1,500" is never taken for one and a half.
_AMOUNT = re.compile(r"[$£€]?\s*([0-9]{1,7}(?:[.,][0-9]{1,2})?|[.,][0-9]{1,2})")
# `pay --cents 150` means 1.50, so a bare number this large may have been meant as cents.
_AMBIGUOUS_CENTS = 500


def perform(study: Study, form: Mapping[str, str]) -> str:
    """Do what the form asks, and say what was done. Raises `UserError`."""
    worker, key, reason = (form.get(name, "") for name in ("worker", "payment", "reason"))
    submission = form.get("submission", "")
    match action := form.get("action"):
        case "block" | "unblock":
            return actions.set_blocked(study, worker, action == "block")
        case "exclude" | "include":
            return actions.set_excluded(study, worker, action == "exclude")
        case "withdraw" | "put-back":
            return items.set_withdrawn(study, form.get("item", ""), action == "withdraw")
        case "settle" | "unsettle":
            number = int(form["question"][:2]) if form.get("question", "").isdecimal() else -1
            label = form.get("label", "").strip() if action == "settle" else ""
            if action == "settle" and not label:
                raise UserError("choose the right answer first.")
            return items.settle_label(study, form.get("item", ""), number, label)
        case "mark-paid":
            return payments.mark_paid(study, key)
        case "cancel":
            return payments.cancel(study, key)
        case "resume":
            said = actions.set_state(study, "recruiting")
            return f"{said} {actions.waits_for(study, 'recruiting')}".strip()
        case "pause" | "stop":
            said = actions.set_state(study, "paused" if action == "pause" else "stopped")
        case "pay":
            said = payments.pay_extra(study, worker, read_amount(form.get("amount", "")), reason)
        case "resend":
            said = payments.resend(study, key)
        case "approve":
            said = decisions.approve(study, submission)
        case "reject":
            said = decisions.reject(study, submission, reason)
        case _:
            raise UserError("that is not one of the dashboard's actions. Reload the page.")
    return f"{said} {actions.waits_for(study, 'paying')}".strip()


def read_amount(text: str) -> int:
    """'1.50' -> 150."""
    found = _AMOUNT.fullmatch(text.strip())
    cents = from_decimal(found[1].replace(",", ".")) if found else 0
    if not 0 < cents <= payments.MAX_EXTRA_CENTS:
        most = payments.MAX_EXTRA_CENTS // 100
        raise UserError(f"the amount must be from 0.01 to {most}. Write it like 1.50.")
    if text.strip().isdigit() and cents >= _AMBIGUOUS_CENTS:
        number = cents // 100
        raise UserError(
            f"{number} could mean {to_decimal(number)} or {number}.00. Write it with its decimals."
        )
    return cents
