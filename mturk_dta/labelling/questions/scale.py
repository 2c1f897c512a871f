"""One point on a scale, whose options are in order."""

from collections.abc import Hashable, Sequence
from statistics import fmean, median_low, stdev

from mturk_dta.labelling.matching import is_decimal
from mturk_dta.labelling.questions.base import Ballot, Combined, Label
from mturk_dta.labelling.questions.choice import Choice


class Scale(Choice):
    prompt = "How would you rate this?"
    level = "ordinal"
    is_numeric = True

    def value(self, answer: str, options: Sequence[str]) -> Hashable:
        return options.index(answer)

    def combine(self, ballot: Ballot) -> Combined:
        """Opinions give their median, and the share of answers on it as its confidence."""
        learnt = Combined({}, {}) if ballot.known_skill else super().combine(ballot)
        labels = {}
        for item, votes in ballot.by_item().items():
            options = ballot.options[item]
            places = [options.index(answer) for _, answer in votes]
            # Points that are not numbers count as 1, 2, 3 and so on.
            has_numbers = all(map(is_decimal, options))
            points = [float(options[at]) if has_numbers else at + 1 for at in places]
            middle = median_low(places)
            label = learnt.labels.get(item) or Label(
                options[middle], places.count(middle) / len(places)
            )
            spread = stdev(points) if len(points) > 1 else None
            labels[item] = label._replace(mean=fmean(points), spread=spread)
        return Combined(labels, learnt.skills)


TYPE = Scale
