"""The labels preset, live: who is stopped, what they are paid, and when the study ends."""

import json
from collections import Counter

import pytest

from mturk_dta.store.records import Payment, Worker
from mturk_dta.study.setup import launch
from tests.rig import MARKETS
from tests.study.sources.items.support import ids_on, labels_of, rows_of, write_sheet


def truth(item):
    return ("yes", "no")[int(item[2:]) // 7 % 2]


class Crowd:
    """Workers who take turns. All are right, but for the cheats, who pick the first option."""

    def __init__(self, rig, size, cheats=()):
        self.rig, self.cheats = rig, cheats
        self.people = [rig.person(number) for number in range(size)]
        self.pages = Counter()

    def turn(self, number):
        person = self.people[number]
        self.rig.poll()
        if not person.accept():
            return
        if person.open().kind != "task" and person.held:
            person.give_back()
        while person.page.kind == "task":
            form, items = person.page.forms["answers"], ids_on(person.page)
            assert len(items) == 10
            answers = ["yes" if number in self.cheats else truth(item) for item in items]
            person.page = person.post(form, **dict(zip(form["questions"], answers, strict=True)))
            self.pages[number] += 1
        person.hand_in()

    def round(self):
        for number in range(len(self.people)):
            self.turn(number)
        return self.rig.header().outcome


@pytest.fixture
def start(make_rig, tmp_path):
    def start(market, size, preset="labels", **values):
        sheet = write_sheet(tmp_path / "items.csv", rows_of("de", size, 0))
        return make_rig(market, preset, sheet=sheet, pay={"bonuses": []}, **values)

    return start


def wrong_labels(rig):
    return [row[0] for row in labels_of(rig)[1:] if row[-3] != truth(row[0])]


@pytest.mark.parametrize("market", MARKETS)
def test_a_cheat_is_stopped_and_paid_in_full_across_a_restart(start, market):
    rig = start(market, 100, items={"labels_per_item": 5})
    crowd = Crowd(rig, 8, cheats=[0])
    crowd.round()
    rig.restart()
    rig.poll_until(crowd.round)
    status = rig.finish()
    (stopped,) = [worker for worker in rig.find(Worker) if worker.stopped_at]
    assert stopped.name == crowd.people[0].name
    assert crowd.pages[0] < max(crowd.pages.values())
    earned = sum(each.cents for each in rig.find(Payment, worker_id=stopped.id))
    assert earned >= crowd.pages[0] * rig.study.settings.pay.reward_cents
    assert status.committed_cents <= launch.plan(rig.study).worst_case.total
    assert wrong_labels(rig) == []


def test_the_items_preset_stops_nobody_for_disagreeing(start):
    rig = start("link", 60, "items", items={"items_per_set": 10, "labels_per_item": 4})
    crowd = Crowd(rig, 4, cheats=[0])
    rig.poll_until(crowd.round)
    assert (crowd.pages[0], rig.status().stopped_workers) == (6, 0)
    assert "one answer throughout" in " ".join(rig.status().attention)


@pytest.mark.parametrize("market", MARKETS)
def test_a_target_confidence_ends_the_study_early_and_keeps_the_money(start, market):
    rig = start(market, 40, items={"labels_per_item": 8, "target_confidence": 0.85})
    rig.poll_until(Crowd(rig, 8).round)
    status = rig.finish()
    assert status.state == "complete" and status.completed <= 20  # of 32
    assert status.committed_cents < 0.7 * launch.plan(rig.study).worst_case.total
    assert min(float(row[-2]) for row in labels_of(rig)[1:]) > 0.8


def test_it_ends_when_nobody_who_can_come_has_anything_to_add(start):
    rig = start("link", 20)
    rig.poll_until(Crowd(rig, 2).round)
    assert (rig.status().state, rig.status().completed) == ("complete", 4)  # of 6
    assert {sum(json.loads(row[-1]).values()) for row in labels_of(rig)[1:]} == {2}


def test_it_runs_on_postgresql(start, postgres_url):
    rig = start("link", 20, server={"database_url": postgres_url})
    rig.poll_until(Crowd(rig, 4).round)
    assert wrong_labels(rig) == []
    rig.shut_down()
