"""An AnswerKey, which turns the answers to a qualification test into a score."""

import math
from xml.etree.ElementTree import Element

from mturk_dta.sandbox.mturk.documents import (
    Answers,
    child_text,
    malformed,
    parse_xml,
    whole_number,
)
from mturk_dta.sandbox.mturk.question_form import Form


def score(key: str, test: Form, answers: Answers) -> int:
    """Every part of the key is read whatever the answers, so that no answers serve to check it."""
    root, total = parse_xml(key, "AnswerKey"), 0
    selections = {each.name: each.selections for each in test.questions}
    if not root.tag.endswith("}AnswerKey"):
        raise malformed("the root must be AnswerKey")
    for question in root.iterfind("{*}Question"):
        name, points = child_text(question, "QuestionIdentifier"), {}
        for option in question.iterfind("{*}AnswerOption"):
            right = frozenset(
                (e.text or "").strip() for e in option.iterfind("{*}SelectionIdentifier")
            )
            if not (right and right <= selections.get(name, {}).keys()):
                raise malformed(f"the key names a selection that question '{name}' does not have")
            points[right] = _number(option, "AnswerScore")
        chosen = frozenset(text for _, text in answers.get(name, ()))
        total += points.get(chosen, _number(question, "DefaultScore", 0))
    mapping = root.find("{*}QualificationValueMapping/*")
    return total if mapping is None else _mapped(mapping, total)


def _mapped(mapping: Element, total: int) -> int:
    if mapping.tag.endswith("}PercentageMapping"):
        if (most := _number(mapping, "MaximumSummedScore")) <= 0:
            raise malformed("MaximumSummedScore must be above 0")
        return math.floor(100 * total / most + 0.5)
    if mapping.tag.endswith("}ScaleMapping"):
        try:
            return math.floor(total * float(child_text(mapping, "SummedScoreMultiplier")) + 0.5)
        except (ValueError, OverflowError):
            raise malformed("SummedScoreMultiplier must be a number") from None
    names = ("InclusiveLowerBound", "InclusiveUpperBound", "QualificationValue")
    ranges = [[_number(each, n) for n in names] for each in mapping.iterfind("{*}SummedScoreRange")]
    outside = _number(mapping, "OutOfRangeQualificationValue")
    return next((value for low, high, value in ranges if low <= total <= high), outside)


def _number(parent: Element, name: str, default: int | None = None) -> int:
    return whole_number(child_text(parent, name), name, default)
