import pytest


@pytest.mark.parametrize("comes_back", [True, False])
def test_the_study_waits_a_while_for_someone_who_is_between_sets(make_rig, comes_back):
    rig = make_rig("link", arrivals=3, workers={"max_sets": 2}, link={"completion_code": "OK-7"})
    between, other = rig.person(1), rig.person(2)
    between.work(), other.work(), other.work()
    assert "OK-7" in other.page.text and "OK-7" not in between.page.text
    assert rig.header().outcome is None
    if comes_back:
        assert "OK-7" in between.get(between.page.link("next")).text
    else:
        rig.advance(601)
    rig.poll()
    rig.study.db.leadership.resign()
    assert rig.header().outcome == "complete"
    assert (between.name in rig.status().attention[-1]) != comes_back
