"""On MTurk nobody can tell who holds a HIT, so the door must be safe against any claim."""

from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from mturk_dta.store.records import Arrival, Page, Posting, Task
from mturk_dta.study.admin import actions, decisions
from mturk_dta.study.polling import submissions
from tests.support import requester


def with_ids(address, **changes):
    parts = urlsplit(address)
    return parts._replace(query=urlencode(dict(parse_qsl(parts.query)) | changes)).geturl()


def impostor(rig, number, address, **changes):
    person = rig.person(number)
    person.entry = with_ids(address, workerId=person.name, **changes)
    return person


def taken(rig):
    return sum(task.taken for task in rig.find(Task))


def post_to_marketplace(person, **fields):
    query = dict(parse_qsl(urlsplit(person.entry).query))
    url = f"{person.rig.sandbox_url}/mturk/externalSubmit"
    person.http.post(url, data={"assignmentId": query["assignmentId"], **fields}).raise_for_status()


def test_a_preview_assigns_nothing(make_rig):
    rig = make_rig()
    person = rig.person(1)
    rig.poll_until(person.accept)
    assert (
        person.get(with_ids(person.entry, assignmentId="ASSIGNMENT_ID_NOT_AVAILABLE")).kind
        == "preview"
    )
    assert rig.find(Arrival) == []


@pytest.mark.parametrize(
    "ids", [{"hitId": "3INVENTED"}, {"workerId": "A" * 65}, {"workerId": "A'\0"}]
)
def test_unknown_hits_and_malformed_ids_are_refused(make_rig, ids):
    rig = make_rig()
    person = rig.person(1)
    rig.poll_until(person.accept)
    assert person.get(with_ids(person.entry, **ids)).reply.status_code == 403


def test_invented_ids_hold_one_unit_earn_nothing_and_cost_the_real_worker_nothing(make_rig):
    rig = make_rig(arrivals=3)
    real = rig.person(1)
    real.begin()
    for number in range(100, 110):
        fake = impostor(rig, number, real.entry, assignmentId=f"3FAKE{number}")
        assert fake.open().kind == "task"
        fake.answer(pick=1)
        assert taken(rig) == 1
    for number in (2, 3):  # the rest of the budget goes meanwhile
        rig.person(number).work()
    real.answer(pick=0)
    real.hand_in()
    status = rig.finish()
    assert (status.completed, status.workers, status.paid_cents.rewards) == (3, 3, 15)
    assert len(rig.find(Posting)) == 3


def test_the_submit_address_cannot_be_pointed_elsewhere(make_rig):
    rig = make_rig()
    person = rig.person(1)
    rig.poll_until(person.accept)
    person.entry = with_ids(person.entry, turkSubmitTo="https://stranger.example")
    assert person.open().ids["answers"]["data-direct"].startswith(rig.sandbox_url)
    assert person.answer().forms["hand-in"]["action"] == f"{rig.sandbox_url}/mturk/externalSubmit"


def test_work_counts_only_once_the_marketplace_confirms_it(make_rig):
    rig = make_rig()
    person = rig.person(1)
    person.begin()
    person.answer()
    rig.poll()
    assert (rig.status().completed, rig.status().committed_cents) == (0, 0)
    person.give_back()
    rig.poll()
    assert (rig.status().completed, taken(rig)) == (0, 0)


def test_answers_that_the_server_missed_are_graded_from_the_marketplace(make_rig):
    rig = make_rig(arrivals=1)
    person = rig.person(1)
    post_to_marketplace(person, **person.begin().answers())
    assert rig.finish().mean_utility == 0.5  # all A, where half are A


def test_answers_changed_on_the_way_to_the_marketplace_change_nothing(make_rig):
    rig = make_rig(arrivals=1)
    person = rig.person(1)
    task = person.begin()
    person.answer(pick=0)
    post_to_marketplace(person, **task.answers(pick=1))
    rig.finish()
    assert set(rig.find(Page)[0].answers) == {"A"}


@pytest.mark.parametrize("opened", [True, False])
def test_a_submission_without_answers_is_paid_and_replaced(make_rig, opened):
    rig = make_rig(arrivals=1)
    person = rig.person(1)
    rig.poll_until(person.accept)
    if opened:
        person.open()
    post_to_marketplace(person, set="99999999999999999999", junk="<&>")
    rig.person(2).work()
    status = rig.finish()
    assert (status.completed, status.paid_cents.rewards) == (1, 10)
    assert "no usable answers" in status.attention[0]


def test_one_bad_submission_does_not_stall_the_others(make_rig, monkeypatch):
    rig = make_rig(arrivals=3)
    cursed, confirm = rig.person(1), submissions._confirm_single_place

    def fail_for_one(study, tx, posting, visit, submission):
        if submission.worker == cursed.name:
            raise RuntimeError("unforeseen")
        confirm(study, tx, posting, visit, submission)

    monkeypatch.setattr(submissions, "_confirm_single_place", fail_for_one)
    for person in (cursed, rig.person(2), rig.person(3)):
        person.work()
    assert rig.status().paid_cents.rewards == 10
    assert "unforeseen" in rig.status().attention[0]
    monkeypatch.undo()
    assert rig.finish().paid_cents.rewards == 15


def test_an_expired_hit_is_replaced_and_all_stay_listable(make_rig):
    rig = make_rig(arrivals=1)
    rig.poll()
    rig.control(advance_seconds=8 * 86400)
    rig.person(1).work()
    rig.finish()
    assert requester(rig.sandbox_url).list_hits()["NumResults"] == 2


def test_empty_funds_are_reported_and_lose_no_payment(make_rig):
    rig = make_rig(arrivals=1, pay={"bonuses": [{"sets": 1, "cents": 40}]})
    person = rig.person(1)
    person.begin()
    person.answer()
    person.hand_in()
    rig.control(balance_cents=0)
    rig.poll()
    assert rig.header().outcome is None
    assert "insufficient funds" in " ".join(rig.status().attention)
    rig.control(balance_cents=1000)
    assert rig.finish().paid_cents.bonuses == 40


def test_a_blocked_workers_empty_submissions_are_not_paid_and_then_cannot_be_made(make_rig):
    rig = make_rig(arrivals=9)
    cheat = rig.person(1)
    rig.poll_until(cheat.accept)
    actions.set_blocked(rig.study, cheat.name, True)
    post_to_marketplace(cheat, junk="x")
    assert not cheat.is_offered_a_place()
    (waiting,) = rig.status().waiting
    decisions.reject(rig.study, waiting.submission, "It was empty.")
    assert rig.person(2).work()
    actions.set_state(rig.study, "stopped")
    assert rig.finish().paid_cents.rewards == 5
    client = requester(rig.sandbox_url)
    work = client.get_assignment(AssignmentId=waiting.submission)["Assignment"]
    assert (work["AssignmentStatus"], client.list_worker_blocks()["NumResults"]) == ("Rejected", 0)
