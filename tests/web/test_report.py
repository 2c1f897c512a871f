"""The study report."""

import re
import statistics

import pytest

from benchmarks.history import fill
from mturk_dta.errors import UserError
from mturk_dta.store.records import Invite, Page, Posting, Visit
from mturk_dta.study.admin import payments
from mturk_dta.study.reports.methods_text import read_methods
from mturk_dta.web.dashboard.report import write_report
from tests.rig import MARKETS
from tests.support import cli
from tests.web.support import MARKUP, dashboard, words


def report(rig):
    write_report(rig.study, rig.folder / "report.html")
    return (rig.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("market", MARKETS)
def test_it_is_self_contained_and_holds_no_id_or_secret(make_rig, market):
    listed = "c" * 24 if market == "prolific" else "ALISTEDWORKER"
    rig = make_rig(market, arrivals=2, workers={"block": [listed]}, link={"completion_code": "K9Z"})
    person = rig.person(0xABCDEF)
    while rig.status().completed < 2:
        person.work()
    payments.pay_extra(rig.study, person.name, 30, f"Sorry, {person.name}")
    status = rig.finish()
    html = report(rig)

    private = [person.name, listed, "K9Z", rig.header().secret, dashboard(rig)[-32:]]
    private += [visit.assignment for visit in rig.find(Visit) if market != "link"]
    private += [posting.market_id for posting in rig.find(Posting)]
    private += [invite.token for invite in rig.find(Invite)]
    assert [each for each in private if each in html] == []
    assert not re.search(r'<script|https?:|url\(|(src|href)="(?!data:)', html)
    text = words(html)
    assert ("a sandbox and the money was not real" in text) == (market != "link")
    assert "completed 2 task sets" in text
    assert f"was {status.mean_utility:.1%}" in text
    assert f"mturk-dta {rig.header().software}" in text
    assert "has not finished" not in text


def test_its_figures_are_those_of_the_records(make_rig):
    rig = make_rig("link", arrivals=900, title=MARKUP)
    fill(rig.study, 600, 40)
    with rig.study.db.read() as tx:
        methods = read_methods(rig.study, tx)
    pages = rig.find(Page)
    sets = [sum(page.worker_id == worker for page in pages) for worker in range(1, 41)]
    angle = statistics.stdev(page.utility for page in pages if page.task == "angle")
    assert methods.quality["angle"].deviation == pytest.approx(angle)
    assert methods.workers_by_sets["10–24"] == sum(10 <= each <= 24 for each in sets)
    text = words(report(rig))
    assert f"(median {statistics.median(sets):g} each, at most {max(sets)})" in text
    assert f"$0.40, reached by {sum(each >= 25 for each in sets)} workers" in text
    hourly = 0.05 * 3600 / statistics.median(visit.seconds for visit in rig.find(Visit))
    assert f"Median pay was ${hourly:.2f} an hour" in text
    assert MARKUP in text
    assert "has not finished" in text


def test_the_command_reports_an_unpaid_item_study_and_overwrites_no_other_file(make_rig, tmp_path):
    rig = make_rig("link", "items", pay={"reward_cents": 0, "bonuses": []})
    rig.person(1).work()
    cli("report", rig.folder, "--out", out := tmp_path / "new folder" / "report.html")
    text = words(out.read_text("utf-8"))
    assert "Taking part was unpaid" in text
    assert "Answers planned for an item 3" in text
    for path in (rig.folder / "study.toml", rig.folder):
        with pytest.raises(UserError, match="not a web page"):
            write_report(rig.study, path)
