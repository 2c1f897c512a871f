"""Payout sheets: every cent is on exactly one."""

import csv
import errno
from concurrent.futures import ThreadPoolExecutor

import pytest

from mturk_dta.errors import UserError
from mturk_dta.study.pay import payout_sheets
from tests.support import cli


def rows(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))[1:]


@pytest.fixture
def rig(make_rig):
    rig = make_rig("link", pay={"bonuses": [{"sets": 2, "cents": 140}]}, link={"currency": "EUR"})
    rig.person(1).work()
    return rig


def test_each_amount_is_on_one_sheet_and_no_name_is_a_formula(rig, tmp_path):
    tricky = rig.person(2)
    tricky.name = '=SUM(1,2)&"é"'
    tricky.work()
    tricky.work()
    assert "€1.50" in cli("payments", rig.folder).stdout
    first, second, copy = (tmp_path / f"{name}.csv" for name in ("first", "second", "copy"))
    assert "€1.55 for 2 people" in cli("payments", rig.folder, "--sheet", first).stdout
    assert rows(first) == [
        [f"'{tricky.name}", "1.50", "EUR", "150", "1"],
        ["person 1", "0.05", "EUR", "5", "1"],
    ]
    assert rig.status().owed_cents == 0
    assert "Nothing is owed" in payout_sheets.pay_out(rig.study, second) and not second.exists()

    rig.person(1).work()
    payout_sheets.pay_out(rig.study, second)
    assert rows(second) == [["person 1", "1.45", "EUR", "145", "2"]]
    assert "copy" in cli("payments", rig.folder, "--sheet", copy, "--payout", 1).stdout
    assert copy.read_bytes() == first.read_bytes()
    with pytest.raises(UserError, match="no payout sheet 3"):
        payout_sheets.reprint(rig.study, tmp_path / "third.csv", 3)


def test_a_path_that_cannot_take_the_sheet_records_nothing(rig, tmp_path):
    earlier = tmp_path / "earlier.csv"
    earlier.write_text("unpaid")
    for path in (earlier, tmp_path, earlier / "below.csv"):
        with pytest.raises((UserError, OSError)):
            payout_sheets.pay_out(rig.study, path)
    assert (rig.status().owed_cents, earlier.read_text()) == (5, "unpaid")


def test_a_sheet_lost_to_a_full_disk_can_be_written_again(rig, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(UserError, match="--payout 1"):
        patch.setattr(payout_sheets, "write_table", full)
        payout_sheets.pay_out(rig.study, tmp_path / "sheet.csv")
    payout_sheets.reprint(rig.study, tmp_path / "sheet.csv", 1)
    assert rows(tmp_path / "sheet.csv") == [["person 1", "0.05", "EUR", "5", "1"]]


def test_sheets_asked_for_at_once_pay_once(rig, tmp_path):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda n: payout_sheets.pay_out(rig.study, tmp_path / f"{n}.csv"), range(4)))
    assert len(list(tmp_path.glob("*.csv"))) == 1


def test_a_marketplace_that_pays_has_no_sheets(make_rig, tmp_path):
    with pytest.raises(UserError, match="personal links"):
        payout_sheets.pay_out(make_rig("prolific").study, tmp_path / "sheet.csv")
