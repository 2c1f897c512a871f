"""The three kinds of question that a HIT can ask."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from mturk_dta.sandbox.addresses import RULE, is_task_address
from mturk_dta.sandbox.mturk.documents import SCHEMAS, malformed, parse_xml
from mturk_dta.sandbox.mturk.errors import invalid_value
from mturk_dta.sandbox.mturk.question_form import Form, read_form

_EXTERNAL = f"{{{SCHEMAS}2006-07-14/ExternalQuestion.xsd}}"
_HTML = f"{{{SCHEMAS}2011-11-11/HTMLQuestion.xsd}}"


@dataclass(frozen=True)
class Question:
    """The address of the task's page, the page itself, or a form for the sandbox to draw."""

    url: str = ""
    html: str = ""
    form: Form | None = None


def parse_question(xml: str) -> Question:
    root = parse_xml(xml)
    if root.tag == f"{_EXTERNAL}ExternalQuestion":
        url = _content(root, _EXTERNAL, "ExternalURL")
        if not is_task_address(url):
            raise invalid_value("ExternalURL", url, RULE)
        return Question(url=url)
    if root.tag == f"{_HTML}HTMLQuestion":
        return Question(html=_content(root, _HTML, "HTMLContent"))
    if root.tag.endswith("}QuestionForm"):
        return Question(form=read_form(root))
    raise malformed(
        f"the root must be {_EXTERNAL}ExternalQuestion, {_HTML}HTMLQuestion or a QuestionForm"
    )


def _content(root: Element, namespace: str, name: str) -> str:
    content = root.findtext(namespace + name, "").strip()
    if not content:
        raise malformed(f"{name} is missing or empty")
    if not root.findtext(f"{namespace}FrameHeight", "").strip().isdecimal():
        raise malformed("FrameHeight must be a whole number")
    return content
