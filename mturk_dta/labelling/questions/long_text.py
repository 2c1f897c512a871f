"""A typed answer of several lines, such as a summary. Two are seldom the same."""

from difflib import SequenceMatcher
from statistics import fmean

from mturk_dta.labelling.questions.base import Ballot, Combined, Label
from mturk_dta.labelling.questions.text import Text

_MOST_COMPARED = 30


class LongText(Text):
    def combine(self, ballot: Ballot) -> Combined:
        """The label is the answer most like the others, and its confidence is that likeness."""
        labels = {}
        for item, votes in ballot.by_item().items():
            words = [answer.casefold().split() for _, answer in votes[:_MOST_COMPARED]]
            likeness = [
                fmean(
                    [SequenceMatcher(None, own, each).ratio() for each in words if each is not own]
                    or [0]
                )
                for own in words
            ]
            best = likeness.index(max(likeness))
            labels[item] = Label(votes[best][1], likeness[best] if len(words) > 1 else None)
        return Combined(labels, {})


TYPE = LongText
