import pytest

from mturk_dta.study.settings_file import setting_names
from tests.rig import MARKETS
from tests.trials.edits import choices
from tests.trials.operator_witness import run_operator_trial


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("market", MARKETS)
def test_whatever_the_operator_does_everyone_is_paid_rightly(tmp_path, market, seed):
    trial, findings = run_operator_trial(tmp_path, market, seed, steps=250)
    assert findings == [], trial.log
    assert sum(place.sets for place in trial.places) > 2


def test_every_setting_is_edited(make_rig):
    edited = choices(make_rig("link", pay={"spend_cap_cents": 100}))
    settings = {(table, name) for table, name in setting_names() if table in edited}
    tables = {("", name) for name in (*edited, "ellipses", "items")}
    assert settings - tables == {(table, name) for table in edited for name in edited[table]}
