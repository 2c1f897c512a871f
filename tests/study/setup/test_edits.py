"""What was offered stays as it was offered, whatever is edited."""

import pytest

from mturk_dta.errors import UserError
from mturk_dta.study.setup import addresses, invitations, launch
from mturk_dta.study.setup.presets import preset_values
from mturk_dta.study.study import open_study
from tests.rig import MARKETS

BLOCKS_OF_TEN = {"block_sets": None}


def bonuses(*thresholds):
    return {"bonuses": [{"sets": sets, "cents": 40} for sets in thresholds]}


def test_raising_max_sets_leaves_the_block_as_it_was_published(make_rig):
    rig = make_rig("prolific", arrivals=4, prolific=BLOCKS_OF_TEN, workers={"max_sets": 2})
    person = rig.person(1)
    assert person.work() == 2
    rig.restart(workers={"max_sets": 10})
    assert person.work() == 2
    assert rig.finish().paid_cents.rewards == 40


def test_max_sets_cannot_fall_under_the_published_block(make_rig):
    rig = make_rig("prolific", arrivals=30, prolific=BLOCKS_OF_TEN)
    rig.poll()
    with pytest.raises(UserError, match="max_sets cannot fall under 10"):
        rig.restart(workers={"max_sets": 2})


def test_the_worst_case_covers_a_limit_that_is_not_a_whole_number_of_blocks(make_rig):
    rig = make_rig("prolific", arrivals=15, workers={"max_sets": 3}, server={"window": 1})
    plan = launch.plan(rig.study)
    for number in range(5):
        assert (rig.person(number).work(), rig.person(number).work()) == (2, 1)
    assert rig.finish().committed_cents <= plan.worst_case.total
    assert "not a whole number of blocks" in plan.advice[0]


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("edit", [{"port": 8700}, {"host": "127.0.0.2"}])
def test_an_address_that_workers_were_given_cannot_change(make_rig, market, edit):
    rig = make_rig(market)
    rig.person(1).work()
    with pytest.raises(UserError, match="dead link"):
        rig.restart(server=edit)


@pytest.mark.parametrize("market", MARKETS)
def test_a_public_address_that_workers_were_given_cannot_change(make_rig, market):
    rig = make_rig(market, server={"public_url": "https://localhost/old"})
    rig.poll() if rig.sandbox_url else invitations.invite(rig.study, ["Ann"])
    with pytest.raises(UserError, match=r"public_url cannot change.*https://localhost/old"):
        rig.restart(server={"public_url": "https://localhost/new"})
    if market == "link":
        rig.shut_down()
        with open_study(rig.folder, as_edited=True) as study:
            addresses.use_for_links(study, is_new=True)
            assert invitations.invite(study, [])[0][1].startswith("https://localhost/new/work")
        rig.start()


def test_the_address_may_change_once_the_hits_are_withdrawn(make_rig):
    rig = make_rig("mturk")
    rig.person(1).work()
    rig.withdraw()
    assert rig.restart(server={"port": 8700}).person(1).work()


def test_a_plain_run_listens_where_workers_were_sent(make_rig):
    rig = make_rig("prolific")
    rig.poll()
    assert rig.url.endswith(f":{addresses.port_to_listen_on(rig.study)}")


@pytest.mark.parametrize("market", MARKETS)
def test_a_bonus_is_shown_only_while_it_can_be_reached(make_rig, market):
    rig = make_rig(market, arrivals=8, pay=bonuses(6))
    first, late = rig.person(1), rig.person(2)
    rig.poll_until(first.accept)
    assert "when you reach 6" in first.get(first.entry).text
    assert "6 more for a $0.40 bonus" in first.open().text
    while rig.status().completed < 3:
        rig.person(3).work()
    rig.poll_until(late.accept)
    assert "bonus" not in late.get(late.entry).text + late.open().text


def test_a_bonus_that_nobody_can_reach_is_not_written_or_priced_and_may_go(make_rig):
    assert preset_values("skills", "mturk", 30)["pay"]["bonuses"] == bonuses(25)["bonuses"]
    rig = make_rig("link", arrivals=30, pay=bonuses(4, 5), workers={"max_sets": 4})
    assert launch.plan(rig.study).worst_case.bonuses == 7 * 40
    rig.person(1).work()
    rig.restart(pay=bonuses(4))
    for edited in (bonuses(), bonuses(1, 4)):
        with pytest.raises(UserError, match="bonuses cannot"):
            rig.restart(pay=edited)
    rig.restart(pay=bonuses(3, 4))


@pytest.mark.parametrize("market", MARKETS)
def test_lowering_the_cap_under_what_is_spent_ends_recruiting_and_passes_the_audit(
    make_rig, market
):
    rig = make_rig(market, arrivals=20, pay={"spend_cap_cents": 1000})
    rig.person(1).work()
    working = rig.person(2)
    working.begin()
    rig.restart(pay={"spend_cap_cents": 1})
    while working.answer().kind == "task":
        pass
    working.hand_in()
    assert (rig.finish().state, rig.status().workers) == ("cap", 2)


def test_the_fee_cannot_be_edited_under_what_is_charged(make_rig):
    rig = make_rig("prolific")
    rig.person(1).work()
    with pytest.raises(UserError, match="lower than the marketplace has charged"):
        rig.restart(prolific={"fee_percent": 0})


@pytest.mark.parametrize("market", MARKETS)
def test_a_pilot_is_done_by_different_people(make_rig, market):
    rig = make_rig(market, arrivals=20).restart(pilot=2)
    keen = rig.person(1)
    keen.work()
    assert keen.is_offered_a_place() == (market == "link")
    assert market != "link" or keen.open().kind == "notice"
    rig.person(2).work()
    assert (rig.finish().state, rig.status().workers) == ("pilot", 2)
    assert rig.restart().person(1).work()
