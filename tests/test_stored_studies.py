"""What earlier releases stored must open, whole, in this one."""

import json
import shutil

import pytest

from tests.rig import running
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
