"""Commands that act on a study's money: `pay`, `payments` and `audit`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.app import MANAGE, Folder, JsonFlag, app, print_json, progress
from mturk_dta.cli.commands.manage import report
from mturk_dta.errors import UserError

ByHand = Annotated[
    bool, typer.Option("--by-hand", help="You have paid it yourself: record it, and send nothing.")
]


@app.command(rich_help_panel=MANAGE)
def pay(
    folder: Folder,
    cents: Annotated[int, typer.Option(help="The amount, in whole cents or pence.")],
    worker: Annotated[
        str | None, typer.Argument(metavar="WORKER", help="The worker's id on the market.")
    ] = None,
    reason: Annotated[str, typer.Option(help="The worker may see it.")] = "For your trouble.",
    by_hand: ByHand = False,
    each_approved: Annotated[
        bool,
        typer.Option("--each-approved", help="With --by-hand: on every approved submission."),
    ] = False,
) -> None:
    """Pay someone who had trouble. The same amount for the same reason is paid only once."""
    from mturk_dta.study.admin import payments
    from mturk_dta.study.study import open_study

    if each_approved == bool(worker) or (each_approved and not by_hand):
        raise UserError("name one worker, or give both --each-approved and --by-hand.")
    with open_study(folder) as study:
        if worker is None or each_approved:
            print(payments.record_adjustment(study, cents, reason))
        elif by_hand or study.market.payer is None:
            print(payments.pay_extra(study, worker, cents, reason, by_hand=by_hand))
        else:
            report(study, payments.pay_extra(study, worker, cents, reason), "paying")


@app.command(rich_help_panel=MANAGE)
def payments(
    folder: Folder,
    mark_paid: Annotated[
        str | None, typer.Option(metavar="KEY", help="This doubtful payment did arrive.")
    ] = None,
    by_hand: ByHand = False,
    resend: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="This doubtful payment did not: send it again."),
    ] = None,
    cancel: Annotated[
        str | None, typer.Option(metavar="KEY", help="Take back a `pay` that has not been sent.")
    ] = None,
    sheet: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Personal links: write what is owed, and record it as paid."
        ),
    ] = None,
    payout: Annotated[
        int | None, typer.Option(metavar="N", help="With --sheet: write that earlier sheet again.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List what is owed or in doubt, with the evidence, and decide it."""
    from mturk_dta.cli.summaries import print_payments
    from mturk_dta.study.admin import payments
    from mturk_dta.study.pay import payout_sheets
    from mturk_dta.study.reports.status import open_payments
    from mturk_dta.study.study import open_study

    if sum(map(bool, (mark_paid, resend, cancel, sheet, as_json))) > 1:
        raise UserError("give only one of --mark-paid, --resend, --cancel, --sheet and --json.")
    if payout is not None and not sheet:
        raise UserError("--payout needs --sheet FILE.")
    if by_hand and not mark_paid:
        raise UserError("--by-hand needs --mark-paid KEY.")
    with open_study(folder) as study:
        if mark_paid:
            print(payments.mark_paid(study, mark_paid, by_hand=by_hand))
        elif resend:
            report(study, payments.resend(study, resend), "paying")
        elif cancel:
            print(payments.cancel(study, cancel))
        elif sheet and payout is not None:
            print(payout_sheets.reprint(study, sheet, payout))
        elif sheet:
            print(payout_sheets.pay_out(study, sheet))
        else:
            with study.db.read() as tx:
                unpaid = open_payments(tx)
            if as_json:
                print_json({"payments": [asdict(each) for each in unpaid]})
            else:
                print_payments(study, unpaid)


@app.command(rich_help_panel=MANAGE)
def audit(folder: Folder, as_json: JsonFlag = False) -> None:
    """Compare the ledger with the marketplace's own records. Exits 1 if they disagree."""
    from mturk_dta.cli.running import own_sandbox
    from mturk_dta.cli.summaries import print_audit
    from mturk_dta.study.reports.audit import audit
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        with study.db.read() as tx:
            live = bool(tx.header().real_money)  # only to read
        with own_sandbox(study, live=live) as url, progress("Postings") as advance:
            study.connect(live=live, sandbox_url=url)
            result = audit(study, advance)
        if as_json:
            print_json({"ok": not result.problems, **asdict(result)})
        else:
            print_audit(study, result)
    if result.problems:
        raise typer.Exit(1)
