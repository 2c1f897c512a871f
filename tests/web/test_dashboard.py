"""What the dashboard shows, checked against the study's records."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.history import fill
from mturk_dta.errors import UserError
from mturk_dta.money import to_decimal
from mturk_dta.store.records import Arrival, Page, Payment
from mturk_dta.study.admin.forgetting import forget
from mturk_dta.study.admin.payments import MAX_EXTRA_CENTS
from mturk_dta.study.pay import payout_sheets
from mturk_dta.study.reports.methods_text import read_methods
from mturk_dta.study.reports.overview import read_overview, read_roll
from mturk_dta.study.setup import invitations
from mturk_dta.web.dashboard.forms import read_amount
from tests.rig import MARKETS, Html
from tests.support import cli
from tests.web.support import dashboard, get, post, refusing_writes, serving, words


def overview(rig):
    with rig.study.db.read() as tx:
        return read_overview(rig.study, tx)


def why(rig, number):
    reply = get(f"{dashboard(rig)}&arrival={number}")
    return Html(reply).ids["why"]["data-why"], words(reply.text)


@pytest.mark.parametrize("market", MARKETS)
def test_a_finished_study_on_every_market(make_rig, market):
    rig = make_rig(market, arrivals=2, pay={"spend_cap_cents": 1000})
    person = rig.person(1)
    while rig.status().completed < 2:
        person.work()
    status = rig.finish()
    text = words(get(dashboard(rig)).text)
    assert "Task sets done 2 of 2" in text
    assert f"${to_decimal(status.committed_cents)} of $10.00" in text
    assert f"Mean quality {status.mean_utility:.1%}" in text
    assert ("play money" in text) == (market != "link")
    assert "Complete" in text
    assert "2 task sets done" in words(get(f"{dashboard(rig)}&worker={person.name}").text)


def test_each_arrival_is_explained_by_the_figures_recorded_for_it(make_rig):
    rig = make_rig("link", arrivals=12, gamma=0.25)
    for _ in range(12):
        rig.person(1).work()
    for arrival, page in zip(rig.find(Arrival), rig.find(Page), strict=True):
        choice, (reason, text) = arrival.choice, why(rig, arrival.id)
        assert (reason == "exploring") == (arrival.id <= 3)
        assert f"{page.task} given {choice['estimates'][page.task]:.3f}" in text
        if arrival.id > 3:
            scores = {task: choice["estimates"][task] - p for task, p in choice["prices"].items()}
            best = scores[page.task] > max(scores.values()) - 1e-3
            assert reason == ("best" if best else "best-open")
    figures = overview(rig)
    assert figures.prices == choice["prices"]
    assert [point.mean for point in figures.trend.exploring] == [0.6, 0, 0]
    assert {len(line) for line in figures.trend.tasks.values()} == {1}  # too few pages for more
    first = [page.utility for page in rig.find(Page)[:5]]
    assert figures.trend.overall[0].mean == pytest.approx(sum(first) / 5)

    payout_sheets.pay_out(rig.study, rig.folder / "payout.csv")
    forget(rig.study, "person 1")
    assert why(rig, 5)[0] == "forgotten"
    assert "person 1" not in get(dashboard(rig)).text


@pytest.mark.parametrize(
    ("values", "reason"),
    [({"preset": "collect"}, "collect"), ({"policy": "random"}, "random")],
)
def test_an_arrival_that_no_estimate_decided(make_rig, values, reason):
    rig = make_rig("link", **values)
    rig.person(1).work()
    assert why(rig, 1)[0] == reason
    assert "no prices" in get(dashboard(rig)).text


def test_a_look_up_that_finds_nothing_says_so(make_rig):
    rig = make_rig("link")
    rig.person(1).begin()
    for number in ("2", "0", "-1", "x", "²", "9" * 30):
        reply = get(f"{dashboard(rig)}&arrival={number}")
        assert (reply.status_code, "a number from 1 to 1" in reply.text) == (404, True)
    assert "no worker" in get(f"{dashboard(rig)}&worker=%00").text


def test_it_says_when_no_run_is_polling(make_rig):
    rig = make_rig("link", server={"poll_seconds": 600})
    rig.poll()
    assert "not running" not in get(dashboard(rig)).text
    rig.study.db.leadership.resign()
    form = Html(get(dashboard(rig))).forms["row"]
    after = post(form["action"], data=form["fields"] | {"action": "pause"}, follow_redirects=True)
    assert "The study is not running, so nobody is served or paid" in words(after.text)

    with refusing_writes(rig):
        failed = post(form["action"], data=form["fields"] | {"action": "resume"})
    assert (failed.status_code, rig.header().state) == (503, "paused")


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_large_study_makes_a_small_page_with_the_doubtful_on_top(make_rig, request, database):
    server = {"poll_seconds": 600}
    if database == "postgres":
        server["database_url"] = request.getfixturevalue("postgres_url")
    rig = make_rig("link", arrivals=3000, server=server)
    fill(rig.study, 2000, 300)
    invitations.invite(rig.study, [], 100)
    rig.poll()
    with rig.study.db.write() as tx:
        tx.update(tx.get(Payment, 7), state="doubtful")
        roll, methods = read_roll(tx), read_methods(rig.study, tx)
    assert [line.key for line in roll.ledger[:2]] == ["reward-7", "reward-2000"]
    assert sum(methods.workers_by_sets.values()) == 300
    assert overview(rig).seconds_left == pytest.approx(2000, rel=0.3)  # a set every 2 seconds
    for query in ("", "&worker=ASIMULATED1", "&arrival=1"):
        reply = get(dashboard(rig) + query)
        assert (reply.status_code, len(reply.content) < 100_000) == (200, True)
        assert not re.search(r'(href|src|action)="(/|\w+://)', reply.text)

    with rig.study.db.write() as tx:
        tx.update(tx.header(), pilot_places=2100)
    assert overview(rig).seconds_left == pytest.approx(200, rel=0.3)
    rig.restart(pay={"spend_cap_cents": 12_500}).poll()  # enough for 500 more
    assert overview(rig).seconds_left == pytest.approx(1000, rel=0.3)


def test_the_command_opens_a_study_that_has_never_run(tmp_path):
    cli("init", tmp_path / "my study", "--arrivals", 30)
    with serving("dashboard", tmp_path / "my study") as address:
        text = words(get(address).text)
        assert get(address.replace("dashboard", "work")).status_code == 404
    assert "Not run yet" in text
    assert "Task sets done 0 of 30" in text


@given(
    st.integers(1, MAX_EXTRA_CENTS), st.sampled_from(["{}", " ${} ", "£ {}"]), st.sampled_from(".,")
)
def test_an_amount_reads_as_it_was_written(cents, layout, point):
    assert read_amount(layout.format(to_decimal(cents).replace(".", point))) == cents


@given(st.text() | st.text("0123456789.,-e$"))
def test_any_text_is_an_allowed_amount_or_refused(text):
    try:
        assert 0 < read_amount(text) <= MAX_EXTRA_CENTS
    except UserError as error:
        assert "Write it" in str(error)


@pytest.mark.parametrize("text", ["1,500", "0.005", "-1", "1e2", "NaN", "0", "150", "500.01"])
def test_an_unclear_amount_is_refused(text):
    with pytest.raises(UserError):
        read_amount(text)
