"""The crowd on the real sandbox, whose records show what it did, with a minimal study."""

from collections import Counter
from random import Random

import pytest
from starlette.applications import Starlette
from starlette.responses import HTMLResponse
from starlette.routing import Route

from mturk_dta.cli.serving import listen, serve
from mturk_dta.sandbox.app import create_app
from mturk_dta.sandbox.crowd import marketplace
from tests.sandbox.crowd.support import crowd
from tests.sandbox.support import HIT, external_question
from tests.support import free_port, requester, wait_for

BLOCK = 5
TASK = '<main data-page="task"><form id="answers" method="post"></form>'
CONSENT = '<main data-page="consent"><form id="consent" method="post"></form>'
REPEATABLE = {"max_submissions_per_participant": -1}


class MinimalStudy:
    def __init__(self):
        self.url = self.sandbox_url = None
        self.sets, self.consented = Counter(), set()
        self.app = Starlette(
            routes=[
                Route("/hit", self.hit, methods=["GET", "POST"]),
                Route("/block", self.block, methods=["GET", "POST"]),
            ]
        )

    async def hit(self, request):
        query = request.query_params
        if request.method == "GET":
            return HTMLResponse(TASK)
        self.sets[query["assignmentId"]] += 1
        return HTMLResponse(
            '<main data-page="done"><form id="hand-in" method="post" '
            f'action="{query["turkSubmitTo"]}/mturk/externalSubmit">'
            f'<input type="hidden" name="assignmentId" value="{query["assignmentId"]}"></form>'
        )

    async def block(self, request):
        worker, submission = request.query_params["pid"], request.query_params["session"]
        body = await request.body()
        if body == b"consent=no":
            return HTMLResponse(self.last_page("notice", "NO"))
        if body == b"consent=yes":
            self.consented.add(worker)
        elif request.method == "POST":
            self.sets[submission] += 1
        if self.sets[submission] == BLOCK:
            return HTMLResponse(self.last_page("done", "DONE"))
        return HTMLResponse(TASK if worker in self.consented else CONSENT)

    def last_page(self, kind, code):
        link = f"{self.sandbox_url}/submissions/complete?cc={code}"
        return f'<main data-page="{kind}"><a id="hand-in" href="{link}">'

    def publish_on_prolific(self, prolific, places, **settings):
        self.sandbox_url = str(prolific.web.base_url).rstrip("/")
        url = self.url + "/block?pid={{%PROLIFIC_PID%}}&session={{%SESSION_ID%}}"
        return prolific.publish(external_study_url=url, total_available_places=places, **settings)

    def publish_hits(self, mturk, count):
        for _ in range(count):
            mturk.create_hit(**HIT | {"Question": external_question(f"{self.url}/hit")})


@pytest.fixture
def study():
    study = MinimalStudy()
    with serve(study.app, listen(0)) as study.url:
        yield study


def submitted(mturk):
    return mturk.list_reviewable_hits(MaxResults=100)["NumResults"]


def submissions(prolific, study_id):
    listed = prolific.get(f"submissions/?study={study_id}&page_size=200")["results"]
    return [prolific.get(f"submissions/{each['id']}/") for each in listed]


def is_full(prolific, study_id):
    return prolific.get(f"studies/{study_id}/")["status"] == "AWAITING REVIEW"


def test_one_crowd_does_the_work_of_both_markets(sandbox, prolific, study):
    with crowd(sandbox.url):
        study.publish_hits(sandbox.mturk, 30)
        study_id = study.publish_on_prolific(prolific, 5, submissions_config=REPEATABLE)
        wait_for(lambda: submitted(sandbox.mturk) == 30 and is_full(prolific, study_id))
    assert study.sets.total() >= 30 + 5 * BLOCK


def test_each_way_of_abandoning_a_submission_ends_it(sandbox, prolific, study, monkeypatch):
    monkeypatch.setattr(marketplace, "SPOILT_SUBMISSIONS", 0.9)
    study_id = study.publish_on_prolific(prolific, 50, submissions_config=REPEATABLE)
    with crowd(sandbox.url):
        wait_for(lambda: is_full(prolific, study_id))
    ends = {
        (each["status"], each["entered_code"], study.sets[each["id"]] > 0)
        for each in submissions(prolific, study_id)
    }
    assert ends == {
        ("AWAITING REVIEW", "DONE", True),
        ("AWAITING REVIEW", "NOCODE", True),
        ("RETURNED", None, True),
        ("RETURNED", "NO", False),
    }


def test_workers_at_a_studys_cap_make_way_for_others(sandbox, prolific, study):
    study_id = study.publish_on_prolific(prolific, 25)
    with crowd(sandbox.url):
        wait_for(lambda: is_full(prolific, study_id))
    assert len(study.consented) >= 25


def test_a_stopped_crowd_holds_nothing(sandbox, prolific, study):
    study_id = study.publish_on_prolific(prolific, 200, submissions_config=REPEATABLE)
    with crowd(sandbox.url):
        wait_for(lambda: study.sets.total() > 25)
    statuses = {each["status"] for each in submissions(prolific, study_id)}
    assert "RETURNED" in statuses
    assert "ACTIVE" not in statuses


def test_a_hit_whose_acceptance_went_unheard_is_picked_up(sandbox, study):
    study.publish_hits(sandbox.mturk, 1)
    listing = marketplace._listings(sandbox.url, Random("0/0/listings"))[0]
    sandbox.accept(sandbox.mturk.list_hits()["HITs"][0], listing.rpartition("=")[2])
    with crowd(sandbox.url):
        wait_for(lambda: submitted(sandbox.mturk))
    assert study.sets.total() == 1


def test_the_crowd_outlasts_a_restart_of_the_sandbox(tmp_path, study):
    port = free_port()
    with crowd(f"http://127.0.0.1:{port}/"):
        for total in (10, 20):
            with serve(create_app(tmp_path), listen(port)) as url:
                mturk = requester(url)
                study.publish_hits(mturk, 10)
                wait_for(lambda mturk=mturk, total=total: submitted(mturk) == total)
    assert study.sets.total() == 20
