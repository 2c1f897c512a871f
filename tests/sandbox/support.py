"""A running sandbox, and the steps that a requester or a worker takes on it."""

from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

import httpx
import pytest
from botocore.exceptions import ClientError
from selectolax.lexbor import LexborHTMLParser

from mturk_dta.cli.serving import listen, serve
from mturk_dta.sandbox.app import create_app
from tests.support import requester

SCHEMAS = "http://mechanicalturk.amazonaws.com/AWSMechanicalTurkDataSchemas/"
DAY = 86400


def external_question(url="https://tasks.example.org/start"):
    return (
        f'<ExternalQuestion xmlns="{SCHEMAS}2006-07-14/ExternalQuestion.xsd">'
        f"<ExternalURL>{escape(url)}</ExternalURL><FrameHeight>0</FrameHeight></ExternalQuestion>"
    )


def html_question(html):
    return (
        f'<HTMLQuestion xmlns="{SCHEMAS}2011-11-11/HTMLQuestion.xsd">'
        f"<HTMLContent><![CDATA[{html}]]></HTMLContent><FrameHeight>0</FrameHeight></HTMLQuestion>"
    )


HIT_TYPE = {
    "Title": "Sort shapes",
    "Description": "Sixteen of them.",
    "Reward": "0.05",
    "AssignmentDurationInSeconds": 600,
}
HIT = HIT_TYPE | {"LifetimeInSeconds": 3600, "Question": external_question()}


def address_in(page, element_id):
    """The src or href of an element, or None if the page has no such element."""
    element = LexborHTMLParser(page.text).css_first(f"#{element_id}")
    return element and (element.attributes.get("src") or element.attributes["href"])


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


@contextmanager
def refused(text, kind="RequestError", code=None):
    with pytest.raises(ClientError) as caught:
        yield
    response = caught.value.response
    assert text in response["Error"]["Message"]
    assert response["Error"]["Code"] == kind
    if code:
        assert response["TurkErrorCode"] == f"AWS.MechanicalTurk.{code}"


class Sandbox:
    def __init__(self, url):
        self.url = url
        self.mturk = requester(url)
        self.web = httpx.Client(base_url=url, follow_redirects=True, trust_env=False, timeout=60)

    def control(self, **changes):
        return self.web.post("/_sandbox", json=changes).raise_for_status().json()

    def create_hit(self, **changes):
        return self.mturk.create_hit(**HIT | changes)["HIT"]

    def reread(self, hit):
        return self.mturk.get_hit(HITId=hit["HITId"])["HIT"]

    def balance(self):
        return self.mturk.get_account_balance()["AvailableBalance"]

    def accept(self, hit, worker="ALICE"):
        """The assignment's id, or None if the worker was turned away."""
        page = self.web.post("/mturk/accept", data={"worker": worker, "groupId": hit["HITTypeId"]})
        source = address_in(page.raise_for_status(), "task")
        return source and query_of(source)["assignmentId"]

    def submit(self, assignment, **fields):
        return self.web.post("/mturk/externalSubmit", data={"assignmentId": assignment, **fields})

    def work(self, hit, worker="ALICE", **fields):
        assignment = self.accept(hit, worker)
        self.submit(assignment, **fields).raise_for_status()
        return assignment

    def assignment(self, assignment):
        return self.mturk.get_assignment(AssignmentId=assignment)["Assignment"]

    def bonus(self, assignment, amount="0.40", worker="ALICE", **more):
        self.mturk.send_bonus(
            WorkerId=worker, AssignmentId=assignment, BonusAmount=amount, Reason="Thanks", **more
        )


STUDY = {
    "name": "Sort shapes",
    "description": "<p>About five minutes.</p>",
    "external_study_url": "https://tasks.example.org/?pid={{%PROLIFIC_PID%}}"
    "&study={{%STUDY_ID%}}&session={{%SESSION_ID%}}",
    "prolific_id_option": "url_parameters",
    "total_available_places": 3,
    "estimated_completion_time": 5,
    "reward": 100,
    "filters": [],
    "completion_codes": [
        {"code": "DONE", "code_type": "COMPLETED", "actions": [{"action": "MANUALLY_REVIEW"}]},
        {"code": "AUTO", "code_type": "OTHER", "actions": [{"action": "AUTOMATICALLY_APPROVE"}]},
        {"code": "OURS", "code_type": "OTHER", "actions": [], "actor": "researcher"},
        {
            "code": "NO",
            "code_type": "NO_CONSENT",
            "actions": [{"action": "REQUEST_RETURN", "return_reason": "No consent"}],
        },
    ],
}


class Prolific:
    def __init__(self, sandbox):
        self.web = sandbox.web
        self.control = sandbox.control

    def call(self, method, path, expect=200, **body):
        headers = {"Authorization": "Token any"}
        reply = self.web.request(method, f"/api/v1/{path}", json=body or None, headers=headers)
        assert reply.status_code == expect, reply.text
        return reply.json() if reply.content else None

    def get(self, path, expect=200):
        return self.call("GET", path, expect)

    def draft(self, **changes):
        return self.call("POST", "studies/", 201, **STUDY | changes)["id"]

    def move_study(self, study, action, expect=200):
        return self.call("POST", f"studies/{study}/transition/", expect, action=action)

    def publish(self, **changes):
        study = self.draft(**changes)
        self.move_study(study, "PUBLISH")
        self.control(advance_seconds=1)
        return study

    def accept(self, study, worker="p1"):
        """The submission's id, or None if the participant was turned away."""
        page = self.web.post("/prolific/accept", data={"worker": worker, "study": study})
        url = address_in(page.raise_for_status(), "open-study")
        return url and query_of(url)["session"]

    def work(self, study, worker="p1", code="DONE"):
        submission = self.accept(study, worker)
        self.web.get("/submissions/complete", params={"cc": code}).raise_for_status()
        return submission

    def give_back(self, submission, worker="p1"):
        self.web.post("/prolific/return", data={"worker": worker, "id": submission})

    def move(self, submission, action, expect=200, **more):
        path = f"submissions/{submission}/transition/"
        return self.call("POST", path, expect, action=action, **more)

    def status(self, submission):
        return self.get(f"submissions/{submission}/")["status"]

    def batch(self, study, csv, expect=201):
        path = "submissions/bonus-payments/"
        return self.call("POST", path, expect, study_id=study, csv_bonuses=csv)

    def pay(self, batch, expect=202):
        return self.call("POST", f"bulk-bonus-payments/{batch['id']}/pay/", expect)

    def funds(self, index=0):
        workspace = self.get("workspaces/")["results"][index]["id"]
        balance = self.get(f"workspaces/{workspace}/balance/")
        return balance["total_balance"], balance["available_balance"]


@contextmanager
def running(folder, faults=None):
    with serve(create_app(folder, faults), listen(0)) as url:
        sandbox = Sandbox(url)
        with sandbox.web:
            yield sandbox
