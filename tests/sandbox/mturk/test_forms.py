"""Other people's forms: crowd-form pages, QuestionForms and qualification tests."""

import json

import httpx
import pytest
import xmltodict
from botocore.exceptions import ClientError
from playwright.sync_api import expect

from mturk_dta.cli.serving import listen, serve
from mturk_dta.sandbox.app import create_app
from mturk_dta.sandbox.mturk.documents import SCHEMAS
from mturk_dta.sandbox.mturk.operations import OPERATIONS
from mturk_dta.sandbox.mturk.requirements import NUMBER_APPROVED
from mturk_dta.sandbox.mturk.validation import service_model, validated
from tests.support import requester


@pytest.fixture
def url(tmp_path):
    with serve(create_app(tmp_path), listen(0)) as address:
        yield address


def question(name, words, answer):
    return (
        f"<Question><QuestionIdentifier>{name}</QuestionIdentifier><IsRequired>true</IsRequired>"
        f"<QuestionContent><Text>{words}</Text></QuestionContent>"
        f"<AnswerSpecification>{answer}</AnswerSpecification></Question>"
    )


def selections(style, *names):
    own = (
        f"<Selection><SelectionIdentifier>{n}</SelectionIdentifier><Text>An {n}</Text></Selection>"
        for n in names
    )
    return (
        f"<SelectionAnswer><StyleSuggestion>{style}</StyleSuggestion>"
        f"<Selections>{''.join(own)}</Selections></SelectionAnswer>"
    )


FORM = (
    f'<QuestionForm xmlns="{SCHEMAS}2005-10-01/QuestionForm.xsd">'
    "<Overview><Title>Birds &lt;b&gt;</Title></Overview>"
    + question("bird", "Which flies?", selections("radiobutton", "owl", "emu"))
    + question("trees", "Which are trees?", selections("checkbox", "oak", "elm", "eel"))
    + question("why", "Why?", "<FreeTextAnswer/>")
    + "</QuestionForm>"
)
KEY = (
    f'<AnswerKey xmlns="{SCHEMAS}2005-10-01/AnswerKey.xsd">'
    "<Question><QuestionIdentifier>bird</QuestionIdentifier><AnswerOption>"
    "<SelectionIdentifier>owl</SelectionIdentifier><AnswerScore>3</AnswerScore></AnswerOption>"
    "</Question><Question><QuestionIdentifier>trees</QuestionIdentifier><AnswerOption>"
    "<SelectionIdentifier>oak</SelectionIdentifier><AnswerScore>1</AnswerScore></AnswerOption>"
    "</Question><QualificationValueMapping><PercentageMapping><MaximumSummedScore>4"
    "</MaximumSummedScore></PercentageMapping></QualificationValueMapping></AnswerKey>"
)
CROWD_FORM = f"""<HTMLQuestion xmlns="{SCHEMAS}2011-11-11/HTMLQuestion.xsd"><HTMLContent><![CDATA[
<script src="https://assets.crowd.aws/crowd-html-elements.js"></script>
<crowd-form>
  <crowd-input name="code" label="Code" required></crowd-input>
  <crowd-radio-group>
    <crowd-radio-button name="up">Up</crowd-radio-button>
    <crowd-radio-button name="down">Down</crowd-radio-button>
  </crowd-radio-group>
  <label><input type="checkbox" name="extra" value="yes">Extra</label>
  <crowd-bounding-box name="box"></crowd-bounding-box>
</crowd-form>]]></HTMLContent><FrameHeight>0</FrameHeight></HTMLQuestion>"""


def publish(url, xml, **more):
    times = {"LifetimeInSeconds": 600, "AssignmentDurationInSeconds": 600}
    terms = {"Title": "A form", "Description": "Fill it in", "Reward": "0.10"}
    return requester(url).create_hit(Question=xml, **terms, **times, **more)["HIT"]


def accept(page, url, hit):
    page.goto(f"{url}/projects/{hit['HITTypeId']}/tasks")
    page.get_by_role("button", name="Accept").click()
    page.wait_for_url("**/mturk/work?*")
    return page.frame_locator("#task")


def submitted(frame, url, hit):
    frame.get_by_role("button", name="Submit").click()
    frame.get_by_role("heading", name="HIT submitted").wait_for()
    (work,) = requester(url).list_assignments_for_hit(HITId=hit["HITId"])["Assignments"]
    return xmltodict.parse(work["Answer"])["QuestionFormAnswers"]["Answer"]


def fill_in(form):
    expect(form.get_by_role("heading", name="Birds <b>")).to_be_visible()
    for words in ("An owl", "An oak", "An elm"):
        form.get_by_label(words).check()
    form.get_by_role("textbox").fill("It has <wings>")


def test_a_crowd_form_gives_task_answers_and_names_what_it_lacks(url, page):
    hit = publish(url, CROWD_FORM)
    frame = accept(page, url, hit)
    expect(frame.get_by_role("alert")).to_contain_text("<crowd-bounding-box>")
    frame.get_by_label("Code").fill("K7")
    for words in ("Up", "Down", "Extra"):
        frame.get_by_label(words).check()
    answer = submitted(frame, url, hit)
    assert answer["QuestionIdentifier"] == "taskAnswers"
    assert json.loads(answer["FreeText"]) == [
        {"code": "K7", "up": {"on": False}, "down": {"on": True}, "extra": {"yes": True}}
    ]


def test_a_question_form_as_a_hit(url, page):
    hit = publish(url, FORM)
    frame = accept(page, url, hit)
    fill_in(frame)
    assert submitted(frame, url, hit) == [
        {"QuestionIdentifier": "bird", "SelectionIdentifier": "owl"},
        {"QuestionIdentifier": "trees", "SelectionIdentifier": ["oak", "elm"]},
        {"QuestionIdentifier": "why", "FreeText": "It has <wings>"},
    ]


def create_type(url, **more):
    reply = requester(url).create_qualification_type(
        Name="Birds", Description="Knows birds", QualificationTypeStatus="Active", **more
    )
    return reply["QualificationType"]["QualificationTypeId"]


@pytest.mark.parametrize("key", [{"AnswerKey": KEY}, {}], ids=["with a key", "by hand"])
def test_a_question_form_as_a_qualification_test(url, page, key):
    type_id = create_type(url, Test=FORM, TestDurationInSeconds=300, **key)
    page.goto(f"{url}/mturk/profile?worker=ALICE")
    page.get_by_role("button", name="Take the test").click()
    fill_in(page)
    page.get_by_role("button", name="Submit").click()
    expect(page.get_by_text("a score of 75" if key else "Requested.")).to_be_visible()
    waiting = requester(url).list_qualification_requests(QualificationTypeId=type_id)
    assert ["oak" in each["Answer"] for each in waiting["QualificationRequests"]] == [True] * (
        not key
    )


def test_a_key_must_fit_its_test(url):
    with pytest.raises(ClientError, match="does not have"):
        create_type(url, Test=FORM, TestDurationInSeconds=300, AnswerKey=KEY.replace("owl", "hen"))
    assert create_type(url, TestDurationInSeconds=300)  # and a duration needs no test


def test_a_worker_can_claim_a_history(url):
    rule = {
        "QualificationTypeId": NUMBER_APPROVED,
        "Comparator": "GreaterThan",
        "IntegerValues": [500],
    }
    publish(url, FORM, QualificationRequirements=[rule])
    with httpx.Client(base_url=url, trust_env=False, follow_redirects=True) as site:
        for approved, may in (("500", False), ("501", True)):
            form = {"worker": "ALICE", "country": "US", "approved": approved}
            assert ("/mturk/accept" in site.post("/mturk/profile", data=form).text) == may


def test_an_empty_reason_passes_where_it_is_optional(url):
    mturk, worker, type_id = requester(url), {"WorkerId": "ALICE"}, create_type(url)
    mturk.associate_qualification_with_worker(QualificationTypeId=type_id, **worker)
    mturk.disassociate_qualification_from_worker(QualificationTypeId=type_id, Reason="", **worker)
    mturk.create_worker_block(Reason="Spam", **worker)
    mturk.delete_worker_block(Reason="", **worker)
    assert mturk.list_worker_blocks()["WorkerBlocks"] == []


# Limits that MTurk's reference gives in words, and botocore's model leaves out.
LEAST = dict.fromkeys(("LifetimeInSeconds", "AssignmentDurationInSeconds"), 30)
LEAST |= dict.fromkeys(("MaxAssignments", "NumberOfAdditionalAssignments"), 1)


def least_allowed(name, shape_name, is_required):
    """The emptiest value that the model allows. Required words may not be blank."""
    shape = service_model()["shapes"][shape_name]
    if shape["type"] == "structure":
        return {
            member: least_allowed(member, each["shape"], member in shape.get("required", ()))
            for member, each in shape["members"].items()
        }
    if shape["type"] == "list":
        return [least_allowed(name, shape["member"]["shape"], False)]
    if shape["type"] == "string":
        matching = "0" if "Currency" in shape_name else "AA" * ("pattern" in shape)
        return shape.get("enum", [matching or "A" * shape.get("min", is_required)])[0]
    return False if shape["type"] == "boolean" else LEAST.get(name, shape.get("min", 0))


@pytest.mark.parametrize("name", sorted(OPERATIONS))
def test_no_parameter_is_checked_more_strictly_than_botocores_model(name):
    request = least_allowed(name, service_model()["operations"][name]["input"]["shape"], True)
    assert validated(name, request) == request
