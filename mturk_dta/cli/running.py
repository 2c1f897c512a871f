"""Brings up what a study needs around it: the sandbox, the task server and the polling loop."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

import typer
from starlette.applications import Starlette

from mturk_dta.addresses import local_address
from mturk_dta.cli import caddy, machine, sharing
from mturk_dta.cli.app import tell
from mturk_dta.cli.serving import address, listen, serve
from mturk_dta.errors import UserError
from mturk_dta.markets import market_classes
from mturk_dta.money import format_money
from mturk_dta.store import queries
from mturk_dta.study.polling.loop import Loop, withdraw_places
from mturk_dta.study.setup import addresses, launch
from mturk_dta.study.study import SANDBOX_FOLDER, Study, open_study
from mturk_dta.study.work import crowd_size
from mturk_dta.web.app import create_app
from mturk_dta.web.dashboard import dashboard_address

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


def run_study(
    study: Study,
    halt: threading.Event,
    *,
    live: bool = False,
    pilot: int | None = None,
    confirmed: int | None = None,
    port: int | None = None,
    share: bool = False,
) -> None:
    """Serve, recruit and pay until the study is over or `halt` is set."""
    if study.settings.server.https and study.market.board and not live:
        raise UserError("this study is set up for real people. Add --live, or try `demo --like`.")
    _join(study)
    study.keep_secret()
    port = addresses.port_to_listen_on(study) if port is None else port
    if warning := machine.drive_warning(study.folder):
        tell(warning)
    host = sharing.prepare(study, live=live) if share else None
    listener = listen(port, "0.0.0.0" if host else study.settings.server.host)
    here = local_address(host, listener.getsockname()[1]) if host else address(listener)
    with listener, own_sandbox(study, live=live, port=port and port + 1) as sandbox_url:
        study.connect(live=live, sandbox_url=sandbox_url, address=here)
        if study.market.terms.warning:
            tell(study.market.terms.warning)
        application = create_app(study)
        launch.start(study, live=live, pilot=pilot, confirm=_confirmation(study, confirmed))
        study.source.unload()
        with serve(application, listener) as url, _https(study, listener):
            launch.preflight(study, live=live)
            print(f"Task server: {study.address}")
            if sandbox_url:
                print(f"Worker site: {sandbox_url} (the local sandbox, with play money)")
            print(f"Dashboard:   {dashboard_address(study, url)}", flush=True)
            if share:
                sharing.print_links(study)
            _warn_before_polling(study)
            _poll(study, halt)


def wind_up(study: Study, halt: threading.Event, *, live: bool) -> None:
    """Let people finish and pay what is owed, but recruit nobody.

    This needs only the database and the market, and none of the user's files.
    """
    _join(study)
    study.recruits = False
    port = addresses.port_to_listen_on(study)
    with study.db.read() as tx:
        study.is_shared = addresses.was_shared(study, tx)
    host = "0.0.0.0" if study.is_shared else study.settings.server.host
    with ExitStack() as stack:
        sandbox_url = stack.enter_context(own_sandbox(study, live=live, port=port + 1))
        study.connect(live=live, sandbox_url=sandbox_url)
        launch.prepare_to_wind_up(study, live=live)
        try:
            listener = stack.enter_context(listen(port, host))
            stack.enter_context(serve(_forgiving_app(study), listener))
            stack.enter_context(_https(study, listener))
        except UserError as error:
            tell(f"Paying goes on, but anyone who is still working cannot be served: {error}")
        with study.db.read() as tx:
            if working := queries.open_work(tx).visits:
                tell(f"Waiting for those who may still be working: {working}. Ctrl-C leaves.")
        _poll(study, halt)


def withdraw_if_unattended(folder: Path, *, live: bool) -> None:
    """With nobody left to serve the study, have the marketplace send nobody to it."""
    with suppress(UserError), open_study(folder) as study:  # such an error has been reported
        with study.db.read() as tx:
            offering = bool(queries.live_postings(tx))
            live = live or bool(tx.header().real_money)  # pausing spends nothing
        leadership = study.db.leadership
        if not offering or leadership.anyone_is_serving() or not leadership.claim():
            return
        with own_sandbox(study, live=live) as sandbox_url:
            study.connect(live=live, sandbox_url=sandbox_url)
            if not withdraw_places(study):
                tell("The marketplace could not be paused. Pause the study on its site yourself.")


def _https(study: Study, listener: socket.socket) -> AbstractContextManager[None]:
    server = study.settings.server
    if not server.https:
        return nullcontext()
    return caddy.serve_https(server, listener.getsockname()[1], study.folder)


def _join(study: Study) -> None:
    if not study.db.leadership.claim() and not study.db.shared:
        raise UserError(
            f"{study.folder} is already being run by another process. Use that one, or end it "
            "first. Several servers need PostgreSQL: see server.database_url."
        )


def _forgiving_app(study: Study) -> Starlette:
    try:
        return create_app(study)
    except (UserError, OSError) as error:
        tell(f"Using the built-in pages, since {error}")
        return create_app(study, built_in_pages=True)


def _warn_before_polling(study: Study) -> None:
    with study.db.read() as tx:
        header, given = tx.header(), addresses.given_out(study, tx)
        shortage, was_shared = crowd_size.find_shortage(study, tx), addresses.was_shared(study, tx)
    if header.state != "recruiting":
        tell(header.pause_reason or f"The study is {header.state}. `resume` recruits again.")
    if given not in (None, study.address):
        mend = " To serve them, add --share." * was_shared
        tell(f"The links that were given out lead to {given}, and not to this address.{mend}")
    if shortage:
        tell(shortage)
    if not study.db.leadership.claim():
        tell("Another server of this study polls and pays. This one serves pages, and stands by.")


def _poll(study: Study, halt: threading.Event) -> None:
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
