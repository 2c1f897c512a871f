"""What the tests of pages and of the dashboard share."""

import re
import subprocess
from contextlib import contextmanager

import httpx
from selectolax.lexbor import LexborHTMLParser
from sqlalchemy import Engine, event

from mturk_dta.store.records import Page
from mturk_dta.web.dashboard import dashboard_address
from tests.support import COMMAND

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
MARKUP = "<img src=x onerror=\"document.title='run'\"><b>{{ 7*7 }}</b> &amp;"


def get(url, **options):
    return httpx.get(url, trust_env=False, timeout=60, **options)


def post(url, **options):
    return httpx.post(url, trust_env=False, timeout=60, **options)


def dashboard(rig):
    return dashboard_address(rig.study, rig.url)


def words(html):
    """What a reader sees, on one line."""
    page = LexborHTMLParser(html)
    page.strip_tags(["style", "script"])
    return " ".join(page.text(separator=" ").split())


def stored_answers(rig):
    return [page.answers for page in rig.find(Page) if page.answers]


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def own_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


@contextmanager
def refusing_writes(rig):
    """The database fails at every write, as on a full disk, and still reads."""

    def read_only(connection, cursor, statement, *_):
        if connection.engine.url.database == str(rig.folder / "study.db"):
            cursor.execute(f"PRAGMA query_only = {failing}")

    failing = 1
    event.listen(Engine, "before_cursor_execute", read_only)
    rig.cleanup.callback(event.remove, Engine, "before_cursor_execute", read_only)
    try:
        yield
    finally:
        failing = 0


@contextmanager
def serving(*arguments, **options):
    """Run a command that serves until it is told to end, and yield the address that it prints."""
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()
    assert process.returncode == 0
