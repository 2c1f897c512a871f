"""What the API's XML documents share: how they are parsed, and how answers are written."""

from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

from defusedxml.ElementTree import fromstring

from mturk_dta.sandbox.mturk.errors import ApiError, invalid, invalid_value
from mturk_dta.sandbox.mturk.validation import CONTROL_CODES

MOST_BYTES = 65_535
SCHEMAS = "http://mechanicalturk.amazonaws.com/AWSMechanicalTurkDataSchemas/"

# For each question, the tag and the text of every part of its answer.
Answers = Mapping[str, list[tuple[str, str]]]


def parse_xml(xml: str, name: str = "QuestionXML") -> Element:
    if len(xml.encode()) > MOST_BYTES:
        raise invalid_value(name, xml, f"It may have at most {MOST_BYTES} bytes.")
    if max(xml, default="") > "\uffff":
        raise invalid_value(name, xml, "Write emoji as HTML entities.")
    try:
        root: Element = fromstring(xml.strip(), forbid_dtd=True)
    except (ParseError, ValueError) as error:
        raise malformed(str(error)) from None
    return root


def malformed(detail: str) -> ApiError:
    return invalid(
        "There was an error parsing the XML question or answer data in your request. "
        f"Details: {detail}.",
        "XMLParseError",
    )


def child_text(parent: Element, name: str) -> str:
    return parent.findtext(f"{{*}}{name}", "").strip()


def whole_number(text: str | None, name: str, default: int | None = None) -> int:
    if not text and default is not None:
        return default
    if not (text and text.removeprefix("-").isdecimal() and len(text) < 10):
        raise malformed(f"{name} must be a whole number")
    return int(text)


def free_text_answers(fields: Iterable[tuple[str, str]]) -> Answers:
    """A form from a requester's own page. A repeated field's values are joined with `|`."""
    values: dict[str, list[str]] = {}
    for name, value in fields:
        if name != "assignmentId":
            values.setdefault(name, []).append(value)
    return {name: [("FreeText", "|".join(own))] for name, own in values.items()}


def answers_xml(answers: Answers) -> str:
    body = "".join(
        f"<Answer><QuestionIdentifier>{_text(name)}</QuestionIdentifier>"
        + "".join(f"<{tag}>{_text(text)}</{tag}>" for tag, text in parts)
        + "</Answer>"
        for name, parts in answers.items()
    )
    return (
        '<?xml version="1.0" encoding="ASCII"?>'
        f'<QuestionFormAnswers xmlns="{SCHEMAS}2005-10-01/QuestionFormAnswers.xsd">'
        f"{body}</QuestionFormAnswers>"
    )


def _text(value: str) -> str:
    escaped = escape(CONTROL_CODES.sub("\ufffd", value), {"\r": "&#13;"})
    return escaped.encode("ascii", "xmlcharrefreplace").decode()
