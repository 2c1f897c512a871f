"""Going live as the guide says, with the sandbox on loopback as the marketplace."""

import json
import shutil
import ssl
import subprocess
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from mturk_dta.cli.going_live import write_service
from mturk_dta.cli.serving import listen, serve
from mturk_dta.errors import UserError
from mturk_dta.markets.prolific.api import TOKEN_VARIABLE
from mturk_dta.sandbox.prolific.workspaces import WORKSPACES
from mturk_dta.store.records import Payment
from mturk_dta.study.admin import actions, backups, payments
from mturk_dta.study.settings_file import parse_settings, write_settings
from mturk_dta.study.setup import launch
from mturk_dta.study.study import open_study
from mturk_dta.web.app import create_app
from tests.markets.prolific.participants import BONUS, PAY, by_hand, do_sets, outcome
from tests.markets.wire import ALWAYS, wired_rig
from tests.rig import merged
from tests.study.proxy import nginx
from tests.support import COMMAND, cli, free_port, wait_for

TOKEN, KEY = "a-secret-token", "a-secret-dashboard-key"


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def live(cleanup, tmp_path, monkeypatch):
    """Makes a study that is ready for `run --live` behind nginx."""

    def make(prefix="", market="prolific"):
        port = free_port()
        public_url = cleanup.enter_context(nginx(tmp_path / "nginx", port, prefix))
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "nginx" / "fullchain.pem"))
        monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
        monkeypatch.setenv("MTURK_DTA_DASHBOARD_KEY", KEY)
        rig = wired_rig(cleanup, tmp_path, market, arrivals=4)
        rig.poll, rig.poll_until = lambda: None, wait_for  # `run` does the polling
        rig.port, rig.url = port, public_url
        edit(
            rig,
            endpoint=rig.sandbox_url,
            pay=BONUS | {"spend_cap_cents": 1000},
            server={"port": port, "public_url": public_url, "poll_seconds": 0.1},
            prolific={"workspace": WORKSPACES[0].id, "project": WORKSPACES[0].project},
        )
        return rig

    return make


def edit(rig, **changes):
    rig.values = merged(rig.values, changes)
    write_settings(rig.folder, parse_settings(rig.values))


@contextmanager
def running(rig, *options, expect=0):
    command = [*COMMAND, "run", rig.folder, "--live", *map(str, options)]
    log = rig.folder.parent / "journal.log"
    with (
        log.open("a") as journal,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=journal, stderr=journal) as run,
    ):
        try:
            yield
            assert run.wait(120) == expect, log.read_text()
        finally:
            run.kill()


@contextmanager
def launched(rig, pilot=None):
    """What `run --live` does before its first polling pass, up to `preflight`."""
    with open_study(rig.folder, as_edited=True) as study:
        study.connect(live=True, sandbox_url=None)
        launch.start(study, live=True, pilot=pilot, confirm=lambda worst: None)
        with serve(create_app(study), listen(rig.port)):
            yield study


def refusal(rig):
    with pytest.raises(UserError) as caught, launched(rig) as study:
        launch.preflight(study, live=True)
    assert rig.wire.sent("POST /studies/") == []
    return str(caught.value)


@pytest.mark.parametrize("prefix", ["", "/study"])
def test_a_pilot_and_its_extension_through_nginx(live, tmp_path, prefix):
    rig = live(prefix)
    worst = json.loads(cli("check", rig.folder, "--json").stdout)["worst_case_cents"]
    first, second = rig.person(1), rig.person(2)
    with running(rig, "--pilot", 1, "--confirm", worst):
        task = first.begin()
        assert task.url.startswith(f"{rig.url}/work?")
        addresses = task.values("src") + task.values("href")
        for address in (each for each in addresses if not each.startswith(("data:", "#"))):
            reply = first.http.get(httpx.URL(task.url).join(address))
            assert reply.status_code == 200 and str(reply.url).startswith(rig.url)
        assert first.http.get(f"{rig.url}/dashboard?key={KEY}").status_code == 200
        first.answer()
        first.answer()
        first.hand_in()
    assert "finished its pilot" in (tmp_path / "journal.log").read_text()
    assert first.get(first.entry).reply.status_code == 502  # which nginx would log, with the URL

    rig.wire.answer(PAY, 503)
    with running(rig, expect=3):  # the cost was agreed before
        assert second.work() == 2
    assert {call.headers["authorization"] for call in rig.wire.calls} == {f"Token {TOKEN}"}
    assert (outcome(first), outcome(second)) == (("APPROVED", [25]), ("APPROVED", []))
    assert len(rig.wire.sent("POST /studies/")) == 1
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert TOKEN.encode() not in written and KEY.encode() not in written
    assert all("SESSION_ID" not in log.read_text() for log in tmp_path.glob("nginx/*.log"))


def test_a_personal_link_through_nginx(live):
    rig = live("/study", "link")
    person = rig.person(1)
    with launched(rig) as rig.study:
        launch.preflight(rig.study, live=True)
        assert person.work() == 1
        assert person.get(person.page.link("next")).kind == "task"
    assert person.entry.startswith(f"{rig.url}/work?invite=")


def test_the_rate_limit_sees_each_address_through_nginx(live):
    rig = live()
    edit(rig, server={"requests_per_second": 1})

    def client(source):
        context = ssl.create_default_context()
        return httpx.Client(transport=httpx.HTTPTransport(context, local_address=source))

    with launched(rig), client("127.0.0.2") as hasty, client("127.0.0.3") as calm:
        claim = {"X-Forwarded-For": "127.0.0.1"}
        assert any(hasty.get(rig.url, headers=claim).status_code == 429 for _ in range(100))
        assert calm.get(rig.url).status_code == 200


def test_a_cost_that_is_not_confirmed_is_refused(live):
    rig = live()
    for options, answer in (((), ""), ((), "n\n"), (("--confirm", 1), "")):
        refused = cli("run", rig.folder, "--live", *options, expect=2, input=answer)
        assert "the cost is not confirmed" in refused.stderr
    assert rig.wire.calls == []
    with open_study(rig.folder) as study, study.db.read() as tx:
        assert (tx.header().started_at, tx.header().confirmed_cents) == (None, 0)


def test_a_cost_is_asked_about_again_only_when_it_rises(live):
    rig, asked = live(), []
    for reward in (10, 10, 8, 20):
        edit(rig, pay={"reward_cents": reward})
        with open_study(rig.folder, as_edited=True) as study:
            study.connect(live=True, sandbox_url=None)
            launch.start(study, live=True, pilot=None, confirm=asked.append)
    assert len(asked) == 2 and asked[0] < asked[1]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"pay": {"spend_cap_cents": None}}, "needs pay.spend_cap_cents"),
        ({"server": {"public_url": None}}, "over HTTPS"),
        ({"server": {"public_url": "http://127.0.0.1:1"}}, "over HTTPS"),
        ({"prolific": {"currency": "GBP"}}, "pays in USD"),
        ({"prolific": {"fee_percent": 20}}, "fee_percent = 35"),
        ({"prolific": {"workspace": "0" * 24}}, "no workspace"),
        ({"prolific": {"project": "0" * 24}}, "prolific.project"),
    ],
)
def test_unsafe_settings_are_refused(live, changes, named):
    rig = live()
    edit(rig, **changes)
    assert named in refusal(rig)


def test_an_address_that_reaches_another_study_is_refused(live, make_rig):
    rig = live()
    with serve(create_app(make_rig("link").study), listen(rig.port)):
        options = ("--live", "--port", 0)
        refused = cli("run", rig.folder, *options, expect=2, input="y\n")
    assert "(status 200), but not from this study" in refused.stderr
    assert rig.wire.sent("POST /studies/") == []


def test_a_certificate_that_is_not_trusted_is_refused(live, monkeypatch):
    rig = live()
    monkeypatch.delenv("SSL_CERT_FILE")
    assert "CERTIFICATE_VERIFY_FAILED" in refusal(rig)


def test_funds_must_cover_the_run_and_a_pilot_needs_less(live):
    rig = live()
    rig.control(balance_cents=100)
    assert "holds $1.00" in refusal(rig)
    with launched(rig, pilot=1) as study:
        launch.preflight(study, live=True)


def test_a_missing_or_wrong_token_is_refused_even_in_mid_study(live, monkeypatch):
    rig = live()
    rig.start().loop.poll()
    rig.shut_down()
    rig.wire.calls.clear()
    rig.wire.answer(".*", 401, times=ALWAYS)
    assert f"Check the token in {TOKEN_VARIABLE}" in refusal(rig)
    monkeypatch.delenv(TOKEN_VARIABLE)
    assert "no Prolific token" in refusal(rig)


def test_failed_checks_hold_up_no_payment_and_publish_no_place(live, caplog):
    rig = live()
    del rig.poll, rig.poll_until
    rig.port, rig._port = free_port(), rig.port
    person = rig.start(pilot=1).person(1)
    person.work()
    rig.finish()
    payments.pay_extra(rig.study, person.name, 5, "Thanks")
    rig.shut_down()
    with launched(rig) as study:  # on a port that the proxy does not lead to
        launch.preflight(study, live=True)
    assert "Recruiting is paused" in caplog.text
    rig.start().poll_until(lambda: not rig.status().owed_cents)
    assert by_hand(rig, "GET", "studies/")["results"][0]["status"] == "COMPLETED"


def test_a_finished_study_needs_no_funds_to_say_so(live):
    rig = live()
    actions.set_state(rig.start().study, "stopped")
    rig.shut_down()
    rig.control(balance_cents=0)
    with launched(rig) as study:
        launch.preflight(study, live=True)
    assert rig.wire.calls == []


def test_real_money_needs_live_and_a_folder_without_a_rehearsal(make_rig, monkeypatch):
    rig = make_rig("prolific")
    rig.poll()
    monkeypatch.setitem(vars(rig.study.market.terms), "real_money", True)
    for is_live, named in ((False, "Add --live"), (True, "holds a rehearsal")):
        with pytest.raises(UserError, match=named):
            launch.start(rig.study, live=is_live, pilot=None, confirm=None)


def test_a_restore_pays_nothing_twice(cleanup, tmp_path):
    rig = wired_rig(cleanup, tmp_path, "prolific", arrivals=6, pay=BONUS)
    edit(rig, endpoint=rig.sandbox_url)
    rig.start()
    before = do_sets(rig, 1, 2)
    cli("backup", rig.folder)
    assert (
        "is running"
        in cli("restore", rig.folder, "--from", *tmp_path.glob("backups/*"), expect=2).stderr
    )
    before.hand_in()
    after = rig.person(2)
    after.work()
    rig.poll_until(lambda: not rig.status().owed_cents)
    rig.shut_down()

    (backup,) = (tmp_path / "backups").iterdir()
    assert backup.stat().st_mode & 0o077 == 0
    (rig.folder / "study.db").write_text("damaged")
    cli("restore", rig.folder, "--from", backup)
    rig.advance(5)
    actions.set_state(rig.start().study, "recruiting")
    assert rig.person(3).work() + rig.person(4).work() == 4
    assert rig.finish().state == "complete"
    assert outcome(before) == outcome(after) == ("APPROVED", [25])
    assert len(rig.find(Payment, cents=20)) == 4
    assert len(rig.find(Payment, state="doubtful")) == 2


def test_a_study_on_postgresql_is_backed_up_and_restored(make_rig, postgres_url, tmp_path):
    rig = make_rig("link", server={"database_url": postgres_url})
    rig.person(1).work()
    backup = backups.back_up(rig.folder, tmp_path / "backups")
    rig.person(2).work()
    rig.shut_down()
    backups.restore(rig.folder, backup)
    status = rig.start().status()
    assert (status.completed, status.state) == (1, "paused")
    rig.shut_down()


def test_a_backup_of_another_study_is_refused(make_rig, tmp_path):
    one, other = make_rig("link"), make_rig("link")
    other.shut_down()
    with pytest.raises(UserError, match="another study"):
        backups.restore(other.folder, backups.back_up(one.folder, tmp_path / "backups"))


def test_the_unit_file_is_valid(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    (tmp_path / "my 100% study").mkdir()
    path = write_service(tmp_path / "my 100% study")
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert done.returncode == 0 and "dta.service" not in done.stderr, done.stderr
