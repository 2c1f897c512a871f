"""Edits to a started study are applied safely or refused with the reason."""

import json
import os

import pytest

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
from mturk_dta.study.admin import items as admin
from mturk_dta.study.admin import resetting
from mturk_dta.study.pay import payout_sheets
from mturk_dta.study.study import open_study
from tests.study.sources.items.support import (
    COLUMNS,
    SMALL_PAGES,
    Team,
    answers_of,
    ids_on,
    labels_of,
    rows_of,
    write_image,
    write_sheet,
)
from tests.support import cli

WIDE = (*COLUMNS, "image")


@pytest.fixture
def rows():
    return [[*row, ""] for row in rows_of("de", 6, 2)]


@pytest.fixture
def team(make_rig, tmp_path, rows):
    """A started study, in which worker 1 has done one of the two pages."""
    rows[0][5] = "cat.bmp"
    write_image(tmp_path / "cat.bmp", 10)
    sheet = write_sheet(tmp_path / "items.csv", rows, WIDE)
    team = Team(make_rig("link", preset="items", sheet=sheet, items=SMALL_PAGES))
    assert team.visit(1)
    return team


def restart(rig, rows, columns=WIDE, **changes):
    write_sheet(rig.folder / "items.csv", rows, columns)
    rig.restart(**changes)


def test_a_finished_study_takes_more_items_kinds_and_labels(team, rows):
    team.finish()
    rows += [[*row, ""] for row in rows_of("de", 1, 1, start=50) + rows_of("fr", 2, 1)]
    restart(team.rig, rows, items={"labels_per_item": 3})
    assert {name: task.budget for name, task in team.rig.status().tasks.items()} == {
        "de": 9,
        "fr": 3,
    }
    team.finish()
    team.assert_fair(rows, labels=3)


def test_rows_may_move_and_other_columns_change_under_an_open_page(team, rows):
    person = team.look(2)
    before = ids_on(person.page)
    moved = [[f"note {n}", row[0], "DE ", *row[2:]] for n, row in enumerate(reversed(rows))]
    restart(team.rig, moved, ("note", *WIDE))
    assert ids_on(person.open()) == before
    assert list(team.rig.status().tasks) == ["de"]
    assert [row[:7] for row in labels_of(team.rig)[1:]] == moved


def test_rows_without_ids_may_move_and_are_named_by_row(make_rig, tmp_path):
    rows = [["", *row[1:]] for row in rows_of("de", 2, 1)]
    rows[1][0] = "007"
    rows += [["", *rows[0][1:3], "a|b", ""], [*rows[0][:4], "no"]]  # twins of the first row
    rig = make_rig("link", preset="items", sheet=write_sheet(tmp_path / "items.csv", rows))
    rig.person(1).work()
    restart(rig, rows[::-1], COLUMNS)
    truths = {each["item"]: each["truth"] for each in answers_of(rig)}
    assert truths == {"row 2": "no", "row 3": "", "row 4": "yes", "007": "", "row 6": ""}


@pytest.mark.parametrize(
    ("row", "column", "cell", "reason"),
    [
        (1, 2, "other words", "row 3: this item's text changed"),
        (1, 3, "yes|no|maybe", "row 3: this item's options changed"),
        (0, 5, "", "row 2: this item's picture or sound changed"),
        (6, 4, "no", "row 8: this item's gold changed"),
        (6, 4, "", "row 8: this item's gold changed"),
        (6, 1, "fr", "row 8: this item's kind changed"),
        (1, 0, "new-id", "was in row 3 .*is gone"),
    ],
)
def test_a_changed_item_is_refused_and_nothing_is_stored(team, rows, row, column, cell, reason):
    rig = team.rig
    before = rig.find(Item)
    edited = [list(each) for each in rows] + [[*rows_of("de", 1, 0, start=50)[0], ""]]
    edited[row][column] = cell
    with pytest.raises(UserError, match=reason):
        restart(rig, edited)
    restart(rig, rows)
    assert rig.find(Item) == before


def revise(rig, rows, earlier):
    rig.shut_down()
    write_sheet(rig.folder / "items.csv", rows, WIDE)
    with open_study(rig.folder, as_edited=True, clock=rig.now) as study:
        admin.revise(study, earlier)
    rig.restart()


def votes_by_id(rig):
    return {row[0]: sum(json.loads(row[-1]).values()) for row in labels_of(rig)[1:]}


@pytest.mark.parametrize(("earlier", "left"), [("keep", 1), ("discard", 0)])
def test_the_researcher_says_whether_answers_to_a_corrected_row_stand(team, rows, earlier, left):
    row = next(row for row in rows if row[0] in team.seen[1] and not row[4])
    row[2] += " Corrected."
    revise(team.rig, rows, earlier)
    assert votes_by_id(team.rig)[row[0]] == left
    team.finish(first=2)
    assert {votes_by_id(team.rig)[each[0]] for each in rows if not each[4]} == {2}


def test_mending_gold_scores_its_pages_again(team, rows):
    row = next(row for row in rows if row[0] in team.seen[1] and row[4])
    before = team.rig.status().mean_utility
    row[4] = {"yes": "no", "no": "yes"}[row[4]]
    revise(team.rig, rows, "keep")
    assert {before, team.rig.status().mean_utility} == {0, 1}


def test_a_deleted_row_needs_a_decision_and_is_then_withdrawn(team, rows):
    with pytest.raises(UserError, match=r"was in row 3 \('item-de1.'\)"):
        restart(team.rig, [rows[0], *rows[2:]])
    revise(team.rig, [rows[0], *rows[2:]], "keep")
    team.finish(first=2)
    assert "de1" not in {*votes_by_id(team.rig), *team.seen[2]}


def test_a_page_whose_items_are_all_withdrawn_is_not_bought(team, rows):
    unseen = [row[0] for row in rows if row[0] not in team.seen[1] and not row[4]]
    for name in unseen:
        admin.set_withdrawn(team.rig.study, name, True)
    assert team.visit(2)
    status = team.rig.finish()
    assert (status.state, status.completed, status.spared_sets) == ("complete", 2, 2)
    assert set(unseen).isdisjoint(team.seen[2])


def test_a_study_that_was_only_tried_can_be_reset_but_not_one_that_has_paid(team, rows):
    rig = team.rig
    rig.shut_down()
    cli("reset", rig.folder, "--yes")
    restart(rig, [[*row, ""] for row in rows_of("fr", 2, 0)])
    assert (rig.status().completed, list(rig.status().tasks)) == (0, ["fr"])
    assert rig.person(1).work() == 1
    payout_sheets.pay_out(rig.study, rig.folder / "paid.csv")
    rig.shut_down()
    with open_study(rig.folder) as study, pytest.raises(UserError, match="real money"):
        resetting.reset(study)


def test_a_study_that_has_run_with_real_money_cannot_be_reset(team):
    with team.rig.study.db.write() as tx:
        tx.update(tx.header(), real_money=1)
    team.rig.shut_down()
    with open_study(team.rig.folder) as study, pytest.raises(UserError, match="real money"):
        resetting.reset(study)


@pytest.mark.parametrize("setting", ["labels_per_item", "items_per_set", "gold_per_set"])
def test_unsafe_settings_are_refused(team, setting):
    value = {"labels_per_item": 1}.get(setting, 2)
    with pytest.raises(UserError, match=f"items.{setting} cannot"):
        team.rig.restart(items={setting: value})


def test_an_image_file_may_be_copied_but_not_changed(team):
    image = team.rig.folder / "cat.bmp"
    os.utime(image, (1, 1))
    team.rig.restart()
    size = image.stat().st_size
    write_image(image, 200)
    assert image.stat().st_size == size
    with pytest.raises(UserError, match=r"row 2: this item's picture or sound changed"):
        team.rig.restart()
    write_image(image, 10)
    team.rig.restart()
    assert team.visit(2)


def test_anything_may_change_before_the_first_worker(make_rig, tmp_path):
    rig = make_rig(
        "link", preset="items", sheet=write_sheet(tmp_path / "a.csv", rows_of("a", 9, 2))
    )
    write_sheet(rig.folder / "a.csv", rows_of("b", 1, 1))
    rig.restart(items=SMALL_PAGES)
    assert sorted(ids_on(rig.person(1).begin())) == ["b0", "b1"]
