"""`status` and `export` tell the truth, and harm nothing."""

import pytest

from mturk_dta.errors import UserError
from mturk_dta.study.reports.export import export
from mturk_dta.study.reports.overview import read_overview
from mturk_dta.study.reports.status import read_status
from mturk_dta.study.setup import invitations, launch
from mturk_dta.study.study import open_study
from tests.rig import MARKETS, Rig


def test_a_study_that_was_killed_is_not_running(make_rig):
    rig = make_rig("prolific").restart(pilot=2)
    rig.person(1).work()
    assert rig.status().running and rig.status().attention == []
    rig.shut_down()
    with open_study(rig.folder) as study, study.db.read() as tx:
        status = read_status(study, tx)
    assert not status.running
    assert "dead link. `run --pilot 2` carries on" in status.attention[0]


@pytest.mark.parametrize("market", MARKETS)
def test_rules_that_can_never_fill_the_study_are_named_and_no_time_left_is_given(make_rig, market):
    names = {"mturk": "AWORKER{:06}", "prolific": "{:024x}", "link": "person {}"}[market]
    allowed = [names.format(number) for number in (1, 2)]
    rig = make_rig(market, arrivals=10, workers={"allow": allowed, "max_sets": 4})
    if market == "link":
        invitations.invite(rig.study, allowed)
    assert "only 8 of the 10" in launch.plan(rig.study).advice[-1]
    while rig.status().completed < 4:
        rig.person(1).work()
    with rig.study.db.read() as tx:
        overview = read_overview(rig.study, tx)
    assert "only 4 of the 6" in overview.status.attention[-1] and overview.seconds_left is None


def test_a_second_study_is_kept_out_of_the_firsts_database(make_rig, tmp_path, postgres_url):
    first = make_rig("link", server={"database_url": postgres_url})
    Rig(tmp_path / "second", "link", server={"database_url": postgres_url})
    with pytest.raises(UserError, match="holds another study"), open_study(tmp_path / "second"):
        pass
    with first.study.db.write() as tx:
        tx.execute("CREATE SCHEMA other")
    apart = make_rig("link", server={"database_url": f"{postgres_url}?options=-csearch_path=other"})
    assert apart.study.db.leadership.claim() and not apart.study.db.leadership.others_are_serving()
    assert (apart.person(1).work(), first.status().completed) == (1, 0)


@pytest.mark.parametrize("name", ["answers.csv", "labels.csv", "payments.csv"])
def test_export_replaces_its_own_files_and_no_others(make_rig, tmp_path, name):
    rig, folder = make_rig("link", "items"), tmp_path / "data"
    for identified in (True, False):
        export(rig.study, folder, identified=identified, images=False)
    own = (folder / name).read_text().replace("\n", ",my notes\n", 1)
    (folder / name).write_text(own)
    (folder / "arrivals.csv").unlink()
    with pytest.raises(UserError, match="may be your own work"):
        export(rig.study, folder, identified=False, images=False)
    assert (folder / name).read_text() == own and not (folder / "arrivals.csv").exists()
