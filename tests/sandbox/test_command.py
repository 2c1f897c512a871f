import re
import signal
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from mturk_dta.sandbox.mturk.operations import OPERATIONS
from mturk_dta.sandbox.records import FILE_NAME
from tests.sandbox.support import DAY, Sandbox, refused
from tests.support import COMMAND, ROOT, cli


@pytest.fixture
def start(tmp_path):
    processes = []

    def start(*options):
        command = [*COMMAND, "sandbox", "--port", "0", "--data", tmp_path, *options]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        processes.append(process)
        return process, Sandbox(process.stdout.readline().split()[-1])

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_records_and_clock_survive_a_kill_and_a_signal_ends_cleanly(start, number):
    process, sandbox = start("--balance", "25")
    assignment = sandbox.work(sandbox.create_hit())
    sandbox.bonus(assignment, UniqueRequestToken="t")
    now = sandbox.control(advance_seconds=DAY / 2)["now"]
    process.kill()
    process, sandbox = start()
    with refused("already been processed"):
        sandbox.bonus(assignment, UniqueRequestToken="t")
    assert sandbox.balance() == "24.52"
    assert sandbox.control()["now"] > now
    process.send_signal(number)
    assert process.wait(60) == 0


def test_two_servers_on_one_folder_give_each_slot_once(start):
    servers = [start()[1] for _ in range(2)]
    hit = servers[0].create_hit(MaxAssignments=20)
    with ThreadPoolExecutor(8) as pool:
        taken = list(pool.map(lambda n: servers[n % 2].accept(hit, f"A{n}"), range(40)))
    assert len(set(filter(None, taken))) == 20 == taken.count(None)


@pytest.mark.parametrize(
    ("options", "text"),
    [(["--balance", "lots"], "such as 25.00"), (["--fault", "throtle=1"], "mean 'throttle'")],
)
def test_bad_options_are_explained(tmp_path, options, text):
    assert text in cli("sandbox", "--port", 0, "--data", tmp_path, *options, expect=2).stderr


def test_newer_or_damaged_records_are_refused(tmp_path):
    command = ("sandbox", "--port", 0, "--data", tmp_path)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute("PRAGMA user_version = 99")
    assert "newer mturk-dta" in cli(*command, expect=2).stderr
    (tmp_path / FILE_NAME).write_text("not a database " * 20)
    assert "Restore that file" in cli(*command, expect=2).stderr


def test_the_manual_sorts_every_operation_correctly(mturk):
    manual = (ROOT / "docs/sandbox.md").read_text(encoding="utf-8")
    supported, _, rest = manual.partition("### Supported")[2].partition("### Not supported")
    every = set(mturk.meta.service_model.operation_names)
    assert every & set(re.findall(r"\w+", supported)) == set(OPERATIONS)
    assert every & set(re.findall(r"\w+", rest.partition("###")[0])) == every - set(OPERATIONS)
    with refused("GetFileUploadURL is not supported", code="NotSupported"):
        mturk.get_file_upload_url(AssignmentId="3X", QuestionIdentifier="file")
