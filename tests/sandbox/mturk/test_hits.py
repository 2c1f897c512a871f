from datetime import timedelta

import pytest

from tests.sandbox.support import DAY, HIT, HIT_TYPE, external_question, refused

INVALID = "ParameterValidationError"


def state(sandbox, hit):
    hit = sandbox.reread(hit)
    counters = (hit[f"NumberOfAssignments{name}"] for name in ("Available", "Pending", "Completed"))
    return hit["HITStatus"], *counters


def test_equal_values_give_one_hit_type(sandbox, mturk):
    hit = sandbox.create_hit(RequesterAnnotation="ours")
    assert sandbox.reread(hit) == hit
    assert mturk.create_hit_type(**HIT_TYPE)["HITTypeId"] == hit["HITTypeId"]
    dearer = mturk.create_hit_type(**HIT_TYPE | {"Reward": "5."})["HITTypeId"]
    mturk.update_hit_type_of_hit(HITId=hit["HITId"], HITTypeId=dearer)
    assert sandbox.reread(hit)["Reward"] == "5.00"
    with refused("does not exist"):
        mturk.create_hit_with_hit_type(HITTypeId="3X", LifetimeInSeconds=60, Question="")


def test_status_and_counters_follow_the_work(sandbox, mturk):
    hit = sandbox.create_hit(MaxAssignments=2)
    first = sandbox.work(hit)
    assert not sandbox.accept(hit)  # once for each worker
    assert state(sandbox, hit) == ("Assignable", 1, 0, 0)
    second = sandbox.accept(hit, "ABE")
    assert state(sandbox, hit) == ("Unassignable", 0, 1, 0)
    sandbox.submit(second)
    mturk.approve_assignment(AssignmentId=first)
    assert state(sandbox, hit) == ("Reviewable", 0, 0, 1)
    with refused("state 'Reviewable'.  This operation", code="InvalidHITState"):
        mturk.delete_hit(HITId=hit["HITId"])
    mturk.reject_assignment(AssignmentId=second, RequesterFeedback="Empty")
    mturk.delete_hit(HITId=hit["HITId"])
    assert mturk.list_hits()["HITs"] == []
    with refused("Disposed"):
        mturk.delete_hit(HITId=hit["HITId"])


def test_expiry_lets_a_worker_finish_and_an_extension_reopens(sandbox, mturk):
    hit = sandbox.create_hit(MaxAssignments=2)
    assignment = sandbox.accept(hit)
    mturk.update_expiration_for_hit(HITId=hit["HITId"], ExpireAt=0)
    assert not sandbox.accept(hit, "ABE")
    assert state(sandbox, hit) == ("Unassignable", 1, 1, 0)
    sandbox.submit(assignment)
    assert state(sandbox, hit) == ("Reviewable", 1, 0, 0)
    mturk.update_expiration_for_hit(HITId=hit["HITId"], ExpireAt=hit["Expiration"])
    assert state(sandbox, hit)[0] == "Assignable"
    with refused("has already been processed"):
        mturk.update_expiration_for_hit(HITId=hit["HITId"], ExpireAt=hit["Expiration"])
    with refused("from 60 to 31536000", INVALID):
        later = hit["Expiration"] + timedelta(seconds=59)
        mturk.update_expiration_for_hit(HITId=hit["HITId"], ExpireAt=later)
    sandbox.control(advance_seconds=3600)
    assert state(sandbox, hit)[0] == "Reviewable"


def test_extra_assignments_reopen_a_hit_but_never_reach_ten(sandbox, mturk):
    hit = sandbox.create_hit()
    sandbox.work(hit)
    more = {"HITId": hit["HITId"], "NumberOfAdditionalAssignments": 8}
    mturk.create_additional_assignments_for_hit(**more, UniqueRequestToken="t")
    with refused("has already been processed"):
        mturk.create_additional_assignments_for_hit(**more, UniqueRequestToken="t")
    with refused("more than 9", code="InvalidMaximumAssignmentsIncrease"):
        mturk.create_additional_assignments_for_hit(**more)
    assert state(sandbox, hit) == ("Assignable", 8, 0, 0)


def test_review_status_moves_a_hit_between_two_lists(sandbox, mturk):
    hit = sandbox.create_hit()
    with refused("status of: Reviewable"):
        mturk.update_hit_review_status(HITId=hit["HITId"])
    sandbox.work(hit)
    for revert, counts in ((False, [0, 1]), (True, [1, 0])):
        mturk.update_hit_review_status(HITId=hit["HITId"], Revert=revert)
        assert counts == [
            mturk.list_reviewable_hits(HITTypeId=hit["HITTypeId"], Status=status)["NumResults"]
            for status in ("Reviewable", "Reviewing")
        ]


def test_only_an_empty_page_lacks_a_token(sandbox, mturk):
    ids = [sandbox.create_hit()["HITId"] for _ in range(12)]
    pages = list(mturk.get_paginator("list_hits").paginate())
    shape = [(page["NumResults"], "NextToken" in page) for page in pages]
    assert shape == [(10, True), (2, True), (0, False)]
    assert [hit["HITId"] for page in pages for hit in page["HITs"]] == ids
    with refused("NextToken", INVALID):
        mturk.list_hits(NextToken="invented")


def test_a_repeated_token_is_an_error_for_a_day(sandbox):
    with refused("insufficient funds"):
        sandbox.create_hit(UniqueRequestToken="t", Reward="99999")
    hit = sandbox.create_hit(UniqueRequestToken="t")
    with refused(f'The HIT with ID "{hit["HITId"]}" already exists.', code="HitAlreadyExists"):
        sandbox.create_hit(UniqueRequestToken="t")
    sandbox.control(advance_seconds=DAY)
    assert sandbox.create_hit(UniqueRequestToken="t")["HITId"] != hit["HITId"]


def test_limits_are_checked_by_the_server(sandbox, mturk):
    for changes, kind, text in [
        ({"Reward": "0.975"}, "ValidationException", "at 'reward' failed to satisfy"),
        ({"Reward": ".50"}, "ValidationException", "regular expression"),
        ({"Reward": "9" * 5000}, INVALID, "too large"),
        ({"UniqueRequestToken": "t" * 65}, "ValidationException", "less than or equal to 64"),
        ({"Title": "t" * 129}, INVALID, "at most 128"),
        ({"LifetimeInSeconds": 29}, INVALID, "from 30 to"),
        ({"AssignmentDurationInSeconds": 29}, INVALID, "from 30 to"),
        ({"MaxAssignments": 2**70}, "SerializationException", "MaxAssignments"),
        ({"Question": external_question("http://example.org/")}, INVALID, "HTTPS"),
        ({"Question": "<a>"}, INVALID, "error parsing the XML"),
        ({"HITLayoutId": "3X"}, "RequestError", "not supported"),
    ]:
        with refused(text, kind):
            mturk.create_hit(**HIT | changes)
    assert mturk.list_hits()["HITs"] == []
    with refused("Hit 3X does not exist.", code="HITDoesNotExist"):
        mturk.get_hit(HITId="3X")


@pytest.mark.parametrize(
    ("operation", "body", "kind"),
    [
        ("Dance", b"{}", "UnknownOperationException"),
        ("GetHIT", b"{}", "ValidationException"),
        ("GetHIT", b"[]", "SerializationException"),
        ("GetHIT", b'{"HITId": "\\ud800"}', "SerializationException"),
        pytest.param("GetHIT", b"[" * 100_000, "SerializationException", id="deep"),
        pytest.param("GetHIT", b" " * (4 * 2**20 + 1), "SerializationException", id="large"),
    ],
)
def test_a_malformed_call_gets_an_aws_error(sandbox, operation, body, kind):
    headers = {"X-Amz-Target": f"MTurkRequesterServiceV20170117.{operation}"}
    reply = sandbox.web.post("/", content=body, headers=headers)
    assert (reply.is_client_error, reply.json()["__type"]) == (True, kind)
