from xml.etree.ElementTree import fromstring

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.sandbox.mturk.documents import answers_xml, free_text_answers
from mturk_dta.sandbox.mturk.errors import ApiError
from mturk_dta.sandbox.mturk.questions import parse_question
from tests.sandbox.support import SCHEMAS, external_question, html_question

TEXT = st.text(st.characters(exclude_categories=("Cc", "Cs", "Cn"), include_characters="\r\n\t"))


@given(st.dictionaries(TEXT, TEXT))
def test_answers_survive_the_trip_through_ascii_xml(fields):
    root = fromstring(
        answers_xml(free_text_answers([("assignmentId", "3X"), *fields.items()])).encode("ascii")
    )
    assert {name.text or "": value.text or "" for name, value in root} == fields


def test_repeated_fields_are_joined_and_control_codes_replaced():
    assert (
        fromstring(answers_xml(free_text_answers([("a", "1"), ("a", "\0")])))[0][1].text
        == "1|\ufffd"
    )


@given(st.integers(0, 250), st.integers(0, 9), st.text())
def test_a_damaged_question_is_read_or_refused(start, length, noise):
    xml = external_question()
    try:
        assert parse_question(xml[:start] + noise + xml[start + length :]).url
    except ApiError as error:
        assert error.status == 400


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "localhost", "[::1]:8000"])
def test_plain_http_is_for_loopback(host):
    assert parse_question(external_question(f"http://{host}/")).url == f"http://{host}/"


@pytest.mark.parametrize(
    ("xml", "text"),
    [
        (external_question("http://127.0.0.1.example.org/"), "HTTPS"),
        (external_question("http://example.org\\@localhost/"), "HTTPS"),
        (external_question("javascript:void(0)"), "HTTPS"),
        (external_question().replace("<FrameHeight>0", "<FrameHeight>tall"), "FrameHeight"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + external_question(), "error parsing"),
        ('<?xml version="1.0" encoding="nonsense"?><a/>', "error parsing"),
        (html_question("\N{GRINNING FACE}"), "emoji"),
        pytest.param(html_question("x" * 65_535), "65535 bytes", id="large"),
        (f'<QuestionForm xmlns="{SCHEMAS}2005-10-01/QuestionForm.xsd"/>', "needs questions"),
    ],
)
def test_a_bad_question_is_told_why(xml, text):
    with pytest.raises(ApiError, match=text):
        parse_question(xml)
