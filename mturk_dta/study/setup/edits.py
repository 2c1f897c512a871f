"""Applies a study's settings and items to its database, or says why that is no longer safe."""

import json
from importlib.metadata import version

from mturk_dta.errors import UserError
from mturk_dta.sections import Section
from mturk_dta.store import queries
from mturk_dta.store.records import Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.settings import Settings
from mturk_dta.study.settings_file import dump_settings, parse_settings
from mturk_dta.study.study import Study


def apply_settings(study: Study, tx: Transaction) -> None:
    """Until something has been published or served, anything may change."""
    header, started = tx.header(), queries.has_started(tx)
    if started:
        _refuse_changes(parse_settings(header.settings), study.settings)
    else:
        tx.delete(Task)
    budgets = dict(study.source.install(tx, started=started))
    for task in tx.find(Task):
        budget = budgets.pop(task.name, 0)
        if budget < task.budget:
            raise UserError(
                f"the budget of '{task.name}' cannot fall once the study has started: places are "
                f"already on offer. Keep it at {task.budget} or more, or end early with `stop`."
            )
        tx.update(task, budget=budget)
    tx.add_all([Task(name=name, budget=budget) for name, budget in budgets.items() if budget])
    tx.update(header, settings=dump_settings(study.settings), software=version("mturk-dta"))


def apply_if_never_run(study: Study) -> None:
    """Lets `status`, `export` and the dashboard show a study that is only planned."""
    with study.db.read() as tx:
        if tx.header().started_at:
            return
    study.source.validate()
    with study.db.write() as tx:
        if not tx.header().started_at:
            apply_settings(study, tx)
    study.source.unload()


def _refuse_changes(old: Settings, new: Settings) -> None:
    pairs: list[tuple[str, Section, Section]] = [("", old, new)]
    for name, table in new.tables().items():
        if isinstance(table, Section):
            pairs.append((f"{name}.", old.tables().get(name, table), table))
    for prefix, before, after in pairs:
        for name in after.fixed:
            if getattr(before, name) != getattr(after, name):
                was = json.dumps(before.model_dump(exclude_none=True).get(name, "unset"))
                raise UserError(
                    f"{prefix}{name} cannot change once the study has started: work has been "
                    f"offered on those terms. Put it back ({was}), or start a new study."
                )
