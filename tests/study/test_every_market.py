"""The contract that a study keeps on every market."""

import pytest

from mturk_dta.errors import UserError
from mturk_dta.store.records import Arrival, Page, Payment, Task, Worker
from mturk_dta.study.admin import actions, payments
from mturk_dta.study.admin.forgetting import forget
from mturk_dta.study.pay import capacity, payout_sheets
from mturk_dta.study.reports.audit import audit
from mturk_dta.study.setup import launch
from tests.rig import MARKETS

pytestmark = pytest.mark.parametrize("market", MARKETS)
BONUSES = {"bonuses": [{"sets": 2, "cents": 40}, {"sets": 4, "cents": 100}]}


def earned(rig, person):
    worker = rig.find(Worker, name=person.name)[0]
    return sum(payment.cents for payment in rig.find(Payment, worker_id=worker.id))


def work_sets(person, sets):
    while sets > 0:
        done = person.work()
        assert done
        sets -= done


def assert_turned_away(person, *, offered, saying):
    """Either the market offers no place, or the study's page refuses; the caller says which."""
    assert person.is_offered_a_place() == offered
    if offered:
        page = person.open()
        assert page.kind == "notice" and saying in page.text


def test_budgets_are_filled_exactly_and_each_bonus_is_earned_once(make_rig, market):
    rig = make_rig(market, arrivals=8, pay=BONUSES)
    keen, casual = rig.person(1), rig.person(2)
    work_sets(keen, 6)
    work_sets(casual, 2)
    status = rig.finish()
    reward = rig.study.settings.pay.reward_cents
    assert (status.state, status.completed, status.workers) == ("complete", 8, 2)
    assert all(task.completed == task.budget for task in status.tasks.values())
    assert (earned(rig, keen), earned(rig, casual)) == (6 * reward + 140, 2 * reward + 40)
    assert status.committed_cents <= launch.plan(rig.study).worst_case.total
    assert status.owed_cents == (0 if rig.study.market.payer else 8 * reward + 180)


def test_consent_is_asked_once_and_takes_no_budget(make_rig, market):
    rig = make_rig(market)
    person = rig.person(1)
    rig.poll_until(person.accept)
    assert person.get(person.entry).kind == "consent"
    assert rig.find(Arrival) == rig.find(Worker) == []
    while person.open().kind == "task" and person.answer().kind == "task":
        pass
    person.hand_in()
    rig.poll_until(person.accept)
    assert person.get(person.entry).kind == "task"


def test_declining_stores_nothing(make_rig, market):
    rig = make_rig(market)
    person = rig.person(1)
    rig.poll_until(person.accept)
    assert person.post(person.get(person.entry).forms["consent"], consent="no").kind == "notice"
    assert rig.find(Worker) == []


def test_a_reload_and_a_restart_show_the_same_task(make_rig, market):
    rig = make_rig(market)
    person = rig.person(1)
    first = person.begin()
    pictures = [person.http.get(url).content for url in first.images]
    assert person.open().text == first.text
    rig.restart()
    assert [person.http.get(url).content for url in person.open().images] == pictures
    assert len(rig.find(Arrival)) == 1
    assert "set-cookie" not in first.reply.headers


def test_a_second_submit_changes_nothing(make_rig, market):
    rig = make_rig(market)
    person = rig.person(1)
    task = person.begin()
    person.answer(pick=0)
    before = rig.find(Page), rig.find(Payment)
    assert person.post(task.forms["answers"], **task.answers(pick=1)).reply.status_code == 200
    assert (rig.find(Page), rig.find(Payment)) == before


def test_an_incomplete_form_comes_back_with_its_answers(make_rig, market):
    rig = make_rig(market)
    person = rig.person(1)
    task = person.begin()
    again = person.post(task.forms["answers"], **task.answers() | {"q0-3": "C"})
    assert (again.kind, again.reply.status_code, again.text.count(" checked")) == ("task", 400, 15)
    assert rig.find(Page)[0].answers is None


def test_nobody_can_answer_another_workers_task(make_rig, market):
    rig = make_rig(market)
    victim, other = rig.person(1), rig.person(2)
    theirs, own = victim.begin(), other.begin()
    assert other.post(own.forms["answers"], **theirs.answers()).reply.status_code == 403
    assert [page.answers for page in rig.find(Page)] == [None, None]


def test_the_page_does_not_name_the_task_or_the_priming(make_rig, market):
    rig = make_rig(market)
    text = rig.person(1).begin().text.lower()
    assert not any(word in text for word in ("angle", "length", "color"))


@pytest.mark.parametrize("rule", ["block", "allow", "action"])
def test_excluded_workers_get_no_task(make_rig, market, rule):
    rig = make_rig(market)
    person = rig.person(1)
    rig.poll_until(person.accept)
    if rule == "action":
        actions.set_blocked(rig.study, person.name, True)
    else:
        rig.restart(workers={rule: [person.name if rule == "block" else rig.person(2).name]})
    assert "not open to you" in person.open().text
    assert rig.find(Arrival) == []


def test_a_worker_stops_at_the_limit(make_rig, market):
    rig = make_rig(market, workers={"max_sets": 3})
    person = rig.person(1)
    work_sets(person, 3)
    assert_turned_away(person, offered=market == "link", saying="no more work")
    assert len(rig.find(Arrival)) == 3
    assert ("needs new people" in " ".join(rig.status().attention)) == (market == "link")


def test_the_cap_stops_recruiting_and_counts_bonuses_that_open_work_could_earn(make_rig, market):
    rig = make_rig(market, arrivals=60, pay=BONUSES | {"spend_cap_cents": 200})
    person = rig.person(1)

    def work_until_over():
        if person.accept() and person.open().kind == "task":
            while person.answer().kind == "task":
                pass
            person.hand_in()
        return rig.header().outcome

    rig.poll_until(work_until_over)
    status = rig.finish()
    assert status.state == "cap"
    assert 40 < status.committed_cents <= 200

    rig.restart(pay={"spend_cap_cents": 2000})
    assert person.work()


@pytest.mark.parametrize(("spare", "places"), [(0, 2), (-1, 1)])
def test_the_cap_is_measured_with_fees(make_rig, market, spare, places):
    place_cost = {"mturk": 5 + 1, "prolific": 20 + 9, "link": 5}[market]
    rig = make_rig(market, pay={"bonuses": [], "spend_cap_cents": 2 * place_cost + spare})
    with rig.study.db.read() as tx:
        assert capacity.measure_room(rig.study, tx, window=9).places == places


def test_stop_lets_people_finish_and_pays_them(make_rig, market):
    rig = make_rig(market)
    person = rig.person(1)
    person.begin()
    actions.set_state(rig.study, "stopped")
    assert_turned_away(rig.person(2), offered=market == "link", saying="closed")
    assert rig.header().outcome is None
    while person.answer().kind == "task":
        pass
    person.hand_in()
    status = rig.finish()
    assert status.state == "stopped"
    assert earned(rig, person) == status.completed * rig.study.settings.pay.reward_cents > 0


def test_pause_and_resume(make_rig, market):
    rig = make_rig(market)
    person = rig.person(1)
    person.work()
    actions.set_state(rig.study, "paused")
    assert_turned_away(person, offered=market == "link", saying="paused")
    assert rig.header().outcome is None
    actions.set_state(rig.study, "recruiting")
    assert person.work()


def test_a_pilot_ends_and_is_extended(make_rig, market):
    rig = make_rig(market, arrivals=6)
    rig.restart(pilot=2)
    done = rig.person(1).work() + rig.person(2).work()
    assert (rig.finish().state, rig.status().completed) == ("pilot", done)
    rig.restart()
    work_sets(rig.person(3), 6 - done)
    assert rig.finish().state == "complete"


def test_a_finished_study_takes_more_budget(make_rig, market):
    rig = make_rig(market, budgets={"angle": 2})
    work_sets(rig.person(1), 2)
    rig.finish()
    rig.restart(budgets={"angle": 3, "color": 1})
    work_sets(rig.person(2), 2)
    assert rig.finish().completed == 4


@pytest.mark.parametrize(
    ("edit", "named"),
    [({"pay": {"reward_cents": 50}}, "pay.reward_cents"), ({"budgets": {"angle": 1}}, "budget")],
)
def test_an_unsafe_edit_is_refused(make_rig, market, edit, named):
    rig = make_rig(market)
    rig.person(1).work()
    with pytest.raises(UserError, match=named):
        rig.restart(**edit)


def test_abandoned_work_goes_back(make_rig, market):
    rig = make_rig(market, budgets={"angle": 2})
    rig.person(1).begin()
    rig.advance(3600)
    rig.poll_until(lambda: rig.find(Task)[0].taken == 0)
    work_sets(rig.person(2), 2)
    assert rig.finish().completed == 2


def test_an_extra_payment_asked_for_twice_is_paid_once(make_rig, market):
    rig = make_rig(market, budgets={"angle": 2})
    person = rig.person(1)
    work_sets(person, 2)
    before = earned(rig, person)
    for _ in range(2):
        payments.pay_extra(rig.study, person.name, 75, "Sorry <b> & thanks")
    rig.restart().finish()
    assert earned(rig, person) == before + 75


def test_a_forgotten_worker_leaves_no_trace_and_the_accounts_balance(make_rig, market, tmp_path):
    rig = make_rig(market, budgets={"angle": 4}, pay=BONUSES)
    gone, kept = rig.person(1), rig.person(2)
    work_sets(gone, 2)
    work_sets(kept, 2)
    rig.finish()
    if not rig.study.market.payer:
        with pytest.raises(UserError, match="still owed"):
            forget(rig.study, gone.name)
        payout_sheets.pay_out(rig.study, tmp_path / "sheet.csv")
    before = rig.status()
    forget(rig.study, gone.name)
    stored = b"".join(path.read_bytes() for path in rig.folder.glob("study.db*"))
    assert gone.name.encode() not in stored and kept.name.encode() in stored
    assert sum(page.answers is not None for page in rig.find(Page)) == 2
    assert audit(rig.study).problems == []
    after = rig.restart().finish()
    assert (after.paid_cents, after.completed) == (before.paid_cents, 4)


def test_collect_mode_gives_every_task_in_one_set(make_rig, market):
    rig = make_rig(market, preset="collect", arrivals=2)
    work_sets(rig.person(1), 2)
    status = rig.finish()
    assert [task.completed for task in status.tasks.values()] == [2] * 8
    orders = [[page.task for page in rig.find(Page, arrival_id=n.id)] for n in rig.find(Arrival)]
    assert sorted(orders[0]) == sorted(orders[1]) and orders[0] != orders[1]
