"""Money on Prolific, where a bonus sent twice is paid twice."""

import json
import re

import pytest

from mturk_dta.store.records import Payment
from mturk_dta.study.admin import payments
from tests.markets.prolific.participants import (
    BONUS,
    LIST,
    PAY,
    SET_UP,
    SUBMISSION,
    by_hand,
    do_sets,
    outcome,
)
from tests.support import cli


def funds_spent(rig, workspace):
    key = by_hand(rig, "GET", "workspaces/")["results"][workspace]["id"]
    return 1_000_000 - by_hand(rig, "GET", f"workspaces/{key}/balance/")["total_balance"]


def bonus(rig):
    return rig.find(Payment, key="bonus-1-2")[0]


@pytest.mark.parametrize(("currency", "workspace", "sign"), [("USD", 0, "$"), ("GBP", 1, "£")])
def test_a_bonus_is_sent_in_decimals_and_the_ledger_matches_the_wallet(
    wired, currency, workspace, sign
):
    rig = wired("prolific", arrivals=2, pay=BONUS, prolific={"currency": currency})
    person = rig.person(1)
    person.work()
    status = rig.finish()
    assert [call.body["csv_bonuses"][24:] for call in rig.wire.sent(SET_UP)] == [",0.25"]
    assert (status.currency, *vars(status.paid_cents).values()) == (currency, 20, 25, 7 + 8)
    assert (funds_spent(rig, workspace), funds_spent(rig, 1 - workspace)) == (60, 0)
    assert f"{sign}0.25" in person.page.text


@pytest.mark.parametrize("amount", [2500, 0.25, 24, float("nan"), None])
def test_a_wrong_quote_is_never_paid(wired, amount):
    rig = wired("prolific", arrivals=2, pay=BONUS)
    rig.wire.edit(SET_UP, lambda batch: batch | {"amount": amount})
    rig.person(1).work()
    assert (bonus(rig).state, len(rig.wire.sent(SET_UP)), rig.wire.sent(PAY)) == ("owed", 1, [])
    assert "not gone through" in rig.status().attention[0]


def test_a_lagging_bonus_is_waited_for(wired):
    rig = wired("prolific", arrivals=2, pay=BONUS, prolific={"lag_seconds": 600})
    rig.wire.edit(SUBMISSION, lambda detail: detail | {"bonus_payments": None})
    person = rig.person(1)
    person.work()
    looks = len(rig.wire.sent(SUBMISSION))
    rig.poll_until(lambda: len(rig.wire.sent(SUBMISSION)) > looks + 1)
    assert bonus(rig).state == "sending"
    rig.wire.mend()
    rig.wire.edit(SUBMISSION, lambda detail: detail | {"bonus_payments": [25.0]})
    rig.poll_until(lambda: bonus(rig).state == "paid")
    assert len(rig.wire.sent(PAY)) == 1


def test_a_lost_reply_is_settled_from_the_submission_even_beside_an_equal_bonus(wired):
    equal = {"bonuses": [{"sets": 1, "cents": 25}, {"sets": 2, "cents": 25}]}
    rig = wired("prolific", arrivals=2, pay=equal)
    rig.wire.lose(PAY)
    rig.wire.answer(PAY, 503)
    person = rig.person(1)
    person.work()
    rig.restart().poll_until(lambda: rig.header().outcome)
    assert [each.state for each in rig.find(Payment, cents=25)] == ["paid", "doubtful"]
    assert (outcome(person)[1], len(rig.wire.sent(PAY))) == ([25], 2)


def test_a_429_on_pay_waits_for_the_operator_who_resends_it(wired):
    rig = wired("prolific", arrivals=2, pay=BONUS)
    rig.wire.answer(PAY, 429)
    person = rig.person(1)
    person.work()
    assert rig.finish().doubtful_cents == 25
    assert len(rig.wire.sent(PAY)) == 1
    listing, key = cli("payments", rig.folder).stdout, bonus(rig).key
    assert f"{key}: $0.25 to {person.name} is doubtful" in listing
    assert rig.wire.sent(PAY)[0].name.split("/")[2] in listing and "shows [] now" in listing
    cli("payments", rig.folder, "--resend", key)
    assert rig.restart().finish().owed_cents == 0
    assert outcome(person) == ("APPROVED", [25])


def test_a_bonus_that_never_shows_is_marked_paid_and_not_sent_again(wired):
    rig = wired("prolific", arrivals=2, pay=BONUS)
    rig.wire.edit(SUBMISSION, lambda detail: detail | {"bonus_payments": []})
    person = rig.person(1)
    person.work()
    rig.poll_until(lambda: rig.header().outcome)
    cli("payments", rig.folder, "--mark-paid", bonus(rig).key)
    assert "is paid" in cli("payments", rig.folder, "--resend", bonus(rig).key, expect=2).stderr
    rig.wire.mend()
    assert rig.restart().finish().owed_cents == 0
    assert outcome(person) == ("APPROVED", [25])


def test_a_doubtful_bonus_that_shows_late_settles_itself(wired):
    rig = wired("prolific", pay=BONUS, prolific={"lag_seconds": 0})
    rig.wire.edit(SUBMISSION, lambda detail: detail | {"bonus_payments": []})
    rig.person(1).work()
    rig.poll_until(lambda: bonus(rig).state == "doubtful")
    rig.wire.mend()
    rig.poll_until(lambda: bonus(rig).state == "paid")
    assert len(rig.wire.sent(PAY)) == 1


def test_resend_sends_nothing_if_the_first_payment_has_shown_since(wired):
    rig = wired("prolific", arrivals=2, pay=BONUS, prolific={"lag_seconds": 0})
    rig.wire.edit(SUBMISSION, lambda detail: detail | {"bonus_payments": []})
    person = rig.person(1)
    person.work()
    rig.poll_until(lambda: bonus(rig).state == "doubtful")
    payments.resend(rig.study, bonus(rig).key)
    rig.wire.mend()
    rig.advance(1)
    assert rig.restart().finish().owed_cents == 0
    assert (len(rig.wire.sent(PAY)), outcome(person)[1]) == (1, [25])


def test_empty_funds_delay_payment_and_lose_none(wired):
    rig = wired("prolific", arrivals=2, pay=BONUS)
    person = do_sets(rig, 1, 2)
    rig.control(balance_cents=0)
    person.hand_in()
    rig.poll()
    assert "insufficient funds" in rig.status().attention[0]
    rig.control(balance_cents=1000)
    rig.finish()
    assert outcome(person) == ("APPROVED", [25])


def test_a_429_on_reading_is_waited_out(wired):
    rig = wired("prolific")
    person = rig.person(1)
    rig.poll_until(person.accept)
    rig.wire.answer(SUBMISSION, 429, times=2)
    assert person.open().kind == "task"


def test_the_median_hourly_rate_is_real_and_a_low_one_is_flagged(wired):
    rig = wired("prolific")
    for number, minutes in enumerate((1, 10, 2)):
        times = {
            "started_at": "2026-01-01T10:00:00Z",
            "completed_at": f"2026-01-01T10:{minutes:02}Z",
        }
        person = do_sets(rig, number, 2)
        person.hand_in()
        rig.wire.edit(
            LIST, lambda page, times=times: {"results": [row | times for row in page["results"]]}
        )
        rig.poll()
        rig.wire.mend()
    status = json.loads(cli("status", rig.folder, "--json").stdout)
    assert status["median_hourly_cents"] == 600  # 20 cents for two minutes
    assert "under the market's floor of $8.00" in status["attention"][-1]


@pytest.mark.parametrize(("currency", "floor", "least"), [("USD", "$8.00", 7), ("GBP", "£6.00", 5)])
def test_check_names_the_least_reward_that_passes(tmp_path, wired, currency, floor, least):
    rig = wired("prolific", pay={"reward_cents": least}, prolific={"currency": currency})
    text = (rig.folder / "study.toml").read_text()
    (tmp_path / "study.toml").write_text(
        re.sub(r"(?m)^reward_cents = \d+", f"reward_cents = {least - 1}", text)
    )
    refusal = cli("check", tmp_path, expect=2).stderr
    assert f"floor of {floor}" in refusal and f"reward_cents = {least} " in refusal
    assert rig.person(1).work() == 2  # the rehearsal applies the floor too
