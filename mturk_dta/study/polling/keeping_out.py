"""Tells the marketplace to offer no place to people for whom the study has no work."""

from mturk_dta.markets.base import Board
from mturk_dta.store import queries
from mturk_dta.store.records import Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import admission, dealing, visits

# Anyone may run out of work when others take it, so each pass also looks at this many in turn.
_IN_TURN = 25


class Gatekeeper:
    def __init__(self, study: Study, board: Board) -> None:
        self._study, self._board = study, board
        self._members: set[str] | None = None  # of the marketplace's blocklist
        self._in_turn: list[str] = []
        self._lately: set[str] = set()
        self._last_visit: int | None = None

    def update(self) -> None:
        blocklist = self._board.blocklist()
        if blocklist is None:
            return
        if self._members is None:
            self._members = blocklist.members()
        with self._study.db.read() as tx:
            self._study.source.catch_up(tx)
            names = self._candidates(tx, self._members)
            unwelcome = {name for name in names if self._has_no_work(tx, name)}
        for name in sorted(unwelcome - self._members):
            blocklist.add(name)
            self._members.add(name)
        for name in sorted((names - unwelcome) & self._members):
            blocklist.remove(name)
            self._members.remove(name)

    def _candidates(self, tx: Transaction, members: set[str]) -> set[str]:
        """Those who are blocked, are working or just were, and the next few of everyone else."""
        if not self._in_turn:
            self._in_turn = sorted(members.union(queries.worker_names(tx)))
        in_turn, self._in_turn = self._in_turn[:_IN_TURN], self._in_turn[_IN_TURN:]
        last_visit = queries.last_visit(tx)
        lately = set(queries.workers_of_interest(tx, self._last_visit or last_visit))
        names = {*in_turn, *lately, *self._lately, *self._study.settings.workers.block}
        self._lately, self._last_visit = lately, last_visit
        return names

    def _has_no_work(self, tx: Transaction, name: str) -> bool:
        study, worker = self._study, tx.first(Worker, name=name)
        if admission.is_excluded(study, name, worker):
            return True
        if worker is None:
            return False
        if not visits.sets_allowed(study, tx, worker):
            return True
        return dealing.any_budget(tx) and not dealing.open_tasks(study, tx, worker)
