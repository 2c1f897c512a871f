import httpx
import pytest
from botocore.exceptions import BotoCoreError, ClientError
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.errors import UserError
from mturk_dta.sandbox.faults import Faults, parse_faults
from tests.sandbox.support import STUDY, refused

TOKEN = {"Authorization": "Token any"}


@pytest.mark.parametrize(
    ("fault", "kind", "statuses"),
    [
        ("throttle", "ThrottlingException", {429}),
        ("server_error", "ServiceFault", {500, 503}),
        ("timeout", "ServiceFault", {504}),
    ],
)
def test_these_faults_have_no_effect_and_spare_the_sites(sandbox, prolific, fault, kind, statuses):
    hit = sandbox.create_hit()
    sandbox.control(faults={fault: 1, "hang_seconds": 0.05})
    with refused("", kind):
        sandbox.create_hit()
    assert sandbox.web.post("/api/v1/studies/", json=STUDY, headers=TOKEN).status_code in statuses
    assert sandbox.work(hit)
    sandbox.control(faults={})
    assert sandbox.mturk.list_hits()["NumResults"] == 1
    assert prolific.get("studies/")["results"] == []


def test_a_hanging_call_holds_up_nobody_else(sandbox):
    sandbox.control(faults={"timeout": 1, "hang_seconds": 3600})
    with pytest.raises(httpx.ReadTimeout):
        sandbox.web.get("/api/v1/users/me/", headers=TOKEN, timeout=0.2)
    assert sandbox.web.get("/").is_success


def test_a_lost_reply_has_taken_effect(sandbox, prolific, capfd):
    sandbox.control(faults={"lost_reply": 1})
    seen = set()
    for _ in range(10):
        with pytest.raises((ClientError, BotoCoreError)):
            sandbox.create_hit()
        with pytest.raises(httpx.HTTPError) as caught:
            sandbox.web.post("/api/v1/studies/", json=STUDY, headers=TOKEN).raise_for_status()
        seen.add(caught.type)
    assert seen == {httpx.HTTPStatusError, httpx.RemoteProtocolError}
    sandbox.control(faults={})
    assert (
        sandbox.mturk.list_hits()["NumResults"] == prolific.get("studies/")["meta"]["count"] == 10
    )
    assert capfd.readouterr().err == ""


def test_a_seed_repeats_the_faults(sandbox):
    def statuses(seed):
        sandbox.control(faults={"throttle": 0.5, "seed": seed})
        return [sandbox.web.get("/api/v1/users/me/", headers=TOKEN).status_code for _ in range(20)]

    assert statuses(1) == statuses(1) != statuses(2)


def test_mturk_lists_trail_writes(sandbox, mturk):
    sandbox.control(faults={"lag_seconds": 100})
    hit = sandbox.create_hit()
    assignment = sandbox.work(hit)

    def listed():
        assignments = mturk.list_assignments_for_hit(HITId=hit["HITId"])["Assignments"]
        return (
            mturk.list_hits()["NumResults"],
            [each["AssignmentStatus"] for each in assignments],
            mturk.list_bonus_payments(HITId=hit["HITId"])["NumResults"],
        )

    assert listed() == (0, [], 0)
    sandbox.control(advance_seconds=100)
    mturk.approve_assignment(AssignmentId=assignment)
    sandbox.bonus(assignment)
    assert sandbox.assignment(assignment)["AssignmentStatus"] == "Approved"
    assert listed() == (1, ["Submitted"], 0)
    sandbox.control(advance_seconds=100)
    assert listed() == (1, ["Approved"], 1)


def test_prolific_lists_trail_writes(prolific):
    prolific.control(faults={"lag_seconds": 100})
    study = prolific.publish()
    submission = prolific.work(study)

    def listed():
        path = f"submissions/?study={study}"
        return (
            prolific.get("studies/")["meta"]["count"],
            [row["status"] for row in prolific.get(path)["results"]],
            prolific.get(f"{path}&status=APPROVED")["meta"]["count"],
            prolific.get(f"submissions/{submission}/")["bonus_payments"],
        )

    assert listed() == (0, [], 0, [])
    prolific.control(advance_seconds=100)
    prolific.move(submission, "APPROVE")
    prolific.pay(prolific.batch(study, f"{submission},1"))
    prolific.control(advance_seconds=1)
    assert listed() == (1, ["AWAITING REVIEW"], 0, [])
    prolific.control(advance_seconds=100)
    assert listed() == (1, ["APPROVED"], 1, [100])


def test_forgotten_tokens_let_a_bonus_through_twice(sandbox):
    sandbox.control(faults={"token_seconds": 0})
    assignment = sandbox.work(sandbox.create_hit())
    for _ in range(2):
        sandbox.bonus(assignment, "1", UniqueRequestToken="t")
    assert sandbox.balance() == "9997.60"


def test_the_control_route_refuses_other_sites_and_bad_values(sandbox):
    empty = {"balance_cents": 0}
    for header in ({"Origin": "https://example.org"}, {"Sec-Fetch-Site": "same-site"}):
        assert sandbox.web.post("/_sandbox", json=empty, headers=header).status_code == 403
    for bad in ({"advance_seconds": -1}, {"faults": {"throttle": "x"}}, {"speed": 1}):
        assert sandbox.web.post("/_sandbox", json=empty | bad).status_code == 400
    assert sandbox.balance() == "10000.00"


@given(st.floats(0, 1), st.integers())
def test_options_read_back(chance, seed):
    options = [f"lost-reply={chance}", f"seed={seed}"]
    assert parse_faults(options) == Faults(lost_reply=chance, seed=seed)


@given(st.sampled_from(["throttle=", "seed=", "lag_seconds=", ""]), st.text("019.-naife=x"))
def test_any_option_is_read_or_refused(name, value):
    try:
        assert 0 <= parse_faults([name + value]).throttle <= 1
    except UserError as error:
        assert "fault" in str(error)
