"""Personal links: made from a roster or a count, and revocable."""

import secrets
from itertools import count, islice
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.markets.link import MAX_NAME_LENGTH, Link, is_name, tidy_name
from mturk_dta.store.records import Invite, Worker
from mturk_dta.study.study import Study
from mturk_dta.tables import read_table, unguard

_NAME_COLUMNS = (
    "worker", "worker id", "participant", "participant id", "student id", "id", "username",
    "email", "e-mail", "email address", "e-mail address", "name", "full name",
)  # fmt: skip


def link_market(study: Study) -> Link:
    if not isinstance(study.market, Link):
        raise UserError(
            "this study does not use personal links. Make one with `init --market link`."
        )
    return study.market


def read_roster(path: Path) -> list[str]:
    """The names in a table's worker, id, email or name column, or in a plain list."""
    table = read_table(path, expect=_NAME_COLUMNS)
    column = next((at for name in _NAME_COLUMNS if (at := table.find(name)) is not None), None)
    if column is not None:
        cells = [(row.number, row.cells[column]) for row in table]
    elif len(table.columns) == 1 and "json" not in path.suffix.lower():  # a list without a header
        cells = [(1, table.columns[0]), *((row.number, row.cells[0]) for row in table)]
    else:
        raise UserError(
            f"{path} has no column named worker, id, email or name. Its columns are: "
            f"{', '.join(table.columns)}. Rename the one that tells people apart."
        )
    rows: dict[str, int] = {}
    for number, cell in cells:
        name = tidy_name(unguard(cell.strip()))
        if not is_name(name):
            raise UserError(
                f"{path}, row {number}: {name[:40]!r} cannot name a person. Give a name of 1 to "
                f"{MAX_NAME_LENGTH} characters with no control codes, or delete the row."
            )
        if rows.setdefault(name, number) != number:
            raise UserError(
                f"{path}, row {number}: '{name}' is also in row {rows[name]}. Make each unique."
            )
    if not rows:
        raise UserError(f"{path} lists nobody. Put one person in each row.")
    return list(rows)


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
