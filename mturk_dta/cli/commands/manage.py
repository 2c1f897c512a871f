"""Commands that act on a study under way, and on its money."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mturk_dta.cli.app import MANAGE, Folder, JsonFlag, app, print_json, progress
from mturk_dta.errors import UserError

if TYPE_CHECKING:
    from mturk_dta.study.study import Study

WorkerId = Annotated[str, typer.Argument(metavar="WORKER", help="The worker's id on the market.")]


@app.command(rich_help_panel=MANAGE)
def pause(folder: Folder) -> None:
    """Let no new workers in for now. Those who are working can finish."""
    from mturk_dta.study.admin.actions import set_state
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        _report(study, set_state(study, "paused"))


@app.command(rich_help_panel=MANAGE)
def resume(folder: Folder) -> None:
    """Recruit again after a pause or a stop."""
    from mturk_dta.study.admin.actions import set_state
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        _report(study, set_state(study, "recruiting"))


@app.command(rich_help_panel=MANAGE)
def block(
    folder: Folder,
    worker: WorkerId,
    undo: Annotated[bool, typer.Option("--undo", help="Lift the block.")] = False,
) -> None:
    """Keep a worker out of this study. Their standing on the marketplace is not touched."""
    from mturk_dta.study.admin.actions import set_blocked
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        print(set_blocked(study, worker, not undo))


@app.command(rich_help_panel=MANAGE)
def pay(
    folder: Folder,
    worker: WorkerId,
    cents: Annotated[int, typer.Option(help="The amount, in whole cents or pence.")],
    reason: Annotated[str, typer.Option(help="The worker may see it.")] = "For your trouble.",
) -> None:
    """Pay someone who had trouble. The same amount for the same reason is paid only once."""
    from mturk_dta.study.admin.actions import pay_extra
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        _report(study, pay_extra(study, worker, cents, reason), needed=bool(study.market.payer))


@app.command(rich_help_panel=MANAGE)
def payments(
    folder: Folder,
    mark_paid: Annotated[
        str | None, typer.Option(metavar="KEY", help="This doubtful payment did arrive.")
    ] = None,
    resend: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="This doubtful payment did not: send it again."),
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
    """List what is owed or in doubt, with the evidence, and settle it."""
    from mturk_dta.cli.summaries import print_payments
    from mturk_dta.study.admin.actions import settle
    from mturk_dta.study.pay import payout_sheets
    from mturk_dta.study.reports.status import open_payments
    from mturk_dta.study.study import open_study

    if sum(map(bool, (mark_paid, resend, sheet, as_json))) > 1:
        raise UserError("give only one of --mark-paid, --resend, --sheet and --json.")
    if payout is not None and not sheet:
        raise UserError("--payout needs --sheet FILE.")
    with open_study(folder) as study:
        if key := mark_paid or resend:
            _report(study, settle(study, key, paid=bool(mark_paid)), needed=bool(resend))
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


@app.command(rich_help_panel=MANAGE)
def forget(folder: Folder, worker: WorkerId) -> None:
    """Remove a worker's answers and identity, for good. The accounts still balance."""
    from mturk_dta.study.admin.forgetting import forget
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        print(forget(study, worker))


def _report(study: "Study", message: str, *, needed: bool = True) -> None:
    """Say what was done, and that it waits for `run` if it needs one and none is going."""
    from mturk_dta.cli.running import is_running

    print(message)
    if needed and not is_running(study):
        print("The study is not running, so this takes effect at the next `run`.")
