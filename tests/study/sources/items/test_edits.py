"""Edits to a started study are applied safely or refused with the reason."""

import os

import pytest

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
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


def test_more_gold_lets_a_worker_do_more(make_rig, tmp_path):
    rows = rows_of("de", 9, 1)
    sheet = write_sheet(tmp_path / "items.csv", rows)
    team = Team(make_rig("link", preset="items", sheet=sheet, items=SMALL_PAGES))
    assert [team.visit(1), team.visit(1)] == [True, False]

    seen = next(row for row in rows if row[0] in team.seen[1] and not row[4])
    seen[4] = "no"
    restart(team.rig, rows, COLUMNS)
    assert not team.visit(1)

    next(row for row in rows if row[0] not in team.seen[1])[4] = "no"
    rows += rows_of("de", 0, 1, start=50)
    restart(team.rig, rows, COLUMNS)
    assert [team.visit(1), team.visit(1)] == [True, True]
    team.finish()
    team.assert_fair(rows, labels=2)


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
        (0, 5, "", "row 2: this item's image changed"),
        (6, 4, "no", "row 8: this item's gold changed"),
        (6, 4, "", "row 8: this item's gold changed"),
        (6, 1, "fr", "row 8: this item's task changed"),
        (1, 0, "new-id", "was in row 3 .*changed or removed"),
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


def test_removing_a_row_or_emptying_a_page_is_refused(team, rows):
    with pytest.raises(UserError, match=r"was in row 2 \('item-de0.'\)"):
        restart(team.rig, rows[1:])
    for row in rows[0:6:2]:
        row[4] = "yes"
    with pytest.raises(UserError, match=r"row 2: .*made gold"):
        restart(team.rig, rows)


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
    with pytest.raises(UserError, match=r"row 2: the image file 'cat\.bmp' changed"):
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
