"""Runs what the README and the manual print."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.rig import running
from tests.support import ROOT, cli, free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def follow(page, folder):
    """Run a page's commands in order. Where `run` waits for a person, be that person."""
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("mturk-dta")
    ]
    for command in commands:
        if "--share" in command:
            continue  # tests/cli/test_networks.py runs it, in a network of its own
        if command[0] == "run":
            with running(folder / command[1], "--port", str(free_port())) as (process, person):
                for _ in range(3):
                    person.work()
                assert process.wait(60) == 0
        else:
            cli(*command, cwd=folder, timeout=900)
    return [command[0] for command in commands]


def test_the_readme(tmp_path):
    (tmp_path / "replies.csv").write_text(*blocks("README.md", "csv"))
    assert {"init", "run", "stimuli", "demo", "evaluate"} <= set(follow("README.md", tmp_path))
    assert (tmp_path / "report.html").exists() and (tmp_path / "results" / "labels.csv").exists()


def test_run_a_study(tmp_path):
    follow("docs/studies.md", tmp_path)
    assert (tmp_path / "my-data" / "arrivals.csv").read_text().count("confirmed") == 3


def test_the_readmes_python():
    (code,) = blocks("README.md", "python")
    scope = {}
    exec(code, scope)
    assert scope["task"] in ("de", "fr")


def test_the_labellers_example():
    scope = {}
    exec(*blocks("docs/labels.md", "python"), scope)
    assert scope["label"] == "cat"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


USE_THE_NEW_PARTS = """
import re
from pathlib import Path
from tests.rig import Rig

rig = Rig(Path("study"), "kiosk", source="sums", policy="first", budgets={"easy": 1}).start()
person = rig.person(1)
person.entry = rig.url + "/work?badge=7"
task = person.open()
left, right = re.search("([0-9]+) [+] ([0-9]+)", task.text).groups()
person.post(task.forms["answers"], **{"q0-0": str(int(left) + int(right))})
status = rig.finish()
print(status.state, status.mean_utility, status.owed_cents)
"""


def test_a_policy_a_market_and_a_task_source_each_take_one_file(tmp_path):
    for name in ("mturk_dta", "hit_templates", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name)
    manual = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    paths = re.findall(r"\*\* `(mturk_dta/\S+\.py)`", manual)
    for path, code in zip(paths, blocks("docs/architecture.md", "python"), strict=True):
        (tmp_path / path).write_text(code)
    done = subprocess.run(
        [sys.executable, "-c", USE_THE_NEW_PARTS],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "complete 1.0 5\n", done.stderr
