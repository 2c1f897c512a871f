"""One or more choices among options. An answer lists them in the options' order."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from math import prod

from mturk_dta.labelling.questions.base import SEPARATOR, Ballot, Combined, Label, Rules, Unreadable
from mturk_dta.labelling.questions.choice import Choice

_YES, _NO = "yes", "no"


class Multi(Choice):
    prompt = "Which of these apply? Choose all that do."
    level = "sets"

    def parse(self, rules: Rules, typed: str) -> str:
        chosen = set(typed.split(SEPARATOR))
        if not chosen <= set(rules.options):
            raise Unreadable("Choose at least one of the options.")
        return SEPARATOR.join(option for option in rules.options if option in chosen)

    def read_gold(self, rules: Rules, parts: Sequence[str]) -> list[str]:
        """A gold cell lists all of the right choices, so it is one accepted answer."""
        chosen = super().read_gold(rules, parts)
        return [self.parse(rules, SEPARATOR.join(chosen))] if chosen else []

    def grade(self, rules: Rules, accepted: Sequence[str], answer: str) -> float:
        """Of the options that either side chose, the share that both did."""
        right, given = set(accepted[0].split(SEPARATOR)), set(answer.split(SEPARATOR))
        return len(right & given) / len(right | given)

    def value(self, answer: str, options: Sequence[str]) -> Hashable:
        return frozenset(answer.split(SEPARATOR))

    def combine(self, ballot: Ballot) -> Combined:
        """Each option is decided as a question of its own, with the answers yes and no."""
        pairs = {
            f"{item}\0{option}": (item, option)
            for item in dict.fromkeys(ballot.items)
            for option in ballot.options[item]
        }
        rows = [
            (f"{item}\0{option}", worker, _ticks(answer, option))
            for item, worker, answer in zip(
                ballot.items, ballot.workers, ballot.answers, strict=True
            )
            for option in ballot.options[item]
        ]
        items, workers, answers = zip(*rows, strict=True)
        kinds = {key: ballot.kinds.get(item, "") for key, (item, _) in pairs.items()}
        if not ballot.known_skill:  # each option has its own rate, and workers their habits with it
            kinds = {key: f"{kind}\0{pairs[key][1]}" for key, kind in kinds.items()}
        gold = {
            key: [_ticks(ballot.gold[item][0], option)]
            for key, (item, option) in pairs.items()
            if item in ballot.gold
        }
        options = dict.fromkeys(pairs, (_NO, _YES))
        ticks = replace(ballot, items=items, workers=workers, answers=answers, options=options)
        decided = super().combine(replace(ticks, kinds=kinds, gold=gold))
        chances: dict[str, dict[str, float]] = defaultdict(dict)
        for key, (item, option) in pairs.items():
            label, sure = decided.labels[key].label, decided.labels[key].confidence or 0
            chances[item][option] = sure if label == _YES else 1 - sure
        return Combined({item: _choose(own) for item, own in chances.items()}, decided.skills)


def _ticks(answer: str, option: str) -> str:
    return _YES if option in answer.split(SEPARATOR) else _NO


def _choose(chances: dict[str, float]) -> Label:
    """The options that more likely apply than not, and at least one, as every answer has."""
    chosen = [option for option, chance in chances.items() if chance > 0.5]
    chosen = chosen or [max(chances, key=chances.__getitem__)]
    sure = prod(chance if option in chosen else 1 - chance for option, chance in chances.items())
    return Label(SEPARATOR.join(chosen), sure)


TYPE = Multi
