"""A whole study with a simulated crowd. Sandbox and crowd run as processes of their own."""

import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mturk_dta.cli.app import progress, tell
from mturk_dta.cli.running import uses_sandbox
from mturk_dta.cli.serving import address, listen, serve
from mturk_dta.errors import UserError
from mturk_dta.markets.base import LifeCycle
from mturk_dta.stimuli.example_items import write_example
from mturk_dta.store.records import Task
from mturk_dta.study.pay import payout_sheets
from mturk_dta.study.polling.loop import Loop
from mturk_dta.study.settings_file import FILE_NAME
from mturk_dta.study.setup import invitations, launch
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import SANDBOX_FOLDER, Study
from mturk_dta.tables import write_table
from mturk_dta.web.app import create_app
from mturk_dta.web.dashboard import dashboard_address

_TRUTH = Path("crowd") / "truth.csv"  # for the crowd alone: the study never opens it
_EXAMPLE_KINDS = 3


def create_demo(
    folder: Path, preset: str, market: str, arrivals: int, policy: str, seed: int
) -> None:
    values = preset_values(preset, market, arrivals)
    values |= {"policy": policy, "server": {"poll_seconds": 0.05}}
    if market == "prolific":  # simulated people answer a request to return at once
        values["prolific"] = {"return_minutes": 0.1}
    sheet = None
    if preset == "items" and not (folder / FILE_NAME).exists():
        if (folder / "items.csv").exists():
            raise UserError(
                f"the demo would replace {folder / 'items.csv'}. Choose another folder."
            )
        pages = max(1, round(arrivals / (3 * _EXAMPLE_KINDS)))  # each is labelled three times
        gold = 2 * min(pages, 80)
        sheet = write_example(
            folder, per_task=8 * pages, gold_per_task=gold, seed=seed, truth=folder / _TRUTH
        )
    create_study(folder, values, sheet)


@contextmanager
def rehearse(study: Study, seed: int, halt: threading.Event) -> Iterator[str]:
    """Run the study to its end, then yield the address of its dashboard, which is still up."""
    with ExitStack() as servers:
        with ExitStack() as children:
            crowd: list[object] = ["crowd", "--seed", seed]
            sandbox_url = None
            if uses_sandbox(study, live=False):
                data = study.folder / SANDBOX_FOLDER
                funds = ("--balance", max(10_000, launch.plan(study).worst_case.total // 50))
                sandbox = children.enter_context(
                    _child("sandbox", "--port", 0, "--data", data, *funds)
                )
                sandbox_url = _announced_url(sandbox)
                crowd.append(sandbox_url)
            listener = listen(0)
            study.db.leadership.claim()
            study.connect(live=False, sandbox_url=sandbox_url, address=address(listener))
            launch.start(study, live=False, pilot=None, confirm=lambda cents: None)
            dashboard = dashboard_address(
                study, servers.enter_context(serve(create_app(study), listener))
            )
            total = _count(study)[1]
            if study.life_cycle is LifeCycle.DIRECT:
                links = study.folder / "crowd" / "links.csv"
                write_table(
                    links, ("worker", "link"), invitations.invite(study, [], max(5, total // 13))
                )
                crowd += ["--links", links]
            if (study.folder / _TRUTH).exists():
                crowd += ["--truth", study.folder / _TRUTH]
            tell(f"A simulated crowd is doing {total:,} task sets. Dashboard: {dashboard}")
            _watch(study, children.enter_context(_child(*crowd)), halt)
        study.db.leadership.resign()
        if study.market.payer is None and not halt.is_set():
            payout_sheets.pay_out(study, study.folder / "payout.csv")
        yield dashboard


def _watch(study: Study, crowd: "subprocess.Popen[str]", halt: threading.Event) -> None:
    done = threading.Event()
    loop = threading.Thread(target=Loop(study, done).run)
    loop.start()
    try:
        with progress("Task sets") as advance:
            while loop.is_alive() and not halt.is_set():
                advance(*_count(study))
                if crowd.poll() is not None and not halt.wait(1):
                    raise UserError(f"the simulated crowd ended early. {_last_words(crowd)}")
                loop.join(0.2)
    finally:
        done.set()
        loop.join()


def _count(study: Study) -> tuple[int, int]:
    with study.db.read() as tx:
        tasks = tx.find(Task)
    done = study.settings.count_sets([task.completed for task in tasks])
    return done, study.settings.count_sets([task.budget for task in tasks])


@contextmanager
def _child(*arguments: object) -> Iterator["subprocess.Popen[str]"]:
    command = [sys.executable, "-m", "mturk_dta", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
        process.stderr = errors
        with process:
            try:
                yield process
            finally:
                process.terminate()


def _announced_url(sandbox: "subprocess.Popen[str]") -> str:
    found = re.search(r"http://\S+", sandbox.stdout.readline() if sandbox.stdout else "")
    if found is None:
        raise UserError(f"the sandbox did not start. {_last_words(sandbox)}")
    return found[0]


def _last_words(process: "subprocess.Popen[str]") -> str:
    process.wait()
    assert process.stderr
    process.stderr.seek(0)
    return process.stderr.read()[-500:].strip()
