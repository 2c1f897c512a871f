"""`init`, `check`, `run`, `stop` and `export`, as processes."""

import json
import signal
import socket
import subprocess
import sys

import pytest

from tests.rig import running
from tests.support import COMMAND, cli, free_port, requester, status, wait_for


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "my study #1"
    cli("init", path, "--arrivals", 2, "--port", free_port())
    return path


def test_the_papers_worst_case(tmp_path):
    cli("init", tmp_path, "--preset", "collect", "--arrivals", 8000)
    plan = json.loads(cli("check", tmp_path, "--json").stdout)
    assert (plan["worst_case_cents"], list(plan["budgets"].values())) == (74880, [8000] * 8)
    assert (
        "$748.80 = $400.00 in rewards + $80.00 in fees + $224.00" in cli("check", tmp_path).stdout
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_run_cleanly_and_the_next_run_finishes(folder, number):
    with running(folder) as (process, person):
        person.work()
        assert "already being run" in cli("run", folder, expect=2).stderr
        process.send_signal(number)
        assert "Still open: places on the marketplace 0," in process.stdout.read()
        assert process.wait() == 0
    with running(folder) as (process, person):
        person.work()
        assert process.wait(60) == 0
    assert status(folder)["paid_cents"] == {"rewards": 10, "bonuses": 0, "fees": 2}

    cli("export", folder, "--out", folder / "data", "--identified", "--stimuli")
    assert person.name in (folder / "data" / "arrivals.csv").read_text()
    assert len(list((folder / "data" / "stimuli").glob("*.png"))) == 2


def test_stop_tells_a_running_study_to_wind_up(folder):
    with running(folder) as (process, person):
        person.begin()
        cli("stop", folder)
        person.answer()
        person.hand_in()
        assert process.wait(60) == 0
    assert (status(folder)["state"], status(folder)["paid_cents"]["rewards"]) == ("stopped", 5)


def test_stop_winds_up_a_study_that_was_killed(folder):
    with running(folder) as (_, person):
        person.begin()
        wait_for(lambda: requester(person.rig.sandbox_url).list_hits()["NumResults"] == 2)
        person.answer()
        person.hand_in()
    cli("stop", folder)
    assert (status(folder)["paid_cents"]["rewards"], status(folder)["owed_cents"]) == (5, 0)
    assert "The audit holds" in cli("audit", folder).stdout


def test_a_busy_port_is_named(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert (
            f"port {port} is already in use" in cli("run", folder, "--port", port, expect=2).stderr
        )


@pytest.mark.parametrize("command", ["check", "run", "status", "stop", "audit"])
def test_a_folder_that_is_not_a_study_is_left_alone(tmp_path, command):
    assert "is not a study" in cli(command, tmp_path, expect=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_init_and_demo_never_replace_a_study(folder):
    before = (folder / "study.toml").read_bytes()
    for command in (["init", folder], ["demo", "--out", folder]):
        assert "already holds a study" in cli(*command, expect=2).stderr
    assert (folder / "study.toml").read_bytes() == before


def test_a_study_that_was_never_run_has_a_status(folder):
    found = status(folder)
    assert (found["state"], found["completed"], found["mean_utility"]) == ("planned", 0, None)
    assert sum(task["budget"] for task in found["tasks"].values()) == 2


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "boto3", "sqlalchemy", "matplotlib", "pydantic", "PIL"}


def test_an_endpoint_where_nothing_listens_is_named(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        cli("init", tmp_path, "--endpoint", url, "--port", free_port())
        assert f"nothing answers at {url}" in cli("run", tmp_path, expect=2).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_disk_that_takes_no_more_loses_no_answers(folder):
    import resource

    with running(folder) as (process, person):
        task = person.begin()
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        retry = person.answer()
        assert (retry.kind, retry.forms["retry"]["fields"]) == ("retry", task.answers())
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        person.page = person.post(retry.forms["retry"])
        person.hand_in()
        person.work()
        assert process.wait(60) == 0
    assert status(folder)["completed"] == 2


def test_check_notes_a_bonus_that_nobody_can_reach(folder):
    path = folder / "study.toml"
    path.write_text(path.read_text().replace("bonuses = []", "bonuses = [{sets = 25, cents = 4}]"))
    assert "more than 2 task sets, so the bonus at 25" in cli("check", folder).stdout
