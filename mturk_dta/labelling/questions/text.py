"""A short typed answer. Case, spacing, Unicode form and invisible marks do not count."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from mturk_dta.labelling.matching import normalise
from mturk_dta.labelling.questions.base import (
    MAX_ANSWER_LENGTH,
    Ballot,
    Combined,
    QuestionType,
    Rules,
    Unreadable,
)
from mturk_dta.labelling.voting import weighted_vote, with_skills

_WHOLE_FLOAT = re.compile(r"-?[0-9]+\.0")


class Text(QuestionType):
    prompt = "Type your answer."

    def parse(self, rules: Rules, typed: str) -> str:
        typed = typed.replace("\r\n", "\n")
        if not 0 < len(typed) <= MAX_ANSWER_LENGTH:
            raise Unreadable(f"Type an answer of up to {MAX_ANSWER_LENGTH:,} characters.")
        return typed

    def read_gold(self, rules: Rules, parts: Sequence[str]) -> list[str]:
        """A data frame rewrites a cell that holds 12 as 12.0, so then both are accepted."""
        forms = ([part[:-2], part] if _WHOLE_FLOAT.fullmatch(part) else [part] for part in parts)
        return list(dict.fromkeys(form for own in forms for form in own))

    def grade(self, rules: Rules, accepted: Sequence[str], answer: str) -> float:
        return float(normalise(answer) in map(normalise, accepted))

    def value(self, answer: str, options: Sequence[str]) -> Hashable:
        return normalise(answer)

    def tally(self, ballot: Ballot) -> dict[str, dict[str, int]]:
        """Answers that are the same are counted under their commonest spelling."""
        pooled: dict[str, dict[str, int]] = {}
        for item, counts in super().tally(ballot).items():
            groups: dict[str, Counter[str]] = defaultdict(Counter)
            for answer, count in counts.items():
                groups[normalise(answer)][answer] = count
            pooled[item] = {own.most_common(1)[0][0]: own.total() for own in groups.values()}
        return pooled

    def combine(self, ballot: Ballot) -> Combined:
        skills = {} if ballot.known_skill else _agreement_rates(ballot)
        if skills:
            ballot = replace(ballot, known_skill=lambda worker, kind: skills[worker])
        votes = with_skills(ballot, normalise)
        return Combined({item: weighted_vote(own, 0, normalise) for item, own in votes}, skills)


def _agreement_rates(ballot: Ballot) -> dict[str, float]:
    """How often each worker gave an answer that was commonest among the others."""
    agreed: Counter[str] = Counter()
    checked: Counter[str] = Counter()
    for votes in ballot.by_item().values():
        tally = Counter(normalise(answer) for _, answer in votes)
        for worker, answer in votes if len(votes) > 1 else ():
            others = tally - Counter([normalise(answer)])
            agreed[worker] += others[normalise(answer)] == max(others.values())
            checked[worker] += 1
    usual = (agreed.total() + 1) / (checked.total() + 2)
    return {name: (agreed[name] + 4 * usual) / (checked[name] + 4) for name in set(ballot.workers)}


TYPE = Text
