"""A seeded walk through everything that workers and an operator can do, in any order."""

import random
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from urllib.parse import parse_qs, urlsplit

from mturk_dta.errors import UserError
from mturk_dta.store.records import Payment, Posting
from mturk_dta.study.admin import actions, decisions, payments
from mturk_dta.study.admin.forgetting import forget
from mturk_dta.study.pay import payout_sheets
from mturk_dta.study.settings_file import parse_settings
from tests.markets.prolific.participants import by_hand, study_path, type_code
from tests.markets.wire import wired_rig
from tests.rig import Person, merged
from tests.trials.edits import REWARD, draw_edit

PEOPLE = 6
BLOCK = 3


@dataclass
class Place:
    """What one person did in one place, as they themselves would tell it."""

    person: Person
    submission: str
    sets: int = 0
    finished: bool = False
    handed_in: bool = False
    promised_for_time: int = 0
    approved: bool = False  # by the operator, or by the marketplace's clock
    rejected: bool = False  # by the operator
    blurred: bool = False  # a restore has lost some of its history


@dataclass
class Account:
    """The bonuses and extra payments that one person has been promised."""

    sets: int = 0
    was_forgotten: bool = False  # and so can earn each bonus again
    due: list = field(default_factory=list)
    optional: list = field(default_factory=list)  # promised by a copy of the study that is lost


class OperatorTrial:
    def __init__(self, folder, market, seed):
        self.market, self.chance, self.cleanup = market, random.Random(seed), ExitStack()
        self.highest_cap = self.chance.choice([150, 400, 3000])
        self.rig = wired_rig(
            self.cleanup,
            folder,
            market,
            arrivals=self.chance.choice([15, 45]),
            pay={
                "reward_cents": REWARD,
                "bonuses": [{"sets": 2, "cents": 41}, {"sets": 5, "cents": 67}],
                "spend_cap_cents": self.highest_cap,
            },
            prolific={"block_sets": BLOCK, "return_minutes": 60},
        ).start()
        self.names = [self.rig.person(number).name for number in range(PEOPLE)]
        self.accounts = {name: Account() for name in self.names}
        self.places, self.present, self.sheets, self.log = [], {}, [], []
        self.pilot, self.extras, self.touched = None, 0, set()
        self.restored = False
        self.back_up()

    def walk(self, steps):
        weights = {
            self.take_place: 30, self.work: 90, self.leave: 10, self.poll: 25, self.wait: 1,
            self.steer: 2, self.resume: 14,
            self.block: 2, self.pay: 1.5, self.cancel: 1, self.forget: 1.5,
            self.decide: 4, self.edit: 5, self.restart: 2, self.come_while_down: 1,
            self.act_on_the_site: 1, self.back_up: 2, self.restore: 1.5, self.pay_out: 1,
        }  # fmt: skip
        for step in self.chance.choices(list(weights), list(weights.values()), k=steps):
            self.log.append([step.__name__])
            with suppress(UserError):  # a clear refusal is always allowed
                step()
            extras = sum(each.cents for each in self.rig.find(Payment, kind="extra"))
            for_work = self.rig.values["pay"]["spend_cap_cents"] - extras
            self.highest_cap = max(self.highest_cap, for_work)

    def _note(self, *details):
        self.log[-1] += details

    # Workers

    def take_place(self):
        number = self.chance.randrange(PEOPLE)
        person = self.rig.person(number)
        if person.name in self.present or not person.accept():
            return None
        query = parse_qs(urlsplit(person.entry).query)
        submission = (query.get("SESSION_ID") or query.get("assignmentId") or [""])[0]
        place = self.present[person.name] = Place(person, submission)
        self.places.append(place)
        self._note(person.name, submission)
        return place

    def _someone(self):
        place = self.chance.choice(list(self.present.values())) if self.present else None
        if place:
            self.touched.add(id(place))
            self._note(place.person.name)
        return place

    def work(self):
        if not (place := self._someone()):
            return
        person = place.person
        if person.page is None or place.blurred:
            person.open()
            place.promised_for_time = person.page.promised_for_time()
        if person.page.kind == "task":
            person.answer()
            if person.page.reply.history:  # redirected, so the study has said that they are stored
                place.sets += 1
                if self.market != "mturk":
                    self._count_set(place)
        elif person.page.kind == "done":
            person.hand_in()
            place.handed_in = True
            if self.market == "mturk":
                self._count_set(place)
            del self.present[person.name]
        else:
            self._give_up(place)
        place.finished |= person.page.kind == "done"
        self._note(person.page.kind)
        assert person.page.reply.status_code < 500

    def _count_set(self, place):
        account = self.accounts[place.person.name]
        account.sets += 1
        for bonus in self.rig.values["pay"]["bonuses"]:
            if bonus["sets"] == account.sets:
                account.due.append(bonus["cents"])

    def leave(self):
        if place := self._someone():
            self._give_up(place)

    def _give_up(self, place):
        person = place.person
        del self.present[person.name]
        how = self.chance.choice(["return", "hand in"]) if person.held else "close the tab"
        self._note(how)
        if how == "return":
            person.give_back()
        elif how == "hand in" and self.market == "prolific":
            type_code(person, "")
        elif how == "hand in":
            form = {"assignmentId": place.submission, "junk": "x"}
            person.http.post(f"{self.rig.sandbox_url}/mturk/externalSubmit", data=form)
            place.handed_in = True
            if place.sets:
                self._count_set(place)

    def wait(self):
        """Everybody walks away, for an hour or for longer than a marketplace waits to approve."""
        seconds = self.chance.choice([3700, 3700, 22 * 86_400])
        self._note(seconds)
        self.touched |= set(map(id, self.present.values()))
        self.present.clear()
        self.poll()
        self.rig.advance(seconds)
        for place in self.places:
            place.approved |= seconds > 86_400

    def poll(self):
        self.rig.advance(1)
        self.rig.poll()
        assert self.rig.header().trouble is None or "publishing" in self.rig.header().trouble

    # The operator

    def steer(self):
        self._note(actions.set_state(self.rig.study, self.chance.choice(["paused", "stopped"])))

    def resume(self):
        if self.rig.header().state != "recruiting":
            self._note(actions.set_state(self.rig.study, "recruiting"))
        elif self.rig.header().outcome and self.chance.random() < 0.5:
            self._enlarge()

    def _enlarge(self):
        """Give a study that has ended a little more money and work."""
        cap = self.rig.header().committed_cents + self.chance.randrange(40, 200)
        budgets = {task: count + 1 for task, count in self.rig.values["budgets"].items()}
        self.restart(pay={"spend_cap_cents": cap}, budgets=budgets)

    def block(self):
        blocked = self.chance.random() < 0.3
        self._note(actions.set_blocked(self.rig.study, self.chance.choice(self.names), blocked))

    def pay(self):
        """Every extra payment has an amount of its own, so that the witness can tell them apart."""
        name, self.extras = self.chance.choice(self.names), self.extras + 1
        self._note(payments.pay_extra(self.rig.study, name, 300 + self.extras, "Sorry"))
        self.accounts[name].due.append(300 + self.extras)

    def cancel(self):
        for payment in self.rig.find(Payment, kind="extra")[-1:]:
            self._note(payments.cancel(self.rig.study, payment.key))
            for account in self.accounts.values():
                if payment.cents in account.due:
                    account.due.remove(payment.cents)
                    account.optional += [payment.cents] * self.restored

    def forget(self):
        name = self.chance.choice(self.names)
        self.poll()
        if name not in self.present:
            forget(self.rig.study, name)
            self._note(name)
            account = self.accounts[name]
            account.sets, account.was_forgotten = 0, True
            account.optional += self._thresholds() * self.restored

    def decide(self):
        for waiting in self.rig.status().waiting[:1]:
            place = next(p for p in reversed(self.places) if p.submission == waiting.submission)
            if self.chance.random() < 0.5:
                self._note(decisions.approve(self.rig.study, waiting.submission))
                place.approved = True
            else:
                self._note(decisions.reject(self.rig.study, waiting.submission, "Unfinished."))
                place.rejected = True

    def pay_out(self):
        """The manual asks for a backup after each sheet, since no marketplace remembers one."""
        path = self.rig.folder.parent / f"sheet-{len(self.sheets)}.csv"
        payout_sheets.pay_out(self.rig.study, path)
        self.sheets += [path] * path.exists()
        self.back_up()

    def act_on_the_site(self):
        if self.market != "prolific" or not self.rig.find(Posting):
            return
        path, action = f"{study_path(self.rig)}transition/", self.chance.choice(["PAUSE", "STOP"])
        if rejected := [place for place in self.places if place.rejected]:
            path, action = f"submissions/{rejected[-1].submission}/transition/", "UNREJECT"
        with suppress(Exception):  # the site refuses what does not fit the present status
            by_hand(self.rig, "POST", path, action=action)
            self._note(action)

    def edit(self):
        changes, before = draw_edit(self.chance, self.rig), self.rig.values
        is_of_terms = "market" in changes or "reward_cents" in changes.get("pay", {})
        if is_of_terms and not any(place.sets for place in self.places):
            return  # they may rightly change before the start, and the witness knows only the first
        self._note(changes)
        parse_settings(merged(before, changes))
        try:
            self.restart(**changes)
        except UserError as error:
            self._note("refused", str(error)[:40])
            self.rig.values = before
            self.rig.restart(self.pilot)

    def restart(self, **changes):
        if self.chance.random() < 0.5:  # and otherwise it is killed
            self.rig.withdraw()
        self.pilot = self.chance.choice([None] * 6 + [2, 5])
        self._note(self.pilot)
        self.rig.restart(self.pilot, **changes)

    def come_while_down(self):
        if self.market != "link":
            self.rig.shut_down()
            if place := self.take_place():
                self._give_up(place)
            self.rig.start(self.pilot)

    def back_up(self):
        self.poll()
        self.backup, self.touched = self.rig.back_up(), set()
        self.since_backup = len(self.places)
        self.backed_up = {name: (a.sets, list(a.due)) for name, a in self.accounts.items()}

    def restore(self):
        """What the backup lacks may be lost. What was handed in finished must still be paid."""
        self.rig.advance(5)
        for at, place in enumerate(self.places):
            place.blurred |= at >= self.since_backup or id(place) in self.touched
        for name, account in self.accounts.items():
            sets, due = self.backed_up[name]
            if (sets, due) != (account.sets, account.due) or name in self.present:
                unpaid = [cents for cents in self._thresholds() if cents not in account.due]
                account.optional += [*account.due, *(c for c in due if c not in account.due)]
                account.optional += [c for c in unpaid if c not in account.optional]
                account.due, account.sets = [], -1000  # no later bonus is certain
            account.optional += self._thresholds() * account.was_forgotten
        self.restored, self.pilot = True, None
        self.rig.restore(self.backup)

    def _thresholds(self):
        return [41, 67, 53]
