"""However a Prolific submission ends, it is paid what it earned and the study ends too."""

import time

import pytest

from mturk_dta.store.records import Arrival, Payment, Task, Visit, Worker
from tests.markets.prolific.participants import (
    BONUS,
    LIST,
    MOVE,
    SUBMISSION,
    asked_to_return,
    by_hand,
    do_sets,
    outcome,
    session,
    study_path,
    type_code,
    wind_up,
)
from tests.markets.wire import ALWAYS

NO_GRACE = {"return_minutes": 0}
LONG_GRACE = {"return_minutes": 600}


def test_approval_waits_for_the_redirect(wired):
    rig = wired("prolific", arrivals=2, pay=BONUS)
    person = do_sets(rig, 1, 2)
    for _ in range(3):
        rig.poll()
    assert (outcome(person), rig.wire.sent(MOVE), rig.header().outcome) == (
        ("ACTIVE", []),
        [],
        None,
    )
    person.hand_in()
    assert rig.finish().paid_cents.rewards == 20
    assert outcome(person) == ("APPROVED", [25])


def test_an_approval_that_is_refused_at_first_is_tried_again(wired):
    rig = wired("prolific", arrivals=2)
    rig.wire.answer(MOVE, 400, b'{"message": "The submission is ACTIVE"}')
    person = rig.person(1)
    person.work()
    assert "is ACTIVE" in rig.status().attention[0]
    rig.finish()
    assert outcome(person) == ("APPROVED", [])


@pytest.mark.parametrize(("sets", "paid"), [(2, ("APPROVED", [])), (1, ("TIMED-OUT", [10]))])
def test_timing_out_loses_no_finished_set(wired, sets, paid):
    rig = wired("prolific")
    person = do_sets(rig, 1, sets)
    rig.control(advance_seconds=3600)
    assert wind_up(rig).completed == sets
    assert outcome(person) == paid


def test_returning_in_mid_block_pays_the_finished_sets_once(wired):
    rig = wired("prolific", arrivals=3, prolific={"block_sets": 3})
    person = do_sets(rig, 1, 2)
    person.give_back()
    rig.poll_until(lambda: rig.status().paid_cents.bonuses)
    assert sum(task.taken for task in rig.find(Task)) == 2
    assert person.open().kind == "notice"
    rig.restart()
    assert rig.person(2).work() == 1
    rig.finish()
    assert outcome(person) == ("RETURNED", [20])


@pytest.mark.parametrize("code", ["WRONG", ""])  # Prolific records the empty one as NOCODE
def test_the_work_done_decides_and_not_the_code(wired, code):
    rig = wired("prolific", prolific=NO_GRACE)
    people = [do_sets(rig, 10 + sets, sets) for sets in (2, 1, 0)]
    for person in people:
        type_code(person, code)
    assert wind_up(rig).completed == 3
    assert [outcome(each) for each in people] == [
        ("APPROVED", []),
        ("APPROVED", []),
        ("AWAITING REVIEW", []),
    ]
    assert len(rig.wire.sent(".*/request-return/")) == 2


def test_those_who_return_when_asked_are_paid_for_their_sets(wired):
    rig = wired("prolific", prolific=LONG_GRACE)
    people = [do_sets(rig, 10 + sets, sets) for sets in (1, 0)]
    for person in people:
        type_code(person, "")
    rig.poll_until(lambda: len(asked_to_return(rig)) == 2)
    assert [each.submission for each in rig.status().waiting] == list(map(session, people))
    for person in people:
        person.give_back()
    wind_up(rig)
    assert [outcome(each) for each in people] == [("RETURNED", [10]), ("RETURNED", [])]


def test_a_borrowed_code_earns_nothing(wired):
    rig = wired("prolific", prolific=NO_GRACE)
    honest, borrower = do_sets(rig, 1, 2), rig.person(2)
    borrower.accept()
    borrower.get(honest.page.link("hand-in"))
    honest.hand_in()
    assert wind_up(rig).paid_cents.rewards == 20
    assert outcome(borrower) == ("AWAITING REVIEW", [])


@pytest.mark.parametrize(("returns", "end"), [(True, "RETURNED"), (False, "AWAITING REVIEW")])
def test_no_consent_frees_the_place(wired, returns, end):
    rig = wired("prolific", arrivals=2, prolific=LONG_GRACE if returns else NO_GRACE)
    person = rig.person(1)
    rig.poll_until(person.accept)
    person.page = person.post(person.get(person.entry).forms["consent"], consent="no")
    person.hand_in()
    rig.poll_until(lambda: asked_to_return(rig))
    assert rig.person(2).work() == 2
    if returns:
        person.give_back()
    assert rig.finish().state == "complete"
    assert outcome(person) == (end, [])
    assert rig.wire.sent(".*/request-return/") == []  # the code has asked already


def test_a_short_last_block_is_paid_in_full(wired):
    rig = wired("prolific", arrivals=3)
    assert (rig.person(1).work(), rig.person(2).work()) == (2, 1)
    assert rig.finish().paid_cents.rewards == 40
    assert by_hand(rig, "GET", study_path(rig))["status"] == "COMPLETED"


def test_a_rejection_by_hand_does_not_withhold_pay_for_work_that_counts(wired):
    rig = wired("prolific", arrivals=2)
    person = do_sets(rig, 1, 2)
    person.hand_in()
    path = f"submissions/{session(person)}/transition/"
    by_hand(rig, "POST", path, action="REJECT", message="No. " * 30, rejection_category="OTHER")
    rig.finish()
    assert outcome(person) == ("REJECTED", [20])


def test_thresholds_count_across_submissions(wired):
    bonuses = [{"sets": 3, "cents": 40}, {"sets": 5, "cents": 100}]
    rig = wired("prolific", arrivals=5, pay={"bonuses": bonuses})
    do_sets(rig, 1, 1).give_back()
    blocks = [rig.person(1), rig.person(1)]
    assert [person.work() for person in blocks] == [2, 2]
    assert rig.finish().workers == 1
    assert [outcome(person) for person in blocks] == [("APPROVED", [40]), ("APPROVED", [100])]


def test_a_preview_takes_nothing(wired):
    rig = wired("prolific")
    person = rig.person(1)
    rig.poll_until(person.accept)
    made_up = person.get(f"{rig.sandbox_url}/prolific/preview?study={study_path(rig)[8:-1]}")
    unfilled = by_hand(rig, "GET", study_path(rig))["external_study_url"]
    rig.wire.answer("GET /submissions/malformed/", 400, times=ALWAYS)
    for url in (made_up.url, unfilled, person.entry.replace(session(person), "malformed")):
        assert person.get(url).kind == "preview"
        assert person.post({"action": url, "fields": {}}, consent="yes").kind == "preview"
    assert rig.find(Worker) == rig.find(Arrival) == []


def test_ids_must_belong_together_and_be_under_way(wired):
    rig = wired("prolific")
    owner, other = do_sets(rig, 1, 0), rig.person(2)
    other.accept()
    for url in (
        owner.entry.replace(owner.name, other.name),
        other.entry.replace(other.name, owner.name),
        other.entry.replace(study_path(rig)[8:-1], "f" * 24),
    ):
        assert other.post({"action": url, "fields": {}}, consent="yes").reply.status_code == 403
    other.give_back()
    assert other.get(other.entry).reply.status_code == 403
    assert len(rig.find(Worker)) == len(rig.find(Arrival)) == 1


def test_a_link_reopened_in_another_browser_carries_on(wired):
    rig = wired("prolific")
    first, second = rig.person(1), rig.person(1)
    first.name = "pilot-tester_1"  # as the rehearsal's site allows
    first.begin()
    first.answer()
    second.entry = first.entry
    assert second.open().text == first.page.text
    assert second.answer().kind == first.open().kind == "done"
    assert (len(rig.find(Worker)), len(rig.find(Visit)), len(rig.find(Arrival))) == (1, 1, 2)


@pytest.mark.parametrize("lacking", ["detail", "list row"])
def test_either_the_list_or_the_detail_is_enough(wired, lacking):
    rig = wired("prolific", arrivals=2, pay=BONUS)
    person = do_sets(rig, 1, 2)
    person.hand_in()
    if lacking == "detail":
        rig.wire.answer(SUBMISSION, 404, times=ALWAYS)
    else:
        rig.wire.edit(LIST, lambda page: page | {"results": [{"id": None}, 7]})
    rig.poll_until(lambda: rig.header().outcome)
    assert outcome(person) == ("APPROVED", [25])
    assert rig.status().owed_cents == 0


def test_a_submission_that_prolific_has_lost_ends_and_stays_owed(wired):
    rig = wired("prolific")
    do_sets(rig, 1, 1)
    rig.wire.answer(SUBMISSION, 404, times=ALWAYS)
    rig.wire.edit(LIST, lambda page: page | {"results": []})
    rig.poll()
    (visit,) = rig.find(Visit, state="open")
    with rig.study.db.write() as tx:
        tx.update(visit, started_at=time.time() - 7200)
    rig.poll()
    assert [(each.kind, each.cents, each.state) for each in rig.find(Payment)] == [
        ("partial", 10, "owed")
    ]
    assert rig.find(Arrival, state="open") == []
    assert "not gone through" in rig.status().attention[0]


def test_a_submission_stuck_in_an_unknown_status_does_not_hold_the_study_open(wired):
    rig = wired("prolific")
    person = do_sets(rig, 1, 1)
    stuck = {"status": "UNKNOWN", "started_at": "2020-01-01T00:00:00Z"}
    rig.wire.edit(LIST, lambda page: page | {"results": [row | stuck for row in page["results"]]})
    wind_up(rig)
    assert outcome(person)[1] == [10]
