"""Pauses that the operator did not ask for. Each says why, and lasts until `resume`."""

import logging

from mturk_dta.money import format_money
from mturk_dta.store import history
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study

# A shortfall is clear when this many places have been timed, and their median pay is this far down.
_ENOUGH_PLACES = 5
_CLEARLY_UNDER = 0.9

log = logging.getLogger(__name__)


def pause(tx: Transaction, reason: str) -> None:
    header = tx.header()
    if header.state == "recruiting":
        reason = f"Recruiting is paused, since {reason} Use `resume` to recruit again."
        tx.update(header, state="paused", pause_reason=reason)
        log.warning("%s", reason)


def median_hourly_cents(study: Study, tx: Transaction) -> int | None:
    """What the middle worker earns in rewards, or None if no place has been timed."""
    seconds = history.median_seconds(tx)
    reward = study.settings.pay.reward_cents * study.market.terms.sets_per_visit
    return round(reward * 3600 / seconds) if seconds else None


def pause_on_clear_shortfall(study: Study, tx: Transaction) -> None:
    """Every further place would add to what the researcher must make up. This happens once."""
    header, terms = tx.header(), study.market.terms
    if header.shortfall_noted or header.state != "recruiting":
        return
    hourly = median_hourly_cents(study, tx)
    is_low = hourly is not None and hourly < _CLEARLY_UNDER * terms.hourly_floor_cents
    if is_low and history.timed_visits(tx) >= _ENOUGH_PLACES:
        tx.update(header, shortfall_noted=1)
        floor = format_money(terms.hourly_floor_cents, terms.currency)
        pause(tx, f"the median worker earns clearly less than the floor of {floor} an hour.")
