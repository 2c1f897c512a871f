"""One seeded trial. The seed fixes the plan; the scheduling of processes still varies."""

import json
import random
import threading
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass

import httpx

from mturk_dta.cli.serving import listen, serve
from mturk_dta.sandbox.app import create_app
from mturk_dta.stimuli.example_items import write_example
from mturk_dta.store.records import Payment, Task, Visit
from mturk_dta.study.admin import actions
from mturk_dta.study.admin.payments import mark_paid, resend
from mturk_dta.study.reports.audit import audit
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import open_study
from tests.rig import merged
from tests.support import free_port, wait_for
from tests.trials.ambush import STEPS, WRITES, Ambush
from tests.trials.processes import Server
from tests.trials.witness import findings, read_books
from tests.trials.workers import Diary, StubbornPerson

FAULTS = {
    "throttle": 0.04,
    "server_error": 0.03,
    "timeout": 0.01,
    "hang_seconds": 0.3,
    "lost_reply": 0.05,
    "lag_seconds": 0.4,
    "token_seconds": 0,  # as if every restart came more than a day later
}
_FUNDS = 1_000_000


@dataclass
class Result:
    findings: list
    audit_problems: list  # from the product's own `audit`
    audit_said: list  # its problems, and what it lists as open
    kills: Counter  # by write and step
    outcome: str
    sets: int
    payments: int
    doubtful: int


class Trial:
    def __init__(
        self,
        folder,
        market,
        seed,
        *,
        sets=45,
        cap=None,
        protected=True,
        server=None,
        preset="expertise",
    ):
        self.folder, self.market, self.seed = folder, market, seed
        self._sets = min(sets, cap // 20) if cap else sets  # about as many as will be done
        self.chance, self.diary, self.over = random.Random(seed), Diary(), threading.Event()
        self.cleanup, self.resting = ExitStack(), threading.Event()
        self.pay = {"reward_cents": 10, "bonuses": [{"sets": n, "cents": 5 * n} for n in (2, 4, 7)]}
        self.pay |= {"spend_cap_cents": cap} if cap else {}
        self.ambush = Ambush(create_app(folder / "sandbox"), lambda: self.servers[0].kill())
        self.sandbox_url = self.cleanup.enter_context(serve(self.ambush, listen(0)))
        values = {
            "endpoint": self.sandbox_url,
            "pay": self.pay | {"seconds_per_set": 30},
            "server": {"window": 4, "poll_seconds": 0.05} | (server or {}),
            "mturk": {"lag_seconds": 1.5},
            "prolific": {"lag_seconds": 2.0, "block_sets": 3, "return_minutes": 0.02},
        }
        sheet, self._people = None, 5
        if preset == "labels":  # two kinds, ten items a page and three answers an item
            self._people = 10  # since none is given an item twice, and some are stopped
            sheet = write_example(
                folder, per_task=sets // 6 * 10, gold_per_task=4, with_typing=False
            )
        create_study(folder, merged(preset_values(preset, market, sets), values), sheet)
        self.study = self.cleanup.enter_context(open_study(folder))
        self.study.keep_secret()
        self.servers = [Server(folder, free_port(), protected)]
        self.cleanup.callback(lambda: [server.kill() for server in self.servers])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.over.set()
        self.cleanup.close()

    def control(self, **order):
        httpx.post(f"{self.sandbox_url}/_sandbox", json=order, trust_env=False).raise_for_status()

    def completed(self):
        with self.study.db.read() as tx:
            return sum(task.completed for task in tx.find(Task))

    def start(self, faults=FAULTS):
        self.control(faults=faults | {"seed": self.seed})
        for server in self.servers:
            server.start()
        for number in range(1, 1 + self._people):
            person = threading.Thread(target=StubbornPerson(self, number).work_until_over)
            person.start()
            self.cleanup.callback(person.join)

    def ambush_writes(self, steps_each=4):
        for write in WRITES[self.market]:
            self.ambush.plan[write] = self.chance.sample(STEPS, steps_each)

    def run(self, random_kills, seconds=400):
        """Restart the study whenever it is killed, and upset it as it goes, until it ends."""
        (server,), deadline = self.servers, time.monotonic() + seconds
        upsets = [self._kill_at_random] * random_kills
        upsets += [self._empty_funds, self._pause, self._skip_a_day] if random_kills else []
        self.chance.shuffle(upsets)
        # Tied to progress and not to the clock, so that they strike while there is work to spoil.
        moments = sorted((self.chance.uniform(1, self._sets * 0.8) for _ in upsets), reverse=True)
        while server.exit_code in (None, -9):
            assert time.monotonic() < deadline, f"the study never ended: see {server.log}"
            self._wait(0.02)
            if upsets and moments[-1] <= self.completed():
                upset, _ = upsets.pop(), moments.pop()
                self._wait(self.chance.uniform(0, 0.5))
                if not self._outcome():
                    upset()
        assert server.exit_code in (0, 3), server.log.read_text()

    def _wait(self, seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if self.servers[0].exit_code == -9:
                self.servers[0].start()
            time.sleep(0.02)

    def _outcome(self):
        with self.study.db.read() as tx:
            return tx.header().outcome

    def _kill_at_random(self):
        self.ambush.sprung["any", "random"] += self.servers[0].kill()

    def _empty_funds(self):
        self.control(balance_cents=0)
        self._wait(2)
        self.control(balance_cents=_FUNDS)

    def _pause(self):
        self.resting.set()  # so that there are open places to close
        self._wait(2)
        if not self._outcome():
            actions.set_state(self.study, "paused")
            self._wait(3)
            actions.set_state(self.study, "recruiting")
        self.resting.clear()

    def _skip_a_day(self):
        self._kill_at_random()
        self.control(advance_seconds=25 * 3600)

    def conclude(self):
        """Audit; then settle what is doubtful as an operator would, and audit again."""
        self.over.set()
        self.ambush.plan.clear()
        self.control(faults={})
        time.sleep(1)  # for a bonus that lags even without faults
        found = list(findings(self, read_books(self)))
        problems = audit(self.study).problems
        with self.study.db.read() as tx:
            doubtful = tx.find(Payment, state="doubtful")
            outcome, payments = tx.header().outcome, len(tx.find(Payment))
        for payment in doubtful:
            (mark_paid if self._has_arrived(payment) else resend)(self.study, payment.key)
        if doubtful or outcome is None:
            actions.set_state(self.study, "stopped")
            self.servers[0].start()
            assert wait_for(lambda: self.servers[0].exit_code is not None, 180)
            assert self.servers[0].exit_code == 0
            found += findings(self, read_books(self))
            problems += audit(self.study).problems
        log = self.servers[0].log.read_text()
        assert "Traceback" not in log, log[log.find("Traceback") :][:3000]
        kills = +self.ambush.sprung
        return Result(
            found,
            problems,
            problems + audit(self.study).pending,
            kills,
            outcome,
            self.completed(),
            payments,
            len(doubtful),
        )

    def _has_arrived(self, payment):
        if not payment.ticket:  # it was never sent, since the worker had an unexplained bonus
            return False
        with self.study.db.read() as tx:
            submission = tx.get(Visit, payment.visit_id).assignment
        url = f"{self.sandbox_url}/api/v1/submissions/{submission}/"
        work = httpx.get(url, headers={"Authorization": "Token trial"}, trust_env=False).json()
        before, now = json.loads(payment.ticket)["before"], work["bonus_payments"] or []
        return now.count(payment.cents) > before.count(payment.cents)


def run_trial(folder, market, seed, *, random_kills=4, steps_each=4, **options):
    with Trial(folder, market, seed, **options) as trial:
        trial.ambush_writes(steps_each)
        trial.start()
        trial.run(random_kills)
        return trial.conclude()
