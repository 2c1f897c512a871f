"""Compares the ledger with the marketplace's own records, and with the study's rules."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from mturk_dta.errors import UserError
from mturk_dta.markets.base import Board, MarketError, Payer, Statement
from mturk_dta.store.records import Arrival, Page, Payment, Posting, Task, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import visits

T = TypeVar("T")
Advance = Callable[[int, int], None]


@dataclass
class Audit:
    """Its fields are the keys of `audit --json`. Amounts leave out fees."""

    ledger_paid_cents: int = 0
    marketplace_paid_cents: int | None = None  # None where nobody but the researcher pays
    submissions: int = 0
    problems: list[str] = field(default_factory=list)
    pending: list[str] = field(default_factory=list)  # known to the study, and not yet settled


def audit(study: Study, advance: Advance = lambda done, total: None) -> Audit:
    with study.db.read() as tx:
        payments, postings, known = tx.find(Payment), tx.find(Posting), tx.find(Visit)
        result = Audit(problems=list(_broken_rules(study, tx, payments, known)))
    result.ledger_paid_cents = sum(each.cents for each in payments if each.state == "paid")
    unpaid = Counter(each.state for each in payments if each.state != "paid")
    result.pending += [f"{count} payments are {state}." for state, count in unpaid.items()]
    board, payer = study.market.board, study.market.payer
    if board and payer:
        _compare_postings(board, postings, result)
        _compare_payments(study, payer, postings, known, payments, result, advance)
    return result


def _broken_rules(
    study: Study, tx: Transaction, payments: list[Payment], known: list[Visit]
) -> Iterator[str]:
    counted = {arrival.id for arrival in tx.select(Arrival) if arrival.state == "confirmed"}
    done = Counter(page.task for page in tx.select(Page) if page.arrival_id in counted)
    for task in tx.find(Task):
        if done[task.name] > task.budget or done[task.name] != task.completed:
            yield (
                f"Task {task.name} has {done[task.name]} confirmed pages, a count of "
                f"{task.completed} and a budget of {task.budget}."
            )
    keys, pay = {payment.key for payment in payments}, study.settings.pay
    for worker in tx.find(Worker):
        for bonus in pay.bonuses:
            if (worker.sets >= bonus.sets) != (f"bonus-{worker.id}-{bonus.sets}" in keys):
                yield f"The bonus at {bonus.sets} is wrong for {worker.name} ({worker.sets} sets)."
    for visit in known:
        kind = {"accepted": "reward", "ended": "partial" if visit.done else None}.get(visit.state)
        if kind and pay.reward_cents and f"{kind}-{visit.id}" not in keys:
            yield f"Assignment {visit.assignment} has earned pay that is not in the ledger."
    if sum(each.cents + each.fee_cents for each in payments) != tx.header().committed_cents:
        yield "The ledger's running total differs from the sum of its lines."
    spent = sum(each.cents + each.fee_cents for each in payments if _is_under_cap(each))
    if pay.spend_cap_cents is not None and spent > max(
        pay.spend_cap_cents, tx.header().excused_cents
    ):
        yield f"The study has cost {spent} cents, over its cap of {pay.spend_cap_cents}."


def _is_under_cap(payment: Payment) -> bool:
    """The cap stops recruiting, so it has no say in these three kinds."""
    return payment.kind not in ("extra", "found", "turned-away")


def _compare_postings(board: Board, postings: list[Posting], result: Audit) -> None:
    published: dict[str, set[str]] = defaultdict(set)
    for key, market_id in _patiently(board.postings):
        published[key].add(market_id)
    for posting in postings:
        if len(ids := published[posting.key]) > 1:
            result.problems.append(
                f"One posting was published as each of {', '.join(sorted(ids))}."
            )
        elif posting.market_id is None and not posting.closed_at:
            result.pending.append("A posting was sent, and its fate is not yet known.")
        elif posting.market_id is None and ids:
            result.problems.append(f"Posting {ids.pop()} was published, but is not being watched.")


def _compare_payments(
    study: Study,
    payer: Payer,
    postings: list[Posting],
    known: list[Visit],
    payments: list[Payment],
    result: Audit,
    advance: Advance,
) -> None:
    lines: dict[int, list[Payment]] = defaultdict(list)
    for payment in payments:
        lines[payment.visit_id].append(payment)
    by_key = {visit.key: visit for visit in known}
    by_hand: Counter[int] = Counter()  # what each worker's submissions may show beyond our own
    for payment in payments:
        by_hand[payment.worker_id] += payment.cents * payment.by_hand
    result.marketplace_paid_cents = 0
    for done, posting in enumerate(postings):
        advance(done, len(postings))
        if not (market_id := posting.market_id):
            continue
        for statement in _patiently(lambda: payer.statements(market_id)):
            submission = statement.submission
            keys = visits.keys_of(study, submission.assignment, submission.worker)
            visit = by_key.pop(keys[0], None) or by_key.pop(keys[1], None)
            result.submissions += 1
            result.marketplace_paid_cents += statement.paid_cents
            own = lines[visit.id] if visit else []
            watched = not posting.closed_at or bool(visit and visit.state == "waiting")
            _compare(
                statement, own, visit.worker_id if visit else 0, by_hand, result, watched=watched
            )
    for visit in by_key.values():
        result.problems += [
            f"{each.key} is paid in the ledger, but the marketplace has no such submission."
            for each in lines[visit.id]
            if each.state == "paid" and each.cents and not each.by_hand
        ]


def _compare(
    statement: Statement,
    own: list[Payment],
    worker_id: int,
    by_hand: Counter[int],
    result: Audit,
    *,
    watched: bool,
) -> None:
    submission, there = statement.submission, statement.paid_cents
    where = f"Assignment {submission.assignment} of {submission.worker}"
    sent = [each for each in own if not each.by_hand]
    least = sum(each.cents for each in sent if each.state == "paid")
    # A reward may be approved by the clock, but nothing else that we never sent can have arrived.
    most = sum(each.cents for each in sent if each.state != "owed" or each.kind == "reward")
    covered = min(max(0, there - most), by_hand[worker_id])
    by_hand[worker_id] -= covered
    most += covered
    result.pending += [
        f"{where} has {each.cents} cents of bonuses that this copy of the study did not send."
        for each in own
        if each.kind == "found"
    ]
    unheard = not any(each.kind in ("reward", "partial") for each in own)
    if unheard and watched:  # it waits for the operator, or a running study has yet to hear of it
        if submission.status in ("submitted", "approved"):
            result.pending.append(f"{where} is {submission.status}, and not yet in the ledger.")
    elif not least <= there <= most:
        ours = least if there < least else most
        mend = " If you paid the rest yourself, record it with `pay --by-hand`." * (there > most)
        result.problems.append(
            f"{where}: the marketplace paid {there} cents, the ledger {ours}.{mend}"
        )
    elif unheard and submission.status == "submitted":
        result.problems.append(f"{where} was submitted and never reviewed.")


def _patiently(rows: Callable[[], Iterator[T]]) -> list[T]:
    """Reading is safe to repeat, so a busy marketplace gets more tries."""
    for pause in (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 0):
        try:
            return list(rows())
        except MarketError as error:
            failure = error
            time.sleep(pause)
    raise UserError(f"cannot read the marketplace's records: {failure}")
