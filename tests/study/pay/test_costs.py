from functools import cache

from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.money import format_money, from_decimal, to_decimal
from mturk_dta.study.pay.costs import Tariff, affordable_places, most_bonus, room, worst_case

PAPER = Tariff(block_sets=1, reward=5, bonuses={25: 40, 50: 100}, fee=lambda cents: cents // 5)
BLOCKS = Tariff(block_sets=10, reward=100, bonuses={}, fee=lambda cents: cents // 2)

ladders = st.dictionaries(st.integers(1, 7), st.integers(1, 100), max_size=3)


@given(st.integers(0, 9), ladders, st.lists(st.integers(1, 7), max_size=4))
def test_the_most_bonus_is_that_of_the_greediest_order_of_arrivals(sets, ladder, done):
    @cache
    def best(left, workers):
        if not left:
            return 0
        everyone = (*workers, 0)
        return max(
            ladder.get(count + 1, 0)
            + best(
                left - 1,
                tuple(sorted(c for c in (*everyone[:n], count + 1, *everyone[n + 1 :]) if c)),
            )
            for n, count in enumerate(everyone)
        )

    workers = {count: done.count(count) for count in done}
    assert most_bonus(sets, ladder, workers) == best(sets, tuple(sorted(done)))


def places(tariff, spare, workers=None):
    return affordable_places(
        tariff, places=20, sets_left=999, spare_cents=spare, workers=workers or {}
    )


def test_the_cap_counts_the_fee_on_each_reward():
    assert [places(PAPER, spare) for spare in (-1, 5, 6, 59, 60)] == [0, 0, 1, 9, 10]


def test_the_cap_counts_a_bonus_that_is_within_reach_and_its_fee():
    assert [places(PAPER, spare, {24: 1}) for spare in (53, 54, 60)] == [0, 1, 2]


def test_the_worst_case():
    assert worst_case(PAPER, sets=8000).total == 74_880
    assert worst_case(BLOCKS, sets=95, short_blocks=2).total == 12 * 150
    assert worst_case(BLOCKS, sets=3, short_blocks=20).total == 3 * 150
    assert worst_case(BLOCKS, sets=95, pilot_places=2).total == 2 * 150


def test_room_says_what_limits_it():
    def found(**figures):
        measured = room(10, **{"sets_left": 25, "window": 9} | figures)
        return measured.places, measured.limit, measured.has_space

    assert found() == (3, "complete", True)
    assert found(working=3, promised=25) == (3, "complete", False)
    assert found(pilot_left=2) == (2, "pilot", True)
    assert found(pilot_left=2, affordable=lambda places: 0) == (0, "cap", False)
    assert found(sets_left=999, working=9, promised=90) == (10, "complete", True)


def test_the_papers_bonuses():
    assert [most_bonus(n, {25: 40, 50: 100}, {}) for n in (24, 75, 8000)] == [0, 180, 22400]


@given(st.integers(0, 10**12))
def test_cents_survive_being_text(cents):
    assert from_decimal(to_decimal(cents)) == cents
    assert to_decimal(cents) == f"{cents // 100}.{cents % 100:02}"


def test_money_is_shown_in_its_currency():
    assert [format_money(123405, each) for each in ("GBP", "CHF")] == ["£1,234.05", "1,234.05 CHF"]
