"""The roster's promises, with turns that end in any order and work that may be scarce."""

from collections import Counter
from itertools import count, pairwise
from random import Random
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.sandbox.crowd import roster as module
from mturk_dta.sandbox.crowd.returning import appetites
from mturk_dta.sandbox.crowd.visitor import Outcome


def arrivals(seed, *, block=1, places=10, threads=1, people=None, total=400):
    """Who did each set of a study whose work comes in blocks, with `places` open at a time."""
    rng = Random(seed)
    visitors = (
        SimpleNamespace(
            name=name, worker=SimpleNamespace(), holding=0, comes_back=people is not None
        )
        for name in (count() if people is None else range(people))
    )
    roster = module.Roster(visitors, appetites(Random(seed)), max(module.SEATS, threads))
    order, turns, unclaimed = [], [], total
    while len(order) < total:
        while len(turns) < threads and (seat := roster.try_turn()):
            turns.append(seat)
        if not turns:
            continue
        seat = turns.pop(rng.randrange(len(turns)))
        visitor = seat.visitor
        if not visitor.holding and places and unclaimed:
            visitor.holding, places, unclaimed = block, places - 1, unclaimed - block
        if not visitor.holding:
            roster.end_turn(seat, Outcome.NO_WORK)
            continue
        order.append(visitor.name)
        visitor.holding -= 1
        visitor.worker.appetite -= 1
        places += not visitor.holding
        roster.end_turn(seat, Outcome.WORKED)
    return order


@pytest.fixture(autouse=True, scope="module")
def fast_clock():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "time", SimpleNamespace(monotonic=count(0, 0.01).__next__))
        yield


@given(
    st.integers(),
    st.sampled_from([1, 10]),
    st.integers(1, 20),
    st.integers(1, 16),
    st.none() | st.integers(5, 200),
)
def test_both_bonuses_are_reached_by_400_arrivals(seed, block, places, threads, people):
    order = arrivals(seed, block=block, places=places, threads=threads, people=people)
    (_, most), (_, second) = Counter(order).most_common(2)
    assert most > 50
    assert second >= 25 or threads > module.SEATS


def test_about_ten_workers_overlap_and_take_turns():
    order = arrivals(0, total=3000)
    assert all(8 <= len(set(order[at : at + 20])) <= 15 for at in range(0, 2980, 20))
    assert all(first != second for first, second in pairwise(order))


def test_people_come_back_when_there_are_no_newcomers():
    assert set(arrivals(0, people=3, total=1000)) == {0, 1, 2}
