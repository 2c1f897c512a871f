import sqlite3

from mturk_dta.store.records import Invite, Visit, Worker
from mturk_dta.study.admin import actions
from mturk_dta.study.admin.forgetting import forget
from mturk_dta.study.pay import payout_sheets
from mturk_dta.study.setup import invitations
from mturk_dta.study.work import visits

UNPAID = {"reward_cents": 0, "bonuses": []}


def stored(rig):
    return "\n".join(sqlite3.connect(rig.folder / "study.db").iterdump())


def test_others_carry_on_after_the_latest_worker_is_forgotten(make_rig):
    rig = make_rig("link", arrivals=12, pay=UNPAID)
    gone = rig.person(1)
    gone.work()
    with rig.study.db.read() as tx:
        rig.study.catch_up(tx)
    forget(rig.study, gone.name)
    assert [rig.person(number).work() for number in (2, 3, 2)] == [1, 1, 1]


def test_someone_who_never_came_can_be_forgotten(make_rig):
    rig = make_rig("link")
    (_, link), _ = invitations.invite(rig.study, ["Ann Never", "Bo"])
    forget(rig.study, " Ann  Never")
    assert "Ann" not in stored(rig) and [each.name for each in rig.find(Invite)] == ["Bo"]
    assert rig.person(1).get(link).reply.status_code == 403


def test_neither_the_roster_nor_the_links_lead_back_to_the_name(make_rig, tmp_path):
    rig = make_rig("link", workers={"allow": ["person 1", "person 2"]})
    gone = rig.person(1)
    gone.work()
    payout_sheets.pay_out(rig.study, tmp_path / "sheet.csv")
    actions.set_blocked(rig.study, gone.name, True)
    said = forget(rig.study, gone.name)
    assert all(words in said for words in ("block is lifted", "bonus again", "study.toml still"))
    (worker,), (visit,) = rig.find(Worker), rig.find(Visit)
    assert visit.key not in visits.keys_of(rig.study, f"{worker.id}-1", gone.name)
    assert gone.name not in stored(rig) and gone.entry.partition("=")[2] not in stored(rig)


def test_a_marketplaces_submission_is_still_known_but_not_by_its_worker(make_rig):
    rig = make_rig("prolific", arrivals=2)
    gone = rig.person(1)
    gone.work()
    rig.finish()
    key = rig.find(Visit)[0].key
    forget(rig.study, gone.name)
    assert rig.restart().finish().paid_cents.rewards == 20
    assert gone.name not in stored(rig) and key not in stored(rig)
