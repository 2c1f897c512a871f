"""The demo, checked from outside against the sandbox's own records."""

import json
from collections import Counter, defaultdict
from decimal import Decimal
from statistics import fmean

import pytest

from mturk_dta.cli.serving import listen, serve
from mturk_dta.sandbox.app import create_app
from tests.support import cli, requester, rows


def demo(folder, *arguments):
    return json.loads(cli("demo", "--out", folder, "--json", *arguments, timeout=900).stdout)


def test_the_sandbox_has_paid_exactly_what_status_says(tmp_path):
    status = demo(tmp_path, "--arrivals", 400)
    assert status == json.loads(cli("status", tmp_path, "--json").stdout)
    sets, bonuses = Counter(), defaultdict(list)
    with serve(create_app(tmp_path / "sandbox"), listen(0)) as url:
        client = requester(url)
        for hit in client.get_paginator("list_hits").paginate().search("HITs"):
            for work in client.list_assignments_for_hit(HITId=hit["HITId"])["Assignments"]:
                assert work["AssignmentStatus"] == "Approved"
                sets[work["WorkerId"]] += 1
            for bonus in client.list_bonus_payments(HITId=hit["HITId"])["BonusPayments"]:
                bonuses[bonus["WorkerId"]].append(bonus["BonusAmount"])
        spent = (10_000 - Decimal(client.get_account_balance()["AvailableBalance"])) * 100
    for worker, count in sets.items():
        assert sorted(bonuses[worker]) == ["0.40"] * (count >= 25) + ["1.00"] * (count >= 50)
    assert max(sets.values()) >= 50
    assert (status["completed"], status["workers"]) == (400, len(sets))
    assert (status["paid_cents"]["rewards"], status["owed_cents"]) == (2000, 0)
    assert sum(status["paid_cents"].values()) == spent

    cli("export", tmp_path, "--out", tmp_path / "data")
    exported = "".join(path.read_text() for path in (tmp_path / "data").iterdir())
    assert not any(worker in exported for worker in sets)
    payments = rows(tmp_path / "data" / "payments.csv")
    assert sum(int(row["cents"]) + int(row["fee_cents"]) for row in payments) == spent
    answers = rows(tmp_path / "data" / "answers.csv")
    right = fmean(row["answer"] == row["truth"] for row in answers)
    assert (len(answers), right) == (6400, pytest.approx(status["mean_utility"]))


@pytest.mark.parametrize("market", ["prolific", "link"])
@pytest.mark.parametrize("preset", ["skills", "items"])
def test_the_demo_completes_and_its_audit_holds(tmp_path, market, preset):
    status = demo(tmp_path, "--market", market, "--preset", preset, "--arrivals", 90)
    assert (status["state"], status["completed"], status["owed_cents"]) == ("complete", 90, 0)
    audit = json.loads(cli("audit", tmp_path, "--json").stdout)
    assert audit["ledger_paid_cents"] == sum(
        status["paid_cents"][n] for n in ("rewards", "bonuses")
    )
    assert audit["marketplace_paid_cents"] in (None, audit["ledger_paid_cents"])


def test_a_collected_table_shows_the_priming_and_can_be_evaluated(tmp_path):
    demo(tmp_path, "--preset", "collect", "--arrivals", 100)
    cli("export", tmp_path, "--out", tmp_path / "data")
    pages = rows(tmp_path / "data" / "arrivals.csv")

    def quality(chosen):
        return fmean(float(page["utility"]) for page in pages if chosen(page))

    assert quality(lambda page: page["task"] == "none") == pytest.approx(0.5, abs=0.06)
    assert quality(lambda page: page["priming"] in page["task"]) > 0.15 + quality(
        lambda page: page["priming"] not in page["task"]
    )
    result = cli("evaluate", tmp_path / "data" / "table.csv", "--runs", 2, "--json")
    assert json.loads(result.stdout)["arrivals"] == 100


def test_the_demo_leaves_a_users_own_sheet_alone(tmp_path):
    (tmp_path / "items.csv").write_text("mine")
    assert "would replace" in cli("demo", "--preset", "items", "--out", tmp_path, expect=2).stderr
    assert (tmp_path / "items.csv").read_text() == "mine"
