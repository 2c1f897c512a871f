"""The address that workers were given for the study. While they need it, it cannot change."""

from urllib.parse import urlsplit

from mturk_dta.addresses import is_loopback
from mturk_dta.errors import UserError
from mturk_dta.markets.base import LifeCycle
from mturk_dta.store import queries
from mturk_dta.store.records import Invite, Posting, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study


def given_out(study: Study, tx: Transaction) -> str | None:
    """The address in postings or links that can still be followed, or None if there are none."""
    if study.life_cycle is LifeCycle.DIRECT:
        links = any(not each.revoked_at for each in tx.find(Invite))
        in_use = links or study.market.terms.max_walk_ins > 0
    elif study.life_cycle is LifeCycle.BLOCKS:
        in_use = tx.first(Posting) is not None
    else:
        in_use = bool(queries.live_postings(tx))
    return tx.header().address if in_use else None


def was_shared(study: Study, tx: Transaction) -> bool:
    """Do the links lead to an address that `--share` found?"""
    header = tx.header()
    is_unset = not study.settings.server.public_url and is_loopback(header.address_setting or "")
    return is_unset and not is_loopback(given_out(study, tx) or "http://localhost")


def port_to_listen_on(study: Study) -> int:
    """The port in the address that was given out, which an earlier `run --port` may have chosen."""
    with study.db.read() as tx:
        address = None if _is_edited(study, tx) else given_out(study, tx)
    server = study.settings.server
    return (address and not server.public_url and urlsplit(address).port) or server.port


def refuse_edit(study: Study, tx: Transaction) -> None:
    """Raise if study.toml has been edited so that workers would meet a dead link."""
    address = given_out(study, tx)
    if not (address and _is_edited(study, tx) and _has_work_left(tx)) or _is_first_public(
        study, tx
    ):
        return
    name = "port" if is_loopback(address) and not study.settings.server.public_url else "public_url"
    otherwise = {
        LifeCycle.DIRECT: "get new links to send out with `invite --new-address`",
        LifeCycle.BLOCKS: "start a new study, since a published address cannot be edited",
        LifeCycle.SINGLE_PLACES: "first let `run` or `settle` withdraw the open HITs",
    }[study.life_cycle]
    raise UserError(
        f"server.{name} cannot change: workers have been sent to {address}, and would meet a dead "
        f"link. Put it back, or {otherwise}."
    )


def record(study: Study, tx: Transaction) -> None:
    """Store the address that this run gives out. Raises if postings have another."""
    address = given_out(study, tx)
    if address in (None, study.address) or study.is_shared or _is_first_public(study, tx):
        _store(study, tx)
    elif study.life_cycle is not LifeCycle.DIRECT and _has_work_left(tx):
        raise UserError(
            f"workers have been sent to {address}, and would meet a dead link if the study were at "
            f"{study.address}. Leave out --port."
        )


def use_for_links(study: Study, *, is_new: bool) -> None:
    """Make the study's links lead where the earlier ones do, unless the address `is_new`."""
    with study.db.write() as tx:
        if not (is_new or study.is_shared):
            refuse_edit(study, tx)
            serving = study.db.leadership.anyone_is_serving()
            if not _is_edited(study, tx) and (serving or given_out(study, tx)):
                study.connect(live=False, sandbox_url=None, address=tx.header().address)
        _store(study, tx)


def _store(study: Study, tx: Transaction) -> None:
    tx.update(tx.header(), address=study.address, address_setting=study.settings.server.address)


def _is_edited(study: Study, tx: Transaction) -> bool:
    header = tx.header()
    return study.settings.server.address not in (header.address_setting, header.address)


def _is_first_public(study: Study, tx: Transaction) -> bool:
    """Links that worked on this machine only were a trial, and may give way to a real address."""
    was_local = (tx.header().address or "").startswith("http://") and is_loopback(
        tx.header().address or ""
    )
    is_public = study.settings.server.public_url or not is_loopback(study.settings.server.address)
    return study.life_cycle is LifeCycle.DIRECT and was_local and bool(is_public)


def _has_work_left(tx: Transaction) -> bool:
    tasks = tx.find(Task)
    return not tasks or any(task.unfinished for task in tasks)
