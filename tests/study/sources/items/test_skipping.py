"""Skips, reports, practice and exclusion, over HTTP."""

import json

import pytest

from mturk_dta.store.records import Payment
from mturk_dta.study.admin import actions
from tests.rig import MARKETS
from tests.study.sources.items.support import (
    Team,
    answers_of,
    ids_on,
    labels_of,
    read_rows,
    rows_of,
    write_sheet,
)


@pytest.fixture
def start(make_rig, tmp_path):
    def start(market, rows, **items):
        sheet = write_sheet(tmp_path / "items.csv", rows)
        return make_rig(market, "items", sheet=sheet, items={"items_per_set": 4} | items)

    return start


def skip(person, places, **fields):
    names = person.page.values("name", "select")
    skips = {names[at]: "faulty" for at in places}
    person.page = person.post(
        person.page.forms["answers"], **person.page.answers(), **skips, **fields
    )
    return person.page


def test_a_reported_item_gets_no_vote_and_reaches_the_researcher(start):
    rig = start("link", rows_of("de", 4, 0))
    person = rig.person(1)
    first = ids_on(person.begin())[0]
    assert skip(person, [0]).kind == "done"
    labels = {row[0]: row[-3:] for row in labels_of(rig)[1:]}
    assert labels.pop(first) == ["", "", "{}"]
    assert [json.loads(each[2]) for each in labels.values()] == [{"yes": 1}] * 3
    assert read_rows(rig.folder / "out" / "reports.csv")[1][::2][:2] == [first, "faulty"]
    assert first in " ".join(rig.status().attention)


@pytest.mark.parametrize("market", MARKETS)
def test_skipping_most_of_a_page_earns_nothing(start, market):
    rig = start(market, rows_of("de", 8, 0))
    person = rig.person(1)
    before = ids_on(person.begin())
    assert "at least half" in skip(person, [0, 1, 2]).text
    after = skip(person, [0, 1, 2], **{"pass": "1"})
    assert ids_on(after) and set(before).isdisjoint(ids_on(after))
    rig.poll()
    status = rig.status()
    assert (status.completed, status.owed_cents, status.paid_cents.rewards) == (0, 0, 0)


def test_practice_gives_feedback_and_its_items_are_never_dealt(start):
    rig = start("link", rows_of("de", 4, 4), practice=True)
    person = rig.person(1)
    page = person.begin()
    form = page.forms["practice"]
    checked = person.post(form, practice="check", **dict.fromkeys(form["questions"], "yes"))
    assert (len(checked.select(".feedback.right")), len(checked.select(".feedback.wrong"))) == (
        2,
        1,
    )
    real = person.post(form, practice="done")
    assert len(ids_on(real)) == 5 and set(ids_on(real)).isdisjoint(ids_on(page))
    assert rig.status().completed == 0


@pytest.mark.parametrize("market", MARKETS)
def test_an_excluded_workers_answers_are_bought_again_and_their_pay_stands(start, market):
    rig = start(market, rows_of("de", 4, 0), labels_per_item=2)
    team = Team(rig)
    rig.poll_until(lambda: team.visit(1))
    rig.poll_until(lambda: rig.status().completed)
    actions.set_excluded(rig.study, team.people[1].name, True)
    team.finish(first=2)
    assert {row[-1] for row in labels_of(rig)[1:]} == {'{"yes": 2}'}
    assert sorted(each["excluded"] for each in answers_of(rig)) == ["0"] * 8 + ["1"] * 4
    status = rig.status()
    each = rig.study.settings.pay.reward_cents * rig.study.market.terms.sets_per_visit
    assert status.paid_cents.rewards + status.owed_cents == 3 * each


def test_exclusion_buys_each_page_again_once_and_undoing_it_takes_back_only_what_is_unspent(start):
    rig = start("link", rows_of("de", 8, 0), labels_per_item=2)
    poor, good = rig.person(1), rig.person(2)

    def budget_after(excluded):
        actions.set_excluded(rig.study, poor.name, excluded)
        return rig.status().tasks["de"].budget

    poor.work()
    assert [budget_after(each) for each in (True, True, False)] == [5, 5, 4]
    poor.begin()
    assert budget_after(True) == 5
    poor.answer()  # the page that they had open is paid, and is bought again too
    assert rig.status().tasks["de"].budget == 6
    for person in (good, good, rig.person(3), rig.person(3)):
        person.work()
    assert (budget_after(False), rig.status().completed) == (6, 6)


@pytest.mark.parametrize("market", ["mturk", "prolific"])
def test_passing_up_every_page_and_handing_in_earns_nothing(start, market):
    rig = start(market, rows_of("de", 8, 0))
    person = rig.person(1)
    way_out = person.begin().select("#answers")[0].attributes
    for _ in range(2):
        skip(person, [0, 1, 2], **{"pass": "1"})
    assert person.page.kind == "notice"
    if market == "mturk":
        person.http.post(way_out["data-direct"], data=json.loads(way_out["data-direct-fields"]))
    else:
        person.post(person.held.forms["complete"], cc="NOCODE")
    rig.poll_until(lambda: rig.status().waiting)
    assert rig.find(Payment) == []
