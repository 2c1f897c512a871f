from functools import cache

from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.money import format_money, from_decimal, to_decimal
from mturk_dta.study.pay.costs import most_bonus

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


def test_the_papers_bonuses():
    assert [most_bonus(n, {25: 40, 50: 100}, {}) for n in (24, 75, 8000)] == [0, 180, 22400]


@given(st.integers(0, 10**12))
def test_cents_survive_being_text(cents):
    assert from_decimal(to_decimal(cents)) == cents
    assert to_decimal(cents) == f"{cents // 100}.{cents % 100:02}"


def test_money_is_shown_in_its_currency():
    assert [format_money(123405, each) for each in ("GBP", "CHF")] == ["£1,234.05", "1,234.05 CHF"]
