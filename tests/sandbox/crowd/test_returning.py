from itertools import islice
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.sandbox.crowd.returning import appetites


@given(st.integers())
def test_612_workers_return_like_the_papers(seed):
    sets = list(islice(appetites(Random(seed)), 612))
    keen = [count for count in sets if count > 50]
    assert sum(sets) == pytest.approx(8000, rel=0.06)
    assert sets.count(1) == pytest.approx(268, abs=5)
    assert len(keen) == pytest.approx(53, abs=4)
    assert sum(keen) == pytest.approx(4122, rel=0.1)
