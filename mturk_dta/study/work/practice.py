"""The optional practice page, which comes before a worker's first task set. It stores no answer."""

from collections.abc import Mapping
from contextlib import suppress

from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import Unreadable
from mturk_dta.markets.base import Claim
from mturk_dta.store.records import Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import grading
from mturk_dta.study.work.screens import Practice

FIELD = "practice"


def if_due(study: Study, tx: Transaction, worker: Worker) -> Practice | None:
    page = None if worker.practised_at or worker.sets else study.source.practice(tx)
    return Practice(view=page[0]) if page else None


def with_feedback(study: Study, fields: Mapping[str, str]) -> Practice | None:
    with study.db.read() as tx:
        page = study.source.practice(tx)
    if page is None:
        return None
    view, gold = page
    asks = [
        (grading.field_name(0, at, number), ask)
        for at, question in enumerate(view.questions)
        for number, ask in enumerate(question.asks)
    ]
    feedback = {}
    for (name, ask), accepted in zip(asks, gold, strict=True):
        if accepted:
            score = 0.0
            with suppress(Unreadable):
                answer = grading.parse_answer(ask, fields.get(name, ""))
                score = (
                    question_types()[ask.type].grade(ask.rules, accepted, answer) if answer else 0
                )
            feedback[name] = (score == 1, " or ".join(accepted).replace("|", " and "))
    return Practice(view=view, given=fields, feedback=feedback)


def finish(study: Study, claim: Claim) -> None:
    with study.db.write() as tx:
        if worker := tx.first(Worker, name=claim.worker):
            tx.update(worker, practised_at=study.now())
