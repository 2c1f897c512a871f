"""The types of question. A module here that sets `TYPE` is one, and is named as its file."""

from functools import cache

from mturk_dta.labelling.questions.base import QuestionType
from mturk_dta.plugins import find_classes


@cache
def question_types() -> dict[str, QuestionType]:
    found = find_classes(__name__, "TYPE")
    return {name.replace("_", "-"): kind() for name, kind in found.items()}
