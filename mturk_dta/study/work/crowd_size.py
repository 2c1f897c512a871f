"""Says when the people whom a study's rules let in are too few to do its work."""

from collections.abc import Iterator
from itertools import chain, repeat

from mturk_dta.markets.base import LifeCycle
from mturk_dta.store import queries
from mturk_dta.store.records import Invite, Task, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import admission, visits


def find_shortage(study: Study, tx: Transaction) -> str | None:
    """A warning if the study or its pilot certainly cannot be filled, and otherwise None."""
    people = _possible_people(study, tx)
    if people is None:
        return None
    header, block = tx.header(), study.market.terms.sets_per_visit
    left = study.settings.count_sets(task.free for task in tx.find(Task))
    if header.pilot_places is not None:
        places = header.pilot_places - header.places_used - queries.open_work(tx).visits
        fresh = sum(not (each and queries.has_had_place(tx, each.id)) for each in people)
        if fresh >= min(places, -(-left // block)):
            return None
        return (
            f"The pilot can never fill: it needs {places:,} more people, one for each place, and "
            f"only {fresh:,} can come. It needs new people, or end it with `stop`."
        )
    if study.source.may_end_early:
        return None
    able, limit = 0, study.settings.workers.max_sets
    for worker in people:
        if able >= left:
            break
        sets = study.source.sets_open_to(tx, worker.id if worker else 0, left - able)
        done = worker.sets + queries.held_sets(tx, worker.id) if worker else 0
        able += sets if limit is None else max(0, min(sets, limit - done))
    if able >= left:
        return None
    return (
        f"The study can never fill: the people who may come can do only {able:,} of the {left:,} "
        "task sets left. The rest needs new people or looser limits, or end it with `stop`."
    )


def has_nobody_to_ask(study: Study, tx: Transaction) -> bool:
    """Is everyone who may come known, and has the study no use for any of them?"""
    people = _possible_people(study, tx)
    if people is None or tx.header().pilot_places is not None or queries.open_work(tx).visits:
        return False
    tasks = [task.name for task in tx.find(Task) if task.taken < task.budget]
    return not any(
        each is None
        or (
            visits.sets_allowed(study, tx, each)
            and study.source.open_tasks(tx, each.id, tasks, promised=False)
        )
        for each in people
    )


def _possible_people(study: Study, tx: Transaction) -> Iterator[Worker | None] | None:
    """Everyone who may come, with None for each who has yet to. None if there is no such list."""
    names, strangers = set(study.settings.workers.allow), 0
    workers = {}
    if study.life_cycle is LifeCycle.DIRECT:
        invites = tx.find(Invite)
        workers = {each.name: each for each in tx.find(Worker) if not each.forgotten_at}
        linked = {each.name for each in invites if not each.revoked_at}
        if open_places := study.market.terms.max_walk_ins:
            linked |= set(workers) - {each.name for each in invites}
            strangers = max(0, open_places - queries.walk_ins(tx))
            if names:
                strangers = min(strangers, len(names - linked))
        names = linked
        if not (names or strangers or workers):
            return None  # the links have yet to be made
    elif names:
        workers = {each.name: each for each in tx.find(Worker)}
    else:
        return None
    welcome = (name for name in names if not admission.is_excluded(study, name, workers.get(name)))
    return chain(map(workers.get, welcome), repeat(None, strangers))
