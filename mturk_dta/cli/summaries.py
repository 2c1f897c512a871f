"""Prints a study's plan, status and payments for people to read."""

from collections import Counter
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mturk_dta.money import format_money
from mturk_dta.store import queries
from mturk_dta.study.reports.audit import Audit
from mturk_dta.study.reports.spending import answers_by_agreement
from mturk_dta.study.reports.status import OpenPayment, Status, routing
from mturk_dta.study.reports.waiting import Waiting
from mturk_dta.study.setup.launch import Plan
from mturk_dta.study.study import Study

_STATES = {
    "planned": "has not been run yet",
    "recruiting": "is recruiting",
    "paused": "is paused",
    "stopped": "is stopped",
    "complete": "is complete",
    "pilot": "has finished its pilot. To open the whole study, `run` it without --pilot",
    "cap": "has reached its spend cap",
}


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, column in enumerate(columns):
        table.add_column(Text(column), justify="right" if at else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    print()
    Console().print(table)
    print()


def _share(utility: float | None) -> str:
    return "-" if utility is None else f"{utility:.1%}"


def print_plan(study: Study, plan: Plan) -> None:
    worst, settings = plan.worst_case, study.settings

    def money(cents: int) -> str:
        return format_money(cents, study.market.terms.currency)

    chooser = f"assigned by {settings.policy}" if settings.mode == "assign" else "in collect mode"
    print(f"The study is valid: {worst.sets:,} task sets on {settings.market}, {chooser}.")
    if plan.facts:
        print(f"Items to label: {plan.facts['items']:,}. Gold items: {plan.facts['gold_items']:,}.")
    _table(
        (study.source.task_word.capitalize(), "Budget"),
        [(task, f"{budget:,}") for task, budget in plan.budgets.items()],
    )
    print(
        f"Worst case: {money(worst.total)} = {money(worst.rewards)} in rewards + "
        f"{money(worst.reward_fees)} in fees + {money(worst.bonuses)} in bonuses + "
        f"{money(worst.bonus_fees)} in fees"
    )
    cap = settings.pay.spend_cap_cents
    print(f"Spend cap:  {'none' if cap is None else money(cap)}")
    hourly = settings.pay.reward_cents * 3600 // settings.pay.seconds_per_set
    print(f"Pay:        {money(hourly)} an hour at {settings.pay.seconds_per_set} seconds a set")
    for line in plan.advice:
        print(f"Note: {line}")


def print_status(study: Study, status: Status, *, hourly: bool = True) -> None:
    def money(cents: int) -> str:
        return format_money(cents, status.currency)

    is_idle = status.state == "recruiting" and not status.running
    state = "is unfinished, and is not running" if is_idle else _STATES[status.state]
    graded = "" if status.mean_utility is None else f" Mean quality: {status.mean_utility:.1%}."
    print(
        f"The study {state}. Task sets done: {status.completed:,}. "
        f"Open: {status.in_progress:,}. Workers: {status.workers:,}.{graded}"
    )
    _table(
        (study.source.task_word.capitalize(), "Done", "Budget", "Quality"),
        [
            (name, f"{task.completed:,}", f"{task.budget:,}", _share(task.mean_utility))
            for name, task in status.tasks.items()
        ],
    )
    with study.db.read() as tx:
        groups = routing(study, tx)
    if 0 < len(groups) <= 6:
        print("Who was sent where (task sets done, and their quality):")
        cells = [
            {t: f"{n:,} at {mean:.0%}" for t, (n, mean) in own.items()} for own in groups.values()
        ]
        _table(
            (study.source.task_word.capitalize(), *groups),
            [(t, *(own.get(t, "-") for own in cells)) for t in status.tasks],
        )
    if status.stopped_workers:
        print(f"Workers stopped, as their answers added too little: {status.stopped_workers:,}.")
    if status.spared_sets:
        print(f"Task sets of the budget that are not needed: {status.spared_sets:,}.")
    paid = status.paid_cents
    print(
        f"Paid: {money(paid.rewards + paid.bonuses + paid.fees)} = {money(paid.rewards)} in rewards"
        f" + {money(paid.bonuses)} in bonuses + {money(paid.fees)} in fees"
    )
    print(f"Owed: {money(status.owed_cents)}")
    if status.spend_cap_cents is not None:
        print(f"Cap:  {money(status.committed_cents)} of {money(status.spend_cap_cents)} used")
    if hourly and status.median_hourly_cents:
        print(f"Median pay: {money(status.median_hourly_cents)} an hour, before bonuses")
    for line in status.attention:
        print(f"Needs you: {line}")
    if status.waiting:
        print_waiting(status.waiting)


def print_spending(study: Study) -> None:
    with study.db.read() as tx:
        groups = answers_by_agreement(study, tx)
    for agreed, (items, answers) in groups.items():
        print(
            f"Items on which {'no two' if agreed else 'some'} workers differed: {items:,}. "
            f"They were given {answers:.1f} answers each."
        )


def print_waiting(waiting: list[Waiting]) -> None:
    for each in waiting:
        print(f"{each.submission} of {each.worker}, approved by itself on {each.approves_at[:10]}:")
        print(f"    {each.known}")
    if waiting:
        print("Decide with `review --approve ID`, or `review --reject ID --reason TEXT`.")
    else:
        print("No submission waits for you.")


def print_payments(study: Study, payments: list[OpenPayment]) -> None:
    currency = study.market.terms.currency
    if not payments:
        print("Nothing is owed, and nothing is in doubt.")
    elif study.market.payer is None:
        totals: Counter[str] = Counter()
        for each in payments:
            totals[each.worker] += each.cents
        _table(
            ("Worker", "Owed"), [(name, format_money(c, currency)) for name, c in totals.items()]
        )
        print("To pay these, write a payout sheet with --sheet FILE.")
    else:
        for each in payments:
            amount = format_money(each.cents, currency)
            print(f"{each.key}: {amount} to {each.worker} is {each.state}.")
            if each.evidence:
                print(f"    {each.evidence}")
        if payments[0].state == "doubtful":
            print("Look up the doubtful on the marketplace, then --mark-paid KEY or --resend KEY.")


def print_open_work(study: Study) -> None:
    with study.db.read() as tx:
        offered = [each for each in queries.live_postings(tx) if each.wanted_state == "open"]
        working, unpaid = queries.open_work(tx).visits, len(queries.unpaid(tx))
    places = sum(each.places - each.used for each in offered)
    print(
        f"Nothing is lost. Still open: places on the marketplace {places}, "
        f"people working {working}, payments {unpaid}."
    )


def print_audit(study: Study, result: Audit) -> None:
    currency = study.market.terms.currency
    print(
        f"Paid by the ledger:      {format_money(result.ledger_paid_cents, currency)}, before fees"
    )
    if result.marketplace_paid_cents is not None:
        amount = format_money(result.marketplace_paid_cents, currency)
        print(f"Paid by the marketplace: {amount}, on {result.submissions:,} submissions")
    for line in result.pending:
        print(f"Open: {line}")
    for line in result.problems:
        print(f"Problem: {line}")
    print(f"{len(result.problems)} problems." if result.problems else "The audit holds.")
