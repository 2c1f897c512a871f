import re

import pytest

from tests.trials.ambush import STEPS
from tests.trials.trial import Trial, run_trial

BONUS = {"mturk": "SendBonus", "prolific": "POST /bulk-bonus-payments/{id}/pay/"}


@pytest.mark.parametrize(
    ("market", "cap", "preset"), [("mturk", 500, "expertise"), ("prolific", None, "labels")]
)
def test_nothing_is_lost_or_paid_twice_under_kills_and_faults(tmp_path, market, cap, preset):
    result = run_trial(tmp_path, market, seed=1, cap=cap, preset=preset)
    assert result.findings == result.audit_problems == []
    assert result.outcome == ("cap" if cap else "complete")
    assert all(result.kills[BONUS[market], step] for step in STEPS)


@pytest.mark.parametrize("market", BONUS)
def test_both_audits_fail_once_the_protection_is_removed(tmp_path, market):
    # Enough sets that the worker who was paid twice goes on to earn another bonus.
    with Trial(tmp_path, market, seed=2, sets=30, protected=False) as trial:
        trial.ambush.plan[BONUS[market]] = ["during"]
        trial.start(faults={})
        trial.run(random_kills=0)
        result = trial.conclude()
    assert any("overpaid" in finding for finding in result.findings)
    assert any(re.search("the marketplace paid|did not send", each) for each in result.audit_said)
