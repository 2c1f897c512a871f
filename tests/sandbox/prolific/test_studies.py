import pytest

from tests.sandbox.support import STUDY, query_of

REPEATABLE = {"submissions_config": {"max_submissions_per_participant": 2}}


def status(prolific, study):
    return prolific.get(f"studies/{study}/")["status"]


@pytest.mark.parametrize("header", ["", "Bearer x", "Token"])
def test_a_token_is_required(sandbox, header):
    reply = sandbox.web.get("/api/v1/users/me/", headers={"Authorization": header})
    assert reply.status_code == reply.json()["error"]["status"] == 401


def test_a_study_is_charged_to_its_projects_workspace(prolific):
    pounds = prolific.get("workspaces/")["results"][1]["id"]
    assert prolific.get(f"workspaces/{pounds}/balance/")["currency_code"] == "GBP"
    (project,) = prolific.get(f"workspaces/{pounds}/projects/")["results"]
    study = prolific.publish(project=project["id"], reward=50)  # exactly the floor in pounds
    prolific.draft()
    assert prolific.funds(1) == (1_000_000, 1_000_000 - 3 * 67)
    prolific.move(prolific.work(study), "APPROVE")
    prolific.move_study(study, "STOP")
    assert (prolific.funds(0), prolific.funds(1)) == ((1_000_000,) * 2, (1_000_000 - 67,) * 2)
    listed = prolific.get(f"projects/{project['id']}/studies/")["results"]
    assert [each["id"] for each in listed] == [study]
    assert prolific.get("studies/")["meta"]["count"] == 2
    assert prolific.get("studies/?state=(ACTIVE|COMPLETED)")["meta"]["count"] == 1


@pytest.mark.parametrize(("reward", "cost"), [(1, 1), (2, 3), (100, 133), (500, 667)])
def test_the_fee_is_rounded_half_up_on_each_reward(prolific, reward, cost):
    quote = prolific.call("POST", "study-cost-calculator/", reward=reward, total_available_places=7)
    assert quote == {"total_cost": 7 * cost}


def test_the_pay_floor_stops_publishing(prolific):
    workspace = prolific.get("workspaces/")["results"][0]["id"]
    (rates,) = prolific.get(f"reward-recommendations/?workspace_id={workspace}&currency=USD")
    assert rates["min_reward_per_hour"] == 800
    study = prolific.draft(reward=66)
    assert "8 USD" in prolific.move_study(study, "PUBLISH", 400)["error"]["detail"]
    prolific.call("PATCH", f"studies/{study}/", reward=67)
    assert prolific.move_study(study, "PUBLISH")["status"] == "PUBLISHING"


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"reward": 1.5}, "reward"),
        ({"filters": None}, "filters"),
        ({"eligibility_requirements": []}, "filters"),
        ({"maximum_allowed_time": 16}, "17 minutes"),
        ({"external_study_url": "http://tasks.example.org/"}, "HTTPS"),
        ({"completion_codes": STUDY["completion_codes"] * 2}, "unique"),
        ({"project": "nowhere"}, "project"),
    ],
)
def test_a_bad_study_is_refused_without_the_usual_wrapper(prolific, changes, word):
    assert word in str(prolific.call("POST", "studies/", 400, **STUDY | changes)["detail"])


def test_only_a_draft_can_be_deleted_or_repriced(prolific):
    draft, study = prolific.draft(), prolific.publish()
    prolific.call("DELETE", f"studies/{draft}/", 204)
    prolific.get(f"studies/{draft}/", 404)
    prolific.call("DELETE", f"studies/{study}/", 400)
    prolific.call("PATCH", f"studies/{study}/", 400, reward=200)
    prolific.call("PATCH", f"studies/{study}/", 400, total_available_places=2)
    assert prolific.get(f"studies/{study}/")["total_cost"] == 3 * 133


def test_a_pause_lets_people_finish_and_admits_nobody(prolific):
    study = prolific.publish()
    submission = prolific.accept(study)
    prolific.move_study(study, "PAUSE")
    prolific.move_study(study, "PAUSE", 400)
    assert not prolific.accept(study, "p2")
    prolific.web.get("/submissions/complete?cc=DONE")
    assert prolific.status(submission) == "AWAITING REVIEW"
    prolific.move_study(study, "START")
    assert prolific.accept(study, "p2")


def test_a_full_study_completes_and_more_places_restart_it(prolific):
    study = prolific.publish(total_available_places=1)
    submission = prolific.work(study)
    assert status(prolific, study) == "AWAITING REVIEW"
    prolific.move(submission, "APPROVE")
    assert status(prolific, study) == "COMPLETED"
    prolific.call("PATCH", f"studies/{study}/", total_available_places=2)
    assert prolific.accept(study, "p2")
    assert not prolific.accept(study, "p3")


def test_a_place_freed_during_review_waits_for_start(prolific):
    study = prolific.publish(total_available_places=1)
    prolific.give_back(prolific.work(study, code="NO"))
    assert not prolific.accept(study, "p2")
    prolific.move_study(study, "START")
    assert prolific.accept(study, "p2")


def test_publishing_and_new_places_need_funds(prolific):
    prolific.control(balance_cents=3 * 133)
    study = prolific.publish()
    prolific.move_study(prolific.draft(), "PUBLISH", 400)
    prolific.call("PATCH", f"studies/{study}/", 400, total_available_places=4)
    assert prolific.get(f"studies/{study}/")["total_available_places"] == 3


@pytest.mark.parametrize(("kind", "admitted"), [("allow", "p1"), ("block", "p2")])
def test_allow_and_block_lists(prolific, kind, admitted):
    study = prolific.publish(
        filters=[{"filter_id": f"custom_{kind}list", "selected_values": ["p1"]}]
    )
    for worker in ("p1", "p2"):
        page = prolific.web.get(f"/prolific/studies?worker={worker}").text
        assert ('class="accept"' in page) == (worker == admitted)
        assert bool(prolific.accept(study, worker)) == (worker == admitted)


@pytest.mark.parametrize(("config", "times"), [({}, 1), (REPEATABLE, 2)])
def test_submissions_per_participant_are_capped(prolific, config, times):
    study = prolific.publish(**config)
    assert all(prolific.work(study) for _ in range(times))
    assert not prolific.accept(study)


def test_the_time_allowed_and_the_concurrency_cap_are_kept(prolific):
    config = {"max_concurrent_submissions": 1}
    study = prolific.publish(maximum_allowed_time=60, submissions_config=config)
    prolific.accept(study)
    prolific.control(advance_seconds=30 * 60)
    assert not prolific.accept(study, "p2")
    prolific.control(advance_seconds=30 * 60)
    assert prolific.accept(study, "p2")


def test_a_preview_sends_ids_that_do_not_exist(prolific):
    study = prolific.draft()
    reply = prolific.web.get(f"/prolific/preview?study={study}", follow_redirects=False)
    prolific.get(f"submissions/{query_of(reply.headers['location'])['session']}/", 404)


def test_other_calls_say_that_they_are_not_supported(prolific):
    assert "not supported" in prolific.call("POST", "messages/", 404)["error"]["detail"]
