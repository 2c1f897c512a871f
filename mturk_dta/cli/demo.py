"""A whole study with a simulated crowd. Sandbox and crowd run as processes of their own."""

import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mturk_dta.cli.app import progress, tell
from mturk_dta.cli.running import uses_sandbox
from mturk_dta.cli.serving import address, listen, serve
from mturk_dta.errors import UserError
from mturk_dta.markets.base import LifeCycle
from mturk_dta.stimuli.example_items import write_example
from mturk_dta.store.records import Item, Task
from mturk_dta.study.pay import payout_sheets
from mturk_dta.study.polling.loop import Loop
from mturk_dta.study.settings_file import FILE_NAME, dump_settings, read_settings
from mturk_dta.study.setup import invitations, launch
from mturk_dta.study.setup.presets import ITEM_PRESETS, create_study, preset_values
from mturk_dta.study.sources.items.guessing import Wishes, guess_settings
from mturk_dta.study.sources.items.media import is_url
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import content_of
from mturk_dta.study.sources.items.source import Items
from mturk_dta.study.study import SANDBOX_FOLDER, Study
from mturk_dta.tables import write_table
from mturk_dta.web.app import create_app
from mturk_dta.web.dashboard import dashboard_address

_TRUTH = Path("crowd") / "truth.csv"  # for the crowd alone: the study never opens it
_CHEATS = 0.25  # of the crowd, in a study that looks for them
_QUICK: dict[str, Any] = {"server": {"poll_seconds": 0.05}}
_PROMPT_RETURNS = {"return_minutes": 0.1}  # simulated people answer a request to return at once


def create_demo(
    folder: Path,
    preset: str,
    market: str,
    arrivals: int,
    policy: str | None,
    seed: int,
    sheet: Path | None = None,
) -> None:
    values = preset_values(preset, market, arrivals) | _QUICK
    values |= {"policy": policy} if policy else {}
    values |= {"prolific": _PROMPT_RETURNS} if market == "prolific" else {}
    if sheet and preset in ITEM_PRESETS:
        values["items"] |= guess_settings(sheet, Wishes()).values
    elif preset in ITEM_PRESETS and not (folder / FILE_NAME).exists():
        sheet = _write_items(folder, arrivals, seed, is_adaptive=preset == "labels")
    create_study(folder, values, sheet)


def _write_items(folder: Path, arrivals: int, seed: int, *, is_adaptive: bool) -> Path:
    """An example that fills so many pages, when each item is labelled three times."""
    if (folder / "items.csv").exists():
        raise UserError(f"the demo would replace {folder / 'items.csv'}. Choose another folder.")
    kinds, size = (2, 10) if is_adaptive else (3, 8)
    pages = max(1, round(arrivals / (3 * kinds)))
    return write_example(
        folder,
        per_task=size * pages,
        gold_per_task=0 if is_adaptive else 2 * min(pages, 80),
        seed=seed,
        truth=folder / _TRUTH,
        with_typing=not is_adaptive,
    )


def copy_for_demo(original: Path, folder: Path) -> None:
    """A study with the same sheet, pages and pay, which can reach no real market or database."""
    settings = read_settings(original)
    values = dump_settings(settings) | _QUICK
    values.update(id=secrets.token_hex(8), endpoint="local")
    own = values.pop(settings.market)
    if settings.market == "prolific":
        values["prolific"] = {"sets_per_visit": own["sets_per_visit"]} | _PROMPT_RETURNS
    values["workers"]["allow"] = []
    options = settings.source_options
    has_items = isinstance(options, ItemOptions)
    create_study(folder, values, original / values["items"]["file"] if has_items else None)
    grader = options.grader if isinstance(options, ItemOptions) else None
    for name in filter(None, (grader, settings.pages.instructions, settings.pages.consent)):
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original / name, folder / name)
    if (original / "templates").is_dir():
        shutil.copytree(original / "templates", folder / "templates", dirs_exist_ok=True)


def _tell_crowd_the_gold(study: Study) -> None:
    """On a researcher's own sheet, the crowd knows each item's kind and, as far as it can, gold."""
    if not isinstance(study.source, Items) or (study.folder / _TRUTH).exists():
        return
    with study.db.read() as tx:
        items = tx.find(Item)
    rows = []
    for item in items:
        text, files = content_of(item)
        first = files.split("|")[0]
        image = first if not first or is_url(first) else f"../{first}"
        rows.append((item.task, text, image, "|".join(item.questions[0]["gold"])))
    write_table(study.folder / _TRUTH, ("task", "text", "image", "answer"), rows)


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
            _tell_crowd_the_gold(study)
            if study.source.may_end_early:
                crowd += ["--cheats", _CHEATS]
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
    return done, study.settings.count_sets([task.budget - task.spared for task in tasks])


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
