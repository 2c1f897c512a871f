"""A real study beside a real sandbox, over HTTP, with the polling loop stepped by hand."""

import re
import sqlite3
import subprocess
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace
from urllib.parse import urljoin

import httpx
from selectolax.lexbor import LexborHTMLParser

from mturk_dta.cli.running import uses_sandbox
from mturk_dta.cli.serving import address, listen, serve
from mturk_dta.sandbox.app import create_app as create_sandbox
from mturk_dta.study.polling.loop import Loop, withdraw_places
from mturk_dta.study.reports.audit import audit
from mturk_dta.study.reports.status import read_status
from mturk_dta.study.settings_file import parse_settings, write_settings
from mturk_dta.study.setup import invitations, launch
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import open_study
from mturk_dta.web.app import create_app
from tests.support import COMMAND, wait_for

MARKETS = ["mturk", "prolific", "link"]
_QUICK = {"mturk": {"lag_seconds": 0.2}, "prolific": {"lag_seconds": 1.5, "block_sets": 2}}


def merged(base, changes):
    """`changes` over `base`, table by table; budgets are replaced whole."""
    tables = {
        name: base.get(name, {}) | value
        for name, value in changes.items()
        if isinstance(value, dict) and name != "budgets"
    }
    return base | changes | tables


class Html:
    """A fetched page: its kind, its elements by id, and its forms' fields."""

    def __init__(self, reply):
        self.reply, self.url, self.text = reply, str(reply.url), reply.text
        self.select = LexborHTMLParser(reply.text).css
        self.kind = next(iter(self.values("data-page")), None)
        self.ids = {each.id: each.attributes for each in self.select("[id]")}
        self.images = [urljoin(self.url, each) for each in self.values("src", "img")]
        self.forms = {}
        for form in self.select("form"):
            name = form.id or form.attributes.get("class", "").partition(" ")[0]
            self.forms.setdefault(name, self._read_form(form))

    def values(self, attribute, tag=""):
        return [each.attributes[attribute] or "" for each in self.select(f"{tag}[{attribute}]")]

    def _read_form(self, form):
        fields, questions = {}, {}
        for values in (each.attributes for each in form.css("input[name], textarea[name]")):
            if values.get("type") == "hidden":
                fields[values["name"]] = values.get("value") or ""
            else:
                questions.setdefault(values["name"], []).append(values.get("value"))
        action = urljoin(self.url, form.attributes.get("action") or "")
        return {"action": action, "fields": fields, "questions": questions}

    def promised_for_time(self):
        """The cents that this page promises to someone whom it turns away."""
        amounts = [each.text() for each in self.select("b")] if self.kind == "notice" else []
        return sum(int(re.sub(r"\D", "", each)) for each in amounts)

    def link(self, element):
        return urljoin(self.url, self.ids[element].get("href") or self.ids[element]["src"])

    def answers(self, pick=0):
        """The task's form, with option number `pick` chosen everywhere."""
        form = self.forms["answers"]
        chosen = {name: options[pick] or "text" for name, options in form["questions"].items()}
        return form["fields"] | chosen


class Person:
    """One worker, who uses the marketplace's site and the study's pages as a browser would."""

    def __init__(self, rig, number):
        self.rig = rig
        self.name = {"mturk": f"AWORKER{number:06}", "prolific": f"{number:024x}"}.get(
            rig.market, f"person {number}"
        )
        self.http = httpx.Client(follow_redirects=True, trust_env=False, verify=False, timeout=60)
        rig.cleanup.callback(self.http.close)
        self.held = self.entry = self.page = None

    def get(self, url):
        return Html(self.http.get(url))

    def post(self, form, **fields):
        return Html(self.http.post(form["action"], data=form["fields"] | fields))

    def accept(self):
        """Take a place, and give the study's address for it; None if there is no place."""
        if self.rig.market == "link":
            self.entry = invitations.invite(self.rig.study, [self.name])[0][1]
            return self.entry
        board = {"mturk": "mturk/tasks", "prolific": "prolific/studies"}[self.rig.market]
        listing = self.get(f"{self.rig.sandbox_url}/{board}?worker={self.name}")
        if "accept" not in listing.forms:
            return None
        self.held = self.post(listing.forms["accept"])
        opener = next((each for each in ("task", "open-study") if each in self.held.ids), None)
        self.entry = opener and self.held.link(opener)
        return self.entry

    def open(self):
        self.page = self.get(self.entry)
        if self.page.kind == "consent":
            self.page = self.post(self.page.forms["consent"], consent="yes")
        return self.page

    def begin(self):
        """Poll until there is a place, take it, consent, and give the first page."""
        if not self.accept():
            self.rig.poll_until(self.accept)
        return self.open()

    def answer(self, pick=0):
        self.page = self.post(self.page.forms["answers"], **self.page.answers(pick))
        return self.page

    def hand_in(self):
        if "hand-in" in self.page.forms:
            self.post(self.page.forms["hand-in"])
        elif "hand-in" in self.page.ids:
            self.get(self.page.link("hand-in"))

    def give_back(self):
        self.post(self.held.forms["return"])

    def is_offered_a_place(self):
        """Does the marketplace list the study for this worker, after the study has caught up?"""
        for _ in range(3):
            self.rig.poll()
        return bool(self.accept())

    def work(self):
        """One whole visit, and a polling pass. Gives the number of sets done."""
        done = 0
        self.begin()
        while self.page.kind == "task":
            self.answer()
            done += 1
        self.hand_in()
        self.rig.poll()
        return done


class Rig:
    def __init__(
        self, folder, market="mturk", preset="expertise", arrivals=6, sheet=None, **values
    ):
        self.folder, self.market, self.cleanup = folder, market, ExitStack()
        base = preset_values(preset, market, arrivals) | _QUICK | {"server": {"window": 3}}
        self.values = merged(base, values)
        settings = create_study(folder, self.values, sheet)
        if sheet:
            self.values = merged(self.values, {"items": {"file": settings.source_options.file}})
        self._ahead = 0
        self._http = self.cleanup.enter_context(httpx.Client(trust_env=False, verify=False))
        self.sandbox_url, self._port, self._running = None, 0, ExitStack()
        self.cleanup.callback(self.shut_down)

    def start(self, pilot=None):
        self.study = self._running.enter_context(
            open_study(self.folder, as_edited=True, clock=self.now)
        )
        assert self.study.db.leadership.claim() or self.study.db.shared
        self.study.keep_secret()
        self.study.longest_wait_for_news = 0  # the test itself makes each polling pass
        if uses_sandbox(self.study, False) and not self.sandbox_url:
            sandbox = create_sandbox(self.folder / "sandbox")
            self.sandbox_url = self.cleanup.enter_context(serve(sandbox, listen(0)))
        listener = self._running.enter_context(listen(self._port))
        self._port = listener.getsockname()[1]
        self.study.connect(live=False, sandbox_url=self.sandbox_url, address=address(listener))
        application = create_app(self.study)
        launch.start(self.study, live=False, pilot=pilot, confirm=None)
        self.url = self._running.enter_context(serve(application, listener))
        self.loop = Loop(self.study, threading.Event())
        return self

    def withdraw(self):
        """What `run` does as it ends cleanly."""
        assert withdraw_places(self.study)

    def shut_down(self):
        self._running.close()

    def restart(self, pilot=None, **changes):
        """Stop the study, edit its study.toml, and start it again on the same port."""
        self.shut_down()
        self.values = merged(self.values, changes)
        write_settings(self.folder, parse_settings(self.values))
        return self.start(pilot)

    def back_up(self):
        copy = sqlite3.connect(":memory:")
        with closing(sqlite3.connect(self.folder / "study.db")) as database:
            database.backup(copy)
        return copy, self.values

    def restore(self, backup):
        self.shut_down()
        copy, self.values = backup
        with closing(sqlite3.connect(self.folder / "study.db")) as database:
            copy.backup(database)
        return self.restart()

    def person(self, number):
        return Person(self, number)

    def poll(self):
        self.loop.poll()

    def poll_until(self, condition):
        """Skips ahead between passes, so that nobody waits for a lag in real time."""
        for passes in range(120):
            self.poll()
            if found := condition():
                return found
            self.advance(0.2 if passes < 20 else 2)
        raise AssertionError(f"it never came about: {self.status()}")

    def finish(self):
        """Poll until the study is over, and check it against the marketplace."""
        self.poll_until(lambda: self.header().outcome)
        assert audit(self.study).problems == []
        return self.status()

    def control(self, **order):
        """Set the sandbox's `faults`, `balance_cents` or `advance_seconds`."""
        self._http.post(f"{self.sandbox_url}/_sandbox", json=order).raise_for_status()

    def now(self):
        return time.time() + self._ahead

    def advance(self, seconds):
        """Move the study's clock and the sandbox's forward together."""
        self._ahead += seconds
        if self.sandbox_url:
            self.control(advance_seconds=seconds)

    def find(self, kind, /, **equal):
        with self.study.db.read() as tx:
            return tx.find(kind, **equal)

    def header(self):
        with self.study.db.read() as tx:
            return tx.header()

    def status(self):
        with self.study.db.read() as tx:
            return read_status(self.study, tx)


@contextmanager
def running(folder, *options):
    """`mturk-dta run` as a process, and a person at its sandbox."""
    command = [*COMMAND, "run", folder, *options]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process,
        ExitStack() as stack,
    ):
        stack.callback(process.kill)
        line = next(line for line in process.stdout if line.startswith("Worker site"))
        url = re.search(r"http://\S+", line)[0]
        rig = SimpleNamespace(
            market="mturk", sandbox_url=url, cleanup=stack, poll=lambda: None, poll_until=wait_for
        )
        yield process, Person(rig, 1)
