"""The checks between a study's folder and its first worker, above all where money is real."""

import hmac
import logging
import secrets
import socket
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

import certifi
import httpx

from mturk_dta.addresses import is_loopback, local_address
from mturk_dta.errors import UserError
from mturk_dta.markets.base import MarketError, Refused, Unauthorised
from mturk_dta.money import format_money
from mturk_dta.store import history, queries
from mturk_dta.store.records import Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import bonuses, capacity, costs
from mturk_dta.study.polling import pauses
from mturk_dta.study.setup import addresses
from mturk_dta.study.setup.edits import apply_settings
from mturk_dta.study.study import Study
from mturk_dta.study.work import crowd_size
from mturk_dta.tables import without_cycle_collection

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    budgets: dict[str, int]
    worst_case: costs.WorstCase
    advice: list[str]
    facts: dict[str, int]  # the source's own counts


class _Unconfirmed(Exception):
    """Undoes a start whose worst case the operator has yet to agree to."""

    def __init__(self, cents: int) -> None:
        self.cents = cents


@without_cycle_collection()
def plan(study: Study) -> Plan:
    """Validate the settings, the items and their media, and any edits, and change nothing."""
    advice = study.source.validate(thorough=True)
    with study.db.write(keep=False) as tx:
        old_port = tx.header().settings["server"]["port"]
        worst = _apply(study, tx)
        budgets = {task.name: task.budget for task in tx.find(Task)}
        advice += _advise(study, tx, worst, old_port)
        return Plan(budgets, worst, advice, study.source.facts(tx))


def _apply(study: Study, tx: Transaction) -> costs.WorstCase:
    apply_settings(study, tx)
    addresses.refuse_edit(study, tx)
    worst = capacity.worst_case(study, tx)
    if not capacity.affordable_places(study, tx, 1, worst.sets) and not queries.has_started(tx):
        raise UserError("spend_cap_cents is too low to pay for even one place. Raise it.")
    return worst


def _advise(study: Study, tx: Transaction, worst: costs.WorstCase, old_port: int) -> Iterator[str]:
    settings, block = study.settings, study.market.terms.sets_per_visit
    cap, limit = settings.pay.spend_cap_cents, settings.workers.max_sets
    if cap is not None and cap < worst.total:
        yield "The spend cap is under the worst case, so it may end the study early."
    most = bonuses.most_sets_each(study, tx)
    if beyond := [bonus.sets for bonus in settings.pay.bonuses if bonus.sets > most]:
        yield (
            f"Nobody can do more than {most:,} task sets, so the bonus at {beyond[0]} is neither "
            "shown nor priced. You may take it out of pay.bonuses."
        )
    if limit and limit % block:
        yield (
            f"workers.max_sets is not a whole number of blocks of {block}, so each keen worker's "
            f"last block is short and paid in full. {limit - limit % block or block} costs less."
        )
    if settings.server.public_url and settings.server.port != old_port and tx.header().started_at:
        yield f"server.port was {old_port}. Make sure that the proxy leads to the new port."
    if shortage := crowd_size.find_shortage(study, tx):
        yield shortage


def check_money_is_as_before(study: Study, *, live: bool) -> None:
    """Real money needs --live, and a study cannot move between real money and play money."""
    is_real = study.market.terms.real_money
    with study.db.read() as tx:
        was_real, started = bool(tx.header().real_money), queries.has_started(tx)
    if not live and (is_real or (started and was_real)):
        raise UserError("this study spends real money. Add --live if you mean it.")
    if started and was_real != is_real:
        raise UserError(
            "this study began with real money. Put its endpoint back."
            if was_real
            else "this folder holds a rehearsal. `go-live` sets it aside."
        )


@without_cycle_collection()
def start(study: Study, *, live: bool, pilot: int | None, confirm: Callable[[int], None]) -> None:
    """Apply the settings and open the study. `confirm` must raise unless the cost is agreed."""
    check_money_is_as_before(study, live=live)
    with study.db.read() as tx:
        header = tx.header()
    is_secure = (study.settings.server.public_url or "").startswith("https://")
    if (live or study.market.terms.remote) and not is_secure:
        raise UserError("workers must reach this study over HTTPS. `go-live` sets that up.")
    study.source.validate(thorough=not header.started_at)
    study.keep_secret()
    agreed = header.confirmed_cents
    while True:
        try:
            _open(study, live=live, pilot=pilot, agreed_cents=agreed)
            break
        except _Unconfirmed as cost:  # the question is asked with the database unlocked
            confirm(cost.cents)
            agreed = cost.cents
    with study.db.read() as tx:
        study.catch_up(tx)


def _open(study: Study, *, live: bool, pilot: int | None, agreed_cents: int) -> None:
    terms = study.market.terms
    with study.db.write() as tx:
        worst = _apply(study, tx).total
        if live and worst:
            if study.settings.pay.spend_cap_cents is None:
                money = format_money(worst, terms.currency)
                raise UserError(
                    f"a live study needs pay.spend_cap_cents. Its worst case is {money}."
                )
            if worst > agreed_cents:
                raise _Unconfirmed(worst)
        addresses.record(study, tx)
        header = tx.header()
        tx.update(
            header,
            real_money=int(terms.real_money),
            confirmed_cents=agreed_cents,
            started_at=header.started_at or study.now(),
            pilot_places=pilot,
            outcome=None,
        )


def prepare_to_wind_up(study: Study, *, live: bool) -> None:
    """Like `start` and `preflight`, for a process that applies no edit and recruits nobody."""
    check_money_is_as_before(study, live=live)
    if study.market.payer and live:
        try:
            study.market.payer.balance()
        except Unauthorised as error:
            raise UserError(f"the marketplace account cannot be used: {error}") from None
        except MarketError as error:
            log.warning("Carrying on, although %s", error)
    with study.db.write() as tx:
        tx.update(tx.header(), outcome=None)
    with study.db.read() as tx:
        study.catch_up(tx)


def preflight(study: Study, *, live: bool) -> None:
    """With the server up and nothing yet published: can workers reach us, and can we pay them?"""
    if not (live or study.market.terms.remote):
        _check_local_endpoint(study)
        _check_trial_address(study)
        return
    with study.db.read() as tx:
        header = tx.header()
        recruits = header.state != "stopped" and capacity.measure_room(study, tx).has_space
        working = queries.live_postings(tx) or queries.open_visits(tx)
        owing = study.market.payer and any(p.state != "doubtful" for p in queries.unpaid(tx))
    if not (recruits or working or owing):
        return
    try:
        _check_funds(study, recruits, started=bool(working or owing))
        if recruits or working:
            _check_public_url(study)
    except Unauthorised as error:
        raise UserError(f"the marketplace account cannot be used: {error}") from None
    except UserError as error:
        if not (working or owing):
            raise
        log.warning("Carrying on, since people are working or owed, although %s", error)
        if recruits:  # send nobody new to a study that has failed its checks
            with study.db.write() as tx:
                pauses.pause(tx, str(error))


def proof(study: Study, challenge: str) -> str:
    """What this study, and no other server, answers at `/ping`."""
    return study.sign(f"ping {challenge}")


def _check_local_endpoint(study: Study) -> None:
    """Before anything is published, a sandbox that is not there is a mistake and no outage."""
    endpoint = urlsplit(study.settings.endpoint)
    with study.db.read() as tx:
        if not (endpoint.hostname and study.market.board) or queries.has_started(tx):
            return
    port = endpoint.port or {"http": 80, "https": 443}[endpoint.scheme]
    for _ in range(25):  # it may be starting beside us
        with suppress(OSError), socket.create_connection((endpoint.hostname, port), timeout=2):
            return
        time.sleep(0.2)
    raise UserError(
        f"nothing answers at {endpoint.geturl()}. Start `mturk-dta sandbox --port {port}`, "
        'or set endpoint = "local".'
    )


def _check_trial_address(study: Study) -> None:
    """Without --live, an address that may be a proxy's gets a warning, as that may be starting."""
    server = study.settings.server
    try:
        if server.public_url:
            _check_public_url(study)
    except UserError as error:
        url = urlsplit(study.address)
        is_direct = url.scheme == "http" and url.port == server.port
        if not (is_direct and is_loopback(local_address(server.host, 0))) or study.is_shared:
            log.warning("Workers may meet a dead link, since %s", error)
            return
        raise UserError(
            f"server.public_url is {study.address}, but the study listens on {server.host} only, "
            'so its links would be dead. Add --share, or set server.host = "0.0.0.0".'
        ) from None


def _check_public_url(study: Study) -> None:
    url, challenge = f"{study.address}/ping", secrets.token_hex(16)
    roots = ssl.create_default_context()
    roots.load_verify_locations(certifi.where())  # Python on macOS comes with none
    try:
        with httpx.stream(
            "GET",
            url,
            params={"challenge": challenge},
            verify=roots,
            trust_env=not is_loopback(url),
            timeout=10,
        ) as reply:
            answer = next(reply.iter_bytes(chunk_size=256), b"")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise UserError(
            f"{url} cannot be reached ({error}). Check the proxy and its certificate."
        ) from None
    if not hmac.compare_digest(answer, proof(study, challenge).encode()):
        raise UserError(
            f"{url} answers (status {reply.status_code}), but not from this study. "
            "Point the proxy at this study's port."
        )


def _check_funds(study: Study, recruits: bool, started: bool) -> None:
    payer, currency = study.market.payer, study.market.terms.currency
    if payer is None:
        return
    try:
        balance = payer.balance()
    except Unauthorised:
        raise
    except MarketError as error:
        if not isinstance(error, Refused) and started:
            return  # a passing outage, which the polling loop waits out
        raise UserError(f"the marketplace account cannot be used: {error}") from None
    if not recruits:
        return
    with study.db.read() as tx:
        pilot, cap = tx.header().pilot_places, study.settings.pay.spend_cap_cents
        most = capacity.worst_case(study, tx, pilot).total
        paid = sum(
            c + fees for state, _, _, c, fees in history.ledger_totals(tx) if state == "paid"
        )
        # The marketplace has set the funds of the open places aside already.
        held = queries.places_on_offer(tx) * capacity.read_tariff(study, tx).reward
    needed = (most if cap is None else min(most, cap)) - paid - held
    if balance < needed:
        raise UserError(
            f"the account holds {format_money(balance, currency)}, and the study may need "
            f"{format_money(needed, currency)}. Add funds, or lower spend_cap_cents."
        )
