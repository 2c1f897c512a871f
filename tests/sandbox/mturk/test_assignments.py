import random
from decimal import Decimal

import pytest

from tests.sandbox.support import DAY, address_in, external_question, query_of, refused


def test_the_frame_gets_the_four_parameters_and_a_preview_two(sandbox):
    hit = sandbox.create_hit(Question=external_question("http://127.0.0.1:1/t?a=1&b=2#top"))
    own = {"a": "1", "b": "2", "hitId": hit["HITId"]}
    preview = address_in(sandbox.web.get(f"/mturk/preview?groupId={hit['HITTypeId']}"), "task")
    assert query_of(preview) == own | {"assignmentId": "ASSIGNMENT_ID_NOT_AVAILABLE"}
    assert sandbox.submit("ASSIGNMENT_ID_NOT_AVAILABLE").status_code == 400
    assignment = sandbox.accept(hit)
    page = sandbox.web.get(f"/mturk/work?worker=ALICE&assignmentId={assignment}")
    added = {"assignmentId": assignment, "workerId": "ALICE", "turkSubmitTo": sandbox.url}
    assert query_of(address_in(page, "task")) == own | added
    assert not sandbox.web.cookies


def test_unsubmitted_work_is_invisible(sandbox, mturk):
    hit = sandbox.create_hit()
    assignment = sandbox.accept(hit)
    assert mturk.list_assignments_for_hit(HITId=hit["HITId"])["Assignments"] == []
    with refused("Reviewable,Approved,Rejected"):
        sandbox.assignment(assignment)
    with refused("does not exist", code="AssignmentDoesNotExist"):
        sandbox.bonus(assignment)


def test_an_id_is_reused_after_a_return_or_a_time_out(sandbox):
    hit = sandbox.create_hit()
    assignment = sandbox.accept(hit)
    sandbox.web.post("/mturk/return", data={"worker": "ABE", "assignmentId": assignment})
    assert not sandbox.accept(hit, "ABE")
    sandbox.web.post("/mturk/return", data={"worker": "ALICE", "assignmentId": assignment})
    assert sandbox.accept(hit, "ABE") == assignment
    sandbox.control(advance_seconds=600)
    assert sandbox.submit(assignment).status_code == 409
    assert sandbox.accept(hit, "ADA") == assignment
    assert sandbox.submit(assignment, workerId="ABE").status_code == 409
    sandbox.submit(assignment)
    assert sandbox.assignment(assignment)["WorkerId"] == "ADA"


def test_a_second_submit_or_approval_changes_nothing(sandbox, mturk):
    assignment = sandbox.work(sandbox.create_hit(), answer="first")
    assert "already submitted" in sandbox.submit(assignment, answer="second").text
    mturk.approve_assignment(AssignmentId=assignment)
    with refused("status of: Submitted", code="InvalidAssignmentState"):
        mturk.approve_assignment(AssignmentId=assignment)
    assert "<FreeText>first<" in sandbox.assignment(assignment)["Answer"]
    assert sandbox.balance() == "9999.94"


def test_a_rejection_is_free_and_can_be_overridden_for_thirty_days(sandbox, mturk):
    hit = sandbox.create_hit(MaxAssignments=2)
    soon, late = sandbox.work(hit), sandbox.work(hit, "ABE")
    for assignment in (soon, late):
        mturk.reject_assignment(AssignmentId=assignment, RequesterFeedback="Empty")
    assert sandbox.balance() == "10000.00"
    with refused("Submitted"):
        mturk.approve_assignment(AssignmentId=soon)
    mturk.approve_assignment(AssignmentId=soon, OverrideRejection=True)
    sandbox.control(advance_seconds=31 * DAY)
    with refused("Submitted"):
        mturk.approve_assignment(AssignmentId=late, OverrideRejection=True)
    listed = mturk.list_assignments_for_hit(HITId=hit["HITId"], AssignmentStatuses=["Rejected"])
    assert [each["AssignmentId"] for each in listed["Assignments"]] == [late]
    assert sandbox.balance() == "9999.94"


def test_unreviewed_work_is_paid_when_its_time_comes(sandbox):
    assignment = sandbox.work(sandbox.create_hit(AutoApprovalDelayInSeconds=DAY))
    assert sandbox.balance() == "10000.00"
    sandbox.control(advance_seconds=2 * DAY)
    assert sandbox.balance() == "9999.94"
    record = sandbox.assignment(assignment)
    assert record["ApprovalTime"] == record["AutoApprovalTime"]


@pytest.mark.parametrize(
    ("reward", "slots", "cost"),
    [("0.02", 1, "0.03"), ("0.12", 1, "0.14"), ("0.13", 9, "0.16"), ("1", 10, "1.40")],
)
def test_fees(sandbox, mturk, reward, slots, cost):
    assignment = sandbox.work(sandbox.create_hit(Reward=reward, MaxAssignments=slots))
    mturk.approve_assignment(AssignmentId=assignment)
    sandbox.bonus(assignment, "1")
    assert 10000 - Decimal(sandbox.balance()) == Decimal(cost) + Decimal("1.20")


def test_a_token_guards_a_bonus_and_nothing_else_does(sandbox, mturk):
    hit = sandbox.create_hit()
    assignment = sandbox.work(hit)
    sandbox.bonus(assignment, UniqueRequestToken="t")
    with refused('The idempotency token "t" has already been processed.'):
        sandbox.bonus(assignment, UniqueRequestToken="t")
    with refused("WorkerId", "ParameterValidationError"):
        sandbox.bonus(assignment, worker="ABE")
    sandbox.bonus(assignment)
    for key in ({"HITId": hit["HITId"]}, {"AssignmentId": assignment}):
        listed = mturk.list_bonus_payments(**key)["BonusPayments"]
        assert [each["BonusAmount"] for each in listed] == ["0.40", "0.40"]
    assert "You have earned $0.80" in sandbox.web.get("/mturk/earnings?worker=alice").text


def test_a_shortfall_stops_creating_approving_and_bonuses(sandbox, mturk):
    sandbox.control(balance_cents=11)
    assignment = sandbox.work(sandbox.create_hit(AutoApprovalDelayInSeconds=60))
    with refused("insufficient funds", code="InsufficientFunds"):
        sandbox.create_hit()  # six of the eleven cents are held
    sandbox.control(balance_cents=0, advance_seconds=60)
    with refused("insufficient funds"):
        mturk.approve_assignment(AssignmentId=assignment)
    with refused("insufficient funds"):
        sandbox.bonus(assignment)
    sandbox.control(balance_cents=6)
    assert sandbox.assignment(assignment)["AssignmentStatus"] == "Approved"
    assert sandbox.balance() == "0.00"


def test_the_books_balance_after_any_run_of_events(sandbox, mturk):
    rng = random.Random(1)
    hits = [
        sandbox.create_hit(MaxAssignments=rng.randint(1, 9), AutoApprovalDelayInSeconds=900)
        for _ in range(8)
    ]
    submitted = set()
    for _ in range(80):
        worker = f"A{rng.randrange(12)}"
        assignment, step = sandbox.accept(hits[0], worker), rng.random()
        if step < 0.2:
            sandbox.control(advance_seconds=250)
        elif assignment and step < 0.4:
            sandbox.web.post("/mturk/return", data={"worker": worker, "assignmentId": assignment})
        elif assignment:
            sandbox.submit(assignment)
            if step < 0.6:
                mturk.reject_assignment(AssignmentId=assignment, RequesterFeedback="Empty")
            else:
                submitted.add(assignment)
    sandbox.control(advance_seconds=DAY)
    balance = mturk.get_account_balance()
    assert 10000 - Decimal(balance["AvailableBalance"]) == Decimal("0.06") * len(submitted) > 0
    assert balance["OnHoldBalance"] == "0.00"
    assert {sandbox.reread(hit)["HITStatus"] for hit in hits} == {"Reviewable"}
