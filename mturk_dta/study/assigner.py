"""This process's copy of the policy, kept in step with the events in the database."""

import threading
from collections.abc import Collection

from mturk_dta.policies import Choice, Policy, make_policy
from mturk_dta.policies.prices import warm_up
from mturk_dta.store import queries
from mturk_dta.store.records import Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.settings import Settings


class Assigner:
    def __init__(self, settings: Settings, seed: int) -> None:
        self._settings, self._seed = settings, seed
        self._policy: Policy | None = None
        self._last_event = 0
        self._lock = threading.Lock()

    def catch_up(self, tx: Transaction) -> None:
        """Call this before the transaction writes an event: a policy cannot be rolled back."""
        if self._settings.mode == "collect":
            return
        with self._lock:
            if self._policy is None:
                warm_up()
                self._policy = make_policy(
                    self._settings.policy,
                    budgets={task.name: task.budget for task in tx.find(Task)},
                    seed=self._seed,
                    gamma=self._settings.gamma,
                )
            for event, kind, worker, task, utility in queries.events_after(tx, self._last_event):
                if kind == "take":
                    self._policy.take(str(worker), task)
                elif kind == "observe":
                    self._policy.observe(str(worker), task, utility)
                elif kind == "release":
                    self._policy.release(str(worker), task)
                self._last_event = event

    def choose(self, worker_id: int, among: Collection[str]) -> Choice | None:
        with self._lock:
            assert self._policy, "catch_up comes first"
            return self._policy.choose(str(worker_id), among)
