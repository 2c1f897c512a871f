"""Publishing, steering and paging on Prolific."""

from datetime import date

import pytest

from mturk_dta.errors import UserError
from mturk_dta.store.records import Posting
from mturk_dta.study.admin import actions
from mturk_dta.study.reports.audit import audit
from tests.markets.prolific.participants import (
    LIST,
    STUDY,
    asked_to_return,
    by_hand,
    do_sets,
    outcome,
    study_path,
    type_code,
    wind_up,
)
from tests.markets.wire import ALWAYS


def come_and_go(rig, times):
    person = rig.person(1)
    rig.poll_until(person.accept)
    person.give_back()
    fields = {"worker": person.name, "study": rig.find(Posting)[0].market_id}
    for _ in range(times - 1):
        held = person.http.post(f"{rig.sandbox_url}/prolific/accept", data=fields).url.params
        person.http.post(
            f"{rig.sandbox_url}/prolific/return", data=dict(held), follow_redirects=False
        )


def pages_read(rig):
    rig.wire.calls.clear()
    rig.poll()
    return [(int(call.query["page"]), call.status) for call in rig.wire.sent(LIST)]


def test_paging_at_and_past_a_hundred(wired):
    rig = wired("prolific", prolific={"return_minutes": 600})
    come_and_go(rig, 99)
    # They never reach our pages, so only the list can tell us about them.
    hundredth, next_one = rig.person(100), rig.person(101)
    hundredth.accept()
    type_code(hundredth, "")
    assert pages_read(rig) == [(1, 200)]
    assert len(asked_to_return(rig)) == 1
    rig.wire.edit(LIST, lambda page: {"results": page["results"]})  # all that is documented
    assert pages_read(rig) == [(1, 200), (2, 404)]
    assert rig.header().trouble is None
    rig.wire.mend()

    next_one.accept()
    type_code(next_one, "")
    assert pages_read(rig) == [(1, 200), (2, 200)]
    assert len(asked_to_return(rig)) == 2
    hundredth.give_back()
    next_one.give_back()
    rig.poll()
    rig.poll()
    assert pages_read(rig) == [(2, 200)]  # a settled page costs nothing

    actions.set_state(rig.study, "stopped")
    rig.poll_until(lambda: rig.header().outcome)
    assert "1" in [call.query["page"] for call in rig.wire.sent(LIST)]  # until the last look
    assert audit(rig.study).submissions == 101


def test_the_whole_accounts_submissions_are_never_asked_for(wired):
    rig = wired("prolific")
    with pytest.raises(ValueError, match="whole account"):
        next(rig.study.market.board._api.submission_pages(""))
    assert rig.wire.calls == []


@pytest.mark.parametrize("rest", [{}, {"selected_range": {"lower": date(2020, 1, 1)}}])
def test_a_filter_that_could_not_be_sent_is_refused_first(wired, rest):
    with pytest.raises(UserError, match="filters"):
        wired("prolific", prolific={"filters": [{"filter_id": "joined"} | rest]})


def test_places_are_added_in_steps_and_the_status_does_not_flap(wired):
    rig = wired("prolific", arrivals=8, server={"window": 2})
    for number in range(4):
        rig.person(number).work()
        rig.poll()
    rig.finish()
    totals = [
        call.body.get("total_available_places") for call in rig.wire.sent("PATCH .*|POST /studies/")
    ]
    assert list(dict.fromkeys(filter(None, totals))) == [2, 3, 4]
    moves = [call.body["action"] for call in rig.wire.sent(r"POST /studies/\w+/transition/")]
    assert moves == ["PUBLISH"]


def test_recruiting_pauses_while_all_work_is_promised_and_restarts_if_some_comes_back(wired):
    rig = wired("prolific", arrivals=2)
    person = do_sets(rig, 1, 0)
    rig.poll()
    assert by_hand(rig, "GET", study_path(rig))["status"] == "PAUSED"
    person.give_back()
    assert rig.person(2).work() == 2
    assert rig.finish().state == "complete"


def test_a_lost_reply_to_creation_makes_no_second_study(wired):
    rig = wired("prolific", arrivals=2)
    rig.wire.lose("POST /studies/")
    rig.person(1).work()
    rig.finish()
    assert len(by_hand(rig, "GET", "studies/")["results"]) == 1


def test_a_study_that_does_not_restart_gains_only_one_place(wired):
    rig = wired("prolific")
    rig.poll_until(rig.person(1).accept)
    rig.wire.edit(STUDY, lambda study: study | {"status": "COMPLETED", "places_taken": None})
    for _ in range(5):
        rig.poll()
    assert by_hand(rig, "GET", study_path(rig))["total_available_places"] == 4
    assert "START" in rig.header().trouble


def test_a_draft_deleted_by_hand_is_reported_and_the_study_can_be_stopped(wired):
    rig = wired("prolific")
    rig.poll()
    by_hand(rig, "DELETE", study_path(rig))
    rig.poll()
    assert "no longer has" in rig.header().trouble
    actions.set_state(rig.study, "stopped")
    assert rig.poll_until(lambda: rig.header().outcome) == "stopped"


def test_a_passing_404_is_not_taken_for_deletion(wired):
    rig = wired("prolific", prolific={"lag_seconds": 0})
    rig.person(1).work()
    rig.wire.answer(STUDY, 404, times=ALWAYS)
    actions.set_state(rig.study, "stopped")
    for _ in range(3):
        rig.poll()
    assert rig.header().outcome is None
    rig.wire.mend()
    assert rig.finish().state == "stopped"


def test_lagging_lists_delay_the_end_and_lose_nobody(wired):
    rig = wired("prolific")
    rig.control(faults={"lag_seconds": 1})
    person = rig.person(1)
    person.work()
    actions.set_state(rig.study, "stopped")
    rig.poll_until(lambda: rig.header().outcome)
    rig.control(faults={})
    assert (wind_up(rig).completed, outcome(person)) == (2, ("APPROVED", []))
