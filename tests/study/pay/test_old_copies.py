"""A copied or restored folder finds out what has happened since, and pays nothing twice."""

import shutil
from contextlib import ExitStack

import pytest

from mturk_dta.store.records import Payment, Posting
from mturk_dta.study.admin import payments
from mturk_dta.study.reports.audit import audit
from mturk_dta.study.setup import launch
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import open_study
from tests.markets.wire import wired_rig

BONUS = {"bonuses": [{"sets": 2, "cents": 25}]}


@pytest.fixture(params=["mturk", "prolific"])
def rig(request, tmp_path):
    with ExitStack() as cleanup:
        yield wired_rig(cleanup, tmp_path, request.param, arrivals=6, pay=BONUS).start()


def bonuses_sent(rig):
    return len(rig.wire.sent(r"SendBonus|POST /bulk-bonus-payments/\w+/pay/"))


def do_two_sets(person):
    while (done := person.work()) < 2 and person.work() + done < 2:
        pass


def mark_doubtful_as_paid(rig):
    for payment in rig.find(Payment, state="doubtful"):
        assert "cannot explain" in payment.note
        payments.mark_paid(rig.study, payment.key)


def test_a_bonus_that_was_owed_in_the_backup_is_not_paid_again(rig):
    person = rig.person(1)
    do_two_sets(person)
    rig.poll_until(lambda: not rig.status().owed_cents)
    payments.pay_extra(rig.study, person.name, 70, "Sorry")
    backup = rig.back_up()
    rig.poll_until(lambda: not rig.status().owed_cents)
    rig.advance(5)
    rig.restore(backup).poll_until(lambda: not rig.find(Payment, state="owed"))
    assert rig.status().doubtful_cents == (70 if rig.market == "prolific" else 0)
    mark_doubtful_as_paid(rig)
    result = audit(rig.study)
    assert (bonuses_sent(rig), result.problems, result.pending) == (2, [], [])
    assert result.ledger_paid_cents == result.marketplace_paid_cents


def test_a_backup_from_before_publishing_finds_the_postings_the_work_and_the_bonus(rig):
    backup, person = rig.back_up(), rig.person(1)
    do_two_sets(person)
    rig.poll_until(lambda: not rig.status().owed_cents)
    spent, published = rig.status().paid_cents, len(rig.find(Posting))
    rig.withdraw()
    rig.advance(5)
    rig.restore(backup).poll_until(lambda: not rig.find(Payment, state="owed"))
    mark_doubtful_as_paid(rig)
    assert (rig.status().paid_cents.rewards, rig.status().paid_cents.bonuses) == (spent.rewards, 25)
    assert rig.market == "mturk" or len(rig.find(Posting)) == published == 1
    while rig.status().completed < 6:
        person.work()
    assert (rig.finish().state, bonuses_sent(rig)) == ("complete", 1)


def test_work_that_was_handed_in_after_the_backup_is_paid(rig):
    rig.poll()
    backup, person = rig.back_up(), rig.person(1)
    person.begin()
    while person.answer().kind == "task":
        pass
    person.hand_in()
    rig.advance(5)
    rig.restore(backup).poll_until(lambda: rig.status().paid_cents.rewards)
    assert rig.status().waiting == rig.wire.sent(".*/request-return/") == []


def test_a_doubtful_bonus_that_the_operator_sends_is_not_sent_again_by_a_later_restore(rig):
    first_backup, person = rig.back_up(), rig.person(1)
    person.work()
    payments.pay_extra(rig.study, person.name, 70, "Sorry")
    rig.poll_until(lambda: not rig.status().owed_cents)
    rig.advance(5)
    rig.restore(first_backup).poll_until(lambda: rig.find(Payment, kind="found"))
    payments.pay_extra(rig.study, person.name, 33, "For something else")
    (doubtful,) = rig.poll_until(lambda: rig.find(Payment, state="doubtful", cents=33))
    payments.resend(rig.study, doubtful.key)
    backup, before = rig.back_up(), bonuses_sent(rig)
    rig.poll_until(lambda: rig.find(Payment, state="paid", cents=33))
    rig.advance(5)
    rig.restore(backup).poll_until(lambda: not rig.find(Payment, state="owed"))
    assert bonuses_sent(rig) == before + 1


def test_copies_of_a_folder_that_was_only_checked_are_different_studies(tmp_path):
    create_study(tmp_path / "a", preset_values("skills", "link", 3))
    with open_study(tmp_path / "a", as_edited=True) as study:
        launch.plan(study)
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    codes = []
    for name in "aab":
        with open_study(tmp_path / name) as study:
            study.keep_secret()
            codes.append(study.sign("code"))
    assert codes[0] == codes[1] != codes[2]
