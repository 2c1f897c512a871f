"""Each of the audit's rules fires when a finished study is damaged in that one way."""

import pytest

from mturk_dta.store.records import Payment, Posting
from mturk_dta.study.reports.audit import audit
from tests.support import requester

BONUS = {"bonuses": [{"sets": 2, "cents": 40}]}


@pytest.fixture
def rig(make_rig):
    rig = make_rig("mturk", budgets={"angle": 2}, pay=BONUS)
    for _ in range(2):
        rig.person(1).work()
    rig.finish()
    return rig


def problems_after(rig, *statements):
    with rig.study.db.write() as tx:
        for statement in statements:
            tx.execute(statement)
    return "\n".join(audit(rig.study).problems)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ("UPDATE tasks SET budget = 1", "2 confirmed pages, a count of 2 and a budget of 1"),
        ("UPDATE tasks SET completed = 1", "2 confirmed pages, a count of 1"),
        ("UPDATE workers SET sets = 1", "The bonus at 2 is wrong"),
        ("DELETE FROM payments WHERE kind = 'bonus'", "The bonus at 2 is wrong"),
        ("DELETE FROM payments WHERE key = 'reward-1'", "has earned pay that is not in the ledger"),
        ("UPDATE header SET committed_cents = 1", "running total differs"),
        ("UPDATE postings SET market_id = NULL WHERE id = 1", "is not being watched"),
        ("UPDATE visits SET key = 'other' WHERE id = 1", "the marketplace has no such submission"),
        ("UPDATE payments SET cents = 9 WHERE key = 'reward-1'", "paid 5 cents, the ledger 9"),
        ("UPDATE payments SET state = 'owed' WHERE kind = 'bonus'", "paid 45 cents, the ledger 5"),
    ],
)
def test_damage_to_the_database_is_found(rig, damage, said):
    assert said in problems_after(rig, damage)


def test_spending_over_the_cap_is_found(make_rig):
    rig = make_rig("link", budgets={"angle": 1}, pay={"spend_cap_cents": 5, "bonuses": []})
    rig.person(1).work()
    rig.finish()
    damage = "UPDATE payments SET cents = 6", "UPDATE header SET committed_cents = 6"
    assert "cost 6 cents, over its cap of 5" in problems_after(rig, *damage)


def test_a_posting_published_twice_is_found(rig):
    posting, client = rig.find(Posting)[0], requester(rig.sandbox_url)
    hit = client.get_hit(HITId=posting.market_id)["HIT"]
    client.create_hit_with_hit_type(
        HITTypeId=hit["HITTypeId"],
        Question=hit["Question"],
        LifetimeInSeconds=60,
        RequesterAnnotation=posting.key,
    )
    assert "was published as each of" in problems_after(rig)


def test_work_that_was_never_reviewed_is_pending_while_watched_and_then_a_problem(make_rig):
    rig = make_rig("mturk", arrivals=1)
    person = rig.person(1)
    person.begin()
    person.answer()
    person.hand_in()
    result = audit(rig.study)
    assert (result.problems, rig.find(Payment)) == ([], [])
    assert "not yet in the ledger" in result.pending[0]
    assert "never reviewed" in problems_after(rig, "UPDATE postings SET closed_at = 1")


def test_what_is_unsettled_is_pending_and_no_problem(rig):
    unsent = "UPDATE postings SET market_id = NULL, closed_at = NULL WHERE id = 1"
    assert problems_after(rig, unsent, "UPDATE payments SET state = 'sending'") == ""
    assert audit(rig.study).pending == [
        "3 payments are sending.",
        "A posting was sent, and its fate is not yet known.",
    ]
