"""`--share`: personal links that work from other machines on the local network."""

from mturk_dta.cli.app import tell
from mturk_dta.cli.machine import network_address
from mturk_dta.errors import UserError
from mturk_dta.markets.base import LifeCycle
from mturk_dta.study.setup import invitations
from mturk_dta.study.study import Study

_MOST_PRINTED = 30


def prepare(study: Study, *, live: bool = False) -> str:
    """Mark the study as shared, and give the host by which others reach this machine."""
    if study.life_cycle is not LifeCycle.DIRECT:
        raise UserError("--share is for personal links. Make the study with `init --market link`.")
    if live or study.settings.server.https:
        raise UserError("--share is unencrypted, so it does not go with --live or server.https.")
    host, study.is_shared = network_address(), True
    tell(
        "Sharing is unencrypted: others on this network could read the pages and the answers. The "
        "dashboard opens on this machine only."
    )
    return host


def print_links(study: Study) -> None:
    links = invitations.invite(study, [])
    for name, link in links[:_MOST_PRINTED]:
        print(f"{name}\t{link}")
    if open_link := invitations.link_market(study).open_link():
        print(f"Open link, to be followed by a person's id: {open_link}")
    print("`invite` lists every link, and makes more with --count or --roster.", flush=True)
