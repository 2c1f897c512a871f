"""Reads a worker's form, and stores and grades the answers in it."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import Unreadable
from mturk_dta.store.records import Arrival, Page, SkipReason
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.views import Ask, View
from mturk_dta.study.study import Study

ARRIVAL_FIELD = "set"
PASS_FIELD = "pass"  # the worker asks for another page in place of this one
SKIP_REASONS: dict[SkipReason, str] = {
    "did-not-load": "The picture or sound did not load",
    "cannot-tell": "I cannot tell",
    "faulty": "Something is wrong with it",
    "offensive": "It is offensive or upsetting",
}
_LEAST_FOR_A_PATTERN = 4  # answers on a page

log = logging.getLogger(__name__)


@dataclass
class FilledPage:
    answers: list[str] = field(default_factory=list)  # as `Page.answers` holds them
    firsts: list[str] = field(default_factory=list)  # to each unskipped item's first question
    skips: dict[int, SkipReason] = field(default_factory=dict)  # by the item's place
    problems: dict[str, str] = field(default_factory=dict)  # by field


@dataclass(frozen=True)
class Form:
    """What a worker sent for a task set."""

    pages: list[tuple[Page, FilledPage]]

    @property
    def problems(self) -> dict[str, str]:
        return {name: text for _, filled in self.pages for name, text in filled.problems.items()}

    @property
    def is_mostly_skipped(self) -> bool:
        """Skipping must not earn pay for nothing, so at least half of the items need an answer."""
        skipped = sum(len(filled.skips) for _, filled in self.pages)
        return skipped > sum(len(filled.firsts) for _, filled in self.pages)

    @property
    def is_complete(self) -> bool:
        return not (self.problems or self.is_mostly_skipped)


def field_name(page: int, item: int, question: int = 0) -> str:
    return f"q{page}-{item}-{question}" if question else f"q{page}-{item}"


def skip_name(page: int, item: int) -> str:
    return f"skip{page}-{item}"


def named_arrival(tx: Transaction, fields: Mapping[str, str]) -> Arrival | None:
    """The arrival that a form says it answers, or None if it names none."""
    number = fields.get(ARRIVAL_FIELD, "").strip()
    if not (number.isascii() and number.isdigit() and len(number) < 10):
        return None
    return tx.first(Arrival, id=int(number))


def read_form(study: Study, tx: Transaction, arrival: Arrival, fields: Mapping[str, str]) -> Form:
    pages = enumerate(tx.find(Page, arrival_id=arrival.id))
    return Form([(page, _read_page(study.source.view(tx, page), at, fields)) for at, page in pages])


def _read_page(view: View, place: int, fields: Mapping[str, str]) -> FilledPage:
    filled = FilledPage()
    for at, question in enumerate(view.questions):
        if question.can_skip and (reason := _skip_reason(fields.get(skip_name(place, at)))):
            filled.skips[at] = reason
            filled.answers += [""] * len(question.asks)
            continue
        for number, ask in enumerate(question.asks):
            name = field_name(place, at, number)
            try:
                filled.answers.append(parse_answer(ask, fields.get(name, "")))
            except Unreadable as error:
                filled.answers.append("")
                filled.problems[name] = str(error)
        filled.firsts.append(filled.answers[-len(question.asks)])
    return filled


def _skip_reason(given: str | None) -> SkipReason | None:
    return next((reason for reason in SKIP_REASONS if reason == given), None)


def parse_answer(ask: Ask, typed: str) -> str:
    """Raises `Unreadable`."""
    if not (typed := typed.strip()):
        if ask.optional:
            return ""
        raise Unreadable("Please answer this.")
    return question_types()[ask.type].parse(ask.rules, typed)


def record_skips(study: Study, tx: Transaction, form: Form) -> None:
    """Reports reach the researcher even from a page that is not finished."""
    for page, filled in form.pages:
        study.source.record_skips(tx, page, filled.skips)


def record_answers(study: Study, tx: Transaction, arrival: Arrival, form: Form) -> None:
    for page, filled in form.pages:
        is_uniform = len(filled.firsts) >= _LEAST_FOR_A_PATTERN and len(set(filled.firsts)) == 1
        try:
            utility, failed = study.source.grade(tx, page, filled.answers), 0
        except Exception as error:  # a study's own grader must never cost a worker their answers
            log.warning("Arrival %s is kept and paid, but ungraded: %r", page.arrival_id, error)
            utility, failed = None, 1
        tx.update(
            page,
            answers=filled.answers,
            utility=utility,
            grader_failed=failed,
            is_uniform=int(is_uniform),
        )
    tx.update(arrival, answered_at=study.now())


def answer_fields(study: Study, tx: Transaction, arrival: Arrival) -> Iterator[tuple[str, str]]:
    """The stored answers as a form again, for the marketplace's own record."""
    yield ARRIVAL_FIELD, str(arrival.id)
    count = len(study.source.question_names())
    for place, page in enumerate(tx.find(Page, arrival_id=arrival.id)):
        for at, answer in enumerate(page.answers or ()):
            yield field_name(place, *divmod(at, count)), answer
