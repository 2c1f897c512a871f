"""A QuestionForm: its questions, and the checks on what a worker answers."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import nh3
from markupsafe import Markup

from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.mturk.documents import Answers, child_text, malformed, whole_number
from mturk_dta.sandbox.mturk.errors import not_supported

_NO_LIMIT = 999_999_999


@dataclass
class FormQuestion:
    content: Markup
    name: str = ""  # empty for an overview, which asks nothing
    required: bool = False
    selections: dict[str, Markup] = field(default_factory=dict)
    has_other: bool = False
    counts: tuple[int, int] = (0, _NO_LIMIT)  # of selections, or of characters
    bounds: tuple[int, int] | None = None  # of a number
    pattern: str = ""
    default: str = ""
    lines: int = 1

    def read(self, values: list[str], other: str) -> list[tuple[str, str]]:
        """The parts of its answer. Raises `Refusal`."""
        values = [value for value in values if value.strip()]
        if not (values or other or self.required):
            return []
        least, most = max(1, self.counts[0]), self.counts[1]
        if not self.selections:
            text = "".join(values[:1])
            self._require(least <= len(text) <= most, "an answer of the length that it asks for")
            low, high = self.bounds or (0, 0)
            is_number = re.fullmatch(r"-?\d{1,15}", text.strip()) and low <= int(text) <= high
            self._require(not self.bounds or bool(is_number), "a whole number within its bounds")
            return [("FreeText", text)]
        parts = [("SelectionIdentifier", each) for each in self.selections if each in values]
        parts += [("OtherSelection", other)] * bool(other and self.has_other)
        self._require(least <= len(parts) <= most, f"from {least} to {most} of its choices")
        return parts

    def _require(self, holds: bool, what: str) -> None:
        if not holds:
            raise Refusal(f"Question '{self.name}' needs {what}. Go back and mend it.")


@dataclass(frozen=True)
class Form:
    questions: list[FormQuestion]

    def read(self, fields: Iterable[tuple[str, str]]) -> Answers:
        """Fields are named by the question's place, so that no identifier can clash with ours."""
        given: dict[str, list[str]] = {}
        for name, value in fields:
            given.setdefault(name, []).append(value)
        answers = {
            each.name: each.read(given.get(f"q{at}", []), "".join(given.get(f"other{at}", [])))
            for at, each in enumerate(self.questions)
            if each.name
        }
        return {name: parts for name, parts in answers.items() if parts}


def read_form(root: Element) -> Form:
    questions = [
        _read_question(each) if _tag(each) == "Question" else FormQuestion(_content(each))
        for each in root
    ]
    names = [each.name for each in questions if each.name]
    if _tag(root) != "QuestionForm" or not names or len(set(names)) < len(names):
        raise malformed("a QuestionForm needs questions, each with an identifier of its own")
    return Form(questions)


def _read_question(element: Element) -> FormQuestion:
    content, answer = element.find("{*}QuestionContent"), element.find("{*}AnswerSpecification/*")
    if content is None or answer is None or not child_text(element, "QuestionIdentifier"):
        raise malformed("a Question needs an identifier, its content and an AnswerSpecification")
    question = FormQuestion(
        _content(content),
        name=child_text(element, "QuestionIdentifier"),
        required=child_text(element, "IsRequired") in ("true", "1"),
    )
    if _tag(answer) == "SelectionAnswer":
        _read_selections(answer, question)
    elif _tag(answer) == "FreeTextAnswer":
        _read_constraints(answer, question)
    else:
        raise not_supported(_tag(answer))
    return question


def _read_selections(answer: Element, question: FormQuestion) -> None:
    for each in answer.iterfind("{*}Selections/{*}Selection"):
        question.selections[child_text(each, "SelectionIdentifier")] = _content(each)
    if not question.selections or "" in question.selections:
        raise malformed("a SelectionAnswer needs selections, each with a SelectionIdentifier")
    question.has_other = answer.find("{*}Selections/{*}OtherSelection") is not None
    several = child_text(answer, "StyleSuggestion") in ("checkbox", "list", "multichooser")
    least = whole_number(child_text(answer, "MinSelectionCount"), "MinSelectionCount", 1)
    most = len(question.selections) + question.has_other if several else max(1, least)
    question.counts = (
        least,
        whole_number(child_text(answer, "MaxSelectionCount"), "MaxSelectionCount", most),
    )


def _read_constraints(answer: Element, question: FormQuestion) -> None:
    def limits(element: Element, kind: str, least: int) -> tuple[int, int]:
        low, high = f"min{kind}", f"max{kind}"
        return whole_number(element.get(low), low, least), whole_number(
            element.get(high), high, _NO_LIMIT
        )

    question.default = child_text(answer, "DefaultText")
    question.lines = whole_number(
        child_text(answer, "NumberOfLinesSuggestion"), "NumberOfLinesSuggestion", 1
    )
    for each in answer.iterfind("{*}Constraints/*"):
        if _tag(each) == "Length":
            question.counts = limits(each, "Length", 0)
        elif _tag(each) == "IsNumeric":
            question.bounds = limits(each, "Value", -_NO_LIMIT)
        else:  # left to the browser, so that no pattern can keep the server busy
            question.pattern = each.get("regex", "")


def _content(parent: Element) -> Markup:
    return Markup().join(_content_parts(parent))


def _content_parts(parent: Element) -> Iterator[Markup]:
    for each in parent:
        text = (each.text or "").strip()
        match _tag(each):
            case "Title":
                yield Markup("<h2>{}</h2>").format(text)
            case "Text":
                yield Markup("<span>{}</span> ").format(text)
            case "List":
                items = (Markup("<li>{}</li>").format(item.text or "") for item in each)
                yield Markup("<ul>{}</ul>").format(Markup().join(items))
            case "FormattedContent":
                yield Markup(nh3.clean(text))
            case "Binary" if each.findtext("{*}MimeType/{*}Type", "").strip() == "image":
                source, words = child_text(each, "DataURL"), child_text(each, "AltText")
                yield Markup('<img src="{}" alt="{}">').format(source, words)
            case "Binary" | "Application" | "EmbeddedBinary":
                raise not_supported(f"{_tag(each)} content other than an image")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
