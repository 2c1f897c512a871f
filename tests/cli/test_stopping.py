"""Stopping always works, and no advice or accident opens more than was meant."""

import os
import pty
import signal
import socket
import subprocess
from contextlib import ExitStack

import pytest

from tests.markets.prolific.participants import by_hand, do_sets, outcome
from tests.markets.wire import wired_rig
from tests.support import COMMAND, cli, free_port, status, wait_for


@pytest.fixture
def rig(tmp_path):
    """An item study on a rehearsal that outlives it, published and then killed."""
    with ExitStack() as cleanup:
        rig = wired_rig(cleanup, tmp_path, "prolific", preset="items", server={"poll_seconds": 0.1})
        rig.values["endpoint"] = rig.sandbox_url
        rig.restart(pilot=2)
        rig.finished = do_sets(rig, 1, 2)
        rig.finished.hand_in()
        rig.shut_down()
        yield rig


def marketplace_status(rig):
    return by_hand(rig, "GET", "studies/")["results"][0]["status"]


def on_a_terminal(*arguments):
    keyboard, terminal = pty.openpty()
    command = ["setsid", "--ctty", "--wait", *COMMAND, *map(str, arguments)]
    process = subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal)
    os.close(terminal)
    return process, keyboard


def read_until(keyboard, words):
    shown = ""
    while words not in shown:
        shown += os.read(keyboard, 1000).decode()


def test_stop_needs_none_of_the_users_files_and_no_port(rig):
    (rig.folder / "items.csv").unlink()
    (rig.folder / "templates").mkdir()
    (rig.folder / "templates" / "task.html").write_text("{% broken")
    (rig.folder / "study.toml").write_text("title = “oops")
    with socket.create_server(("127.0.0.1", int(rig.url.rpartition(":")[2]))):
        cli("stop", rig.folder)
    assert (marketplace_status(rig), outcome(rig.finished)[0]) == ("COMPLETED", "APPROVED")


def test_a_run_that_cannot_start_pauses_the_marketplace(rig):
    assert "dead link" in cli("run", rig.folder, "--port", free_port(), expect=2).stderr
    assert marketplace_status(rig) == "PAUSED"


def test_closing_the_terminal_pauses_the_marketplace_and_ends_cleanly(rig):
    process, keyboard = on_a_terminal("run", rig.folder, "--pilot", 2)
    read_until(keyboard, "Dashboard")
    os.close(keyboard)
    assert (process.wait(60), marketplace_status(rig)) == (0, "PAUSED")


def test_no_advice_turns_a_pilot_into_the_whole_study(rig):
    said = cli("pay", rig.folder, rig.finished.name, "--cents", 30).stdout
    assert "`settle`" in said and "`run" not in said
    assert "`run --pilot 2`" in cli("settle", rig.folder).stdout
    assert outcome(rig.finished) == ("APPROVED", [30])
    process, keyboard = on_a_terminal("run", rig.folder)
    read_until(keyboard, "Open the whole study?")
    os.write(keyboard, b"n\n")
    assert (process.wait(60), marketplace_status(rig)) == (1, "PAUSED")
    with subprocess.Popen([*COMMAND, "run", rig.folder], stdin=subprocess.DEVNULL) as extended:
        wait_for(lambda: marketplace_status(rig) == "ACTIVE")
        extended.send_signal(signal.SIGTERM)
    assert "--pilot" not in status(rig.folder)["attention"][0]


def test_forget_asks_first_on_a_terminal(rig):
    cli("stop", rig.folder)
    process, keyboard = on_a_terminal("forget", rig.folder, rig.finished.name)
    read_until(keyboard, "for good?")
    os.write(keyboard, b"\n")
    assert process.wait(60) == 1
    assert rig.finished.name.encode() in (rig.folder / "study.db").read_bytes()
