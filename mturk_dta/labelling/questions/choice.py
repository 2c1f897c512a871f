"""One choice among options."""

from collections.abc import Sequence

from mturk_dta.labelling import model
from mturk_dta.labelling.catalogue import Catalogue
from mturk_dta.labelling.matching import options_meant
from mturk_dta.labelling.questions.base import (
    Ballot,
    Combined,
    Label,
    QuestionType,
    Rules,
    Unreadable,
)
from mturk_dta.labelling.voting import weighted_vote, with_skills


class Choice(QuestionType):
    prompt = "Which answer fits best?"
    has_options = True

    def parse(self, rules: Rules, typed: str) -> str:
        if typed not in rules.options:
            raise Unreadable("Choose one of the options.")
        return typed

    def read_gold(self, rules: Rules, parts: Sequence[str]) -> list[str]:
        accepted: list[str] = []
        for part in parts:
            if not (meant := options_meant(part, rules.options)):
                raise Unreadable(
                    f"gold answer '{part}' is not one of the options {' | '.join(rules.options)}. "
                    "Correct it, or leave gold empty."
                )
            accepted += meant
        return list(dict.fromkeys(accepted))

    def combine(self, ballot: Ballot) -> Combined:
        if ballot.known_skill:
            labels = {
                item: weighted_vote(votes, len(ballot.options[item]))
                for item, votes in with_skills(ballot)
            }
            return Combined(labels, {})
        options = {item: ballot.options[item] for item in dict.fromkeys(ballot.items)}
        gold = {
            item: own[0] for item, own in ballot.gold.items() if item in options and len(own) == 1
        }
        items = Catalogue(options, ballot.kinds, gold)
        fit = model.fit(items, items.encode(ballot.items, ballot.workers, ballot.answers))
        labels = {item: Label(*best) for item, best in fit.labels(items).items()}
        skills = zip(dict.fromkeys(ballot.workers), fit.skill.clip(0, 1).tolist(), strict=True)
        return Combined(labels, dict(skills))


TYPE = Choice
