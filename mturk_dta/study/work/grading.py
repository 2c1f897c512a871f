"""Reads a worker's form, and stores and grades the answers in it."""

import logging
from collections.abc import Mapping

from mturk_dta.store.records import Arrival, Page
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Question
from mturk_dta.study.study import Study

ARRIVAL_FIELD = "set"
MAX_ANSWER_LENGTH = 2000

AnsweredPage = tuple[Page, list[str]]

log = logging.getLogger(__name__)


def field_name(page: int, question: int) -> str:
    return f"q{page}-{question}"


def named_arrival(tx: Transaction, fields: Mapping[str, str]) -> Arrival | None:
    """The arrival that a form says it answers, or None if it names none."""
    number = fields.get(ARRIVAL_FIELD, "").strip()
    if not (number.isascii() and number.isdigit() and len(number) < 10):
        return None
    return tx.first(Arrival, id=int(number))


def read_answers(
    study: Study, tx: Transaction, arrival: Arrival, fields: Mapping[str, str]
) -> list[AnsweredPage] | None:
    """The form's answers to each page, or None if any question lacks a valid answer."""
    answered = []
    for place, page in enumerate(tx.find(Page, arrival_id=arrival.id)):
        questions = study.source.view(tx, page).questions
        answers = [fields.get(field_name(place, n), "").strip() for n in range(len(questions))]
        if not all(map(_is_valid, questions, answers)):
            return None
        answered.append((page, answers))
    return answered


def record_answers(
    study: Study, tx: Transaction, arrival: Arrival, answered: list[AnsweredPage]
) -> None:
    for page, answers in answered:
        tx.update(page, answers=answers, utility=_grade(study, tx, page, answers))
    tx.update(arrival, answered_at=study.now())


def answer_fields(tx: Transaction, arrival: Arrival) -> dict[str, str]:
    """The stored answers as a form again, for the marketplace's own record."""
    fields = {ARRIVAL_FIELD: str(arrival.id)}
    for place, page in enumerate(tx.find(Page, arrival_id=arrival.id)):
        for n, answer in enumerate(page.answers or ()):
            fields[field_name(place, n)] = answer
    return fields


def _is_valid(question: Question, answer: str) -> bool:
    if question.options:
        return answer in question.options
    return 0 < len(answer) <= MAX_ANSWER_LENGTH


def _grade(study: Study, tx: Transaction, page: Page, answers: list[str]) -> float | None:
    try:
        return study.source.grade(tx, page, answers)
    except Exception as error:  # a study's own grader must never cost a worker their answers
        log.warning("Arrival %s is kept and paid, but ungraded: %r", page.arrival_id, error)
        return None
