"""Whatever a marketplace or a browser sends is either read or refused clearly."""

import json
import re
import time
from contextlib import suppress
from xml.sax.saxutils import escape

import pytest
import xmltodict
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.cli.serving import listen, serve
from mturk_dta.errors import UserError
from mturk_dta.markets import market_classes
from mturk_dta.markets.base import MAX_REPLY_BYTES, MarketError, Offer, Refused, Stranger
from mturk_dta.markets.link import is_name, tidy_name
from mturk_dta.markets.mturk.api import RequesterApi, external_question, parse_answers
from mturk_dta.markets.mturk.payments import MTurkPayments
from mturk_dta.markets.prolific.api import TOKEN_VARIABLE, ProlificApi
from mturk_dta.markets.prolific.replies import Reply, SubmissionReply, Unreadable
from mturk_dta.money import from_decimal, to_decimal
from tests.markets.wire import ALWAYS, Wire

XML_TEXT = st.text(st.characters(exclude_categories=("Cc", "Cs", "Cn")), min_size=1)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
ROW = {
    "id": "5f0a",
    "participant_id": "60b1",
    "status": "AWAITING REVIEW",
    "started_at": "2026-01-01T10:00:00.000000Z",
    "completed_at": "2026-01-01T11:01:30+01:00",
    "bonus_payments": [25.0, 40],
}
HUGE = b'{"x": "' + b"x" * MAX_REPLY_BYTES + b'"}'
DEEP = b'{"x":' * 100_000 + b"1" + b"}" * 100_000


def answers_xml(fields):
    answers = "".join(
        f"<Answer><QuestionIdentifier>{name}</QuestionIdentifier>"
        f"<FreeText>{escape(text)}</FreeText></Answer>"
        for name, text in fields.items()
    )
    head = '<?xml version="1.0" encoding="ASCII"?>'
    xml = f"{head}<QuestionFormAnswers>{answers}</QuestionFormAnswers>"
    return xml.encode("ascii", "xmlcharrefreplace").decode()


def market(name, options=None, **changes):
    terms = {
        "title": "Title",
        "description": "Text",
        "reward_cents": 10,
        "seconds_per_set": 30,
        "max_sets": None,
        "allow": [],
        "block": [],
        "endpoint": "local",
        "live": False,
        "entry_url": "http://127.0.0.1/work",
        "sign": lambda text: "signed",
        "invited": {"token": "Ann"}.get,
    }
    kind = market_classes()[name]
    return kind(
        kind.Options(**options or {}), Offer(clock=time.time, block_sets=None, **terms | changes)
    )


@pytest.fixture
def server(tmp_path):
    wire = Wire(tmp_path)
    with serve(wire, listen(0)) as wire.url:
        yield wire


@given(st.dictionaries(st.from_regex(r"[a-z][a-z0-9-]{0,8}", fullmatch=True), XML_TEXT))
def test_answers_come_back_as_they_were_typed(fields):
    assert parse_answers(answers_xml(fields)) == fields


@given(st.integers(0, 250), st.integers(0, 40), st.text() | st.sampled_from(["<a>", "<Answer/>"]))
def test_damaged_answers_are_text_or_nothing(at, length, insert):
    xml = answers_xml({"one": "A", "two": "B"})
    fields = parse_answers(xml[:at] + insert + xml[at + length :])
    assert all(isinstance(each, str) for pair in fields.items() for each in pair)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda xml: xml.replace("?>", '?><!DOCTYPE a [<!ENTITY e "x">]>').replace(">A<", ">&e;<"),
        lambda xml: xml.replace("</Answer>", "<a>" * 20 + "</a>" * 20 + "</Answer>"),
        lambda xml: xml.replace("</Answer>", "<a/>" * 40_000 + "</Answer>"),
        lambda xml: xml.replace(">A<", ">" + "A" * 1_000_000 + "<"),
    ],
    ids=["entity", "deep", "wide", "long"],
)
def test_answers_past_a_limit_are_not_read(spoil):
    assert parse_answers(spoil(answers_xml({"one": "A"}))) == {}


@given(XML_TEXT)
def test_any_address_survives_in_a_question(url):
    question = xmltodict.parse(external_question(url), strip_whitespace=False)
    assert question["ExternalQuestion"]["ExternalURL"] == url


@given(st.integers(0, 10**12))
def test_amounts_fit_the_pattern_and_come_back_exactly(cents):
    assert re.fullmatch(r"[0-9]+\.[0-9]{2}", to_decimal(cents))
    assert from_decimal(to_decimal(cents)) == cents


def test_a_list_row_and_a_detail_read_alike():
    detail = {name.removesuffix("_id"): value for name, value in ROW.items()}
    for reply in map(SubmissionReply.read, (ROW, detail)):
        found = reply.submission
        assert (found.worker, found.status, found.seconds) == ("60b1", "submitted", 90)
        assert reply.bonuses == [25, 40]


@given(st.dictionaries(st.sampled_from(list(ROW)), JSON, max_size=2))
def test_a_spoilt_submission_is_sound_or_unreadable(changes):
    with suppress(Unreadable):
        reply = SubmissionReply.read(ROW | changes)
        assert re.fullmatch(r"[\w-]+", reply.id + reply.worker, re.ASCII)
        assert (reply.submission.seconds or 0) >= 0
        assert all(isinstance(each, int) for each in reply.bonuses)


@pytest.mark.parametrize("kind", Reply.__subclasses__())
@given(data=st.data())
def test_any_json_is_read_or_refused(kind, data):
    value = data.draw(JSON | st.fixed_dictionaries(dict.fromkeys(kind.model_fields, JSON)))
    with suppress(Unreadable):
        assert json.dumps(kind.read(value).model_dump(exclude={"results", "more"}))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("mturk", ["workerId", "assignmentId", "hitId"]),
        ("prolific", ["PROLIFIC_PID", "STUDY_ID", "SESSION_ID"]),
        ("link", ["open", "id"]),
    ],
)
@given(data=st.data())
def test_any_query_is_a_sound_claim_a_preview_or_a_stranger(name, parameters, data):
    values = st.sampled_from(["A1", "signed", "A" * 200, "A/../B", "A\n"]) | st.text()
    query = data.draw(st.fixed_dictionaries(dict.fromkeys(parameters, values)))
    options = {"open_link_workers": 1} if name == "link" else {}
    with suppress(Stranger):
        if claim := market(name, options).identify(query):
            assert is_name(claim.worker)
            assert re.fullmatch(r"[\w-]{1,64}", claim.assignment or "none")


@given(st.text())
def test_tidying_a_name_twice_changes_nothing(text):
    assert tidy_name(tidy_name(text)) == tidy_name(text)


@given(st.integers(1, 7200), st.integers(1, 200), st.sampled_from(["USD", "GBP"]))
def test_the_reward_that_the_floor_names_is_the_least_that_passes(seconds, block, currency):
    def at(reward):
        options = {"block_sets": block, "currency": currency}
        return market("prolific", options, seconds_per_set=seconds, reward_cents=reward)

    with pytest.raises(UserError) as refusal:
        at(0)
    least = int(re.search(r"reward_cents = (\d+)", str(refusal.value))[1])
    assert least * 3600 >= at(least).terms.hourly_floor_cents * seconds
    with pytest.raises(UserError):
        at(least - 1)


@pytest.mark.parametrize(
    "body",
    [HUGE, DEEP, b"<html>", b"[]", b'{"AvailableBalance": "lots", "results": 1}', b"\xff"],
    ids=["huge", "deep", "html", "list", "types", "bytes"],
)
def test_an_unusable_reply_leaves_the_call_in_doubt(server, body):
    server.answer(".*", 200, body, times=ALWAYS)
    for call in (
        MTurkPayments(RequesterApi(server.url, local=True), 0).balance,
        lambda: next(ProlificApi(server.url, live=False).pages("/studies/")),
    ):
        with pytest.raises(MarketError) as failure:
            call()
        assert not isinstance(failure.value, Refused)
        assert ("bytes" in str(failure.value)) == (body is HUGE)


def test_a_list_that_never_ends_is_cut_short(server):
    server.answer(".*", 200, {"results": [1], "HITs": [], "NextToken": "same"}, times=ALWAYS)
    assert list(ProlificApi(server.url, live=False).pages("/studies/")) == [(1, [1])]
    with pytest.raises(MarketError, match="same page"):
        list(RequesterApi(server.url, local=True).each("list_hits", "HITs"))


@pytest.mark.parametrize("status", [400, 401, 429, 500])
def test_an_error_shows_neither_the_token_nor_control_characters(server, monkeypatch, status):
    monkeypatch.setenv(TOKEN_VARIABLE, "s3cret-token\n")
    server.answer(".*", status, b"\x1b[2J\x00" + b"No such token: s3cret-token. " * 1000)
    with pytest.raises(MarketError, match=f"{status} .*No such token") as failure:
        ProlificApi(server.url, live=True).call("GET", "/users/me/")
    text = str(failure.value)
    assert "s3c" not in text and text.isprintable() and len(text) < 500
    assert server.calls[0].headers["authorization"] == "Token s3cret-token"


def test_a_rehearsal_does_not_send_the_users_token(server, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "s3cret-token")
    ProlificApi(server.url, live=False).get("/users/me/")
    assert "s3cret" not in str(server.calls)


def test_the_token_is_not_sent_in_the_clear(monkeypatch):
    monkeypatch.setattr("mturk_dta.markets.prolific.market.is_loopback", lambda url: False)
    with pytest.raises(UserError, match="https"):
        market("prolific", {"workspace": "a", "project": "b"}, endpoint="http://127.0.0.1:1")
