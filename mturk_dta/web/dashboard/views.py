"""Says which template and values each view of the dashboard has."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from mturk_dta.study.reports import details
from mturk_dta.study.reports.label_summary import LabelSummary, read_labels
from mturk_dta.study.reports.overview import read_overview, read_roll
from mturk_dta.study.reports.people import Person, read_people
from mturk_dta.study.study import Study
from mturk_dta.web.dashboard.figures import Figures

SUBJECTS = ("arrival", "worker", "item", "view", "sort", "from")  # the names in a view's address
PEOPLE_SHOWN = 100
View = tuple[str, Mapping[str, object]]


class Views:
    def __init__(self, study: Study) -> None:
        self._study, self.has_items = study, study.settings.source == "items"
        self._overview = Figures(study.db, lambda tx: (read_overview(study, tx), read_roll(tx)))
        self._labels = Figures(study.db, lambda tx: read_labels(study, tx))
        self._people = Figures(study.db, lambda tx: read_people(study, tx, self._skills()))

    def refresh(self) -> None:
        for figures in (self._overview, self._labels, self._people):
            figures.drop()

    def find(self, subject: Mapping[str, str]) -> View:
        """Raises `UserError` if the subject does not exist."""
        study = self._study
        if "item" in subject:
            with study.db.read() as tx:
                story = details.look_up_item(study, tx, subject["item"])
            return "item", {**vars(story), "summary": self._summary()}
        with study.db.read() as tx:
            if "arrival" in subject:
                return "arrival", vars(details.look_up_arrival(study, tx, subject["arrival"]))
            if "worker" in subject:
                return "worker", vars(details.look_up_worker(study, tx, subject["worker"]))
        overview, roll = self._overview.get()
        values = {**vars(overview), "roll": roll}
        if subject.get("view") == "people":
            return "people", values | self._sorted_people(subject)
        if self.has_items and subject.get("view") != "assignment":
            return "labels", values | {"summary": self._summary()}
        return "assignment", values

    def _summary(self) -> LabelSummary | None:
        return self._labels.get_if_quick() if self.has_items else None

    def _skills(self) -> Mapping[int, float]:
        summary = self._summary() if self._study.source.may_end_early else None
        return summary.skills if summary else {}

    def _sorted_people(self, subject: Mapping[str, str]) -> dict[str, Any]:
        """`sort` names a column, with a minus for largest first. Empty cells go last."""
        people, order = self._people.get(), subject.get("sort", "")
        if order.removeprefix("-") not in (each.name for each in fields(Person)):
            order = "-sets"
        column = order.removeprefix("-")
        known = [each for each in people if getattr(each, column) not in (None, "")]
        known.sort(key=lambda each: getattr(each, column), reverse=order != column)
        known += [each for each in people if getattr(each, column) in (None, "")]
        start = subject.get("from", "")
        first = int(start) if start.isdecimal() and len(start) < 9 else 0
        shown = known[first : first + PEOPLE_SHOWN]
        return {
            "people": shown,
            "order": order,
            "first": first,
            "everyone": len(people),
            "step": PEOPLE_SHOWN,
        }
