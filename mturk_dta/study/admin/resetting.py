"""Returns a study that was only tried out to how it was before its first run."""

import time

from mturk_dta.errors import UserError
from mturk_dta.store import history, queries
from mturk_dta.store.records import (
    Arrival,
    Batch,
    Event,
    Header,
    Item,
    Page,
    Payment,
    Posting,
    Record,
    Skip,
    Task,
    Visit,
    Worker,
)
from mturk_dta.study.study import DATABASE_NAME, SANDBOX_FOLDER, Study

# In an order in which no row is left referring to a deleted one. Personal links are kept.
_TABLES: tuple[type[Record], ...] = (
    Skip,
    Event,
    Payment,
    Page,
    Arrival,
    Visit,
    Posting,
    Worker,
    Batch,
    Item,
    Task,
    Header,
)


def reset(study: Study) -> str:
    if study.db.leadership.anyone_is_serving():
        raise UserError("the study is running. End `run` with Ctrl-C first.")
    with study.db.read() as tx:
        header = tx.header()
        ran_live = header.real_money or (header.confirmed_cents and header.committed_cents)
        if (ran_live and queries.has_started(tx)) or history.last_payout(tx):
            raise UserError(
                "this study has spent or promised real money, so its records must stay. Copy "
                "study.toml and your other files to a new folder."
            )
    kept = study.folder / time.strftime("before-reset-%Y%m%d-%H%M%S", time.gmtime(study.now()))
    if not study.db.shared:
        kept.mkdir(mode=0o700)
        study.db.copy_to(kept / DATABASE_NAME)
    if (study.folder / SANDBOX_FOLDER).is_dir():
        kept.mkdir(mode=0o700, exist_ok=True)
        (study.folder / SANDBOX_FOLDER).rename(kept / SANDBOX_FOLDER)
    with study.db.write() as tx:
        for table in _TABLES:
            tx.delete(table)
    where = f" What it held is in {kept}, which you may delete." if kept.exists() else ""
    return f"The study is as it was before its first run, and personal links still work.{where}"
