"""Personal links: made from a roster or a count, and revocable."""

import secrets
from itertools import count, islice

from mturk_dta.errors import UserError
from mturk_dta.markets.link import Link, tidy_name
from mturk_dta.store.records import Invite, Worker
from mturk_dta.study.study import Study


def link_market(study: Study) -> Link:
    if not isinstance(study.market, Link):
        raise UserError(
            "this study does not use personal links. Make one with `init --market link`."
        )
    return study.market


def invite(study: Study, names: list[str], anonymous: int = 0) -> list[tuple[str, str]]:
    """Give each name its link, the same one every time, and make `anonymous` more."""
    study.keep_secret()
    market = link_market(study)
    with study.db.write() as tx:
        known = tx.find(Invite)
        tokens = {each.name: each.token for each in known if not each.revoked_at}
        taken = {*names, *(each.name for each in known), *(each.name for each in tx.find(Worker))}
        fresh = (name for n in count(1) if (name := f"guest-{n:03}") not in taken)
        names = [*names, *islice(fresh, anonymous)]
        new = {name: secrets.token_hex(16) for name in names if name not in tokens}
        tx.add_all([Invite(name=name, token=token) for name, token in new.items()])
    tokens |= new
    return [(name, market.personal_link(tokens[name])) for name in names or tokens]


def revoke(study: Study, name: str) -> str:
    link_market(study)
    name = tidy_name(name)
    with study.db.write() as tx:
        active = [each for each in tx.find(Invite) if each.name == name and not each.revoked_at]
        if not active:
            raise UserError(f"'{name}' has no working link. `invite` with no options lists them.")
        for each in active:
            tx.update(each, revoked_at=study.now())
    return f"The link of {name} no longer works. What they have earned is still owed."
