"""Sheets of made-up items, and workers who answer them over HTTP."""

import csv
import re
from collections import Counter

from PIL import Image

from mturk_dta.study.reports.export import export
from mturk_dta.study.setup import launch
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import open_study

COLUMNS = ("id", "task", "text", "options", "gold")
SMALL_PAGES = {"items_per_set": 3, "gold_per_set": 1, "labels_per_item": 2}


def rows_of(task, plain, gold, start=0):
    """Items whose text holds their id. The first gold answer is yes, and then they alternate."""
    answers = [""] * plain + [("yes", "no")[n % 2] for n in range(gold)]
    return [
        [f"{task}{n}", task, f"item-{task}{n}.", "yes|no", answer]
        for n, answer in enumerate(answers, start)
    ]


def write_sheet(path, rows, columns=COLUMNS, **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, **dialect).writerows([columns, *rows])
    return path


def write_image(path, shade):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("L", (8, 8), shade).save(path)


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def plan_for(sheet, **options):
    """What `check` finds in a new study of this sheet."""
    folder = sheet.parent / "study"
    own = {"items": options, "pay": {"bonuses": []}}
    create_study(folder, preset_values("items", "link", None) | own, sheet)
    with open_study(folder) as study:
        return launch.plan(study)


def ids_on(page):
    return re.findall(r"item-(\w+)\.", page.text)


def labels_of(rig):
    export(rig.study, rig.folder / "out", identified=False, images=False)
    return read_rows(rig.folder / "out" / "labels.csv")


def answers_of(rig):
    labels_of(rig)
    columns, *rows = read_rows(rig.folder / "out" / "answers.csv")
    return [dict(zip(columns, row, strict=True)) for row in rows]


class Team:
    """Workers who remember every item that they were shown."""

    def __init__(self, rig):
        self.rig, self.people, self.seen = rig, {}, {}

    def look(self, number):
        """Take a place and open it. None if there is no place just now."""
        if number not in self.people:
            self.people[number], self.seen[number] = self.rig.person(number), []
        person = self.people[number]
        self.rig.poll()
        if not person.accept():
            return None
        self.seen[number] += ids_on(person.open())
        return person

    def visit(self, number):
        """Do what one place holds. False if there was nothing."""
        if not (person := self.look(number)):
            return False
        if person.page.kind != "task":
            assert person.page.reply.status_code == 200, person.page.text
            if person.held:
                person.give_back()
            return False
        while person.answer().kind == "task":
            self.seen[number] += ids_on(person.page)
        person.hand_in()
        return True

    def finish(self, first=1):
        """Each worker in turn does all that they can, until the study is over."""
        number = first

        def step():
            nonlocal number
            number += not self.visit(number)
            return all(task.completed == task.budget for task in self.rig.status().tasks.values())

        self.rig.poll_until(step)
        assert self.rig.finish().state == "complete"

    def assert_fair(self, rows, labels):
        """Every item has its labels, and nobody was shown or answered anything twice."""
        assert all(len(ids) == len(set(ids)) for ids in self.seen.values())
        votes = [(each["item"], each["worker"]) for each in answers_of(self.rig)]
        assert len(votes) == len(set(votes))
        counts = Counter(item for item, _ in votes)
        plain = [row[0] for row in rows if not row[4]]
        assert {item: counts[item] for item in plain} == dict.fromkeys(plain, labels)
