"""The `sandbox` command."""

from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.app import TRY, app, halt_on_signals, tell, wait_for_halt
from mturk_dta.errors import UserError


@app.command(rich_help_panel=TRY)
def sandbox(
    port: Annotated[int, typer.Option(help="Port on 127.0.0.1; 0 takes any free one.")] = 8700,
    data: Annotated[Path, typer.Option(help="Folder for its records.")] = Path("sandbox"),
    balance: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT",
            help="Set the funds in both markets, such as 25.00. A new sandbox has 10000.00.",
        ),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Misbehave on purpose; may be repeated. Chances from 0 to 1: `throttle`, "
            "`server_error`, `timeout`, `lost_reply`. Also `lag_seconds`, `token_seconds`, "
            "`hang_seconds`, `overtime_seconds`, `refuse_complete`, `refuse_start`, `seed`.",
        ),
    ] = None,
) -> None:
    """Run a local marketplace that stands in for MTurk and Prolific, with play money."""
    from mturk_dta.cli.serving import listen, serve
    from mturk_dta.sandbox.accounts import parse_cents, set_balances
    from mturk_dta.sandbox.app import create_app
    from mturk_dta.sandbox.faults import parse_faults

    faults = parse_faults(fault or [])
    cents = None if balance is None else parse_cents(balance)
    if balance is not None and cents is None:
        raise UserError(f"cannot read --balance {balance!r}. Write an amount such as 25.00.")
    listener = listen(port)
    application = create_app(data, faults)
    if cents is not None:
        with application.state.server.transaction() as db:
            set_balances(db, cents)
    halt = halt_on_signals()
    with serve(application, listener) as url:
        print(f"The sandbox is at {url}", flush=True)
        tell("Open it in a browser to work, or give it to a client as its endpoint. Ctrl-C stops.")
        wait_for_halt(halt)
    tell(f"Stopped. The records are in {data}.")
