import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.prolific.bonuses import parse_rows
from tests.sandbox.support import DAY
from tests.support import shared_file

AWAITING = "AWAITING REVIEW"


@pytest.fixture
def study(prolific):
    return prolific.publish()


def test_approval_waits_for_the_redirect_and_pays_once(prolific, study):
    submission = prolific.accept(study)
    assert prolific.accept(study) == submission
    assert "ACTIVE" in prolific.move(submission, "APPROVE", 400)["error"]["detail"]
    prolific.web.get("/submissions/complete?cc=DONE")
    for _ in range(2):
        assert prolific.move(submission, "APPROVE")["status"] == "APPROVED"
    assert prolific.funds()[0] == 1_000_000 - 133


def test_the_completion_link_needs_the_cookie(prolific, study):
    submission = prolific.accept(study)
    prolific.web.cookies.clear()
    assert prolific.web.get("/submissions/complete?cc=DONE").status_code == 400
    assert prolific.status(submission) == "ACTIVE"


@pytest.mark.parametrize(("typed", "code"), [("", "NOCODE"), ("oops", "oops")])
def test_a_wrong_code_awaits_review_under_two_sets_of_names(prolific, study, typed, code):
    submission = prolific.accept(study)
    prolific.web.post("/prolific/complete", data={"worker": "p1", "id": submission, "cc": typed})
    detail = prolific.get(f"submissions/{submission}/")
    (row,) = prolific.get(f"submissions/?study={study}")["results"]
    assert (detail["participant"], detail["entered_code"]) == ("p1", code)
    assert (row["participant_id"], row["study_code"], row["status"]) == ("p1", code, AWAITING)
    assert "participant" not in row
    assert "participant_id" not in detail


def test_a_timed_out_submission_can_be_completed_by_the_researcher_alone(prolific, study):
    submission = prolific.accept(study)
    prolific.control(advance_seconds=17 * 60)
    prolific.web.get("/submissions/complete?cc=DONE")
    assert prolific.status(submission) == "TIMED-OUT"
    prolific.move(submission, "APPROVE", 400)
    prolific.move(submission, "COMPLETE", 400, completion_code="DONE")
    for _ in range(2):
        assert prolific.move(submission, "COMPLETE", completion_code="OURS")["status"] == AWAITING


def test_finished_work_can_be_returned_only_on_request(prolific, study):
    submission = prolific.work(study)
    prolific.give_back(submission)
    assert prolific.status(submission) == AWAITING
    path = f"submissions/{submission}/request-return/"
    assert prolific.call("POST", path, request_return_reasons=["No data"])["return_requested"]
    page = prolific.web.get(f"/prolific/submission?worker=p1&id={submission}").text
    assert 'class="return"' in page
    prolific.give_back(submission, "p2")
    assert prolific.status(submission) == AWAITING
    prolific.give_back(submission)
    assert prolific.status(submission) == "RETURNED"


def test_a_rejection_needs_a_long_message_and_costs_nothing(prolific, study):
    submission = prolific.work(study)
    prolific.move(submission, "REJECT", 400, message="No", rejection_category="OTHER")
    prolific.move(submission, "REJECT", message="No. " * 25, rejection_category="OTHER")
    assert (prolific.status(submission), prolific.funds()[0]) == ("REJECTED", 1_000_000)


def test_automatic_approval_skips_hasty_work_in_a_repeatable_study(prolific, study):
    assert prolific.status(prolific.work(study, code="AUTO")) == "APPROVED"
    repeatable = prolific.publish(submissions_config={"max_submissions_per_participant": -1})
    hasty = prolific.work(repeatable, code="AUTO")
    assert prolific.status(hasty) == AWAITING
    prolific.control(advance_seconds=21 * DAY)
    assert prolific.status(hasty) == "APPROVED"


def test_paging_ends_in_a_404(prolific):
    other = prolific.work(prolific.publish())
    study = prolific.publish(total_available_places=9)
    ids = [prolific.work(study, f"p{n}") for n in range(4)]
    prolific.move(ids[1], "APPROVE")

    def listed(query):
        return [row["id"] for row in prolific.get(f"submissions/?{query}")["results"]]

    pages = f"study={study}&page_size=2&page="
    assert listed(pages + "1") + listed(pages + "2") == ids
    assert prolific.get(f"submissions/?{pages}1")["_links"]["next"]["href"].endswith("page=2")
    assert prolific.get(f"submissions/?{pages}2")["_links"]["next"]["href"] is None
    prolific.get(f"submissions/?{pages}3", 404)
    assert listed(f"study={study}&ordering=-started_at&page_size=3") == ids[:0:-1]
    assert listed(f"study={study}&ordering=-started_at&page_size=3&page=2") == ids[:1]
    assert listed(f"{pages}2&status=AWAITING_REVIEW") == ids[3:]
    assert listed("") == [other, *ids]
    assert listed(f"study={prolific.draft()}") == []


def test_a_bonus_is_in_dollars_and_pays_again_on_every_repeat(prolific, study):
    returned = prolific.accept(study)
    prolific.give_back(returned)
    prolific.work(study, "p2")
    batch = prolific.batch(study, f"{returned},0.05\r\np2,2\n")
    assert (batch["amount"], batch["fees"], batch["total_amount"]) == (205, 2 + 67, 274)
    assert prolific.funds()[0] == 1_000_000
    prolific.pay(batch)
    prolific.pay(batch)
    prolific.control(advance_seconds=1)
    assert prolific.get(f"submissions/{returned}/")["bonus_payments"] == [5, 5]
    assert prolific.funds()[0] == 1_000_000 - 2 * 274
    cost = prolific.get(f"studies/{study}/cost/")
    assert [part["amount"] for part in cost["bonuses"].values()] == [410, 138, 0]
    assert "$0.10" in prolific.web.get("/prolific/earnings?worker=p1").text


def test_a_bonus_shows_late_even_without_faults(prolific, study, monkeypatch):
    monkeypatch.setattr("mturk_dta.sandbox.prolific.bonuses.LAG_SECONDS", 1000)
    submission = prolific.work(study)
    prolific.pay(prolific.batch(study, f"{submission},1"))
    assert prolific.get(f"submissions/{submission}/")["bonus_payments"] == []


def test_a_bonus_needs_a_recipient_in_the_study_and_funds(prolific, study):
    submission = prolific.work(study)
    prolific.batch(prolific.draft(), f"{submission},1", 400)
    prolific.batch(study, f"id,amount\n{submission},1", 400)
    prolific.control(balance_cents=0)
    prolific.pay(prolific.batch(study, f"{submission},1"), 400)
    prolific.move(submission, "APPROVE", 400)


@given(st.lists(st.integers(1, 10**6), min_size=1))
def test_bonus_rows_read_back_exactly(amounts):
    csv = "\n".join(f"p,{cents / 100}" for cents in amounts)
    assert parse_rows(csv) == [("p", cents) for cents in amounts]


@given(st.text("p,.-019e\n "))
def test_any_bonus_text_is_read_or_refused(csv):
    try:
        assert all(cents > 0 for _, cents in parse_rows(csv))
    except Refusal as refusal:
        assert refusal.status == 400


def test_replies_match_prolifics_published_description(prolific, study):
    text = shared_file("reference/prolific-openapi.yaml").read_text(encoding="utf-8")
    description = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    workspace = prolific.get("workspaces/")["results"][0]["id"]
    project = prolific.get(f"studies/{study}/")["project"]
    ids = {"studies": study, "submissions": prolific.work(study, code="NO")}
    prolific.accept(study, "p2")
    for path in (
        "users/me/",
        "workspaces/",
        "workspaces/{workspace_id}/projects/",
        "workspaces/{workspace_id}/balance/",
        "projects/{project_id}/studies/",
        "studies/",
        "studies/{id}/",
        "studies/{id}/cost/",
        "submissions/",
        "submissions/{id}/",
    ):
        key = ids.get(path.partition("/")[0])
        reply = prolific.get(path.format(id=key, workspace_id=workspace, project_id=project))
        content = description["paths"][f"/api/v1/{path}"]["get"]["responses"]["200"]["content"]
        schema = content["application/json"]["schema"] | {"components": description["components"]}
        errors = jsonschema.Draft202012Validator(schema).iter_errors(reply)
        assert [(path, error.json_path, error.message) for error in errors] == []
