import pytest

from mturk_dta.errors import UserError
from mturk_dta.store.records import Visit
from mturk_dta.study.admin import actions
from mturk_dta.study.reports.audit import audit


def test_someone_who_never_got_in_on_prolific_can_be_paid(make_rig):
    rig = make_rig("prolific")
    person = rig.person(1)
    rig.poll_until(person.accept)
    person.give_back()
    rig.poll_until(lambda: rig.find(Visit, state="ended"))
    actions.pay_extra(rig.study, person.name, 50, "Our page would not load.")
    actions.set_state(rig.study, "stopped")
    assert rig.finish().paid_cents.bonuses == audit(rig.study).marketplace_paid_cents == 50


def test_mturk_needs_a_submission_to_pay_on(make_rig):
    rig = make_rig()
    person = rig.person(1)
    person.begin()
    with pytest.raises(UserError, match="no submission"):
        actions.pay_extra(rig.study, person.name, 50, "Sorry.")


@pytest.mark.parametrize(("cents", "reason"), [(0, "Why"), (50_001, "Why"), (5, " "), (5, "a\0")])
def test_a_wild_extra_payment_is_refused(make_rig, cents, reason):
    rig = make_rig("link")
    person = rig.person(1)
    person.work()
    with pytest.raises(UserError, match=r"amount|reason"):
        actions.pay_extra(rig.study, person.name, cents, reason)
    assert rig.status().owed_cents == 5


def test_a_paid_payment_cannot_be_sent_again(make_rig):
    rig = make_rig()
    rig.person(1).work()
    with pytest.raises(UserError, match="is paid, not doubtful"):
        actions.settle(rig.study, "reward-1", paid=False)
