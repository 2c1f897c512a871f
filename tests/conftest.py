import inspect
import os
import re
import secrets
import shutil

import pytest
from hypothesis import settings

from tests.support import missing

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


_SLOW_FILES = re.compile(
    r"cli/|trials/|crowd/|test_(docs|tutorial|launch|other_clients|command)\.py"
)
_SLOW_CASES = re.compile(r"[\[-](mturk|postgres)[\]-]")
_SLOW_FIXTURES = {"browser", "postgres_url", "wired"}
_STARTS_A_PROCESS = re.compile(r"\b(cli|running|serving)\(|subprocess")


def pytest_collection_modifyitems(items):
    """Mark as slow each test that needs a process, a browser, a crowd or a spoilt connection.

    Where a test runs on several markets or databases, its MTurk and PostgreSQL cases are slow too.
    """
    for item in items:
        if (
            _SLOW_FIXTURES.intersection(item.fixturenames)
            or _SLOW_CASES.search(item.name)
            or _SLOW_FILES.search(item.nodeid)
            or _STARTS_A_PROCESS.search(inspect.getsource(item.function))
        ):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        missing("Chromium")
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=flags)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    context = browser.new_context()
    yield context.new_page()
    context.close()


@pytest.fixture
def make_rig(tmp_path):
    """Starts a study: `make_rig("prolific", arrivals=4, pay={"reward_cents": 20})`."""
    from tests.rig import Rig

    rigs = []

    def make(*args, **values):
        rigs.append(Rig(tmp_path / f"study {len(rigs)}", *args, **values))
        return rigs[-1].start()

    yield make
    for rig in rigs:
        rig.cleanup.close()


@pytest.fixture
def postgres_url():
    """A new database on the server that MTURK_DTA_TEST_POSTGRES names."""
    import psycopg

    server = os.environ.get("MTURK_DTA_TEST_POSTGRES") or missing("PostgreSQL")
    name = f"test_{secrets.token_hex(6)}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        yield f"{server.rpartition('/')[0]}/{name}"
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
