import pytest

from mturk_dta.sandbox.mturk.requirements import (
    LOCALE,
    MASTERS,
    NUMBER_APPROVED,
    PERCENT_APPROVED,
)
from tests.sandbox.support import address_in, refused

TYPE = {"Name": "Sharp eyes", "Description": "Sees shapes", "QualificationTypeStatus": "Active"}


@pytest.fixture
def kind(mturk):
    return mturk.create_qualification_type(**TYPE)["QualificationType"]["QualificationTypeId"]


def requiring(sandbox, kind, comparator, **more):
    requirement = {"QualificationTypeId": kind, "Comparator": comparator, **more}
    return sandbox.create_hit(QualificationRequirements=[requirement], MaxAssignments=9)


def test_each_comparator_admits_the_right_scores(sandbox, mturk, kind):
    for score in (1, 2, 3):  # A0 has no grant
        mturk.associate_qualification_with_worker(
            QualificationTypeId=kind, WorkerId=f"A{score}", IntegerValue=score
        )
    for comparator, values, admitted in [
        ("LessThan", [2], [1]),
        ("LessThanOrEqualTo", [2], [1, 2]),
        ("GreaterThan", [2], [3]),
        ("GreaterThanOrEqualTo", [2], [2, 3]),
        ("EqualTo", [2], [2]),
        ("NotEqualTo", [2], [1, 3]),
        ("In", [1, 3], [1, 3]),
        ("NotIn", [1, 3], [2]),
        ("Exists", [], [1, 2, 3]),
        ("DoesNotExist", [], [0]),
    ]:
        hit = requiring(sandbox, kind, comparator, IntegerValues=values)
        assert [n for n in range(4) if sandbox.accept(hit, f"A{n}")] == admitted, comparator
    sandbox.create_hit()
    listed = mturk.list_hits_for_qualification_type(QualificationTypeId=kind, MaxResults=100)
    assert listed["NumResults"] == 10


@pytest.mark.parametrize(
    ("guard", "listed", "previewed"),
    [
        ({}, True, True),
        ({"RequiredToPreview": True}, True, False),
        ({"ActionsGuarded": "DiscoverPreviewAndAccept"}, False, False),
    ],
)
def test_what_a_requirement_guards(sandbox, kind, guard, listed, previewed):
    hit = requiring(sandbox, kind, "Exists", **guard)
    tasks = sandbox.web.get("/mturk/tasks?worker=ALICE").text
    preview = sandbox.web.get(f"/mturk/preview?worker=ALICE&groupId={hit['HITTypeId']}")
    assert ("Sharp eyes: exists" in tasks, bool(address_in(preview, "task"))) == (listed, previewed)
    assert 'class="accept"' not in tasks


def test_malformed_requirements_are_refused(sandbox, kind):
    with refused("ActionsGuarded, RequiredToPreview", "InvalidParameterCombinationError"):
        requiring(sandbox, kind, "Exists", ActionsGuarded="Accept", RequiredToPreview=False)
    with refused("exactly one value", "ParameterValidationError"):
        requiring(sandbox, kind, "EqualTo")
    with refused("locale", "ParameterValidationError"):
        requiring(sandbox, LOCALE, "LessThan", LocaleValues=[{"Country": "US"}])
    with refused("does not exist"):
        requiring(sandbox, "3X", "Exists")


def test_system_types_read_the_profile_and_the_record(sandbox, mturk):
    abroad = requiring(sandbox, LOCALE, "In", LocaleValues=[{"Country": "GB"}])
    masters = requiring(sandbox, MASTERS[0], "Exists")
    seasoned = requiring(sandbox, NUMBER_APPROVED, "GreaterThan", IntegerValues=[0])
    assert not any(sandbox.accept(hit) for hit in (abroad, masters, seasoned))
    reliable = requiring(sandbox, PERCENT_APPROVED, "GreaterThan", IntegerValues=[99])
    mturk.approve_assignment(AssignmentId=sandbox.work(reliable))
    sandbox.web.post("/mturk/profile", data={"worker": "ALICE", "country": "gb", "masters": "on"})
    assert all(sandbox.accept(hit) for hit in (abroad, masters, seasoned))


def test_a_grant_is_overwritten_and_then_revoked(sandbox, mturk, kind):
    grant = {"QualificationTypeId": kind, "WorkerId": "ALICE"}
    with refused("does not exist"):
        mturk.get_qualification_score(**grant)
    for score in (1, 7):
        mturk.associate_qualification_with_worker(**grant, IntegerValue=score)
    assert mturk.get_qualification_score(**grant)["Qualification"]["IntegerValue"] == 7
    mturk.disassociate_qualification_from_worker(**grant)
    with refused("status of: Granted"):
        mturk.get_qualification_score(**grant)
    revoked = mturk.list_workers_with_qualification_type(QualificationTypeId=kind, Status="Revoked")
    assert [each["WorkerId"] for each in revoked["Qualifications"]] == ["ALICE"]
    assert not sandbox.accept(requiring(sandbox, kind, "Exists"))


def test_types_are_unique_searchable_and_deletable(mturk, kind):
    with refused("You have already created a QualificationType with this name."):
        mturk.create_qualification_type(**TYPE)
    mturk.update_qualification_type(QualificationTypeId=kind, Description="New")
    found = mturk.list_qualification_types(Query="SHARP E", MustBeRequestable=False)
    assert [each["Description"] for each in found["QualificationTypes"]] == ["New"]
    mturk.delete_qualification_type(QualificationTypeId=kind)
    with refused("does not exist", code="QualificationTypeDoesNotExist"):
        mturk.get_qualification_type(QualificationTypeId=kind)


def test_requests_are_accepted_rejected_or_granted_at_once(sandbox, mturk, kind):
    def ask(worker):
        return sandbox.web.post("/mturk/request", data={"worker": worker, "type": kind}).text

    assert all("Requested." in ask(worker) for worker in ("A1", "A2"))
    requests = mturk.list_qualification_requests()["QualificationRequests"]
    first, second = (each["QualificationRequestId"] for each in requests)
    mturk.accept_qualification_request(QualificationRequestId=first, IntegerValue=4)
    mturk.reject_qualification_request(QualificationRequestId=second)
    mturk.update_qualification_type(QualificationTypeId=kind, AutoGranted=True, AutoGrantedValue=9)
    assert "score of 4" in ask("A1")
    assert "Not granted." in ask("A2")
    assert "score of 9" in ask("A3")
    assert mturk.list_qualification_requests()["NumResults"] == 0


def test_a_block_bars_new_work_until_it_is_lifted(sandbox, mturk):
    hit = sandbox.create_hit()
    mturk.create_worker_block(WorkerId="ALICE", Reason="Spam")
    assert mturk.list_worker_blocks()["WorkerBlocks"] == [{"WorkerId": "ALICE", "Reason": "Spam"}]
    assert not sandbox.accept(hit)
    for _ in range(2):
        mturk.delete_worker_block(WorkerId="ALICE")
    assert sandbox.accept(hit)


def test_a_message_reaches_reviewed_workers_only_and_stays_text(sandbox, mturk):
    mturk.approve_assignment(AssignmentId=sandbox.work(sandbox.create_hit()))
    reply = mturk.notify_workers(Subject="<b>More", MessageText="Soon", WorkerIds=["ALICE", "ABE"])
    assert [each["WorkerId"] for each in reply["NotifyWorkersFailureStatuses"]] == ["ABE"]
    assert "&lt;b&gt;More" in sandbox.web.get("/mturk/earnings?worker=ALICE").text
