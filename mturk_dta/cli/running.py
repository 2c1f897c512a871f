"""Brings up what a study needs around it: the sandbox, the task server and the polling loop."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from mturk_dta.cli.app import tell
from mturk_dta.cli.serving import address, listen, serve
from mturk_dta.errors import UserError
from mturk_dta.markets import market_classes
from mturk_dta.money import format_money
from mturk_dta.study.polling.loop import Loop
from mturk_dta.study.setup import launch
from mturk_dta.study.study import Study
from mturk_dta.web.app import create_app
from mturk_dta.web.dashboard import dashboard_address

SANDBOX_FOLDER = "sandbox"
_LINGER_SECONDS = 1.5  # lets the last worker's browser fetch its thank-you page


def uses_sandbox(study: Study, live: bool) -> bool:
    return market_classes()[study.settings.market].uses_sandbox(study.settings.endpoint, live)


@contextmanager
def own_sandbox(study: Study, *, live: bool, port: int = 0) -> Iterator[str | None]:
    """Serve the study's own sandbox if it has one, on `port` if that is free."""
    if not uses_sandbox(study, live):
        yield None
        return
    from mturk_dta.sandbox.app import create_app as create_sandbox

    try:
        listener = listen(port)
    except UserError:
        listener = listen(0)
    with serve(create_sandbox(study.folder / SANDBOX_FOLDER), listener) as url:
        yield url


def is_running(study: Study) -> bool:
    try:
        return not study.db.leadership.claim()
    finally:
        study.db.leadership.resign()


def run_study(
    study: Study,
    halt: threading.Event,
    *,
    live: bool = False,
    pilot: int | None = None,
    confirmed: int | None = None,
    port: int | None = None,
) -> None:
    """Serve and poll until the study is over or `halt` is set."""
    if not study.db.shared and not study.db.leadership.claim():
        raise UserError(
            f"{study.folder} is already being run by another process. Use that one, or end it "
            "first. Several servers need PostgreSQL: see server.database_url."
        )
    port = study.settings.server.port if port is None else port
    listener = listen(port, study.settings.server.host)
    with listener, own_sandbox(study, live=live, port=port and port + 1) as sandbox_url:
        study.connect(live=live, sandbox_url=sandbox_url, address=address(listener))
        if study.market.terms.warning:
            tell(study.market.terms.warning)
        application = create_app(study)
        launch.start(study, live=live, pilot=pilot, confirm=_confirmation(study, confirmed))
        study.source.unload()
        with serve(application, listener) as url:
            launch.preflight(study, live=live)
            print(f"Task server: {study.address}")
            if sandbox_url:
                print(f"Worker site: {sandbox_url} (the local sandbox, with play money)")
            print(f"Dashboard:   {dashboard_address(study, url)}", flush=True)
            Loop(study, halt).run()
            if not halt.is_set():
                time.sleep(_LINGER_SECONDS)


def _confirmation(study: Study, confirmed: int | None) -> Callable[[int], None]:
    def confirm(worst: int) -> None:
        cap, currency = study.settings.pay.spend_cap_cents or 0, study.market.terms.currency
        most, limit = format_money(worst, currency), format_money(cap, currency)
        facts = f"the worst case is {most} and the cap {limit}"
        if confirmed == worst:
            return
        if confirmed is None:
            try:
                if typer.confirm(f"Real money: {facts}. Go on?", err=True):
                    return
            except typer.Abort:
                tell("")
        raise UserError(f"the cost is not confirmed: {facts}. To agree, add --confirm {worst}.")

    return confirm
