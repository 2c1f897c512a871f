"""Study processes that start in a moment, because they are forked with the imports done."""

import multiprocessing
import os
import secrets
import sys
import threading
import time
from dataclasses import replace

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["tests.trials.processes", "mturk_dta.cli.main", "mturk_dta.cli.running", "boto3", "ot"]
)


def _remove_protection():
    """Do what most tools do: after a crash, send again what was in flight, under a new token.

    Nor does a bonus that the marketplace shows already hold one back.
    """
    from mturk_dta.markets.base import Evidence
    from mturk_dta.study.pay import sending

    advance, transfer, started = sending.advance, sending._transfer, time.time()

    def resend_blind(study, payer, payment):
        if payment.state != "owed" and payment.ticket and payment.sent_at < started:
            sending._record(study, payment, Evidence("unpaid", "Presumed lost."))
        advance(study, payer, payment)

    sending.advance = resend_blind
    sending._weigh_earlier_bonuses = lambda *args: None
    sending._transfer = lambda *args: replace(transfer(*args), reference=secrets.token_hex(8))


def _main(arguments, log, name, protected):
    from mturk_dta.cli.main import main

    output = os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    for stream in (1, 2):
        os.dup2(output, stream)
    os.environ["PGAPPNAME"] = name
    if not protected:
        _remove_protection()
    sys.argv = ["mturk-dta", *arguments]
    main()


class Server:
    """`mturk-dta run` on one port."""

    def __init__(self, folder, port, protected=True):
        self.name, self.log = f"server-{port}", folder / "run.log"
        self._arguments = (
            ["run", str(folder), "--port", str(port)],
            self.log,
            self.name,
            protected,
        )
        self._lock = threading.Lock()
        self._process = None

    def start(self):
        with self._lock:
            self._process = _FORKS.Process(target=_main, args=self._arguments, daemon=True)
            self._process.start()

    @property
    def exit_code(self):
        """None while it runs; -9 after a kill."""
        with self._lock:
            return self._process.exitcode

    def kill(self):
        """Say whether there was a running process for SIGKILL to end."""
        with self._lock:
            if self._process is None or self._process.exitcode is not None:
                return False
            self._process.kill()
            self._process.join()
            return self._process.exitcode == -9
