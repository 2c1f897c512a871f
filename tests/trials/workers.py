"""Workers who keep trying through every outage, and remember what the study acknowledged."""

import random
import time
from dataclasses import dataclass, field

import httpx

from tests.rig import Person


@dataclass
class Diary:
    acknowledged: dict = field(default_factory=dict)  # the answers, by arrival
    sets: dict = field(default_factory=dict)  # acknowledged sets, by the visit's address
    turned_away: dict = field(default_factory=dict)  # the cents promised for it, by address
    handed_in: set = field(default_factory=set)  # addresses of visits that were finished


class Finished(Exception):
    pass


class StubbornPerson(Person):
    def __init__(self, trial, number):
        super().__init__(trial, number)
        self._chance = random.Random(f"{trial.seed} {number}")

    def get(self, url):
        return self._insist(super().get, url)

    def post(self, form, **fields):
        return self._insist(super().post, form, **fields)

    def _insist(self, request, *args, **fields):
        while not self.rig.over.is_set():
            try:
                page = request(*args, **fields)
                if page.reply.status_code < 500:
                    return page
            except httpx.TransportError:
                pass
            time.sleep(0.1)
        raise Finished

    def work_until_over(self):
        try:
            while not self.rig.over.is_set():
                if not self.rig.resting.is_set() and self.accept():
                    self._visit()
                time.sleep(0.15)
        except Finished:
            pass

    def _visit(self):
        diary, fate = self.rig.diary, self._chance.random()
        self.open()
        if cents := self.page.promised_for_time():
            diary.turned_away[self.entry] = cents
        while self.page.kind == "task":
            if fate < 0.25 and self._chance.random() < 0.5:
                break
            form = self.page.forms["answers"]
            answers = {name: self._chance.choice(each) for name, each in form["questions"].items()}
            self.page = self.post(form, **answers)
            if self.page.reply.history:  # redirected, so it has said that they are stored
                diary.acknowledged[int(form["fields"]["set"])] = list(answers.values())
                diary.sets[self.entry] = diary.sets.get(self.entry, 0) + 1
        typed = self.held.forms.get("complete")
        if self.page.kind == "done":
            diary.handed_in.add(self.entry)
            self.post(typed, cc="WRONG") if typed and fate > 0.85 else self.hand_in()
        elif typed and fate < 0.15:  # hands in unfinished, and returns it only if quick to hear
            self.post(typed, cc="")
            time.sleep(self._chance.uniform(0, 2))
            self.give_back()
        else:
            self.give_back()
