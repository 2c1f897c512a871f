"""What needs the operator, in sentences for `status` and the dashboard."""

from collections import Counter
from collections.abc import Iterator

from mturk_dta.money import format_money
from mturk_dta.store import history, queries
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.admin.actions import run_command
from mturk_dta.study.pay import capacity
from mturk_dta.study.polling import pauses
from mturk_dta.study.reports.flags import read_flags
from mturk_dta.study.reports.waiting import Waiting
from mturk_dta.study.study import Study
from mturk_dta.study.work import completion_codes, crowd_size

_MOST_FLAGGED = 3  # the dashboard lists them all
_MOST_NAMED = 10


def read_attention(
    study: Study, tx: Transaction, *, running: bool, waiting: list[Waiting]
) -> list[str]:
    return [
        *_about_payments(study, tx, running),
        *_about_recruiting(study, tx, running),
        *_about_submissions(study, tx, running, waiting),
        *_about_work(study, tx, running),
    ]


def _money(study: Study, cents: int) -> str:
    return format_money(cents, study.market.terms.currency)


def _about_payments(study: Study, tx: Transaction, running: bool) -> Iterator[str]:
    unpaid: Counter[str] = Counter()
    found = 0
    for state, kind, _, cents, _ in history.ledger_totals(tx):
        if state != "paid":
            unpaid[state] += cents
        found += cents if kind == "found" else 0
    if doubtful := unpaid["doubtful"]:
        yield f"{_money(study, doubtful)} may or may not have been paid. Decide it with `payments`."
    if study.market.payer is None:
        if unpaid.total():
            owed = _money(study, unpaid.total())
            yield f"{owed} is owed. Write a payout sheet with `payments --sheet`."
    elif stuck := [each for each in queries.unpaid(tx) if each.state == "owed" and each.note]:
        yield f"{len(stuck)} payments have not gone through yet: {stuck[0].note}"
    elif not running and (unsent := unpaid.total() - doubtful):
        yield f"{_money(study, unsent)} is owed. `settle` pays it, and recruits nobody."
    if found:
        yield (
            f"The marketplace shows {_money(study, found)} in bonuses that this copy of the study "
            "did not send. `audit` lists them. Record any that you paid with `pay --by-hand`."
        )


def _about_recruiting(study: Study, tx: Transaction, running: bool) -> Iterator[str]:
    header, terms = tx.header(), study.market.terms
    under_way = header.started_at and not header.outcome
    if under_way and not running:
        offering = any(each.wanted_state == "open" for each in queries.live_postings(tx))
        danger = ", and the marketplace may still be sending people to a dead link" * offering
        yield (
            f"The study is not running, so nobody is served or paid{danger}. "
            f"`{run_command(header)}` carries on, and `stop` ends it."
        )
    if header.pause_reason and header.state == "paused":
        yield header.pause_reason
    if header.trouble:
        yield header.trouble
    if header.outcome == "cap":
        yield (
            "The spend cap ended recruiting. To go on, raise spend_cap_cents and "
            f"`{run_command(header)}` again."
        )
    hourly = pauses.median_hourly_cents(study, tx)
    if hourly is not None and hourly < terms.hourly_floor_cents:
        yield (
            f"The median worker earns {_money(study, hourly)} an hour, under the market's floor of "
            f"{_money(study, terms.hourly_floor_cents)}. Make it up with an adjustment on "
            "Prolific's site, since a bonus may not count. Then record it with "
            "`pay --each-approved --by-hand`."
        )
    if (
        under_way
        and header.state != "stopped"
        and (shortage := crowd_size.find_shortage(study, tx))
    ):
        yield shortage


def _about_submissions(
    study: Study, tx: Transaction, running: bool, waiting: list[Waiting]
) -> Iterator[str]:
    if not waiting:
        return
    cost = _money(study, len(waiting) * capacity.read_tariff(study, tx).place_cost)
    ids = ", ".join(each.submission for each in waiting[:_MOST_NAMED])
    first = min(each.approves_at for each in waiting)[:10]
    later = "" if running else " `settle` finds out which have been returned since."
    yield (
        f"Unfinished submissions that wait to be returned or decided: {len(waiting)} ({ids}). "
        f"Approve or reject them with `review`. If nobody does, the marketplace approves them, "
        f"the first on {first}, so {cost} is set aside.{later}"
    )
    if soon := [each.submission for each in waiting if each.approves_soon]:
        yield f"Within a week the marketplace will approve and pay {', '.join(soon)} by itself."


def _about_work(study: Study, tx: Transaction, running: bool) -> Iterator[str]:
    if blank := history.blank_visits(tx):
        yield f"{blank} submissions held no usable answers. They were paid and replaced."
    if lost := history.lost_visits(tx):
        yield (
            f"{lost} submissions were finished at a time of which this database has no record, as "
            "after a restore. They were paid, and their work is offered again."
        )
    yield from study.source.notes(tx)
    if flags := read_flags(study, tx):
        first = list(flags.items())[:_MOST_FLAGGED]
        named = "; ".join(f"{name} ({', '.join(own)})" for name, own in first)
        more = f"; and {len(flags) - len(first):,} more" * (len(flags) > len(first))
        yield f"Workers to look at: {named}{more}. `exclude` sets answers aside."
    if ungraded := history.ungraded_pages(tx):
        yield f"The grader failed on {ungraded} pages. Their answers are kept."
    if not running and (lacking := completion_codes.without_code(study, tx)):
        names = ", ".join(each.name for each in lacking[:_MOST_NAMED])
        yield f"{len(lacking)} people did some work and have not seen the completion code: {names}."
