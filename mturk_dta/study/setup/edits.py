"""Applies a study's settings and items to its database, or says why that is no longer safe."""

import json
from importlib.metadata import version

from mturk_dta.errors import UserError
from mturk_dta.sections import Section
from mturk_dta.store import history, queries
from mturk_dta.store.records import Payment, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import bonuses, capacity
from mturk_dta.study.settings import Settings
from mturk_dta.study.settings_file import dump_settings, parse_settings
from mturk_dta.study.study import Study


def apply_settings(study: Study, tx: Transaction) -> None:
    """Until something has been published or served, anything may change."""
    header, started = tx.header(), queries.has_started(tx)
    old = parse_settings(header.settings)
    if started:
        _refuse_changes(old, study.settings)
    else:
        study.market.check_new_offer()
        tx.delete(Task)
    budgets = dict(study.source.install(tx, started=started))
    for task in tx.find(Task):
        budget = budgets.pop(task.name, 0) + task.bought_again
        if budget < task.budget:
            raise UserError(
                f"the budget of '{task.name}' cannot fall once the study has started: places are "
                f"already on offer. Keep it at {task.budget - task.bought_again} or more, or end "
                "early with `stop`."
            )
        tx.update(task, budget=budget)
    tx.add_all([Task(name=name, budget=budget) for name, budget in budgets.items() if budget])
    if started:
        _refuse_changes_to_pay(study, tx, old)
        _refuse_changes_to_bonuses(study, tx, old)
        _excuse_spending(study, tx, old)
    tx.update(
        header,
        settings=dump_settings(study.settings),
        block_sets=study.market.terms.sets_per_visit,
        software=version("mturk-dta"),
    )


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
        for name in before.fixed_names():
            if getattr(before, name) != getattr(after, name):
                was = json.dumps(before.model_dump(exclude_none=True).get(name, "unset"))
                raise UserError(
                    f"{prefix}{name} cannot change once the study has started: work has been "
                    f"offered on those terms. Put it back ({was}), or start a new study."
                )


def _refuse_changes_to_pay(study: Study, tx: Transaction, old: Settings) -> None:
    new, block = study.settings, study.market.terms.sets_per_visit
    limit = new.workers.max_sets
    if limit is not None and limit < block and limit != old.workers.max_sets:
        raise UserError(
            f"workers.max_sets cannot fall under {block}: the study is published with the reward "
            f"for {block} task sets in each place, and would pay that for {limit}."
        )
    if tx.header().real_money and new.endpoint != old.endpoint:
        raise UserError(
            f"endpoint cannot change once real money is at stake. Put it back ({old.endpoint})."
        )
    charged = next(tx.select(Payment, "WHERE kind = 'reward' AND state = 'paid' LIMIT 1"), None)
    is_edited = new.market_options != old.market_options
    if charged and is_edited and study.market.fee(charged.cents) < charged.fee_cents:
        raise UserError(
            f"the fee in [{new.market}] is lower than the marketplace has charged "
            f"({charged.fee_cents} cents on {charged.cents}), so the cap would not hold. Raise it."
        )


def _refuse_changes_to_bonuses(study: Study, tx: Transaction, old: Settings) -> None:
    """A bonus that nobody can reach may go, and one that nobody is near may be added."""
    before, after = set(old.pay.bonuses), set(study.settings.pay.bonuses)
    if before == after:
        return
    for bonus in before - after:
        if bonus.sets <= bonuses.most_sets_each(study, tx):
            raise UserError(
                f"pay.bonuses cannot lose or change the bonus at {bonus.sets} task sets: workers "
                f"were offered it, and can reach it. Put it back ({bonus.cents} cents)."
            )
    places = queries.places_on_offer(tx) + queries.open_work(tx).visits
    near = history.most_sets_done(tx) + places * study.market.terms.sets_per_visit
    for bonus in after - before:
        if bonus.sets <= min(near, bonuses.most_sets_each(study, tx)):
            raise UserError(
                f"pay.bonuses cannot gain a bonus at {bonus.sets} task sets: workers have passed "
                f"it, or could in the places that are open. Choose a number over {near}."
            )


def _excuse_spending(study: Study, tx: Transaction, old: Settings) -> None:
    """What was promised under a higher cap must still be paid, and the audit must allow for it."""
    before, cap = old.pay.spend_cap_cents, study.settings.pay.spend_cap_cents
    if cap is not None and (before is None or cap < before):
        most = capacity.most_committed(study, tx)
        capacity.excuse(tx, most if before is None else min(most, before))
