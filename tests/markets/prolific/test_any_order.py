"""Whatever participants and the operator do, in whatever order, a Prolific study ends."""

from random import Random

import pytest

from mturk_dta.store.records import Payment, Visit
from mturk_dta.study.admin import actions, payments
from tests.markets.prolific.participants import BONUS, by_hand, study_path, type_code


def take_a_step(person, random):
    """False once they have left."""
    if person.page is None:
        person.open()
        return True
    if person.page.kind == "task" and random.random() < 0.7:
        person.answer()
        return True
    leave = [person.hand_in] * 3 + [person.give_back, lambda: type_code(person, ""), lambda: None]
    random.choice(leave)()
    return False


@pytest.mark.parametrize("seed", range(2))
def test_the_study_fills_its_budget_and_the_audit_holds(wired, seed):
    random = Random(seed)
    rig = wired("prolific", arrivals=9, pay=BONUS, prolific={"return_minutes": 0.005})
    rig.control(faults={"lost_reply": 0.05, "throttle": 0.05, "lag_seconds": 0.1, "seed": seed})
    present = []
    for number in range(70):
        chance = random.random()
        if chance < 0.25 and (person := rig.person(number)).accept():
            present.append(person)
        elif chance < 0.7 and present:
            person = random.choice(present)
            if not take_a_step(person, random):
                present.remove(person)
        elif chance > 0.97:
            rig.control(advance_seconds=3600)
        elif chance > 0.94:
            rig.restart()
        elif chance > 0.88:
            actions.set_state(rig.study, random.choice(["paused", "recruiting"]))
        else:
            rig.poll()
    actions.set_state(rig.study, "recruiting")
    rig.control(faults={}, advance_seconds=3600)

    def work_until_over():
        person = rig.person(99)
        if person.accept():
            person.open()
            while person.page.kind == "task":
                person.answer()
            (person.hand_in if person.page.kind == "done" else person.give_back)()
        return rig.header().outcome

    rig.poll_until(work_until_over)
    for _ in range(3):  # the faults may have left payments in doubt, one behind another
        for payment in rig.find(Payment, state="doubtful"):
            payments.resend(rig.study, payment.key)
        status = rig.restart().finish() if rig.status().owed_cents else rig.finish()
    assert (status.state, status.completed, status.owed_cents) == ("complete", 9, 0)
    assert rig.find(Visit, state="open") == []
    study = by_hand(rig, "GET", study_path(rig))
    listed = by_hand(rig, "GET", f"submissions/?study={study['id']}&page_size=100")["results"]
    assert not {row["status"] for row in listed} & {"ACTIVE", "REJECTED"}
    unreviewed = {row["id"] for row in listed if row["status"] == "AWAITING REVIEW"}
    assert unreviewed == {each.submission for each in status.waiting}
    assert study["status"] in ("COMPLETED", "AWAITING REVIEW")  # the latter cannot be stopped
