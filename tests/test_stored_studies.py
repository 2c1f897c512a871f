"""What earlier releases stored must open, whole, in this one."""

import json
import shutil

import httpx
import pytest

from mturk_dta.cli.serving import address, listen, serve
from mturk_dta.study.setup import invitations, launch
from mturk_dta.study.study import open_study
from mturk_dta.web.app import create_app
from tests.rig import Html, running
from tests.support import ROOT, cli, free_port, rows, status

FIXTURES = ROOT / "tests" / "fixtures"
STUDIES = sorted(str(path.parent.relative_to(FIXTURES)) for path in FIXTURES.rglob("study.toml"))


def copy(name, tmp_path):
    return shutil.copytree(FIXTURES / name, tmp_path / "study")


def includes(found, expected):
    """Later releases may add keys and columns, but may not lose or change any."""
    if isinstance(expected, dict):
        return all(key in found and includes(found[key], each) for key, each in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(includes, found, expected))
    return found == expected


@pytest.mark.parametrize("name", STUDIES)
def test_it_opens_with_the_same_status_and_data(name, tmp_path):
    """The labels preset's confidence is estimated afresh at each export, so no fixture holds it."""
    folder = copy(name, tmp_path)
    expected = json.loads((folder / "expected" / "status.json").read_text())
    del expected["attention"]  # prose
    assert includes(status(folder), expected)
    cli("export", folder, "--out", tmp_path / "data")
    for table in (folder / "expected").glob("*.csv"):
        assert includes(rows(tmp_path / "data" / table.name), rows(table)), table.name
    cli("check", folder)
    assert json.loads(cli("audit", folder, "--json").stdout)["ok"]


def test_an_interrupted_study_carries_on_and_pays(tmp_path):
    folder = copy("format-1/mturk-interrupted", tmp_path)
    with running(folder, "--port", str(free_port())) as (process, _):
        cli("stop", folder)
        assert process.wait(60) == 0
    found = status(folder)
    assert (found["completed"], found["paid_cents"]) == (
        5,
        {"rewards": 25, "bonuses": 80, "fees": 21},
    )
    assert json.loads(cli("audit", folder, "--json").stdout)["marketplace_paid_cents"] == 105


def test_an_item_study_finishes_with_its_own_template_and_grader(tmp_path):
    folder = copy("format-1-custom/link-interrupted", tmp_path)
    with open_study(folder, as_edited=True) as study, listen(0) as listener:
        study.connect(live=False, sandbox_url=None, address=address(listener))
        launch.start(study, live=False, pilot=None, confirm=None)
        with (
            serve(create_app(study), listener),
            httpx.Client(trust_env=False, follow_redirects=True) as http,
        ):
            for _, link in invitations.invite(study, []):
                while (page := Html(http.get(link))).kind == "task":
                    assert len(page.select(".own-template")) == 4  # three items, and one of gold
                    http.post(page.forms["answers"]["action"], data=page.answers())
    found = status(folder)
    assert (found["completed"], found["mean_utility"], found["owed_cents"]) == (4, 0.25, 20)
