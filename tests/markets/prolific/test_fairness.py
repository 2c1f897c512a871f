"""Only a person rejects, nobody is offered a place without work, and pauses are respected."""

import json
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from mturk_dta.errors import UserError
from mturk_dta.store.records import Payment
from mturk_dta.study.admin import actions, decisions, payments
from mturk_dta.study.reports.audit import audit
from mturk_dta.study.reports.export import export
from tests.markets.prolific.participants import (
    MOVE,
    PAY,
    by_hand,
    do_sets,
    outcome,
    session,
    study_path,
    type_code,
    wind_up,
)
from tests.support import cli, rows

DAY = 86_400
PLACE_COST = 20 + 9


def hand_in_nothing(rig, number, how="unseen"):
    person = rig.person(number)
    rig.poll_until(person.accept)
    if how == "declined":
        person.page = person.post(person.get(person.entry).forms["consent"], consent="no")
        person.hand_in()
        return person
    if how == "turned away":
        actions.set_blocked(rig.study, person.name, True)
    if how != "unseen":
        person.open()
    type_code(person, "")
    return person


def study_status(rig):
    return by_hand(rig, "GET", study_path(rig))["status"]


def move_study(rig, action):
    by_hand(rig, "POST", f"{study_path(rig)}transition/", action=action)


@pytest.mark.parametrize(
    ("how", "known"),
    [
        ("declined", "declined consent"),
        ("unseen", "server may have been down"),
        ("turned away", "We turned them away"),
        ("unfinished", "finished 0 of 2"),
    ],
)
def test_an_empty_submission_is_listed_and_holds_nothing_up(wired, how, known):
    rig = wired("prolific", arrivals=2, server={"window": 1})
    person = hand_in_nothing(rig, 1, how)
    assert rig.person(2).work() == 2
    assert rig.finish().state == "complete"
    rig.advance(10 * DAY)
    (waiting,) = rig.restart().finish().waiting
    assert (waiting.submission, waiting.approves_soon) == (session(person), False)
    assert known in waiting.known and outcome(person)[0] == "AWAITING REVIEW"
    assert by_hand(rig, "GET", f"submissions/{session(person)}/")["return_requested"]
    rig.advance(5 * DAY)
    assert "Within a week" in " ".join(rig.status().attention)


def test_the_cap_allows_for_prolifics_own_approval(wired):
    rig = wired("prolific", arrivals=20, pay={"spend_cap_cents": 2 * PLACE_COST})
    person = hand_in_nothing(rig, 1)
    rig.person(2).work()
    assert not rig.person(3).is_offered_a_place()
    assert rig.finish().state == "cap"
    rig.advance(22 * DAY)
    status = rig.restart().finish()
    assert (outcome(person)[0], status.waiting, status.paid_cents.rewards) == ("APPROVED", [], 40)
    assert status.committed_cents <= 2 * PLACE_COST


def test_a_place_offered_under_the_cap_is_honoured_after_others_have_earned_bonuses(wired):
    cap = 2 * PLACE_COST + 4 * (25 + 11)  # two blocks, in which each task set could earn a bonus
    pay = {"spend_cap_cents": cap, "bonuses": [{"sets": 1, "cents": 25}]}
    rig = wired("prolific", arrivals=20, pay=pay)
    first, second = do_sets(rig, 1, 0), rig.person(2)
    rig.poll_until(second.accept)
    first.answer()
    assert second.open().kind == "task"


def open_while_polling(rig, person):
    rig.study.longest_wait_for_news = 60
    with ThreadPoolExecutor() as pool:
        page = pool.submit(person.open)
        while not wait([page], timeout=0.2).done:
            rig.poll()
        return page.result()


def test_a_place_that_was_returned_a_moment_ago_goes_to_whoever_takes_it(wired):
    rig = wired("prolific", arrivals=20, pay={"spend_cap_cents": PLACE_COST})
    do_sets(rig, 1, 0).give_back()
    newcomer = rig.person(2)
    assert newcomer.accept()
    assert open_while_polling(rig, newcomer).kind == "task"


def test_the_place_of_someone_who_is_turned_away_is_not_offered_again(wired):
    rig = wired("prolific", arrivals=20, pay={"spend_cap_cents": 2 * PLACE_COST})
    do_sets(rig, 1, 2).hand_in()
    rig.poll()
    payments.pay_extra(rig.study, rig.person(1).name, 5, "This leaves too little for a place.")
    unlucky = rig.person(2)
    assert unlucky.accept()
    assert open_while_polling(rig, unlucky).promised_for_time()
    unlucky.give_back()
    assert not rig.person(3).accept()


def test_a_study_with_no_room_is_paused_before_anything_is_paid(wired):
    rig = wired("prolific", arrivals=20)
    do_sets(rig, 1, 2).hand_in()
    actions.set_state(rig.study, "paused")
    rig.poll()
    moves = rig.wire.sent(r"POST /(studies|submissions)/\w+/transition/")
    assert [call.body["action"] for call in moves] == ["PUBLISH", "PAUSE", "APPROVE"]


def test_the_operator_decides_by_command_and_settle_recruits_nobody(wired):
    rig = wired("prolific", arrivals=20)
    good, bad = hand_in_nothing(rig, 1), hand_in_nothing(rig, 2, "unfinished")
    rig.poll()
    rig.values["endpoint"] = rig.sandbox_url
    rig.restart().shut_down()
    listed = json.loads(cli("review", rig.folder, "--json").stdout)["waiting"]
    assert [each["submission"] for each in listed] == [session(good), session(bad)]
    assert session(bad) in cli("status", rig.folder).stdout
    assert "give a reason" in cli("review", rig.folder, "--reject", session(bad), expect=2).stderr
    cli("review", rig.folder, "--reject", session(bad), "--reason", "Nothing was answered.")
    assert "`settle`" in cli("review", rig.folder, "--approve", session(good)).stdout
    cli("settle", rig.folder)
    assert [outcome(each)[0] for each in (good, bad)] == ["APPROVED", "REJECTED"]
    assert by_hand(rig, "GET", "studies/")["results"][0]["status"] == "PAUSED"


def test_a_reversed_rejection_stays_reversed(wired):
    rig = wired("prolific")
    person = hand_in_nothing(rig, 1, "unfinished")
    rig.poll()
    for _ in range(2):
        decisions.reject(rig.study, session(person), "No answers.")
        rig.poll_until(lambda: outcome(person)[0] == "REJECTED")
        rig.poll()
        by_hand(rig, "POST", f"submissions/{session(person)}/transition/", action="UNREJECT")
        rig.poll_until(lambda: rig.status().waiting)
        rig.advance(4 * DAY)
        rig.poll()
        assert outcome(person)[0] == "AWAITING REVIEW"
    assert "under review again" in rig.status().waiting[0].known


def test_a_rejection_whose_reply_is_lost_is_not_sent_again(wired):
    rig = wired("prolific")
    person = hand_in_nothing(rig, 1)
    rig.poll()
    decisions.reject(rig.study, session(person), "No answers.")
    rig.wire.lose(MOVE)
    rig.poll()
    by_hand(rig, "POST", f"submissions/{session(person)}/transition/", action="UNREJECT")
    wind_up(rig)
    assert outcome(person)[0] == "AWAITING REVIEW"


def test_only_a_waiting_submission_can_be_rejected(wired):
    rig = wired("prolific")
    person = do_sets(rig, 1, 2)
    with pytest.raises(UserError, match="no submission"):
        decisions.reject(rig.study, session(person), "I dislike it.")


def test_no_more_people_are_let_in_than_there_is_work_for(wired):
    rig = wired("prolific", arrivals=6)
    for number in (1, 2):  # their sets are used up, but Prolific frees their places
        do_sets(rig, number, 1).give_back()
    rig.poll()
    assert [bool(rig.person(number).accept()) for number in (3, 4, 5)] == [True, True, False]


def test_a_blocked_person_is_offered_no_place_until_unblocked(wired):
    rig = wired("prolific")
    person = rig.person(1)
    person.work()
    actions.set_blocked(rig.study, person.name, True)
    assert not person.is_offered_a_place()
    actions.set_blocked(rig.restart().study, person.name, False)
    assert person.is_offered_a_place()


def test_someone_turned_away_is_paid_for_their_time_and_only_once(wired):
    rig = wired("prolific")
    rig.wire.answer("POST /participant-groups/", 403)  # so nothing keeps them out
    actions.set_blocked(rig.study, rig.person(1).name, True)
    visits, promised = [rig.person(1), rig.person(1)], []
    for person in visits:
        promised.append(person.begin().promised_for_time())
        person.give_back()
        rig.poll()
    wind_up(rig)
    assert promised == [20, 0]
    assert [outcome(each) for each in visits] == [("RETURNED", [20]), ("RETURNED", [])]


def test_someone_turned_away_who_then_gets_in_is_paid_for_the_work_alone(wired):
    rig = wired("prolific", arrivals=2)
    person = rig.person(1)
    rig.poll_until(person.accept)
    actions.set_blocked(rig.study, person.name, True)
    assert person.open().kind == person.open().kind == "notice"
    actions.set_blocked(rig.study, person.name, False)
    person.open()
    person.answer(), person.answer(), person.hand_in()
    rig.finish()
    assert outcome(person) == ("APPROVED", [])


def test_someone_whom_prolific_shows_as_active_may_finish(wired):
    rig = wired("prolific", arrivals=2)
    rig.control(faults={"overtime_seconds": DAY})
    person = do_sets(rig, 1, 1)
    rig.advance(DAY / 2)
    rig.poll()
    assert person.answer().kind == "done"
    person.hand_in()
    rig.finish()
    assert outcome(person) == ("APPROVED", [])


def test_a_finished_block_that_prolific_will_not_complete_is_paid_by_bonus(wired):
    rig = wired("prolific", arrivals=2)
    rig.control(faults={"refuse_complete": 1})
    person = do_sets(rig, 1, 2)
    rig.advance(3600)
    assert rig.finish().owed_cents == 0
    assert outcome(person) == ("TIMED-OUT", [20])


@pytest.mark.parametrize("leave_out", [False, True])
def test_returned_work_is_marked_and_can_be_left_out(wired, tmp_path, leave_out):
    rig = wired("prolific", export={"leave_out_returned": leave_out})
    do_sets(rig, 1, 1).give_back()
    rig.person(2).work()
    export(rig.study, tmp_path / "data", identified=False, images=False)
    for name in ("arrivals", "answers"):
        found = {(row["worker"], row["returned"]) for row in rows(tmp_path / f"data/{name}.csv")}
        assert found == {("w00002", "0")} | (set() if leave_out else {("w00001", "1")})


def test_a_clear_shortfall_pauses_once_and_an_adjustment_can_be_recorded(wired):
    rig = wired("prolific", arrivals=40)
    for number in range(6):
        assert rig.header().state == "recruiting"
        person = do_sets(rig, number, 2)
        rig.advance(300)
        person.hand_in()
        rig.poll()
        if number == 4:
            assert (rig.header().state, study_status(rig)) == ("paused", "PAUSED")
            assert "adjustment on Prolific's site" in " ".join(rig.status().attention)
            actions.set_state(rig.study, "recruiting")
    for _ in range(2):
        payments.record_adjustment(rig.study, 47, "Adjustment")
    assert (wind_up(rig).paid_cents.bonuses, rig.wire.sent(PAY)) == (6 * 47, [])


def test_a_bonus_paid_by_hand_fails_the_audit_until_it_is_recorded(wired):
    rig = wired("prolific", arrivals=4)
    first, second = rig.person(1), rig.person(1)
    first.work(), second.work(), rig.finish()
    body = {"study_id": study_path(rig)[8:-1], "csv_bonuses": f"{session(first)},0.75"}
    batch = by_hand(rig, "POST", "submissions/bonus-payments/", **body)
    by_hand(rig, "POST", f"bulk-bonus-payments/{batch['id']}/pay/")
    rig.advance(1)
    assert "pay --by-hand" in audit(rig.study).problems[0]
    payments.pay_extra(rig.study, first.name, 75, "Thanks", by_hand=True)
    rig.restart().finish()
    assert (outcome(first)[1], outcome(second)[1], rig.find(Payment, state="owed")) == (
        [75],
        [],
        [],
    )


@pytest.mark.parametrize(("action", "status"), [("PAUSE", "PAUSED"), ("STOP", "COMPLETED")])
def test_a_pause_that_we_did_not_make_is_kept_and_named(wired, action, status):
    rig = wired("prolific")
    rig.person(1).work()
    move_study(rig, action)
    assert not rig.restart().person(2).is_offered_a_place()
    assert (study_status(rig), rig.status().state) == (status, "paused")
    assert "not by us" in rig.status().attention[0]
    actions.set_state(rig.study, "recruiting")
    assert rig.person(2).work() == 2


def test_our_own_pause_is_undone_and_a_refused_start_is_reported(wired):
    rig = wired("prolific")
    rig.person(1).work()
    rig.withdraw()
    assert study_status(rig) == "PAUSED"
    rig.control(faults={"refuse_start": 1})
    assert not rig.restart().person(2).is_offered_a_place()
    assert "refused to START" in rig.status().attention[0]
    rig.control(faults={})
    assert rig.person(2).work() == 2


def test_filters_with_weightings_are_refused(wired):
    split = {"filter_id": "sex", "selected_values": ["0", "1"], "weightings": {"0": 1, "1": 1}}
    with pytest.raises(UserError, match="weightings"):
        wired("prolific", prolific={"filters": [split]})
