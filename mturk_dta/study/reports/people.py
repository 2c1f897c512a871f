"""Everyone who has come or was invited, with their work, their pay and where they stand."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from mturk_dta.store import queries, trends
from mturk_dta.store.records import Invite, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.reports.flags import find_flags
from mturk_dta.study.study import Study

State = Literal[
    "excluded",
    "blocked",
    "stopped",
    "working",
    "left halfway",
    "took part",
    "did no work",
    "never came",
]


@dataclass(frozen=True, kw_only=True)
class Person:
    name: str
    state: State
    sets: int = 0
    skill: float | None = None
    seconds: float | None = None  # for a task set
    flags: str = ""
    earned: int = 0  # cents, whether paid or owed
    owed: int = 0


def read_people(study: Study, tx: Transaction, skills: Mapping[int, float]) -> list[Person]:
    """`skills` are the label model's. A worker who has none there gets their mean quality."""
    conduct = trends.conduct(tx)
    flags, by_name = find_flags(study, conduct), {each.name: each for each in conduct}
    earnings, left = trends.earnings(tx), trends.left_halfway(tx)
    working = {visit.worker_id for visit in queries.open_visits(tx)}
    people = {}
    for worker in tx.select(Worker, "WHERE forgotten_at IS NULL ORDER BY id"):
        states: dict[State, object] = {
            "excluded": worker.excluded_at,
            "blocked": worker.blocked_at,
            "stopped": worker.stopped_at,
            "working": worker.id in working,
            "left halfway": worker.id in left,
            "took part": worker.sets,
        }
        own, (earned, owed) = by_name.get(worker.name), earnings.get(worker.id, (0, 0))
        people[worker.name] = Person(
            name=worker.name,
            state=next((state for state, holds in states.items() if holds), "did no work"),
            sets=worker.sets,
            skill=skills.get(worker.id, own.utility if own and not skills else None),
            seconds=own.seconds if own else None,
            flags=", ".join(flags.get(worker.name, ())),
            earned=earned,
            owed=owed,
        )
    for invite in tx.find(Invite):
        if not invite.revoked_at:
            people.setdefault(invite.name, Person(name=invite.name, state="never came"))
    return list(people.values())
