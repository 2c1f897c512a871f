import pytest

from mturk_dta.errors import UserError
from mturk_dta.store.records import Payment, Visit
from mturk_dta.study.admin import actions, payments
from mturk_dta.study.reports.audit import audit


def test_someone_who_never_got_in_on_prolific_can_be_paid(make_rig):
    rig = make_rig("prolific")
    person = rig.person(1)
    rig.poll_until(person.accept)
    person.give_back()
    rig.poll_until(lambda: rig.find(Visit, state="ended"))
    payments.pay_extra(rig.study, person.name, 50, "Our page would not load.")
    actions.set_state(rig.study, "stopped")
    assert rig.finish().paid_cents.bonuses == audit(rig.study).marketplace_paid_cents == 50


def test_mturk_needs_a_submission_to_pay_on(make_rig):
    rig = make_rig()
    person = rig.person(1)
    person.begin()
    with pytest.raises(UserError, match="no submission"):
        payments.pay_extra(rig.study, person.name, 50, "Sorry.")


@pytest.mark.parametrize(("cents", "reason"), [(0, "Why"), (50_001, "Why"), (5, " "), (5, "a\0")])
def test_a_wild_extra_payment_is_refused(make_rig, cents, reason):
    rig = make_rig("link")
    person = rig.person(1)
    person.work()
    with pytest.raises(UserError, match=r"amount|reason"):
        payments.pay_extra(rig.study, person.name, cents, reason)
    assert rig.status().owed_cents == 5


def test_a_paid_payment_cannot_be_sent_again(make_rig):
    rig = make_rig()
    rig.person(1).work()
    with pytest.raises(UserError, match="is paid, not doubtful"):
        payments.resend(rig.study, "reward-1")


def test_an_extra_payment_can_be_cancelled_until_it_is_sent(make_rig):
    rig = make_rig(arrivals=1)
    person = rig.person(1)
    person.work()
    for cents in (15_000, 150):
        payments.pay_extra(rig.study, person.name, cents, "Sorry")
    slip, meant = rig.find(Payment, kind="extra")
    payments.cancel(rig.study, slip.key)
    assert rig.restart().finish().paid_cents.bonuses == 150
    for key, said in ((meant.key, "too late"), ("reward-1", "always paid")):
        with pytest.raises(UserError, match=said):
            payments.cancel(rig.study, key)
