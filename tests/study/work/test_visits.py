"""The edges of a visit: answers that come late, and a worker who holds several places."""

import pytest

from mturk_dta.store.records import Arrival, Task


def let_lapse(rig, number):
    """A person with a task set on screen, whose time for it has run out."""
    person = rig.person(number)
    person.begin()
    rig.advance(3600)
    rig.poll()
    return person


@pytest.mark.parametrize(("cap", "page", "owed"), [(10, "done", 10), (9, "notice", 5)])
def test_late_answers_are_taken_only_while_the_cap_can_pay_for_them(make_rig, cap, page, owed):
    rig = make_rig("link", pay={"spend_cap_cents": cap, "bonuses": []})
    late = let_lapse(rig, 1)
    rig.person(2).work()
    assert (late.answer().kind, rig.status().owed_cents) == (page, owed)


def test_late_work_whose_budget_has_gone_is_paid_and_overfills_nothing(make_rig):
    rig = make_rig("link", budgets={"angle": 1})
    late = let_lapse(rig, 1)
    rig.person(2).work()
    late.answer()
    assert [arrival.state for arrival in rig.find(Arrival)] == ["surplus", "confirmed"]
    assert [(task.taken, task.completed) for task in rig.find(Task)] == [(1, 1)]
    assert rig.finish().owed_cents == 10


def test_late_work_whose_budget_is_still_free_counts(make_rig):
    rig = make_rig("link", budgets={"angle": 1})
    let_lapse(rig, 1).answer()
    assert (rig.finish().state, rig.status().completed) == ("complete", 1)


def test_places_that_a_worker_holds_count_toward_their_limit(make_rig):
    rig = make_rig("mturk", workers={"max_sets": 2})
    assert [rig.person(1).begin().kind for _ in range(3)] == ["task", "task", "notice"]
