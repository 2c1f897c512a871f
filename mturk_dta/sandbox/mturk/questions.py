"""The XML that goes in (a question) and the XML that comes out (the answers)."""

from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

from defusedxml.ElementTree import fromstring

from mturk_dta.sandbox.addresses import RULE, is_task_address
from mturk_dta.sandbox.mturk.errors import ApiError, invalid, invalid_value, not_supported
from mturk_dta.sandbox.mturk.validation import CONTROL_CODES

MOST_BYTES = 65_535
_SCHEMAS = "http://mechanicalturk.amazonaws.com/AWSMechanicalTurkDataSchemas/"
_EXTERNAL = f"{{{_SCHEMAS}2006-07-14/ExternalQuestion.xsd}}"
_HTML = f"{{{_SCHEMAS}2011-11-11/HTMLQuestion.xsd}}"


@dataclass(frozen=True)
class Question:
    """Either the address of the task's page, or the page itself."""

    url: str = ""
    html: str = ""


def parse_question(xml: str) -> Question:
    if len(xml.encode()) > MOST_BYTES:
        raise invalid_value("QuestionXML", xml, f"It may have at most {MOST_BYTES} bytes.")
    if max(xml, default="") > "\uffff":
        raise invalid_value("QuestionXML", xml, "Write emoji as HTML entities.")
    try:
        root = fromstring(xml.strip(), forbid_dtd=True)
    except (ParseError, ValueError) as error:
        raise _malformed(str(error)) from None
    if root.tag == f"{_EXTERNAL}ExternalQuestion":
        url = _content(root, _EXTERNAL, "ExternalURL")
        if not is_task_address(url):
            raise invalid_value("ExternalURL", url, RULE)
        return Question(url=url)
    if root.tag == f"{_HTML}HTMLQuestion":
        return Question(html=_content(root, _HTML, "HTMLContent"))
    if root.tag.endswith("}QuestionForm"):
        raise not_supported("QuestionForm")
    raise _malformed(f"the root must be {_EXTERNAL}ExternalQuestion or {_HTML}HTMLQuestion")


def _content(root: Element, namespace: str, name: str) -> str:
    content = root.findtext(namespace + name, "").strip()
    if not content:
        raise _malformed(f"{name} is missing or empty")
    if not root.findtext(f"{namespace}FrameHeight", "").strip().isdecimal():
        raise _malformed("FrameHeight must be a whole number")
    return content


def _malformed(detail: str) -> ApiError:
    return invalid(
        "There was an error parsing the XML question or answer data in your request. "
        f"Details: {detail}.",
        "XMLParseError",
    )


def answers_xml(fields: Iterable[tuple[str, str]]) -> str:
    """A submitted form as QuestionFormAnswers. A repeated field's values are joined with `|`."""
    answers: dict[str, list[str]] = {}
    for name, value in fields:
        if name != "assignmentId":
            answers.setdefault(name, []).append(value)
    body = "".join(
        f"<Answer><QuestionIdentifier>{_text(name)}</QuestionIdentifier>"
        f"<FreeText>{_text('|'.join(values))}</FreeText></Answer>"
        for name, values in answers.items()
    )
    return (
        '<?xml version="1.0" encoding="ASCII"?>'
        f'<QuestionFormAnswers xmlns="{_SCHEMAS}2005-10-01/QuestionFormAnswers.xsd">'
        f"{body}</QuestionFormAnswers>"
    )


def _text(value: str) -> str:
    escaped = escape(CONTROL_CODES.sub("\ufffd", value), {"\r": "&#13;"})
    return escaped.encode("ascii", "xmlcharrefreplace").decode()
