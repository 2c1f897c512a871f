"""MTurk's traps, met by a real study through boto3."""

import pytest

from mturk_dta.errors import UserError
from mturk_dta.markets.mturk import market
from mturk_dta.store.records import Arrival, Payment, Posting, Visit, Worker
from mturk_dta.study.admin import actions, payments
from mturk_dta.study.setup import launch
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import open_study
from tests.markets.wire import ALWAYS
from tests.sandbox.support import query_of
from tests.support import cli, free_port, requester

BONUS = {"bonuses": [{"sets": 1, "cents": 30}]}
MASTERS = {"QualificationTypeId": "2F1QJWKUDD8XADTFD2Q0G6UTO95ALH", "Comparator": "Exists"}


def assignment_of(person):
    return query_of(person.entry)["assignmentId"]


def bonuses_of(person):
    listed = requester(person.rig.sandbox_url).list_bonus_payments(
        AssignmentId=assignment_of(person)
    )
    return [(each["WorkerId"], each["BonusAmount"]) for each in listed["BonusPayments"]]


def refusal(message, kind="RequestError"):
    return {"__type": kind, "Message": message}


def hand_in_one_set(rig):
    person = rig.person(1)
    person.begin()
    person.answer()
    person.hand_in()
    return person


def test_a_reused_assignment_id_pays_only_the_worker_who_submitted(wired):
    rig = wired("mturk", arrivals=1, pay=BONUS)
    leaver, finisher = rig.person(1), rig.person(2)
    leaver.begin()
    leaver.answer()
    leaver.give_back()
    finisher.work()
    assert assignment_of(leaver) == assignment_of(finisher)
    assert rig.finish().completed == 1
    assert bonuses_of(finisher) == [(finisher.name, "0.30")]
    assert [worker.sets for worker in rig.find(Worker)] == [0, 1]


def test_nothing_is_paid_before_the_submission_and_a_double_submit_pays_once(wired):
    rig = wired("mturk", arrivals=1, pay=BONUS)
    person = rig.person(1)
    person.begin()
    person.answer()
    rig.poll()
    assert rig.find(Payment) == []
    person.hand_in()
    person.hand_in()
    rig.finish()
    assert len(rig.wire.sent("SendBonus")) == len(rig.wire.sent("ApproveAssignment")) == 1


@pytest.mark.parametrize("operation", ["CreateHIT", "ApproveAssignment", "SendBonus"])
def test_a_lost_reply_is_looked_up_even_after_its_token_has_expired(wired, operation):
    rig = wired("mturk", arrivals=1, pay=BONUS)
    rig.control(faults={"token_seconds": 0})
    rig.wire.lose(operation)
    person = hand_in_one_set(rig)
    rig.poll()
    rig.restart().finish()
    assert len(rig.wire.sent(operation)) == 1
    assert bonuses_of(person) == [(person.name, "0.30")]


@pytest.mark.parametrize(
    ("operation", "listing"), [("CreateHIT", "ListHITs"), ("SendBonus", "ListBonusPayments")]
)
def test_the_token_protects_when_the_list_lags_too_long(wired, operation, listing):
    rig = wired("mturk", arrivals=1, pay=BONUS, mturk={"lag_seconds": 0})
    rig.wire.lose(operation)
    rig.wire.answer(listing, 200, times=2 + (operation == "SendBonus"))  # it looks beforehand too
    person = hand_in_one_set(rig)
    rig.finish()
    first, second = rig.wire.sent(operation)
    assert first.body["UniqueRequestToken"] == second.body["UniqueRequestToken"]
    assert second.status == 400
    assert bonuses_of(person) == [(person.name, "0.30")]


def test_a_bonus_is_found_past_the_first_hundred(wired):
    rig = wired("mturk", arrivals=1, pay=BONUS)
    person, client = hand_in_one_set(rig), requester(rig.sandbox_url)
    ids = {"WorkerId": person.name, "AssignmentId": assignment_of(person)}
    for _ in range(100):
        client.send_bonus(**ids, BonusAmount="0.01", Reason="By hand")
    rig.wire.lose("SendBonus")
    rig.poll_until(lambda: rig.header().outcome)
    payments.resend(rig.study, "bonus-1-1")  # the ledger cannot explain the hundred
    assert rig.restart().finish().owed_cents == 0
    assert len(rig.wire.sent("SendBonus")) == 101


def test_throttling_and_an_early_approval_are_outlasted(wired):
    rig = wired("mturk", arrivals=12, server={"window": 12})
    rig.wire.answer("CreateHIT", 400, refusal("Rate exceeded", "ThrottlingException"), times=4)
    early = refusal("This operation can be called with a status of: Submitted")
    rig.wire.answer("ApproveAssignment", 400, early)
    rig.poll_until(lambda: len(rig.find(Posting)) == 12)
    assert {call.body["MaxAssignments"] for call in rig.wire.sent("CreateHIT")} == {1}
    rig.person(1).work()
    actions.set_state(rig.study, "stopped")
    assert rig.finish().paid_cents.rewards == 5
    assert {call.body["ExpireAt"] for call in rig.wire.sent("UpdateExpirationForHIT")} == {0}


@pytest.mark.parametrize("verdict", ["approve", "approve and delete", "reject"])
def test_a_review_by_hand_leaves_counted_work_paid_once(wired, verdict):
    rig = wired("mturk", arrivals=1)
    person, client = hand_in_one_set(rig), requester(rig.sandbox_url)
    if verdict == "reject":  # after it has counted, and before our approval gets through
        rig.wire.answer("ApproveAssignment", 503)
        rig.poll()
        client.reject_assignment(AssignmentId=assignment_of(person), RequesterFeedback="No.")
    else:
        client.approve_assignment(AssignmentId=assignment_of(person))
    if "delete" in verdict:
        client.delete_hit(HITId=query_of(person.entry)["hitId"])
    assert rig.finish().completed == 1
    assert client.get_account_balance()["AvailableBalance"] == "9999.94"


def test_a_payment_that_cannot_be_looked_up_goes_to_the_operator(wired):
    rig = wired("mturk", arrivals=1)
    rig.wire.answer("ApproveAssignment", 503)
    rig.wire.answer("GetAssignment", 400, refusal("Assignment 3 does not exist."), times=ALWAYS)
    rig.person(1).work()
    rig.poll_until(lambda: rig.header().outcome)
    assert rig.status().doubtful_cents == 5


@pytest.mark.parametrize(
    ("reward", "bonus", "masters", "fees"),
    [(0, 2, False, 2), (12, 13, False, 5), (5, 140, False, 29), (50, 100, True, 33)],
)
def test_fees_match_the_sandboxs_balance(wired, reward, bonus, masters, fees):
    pay = {"reward_cents": reward, "bonuses": [{"sets": 1, "cents": bonus}]}
    rig = wired("mturk", arrivals=1, pay=pay, mturk={"qualifications": [MASTERS] * masters})
    person = rig.person(1)
    profile = {"worker": person.name, "country": "US", "masters": "on"}
    person.http.post(f"{rig.sandbox_url}/mturk/profile", data=profile).raise_for_status()
    person.work()
    assert rig.finish().paid_cents.fees == fees
    assert 1_000_000 - rig.study.market.payer.balance() == reward + bonus + fees


def test_qualification_requirements_gate_the_work(wired):
    rig = wired("mturk", arrivals=1)
    client, novice, expert = requester(rig.sandbox_url), rig.person(1), rig.person(2)
    kind = client.create_qualification_type(
        Name="Trained", Description="Passed our training.", QualificationTypeStatus="Active"
    )["QualificationType"]["QualificationTypeId"]
    for person, score in ((novice, 79), (expert, 80)):
        client.associate_qualification_with_worker(
            QualificationTypeId=kind, WorkerId=person.name, IntegerValue=score
        )
    trained = {"QualificationTypeId": kind, "Comparator": "GreaterThan", "IntegerValues": [79]}
    american = {
        "QualificationTypeId": "00000000000000000071",
        "Comparator": "In",
        "LocaleValues": [{"Country": "US"}, {"Country": "CA"}],
    }
    rig.restart(mturk={"qualifications": [trained, american]}).poll()
    group = client.list_hits()["HITs"][0]["HITTypeId"]
    for person in (novice, rig.person(3)):
        form = {"action": f"{rig.sandbox_url}/mturk/accept", "fields": {"groupId": group}}
        assert "task" not in person.post(form, worker=person.name).ids
    assert expert.work() == rig.finish().completed == 1


@pytest.mark.parametrize(
    "requirement",
    [
        MASTERS | {"IntegerValues": [1]},
        MASTERS | {"Comparator": "EqualTo"},
        MASTERS | {"Comparator": "LessThan", "LocaleValues": [{"Country": "US"}]},
        MASTERS | {"QualificationTypeId": "masters"},
    ],
)
def test_a_requirement_that_mturk_would_refuse_is_refused_first(wired, requirement):
    with pytest.raises(UserError, match="qualifications"):
        wired("mturk", mturk={"qualifications": [requirement]})


def test_emoji_are_refused_by_name(wired):
    with pytest.raises(UserError, match="emoji"):
        wired("mturk", title="Shapes 🙂")


def test_a_preview_an_invented_hit_and_another_submit_address_get_nowhere(wired):
    rig = wired("mturk")
    person = rig.person(1)
    rig.poll_until(person.accept)
    ids = query_of(person.entry)
    preview = person.entry.replace(ids["assignmentId"], "ASSIGNMENT_ID_NOT_AVAILABLE")
    assert person.get(preview).kind == "preview"
    assert person.get(person.entry.replace(ids["hitId"], "3INVENTED")).reply.status_code == 403
    assert rig.find(Arrival) == rig.find(Visit) == []
    person.entry += f"&turkSubmitTo=http://127.0.0.1:{free_port()}"
    person.open()
    assert person.answer().forms["hand-in"]["action"] == f"{rig.sandbox_url}/mturk/externalSubmit"


def test_a_local_endpoint_never_touches_the_users_aws_settings(wired, tmp_path, monkeypatch):
    unreadable = tmp_path / "aws"
    unreadable.write_text("[botocore fails if it reads this")
    settings = {
        "AWS_CONFIG_FILE": str(unreadable),
        "AWS_SHARED_CREDENTIALS_FILE": str(unreadable),
        "AWS_PROFILE": "users-profile",
        "AWS_ACCESS_KEY_ID": "users-key",
        "AWS_SECRET_ACCESS_KEY": "users-secret",
        "AWS_SESSION_TOKEN": "users-token",
        "HTTP_PROXY": f"http://127.0.0.1:{free_port()}",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    rig = wired("mturk", arrivals=1)
    rig.person(1).work()
    rig.finish()
    for call in rig.wire.calls:
        assert "Credential=sandbox/" in call.headers["authorization"]
        assert "users-" not in str(call.headers)


def test_choosing_amazon_prints_the_closure_notice(tmp_path):
    notice = cli("init", tmp_path, "--endpoint", "amazon-sandbox").stderr  # makes no call
    assert "closed Mechanical Turk on 30 September 2026" in notice and "--market link" in notice


def test_failing_to_reach_amazon_names_the_alternatives(tmp_path, monkeypatch):
    nobody = f"http://127.0.0.1:{free_port()}"
    monkeypatch.setitem(market._AMAZON, "amazon-sandbox", (nobody, nobody))
    create_study(tmp_path, preset_values("skills", "mturk", 3) | {"endpoint": "amazon-sandbox"})
    with open_study(tmp_path) as study:
        launch.start(study, live=False, pilot=None, confirm=None)
        with pytest.raises(UserError, match=r"Could not connect.*local.*prolific.*link"):
            launch.preflight(study, live=True)
