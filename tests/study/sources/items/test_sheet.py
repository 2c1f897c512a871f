"""Sheets as people really make them, and what `check` says about them."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from mturk_dta.errors import UserError
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import read_items
from tests.study.sources.items.support import COLUMNS, plan_for, rows_of, write_image, write_sheet
from tests.support import cli

WIDE = (*COLUMNS, "image")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (["de0", "de", "t", "", "", ""], "duplicate id 'de0', also in row 2"),
        (["x", "de", "", "", "", "gone.png"], "image 'gone.png' is missing"),
        (["x", "de", "", "", "", "a" * 300 + ".png"], "is missing"),
        (["x", "de", "", "", "", "../outside.png"], "cannot be served"),
        (["x", "de", "", "", "", "C:\\photos\\a.png"], "cannot be served"),
        (["x", "de", "", "", "", "items.csv"], "cannot be served"),
        (["x", "de", "t", "yes|no", "maybe", ""], "gold answer 'maybe' is not one of"),
        (["x", "de", "t", "yes, no", "", ""], "only option"),
        (["x", "de", "t", "a|b|a", "", ""], "'a' is repeated"),
        (["x", " ", "t", "", "", ""], "kind is empty"),
        (["x", "de", " ", "", "", ""], "nothing to show"),
        (["x" * 600, "de", "t", "", "", ""], "over 500 characters"),
    ],
)
def test_a_fault_is_named_by_its_row(tmp_path, row, reason):
    write_image(tmp_path / "outside.png", 0)
    rows = [[*each, ""] for each in rows_of("de", 2, 2)]
    with pytest.raises(UserError, match=f"row 6: .*{reason}"):
        plan_for(write_sheet(tmp_path / "in" / "items.csv", [*rows, row], WIDE))


def test_every_fault_is_named_at_once_and_damaged_files_are_among_them(tmp_path):
    (tmp_path / "a.png").write_text("not a picture")
    (tmp_path / "b.wav").write_text("not a sound")
    rows = [["1", "k", "t", "", "", "a.png"], ["1", "k", "t", "a|b", "c", "b.wav"]]
    with pytest.raises(UserError) as error:
        read_items(write_sheet(tmp_path / "items.csv", rows, WIDE), ItemOptions(), decode=True)
    for fault in ("'a.png' is damaged", "duplicate id", "gold answer 'c'", "'b.wav' is damaged"):
        assert fault in str(error.value)


@pytest.mark.parametrize(
    ("columns", "rows", "reason"),
    [
        (("id", "task", "tweet", "options", "gold"), rows_of("de", 2, 2), "no column 'text'"),
        (COLUMNS, rows_of("de", 0, 2), "nothing to label"),
        (COLUMNS, [], "nothing to label"),
        (COLUMNS, [rows_of(f"k{n}-", 1, 0)[0] for n in range(51)], "over 50 kinds"),
    ],
)
def test_a_sheet_that_cannot_run_says_why(tmp_path, columns, rows, reason):
    with pytest.raises(UserError, match=reason):
        plan_for(write_sheet(tmp_path / "items.csv", rows, columns))


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        (rows_of("de", 16, 4), None),
        (rows_of("de", 40, 0), None),
        (rows_of("de", 2, 2) + rows_of("ed", 0, 1), "'ed' (row 6) is all gold"),
        ([*rows_of("de", 2, 2), ["x", "de", "t", "", ""]], "free text, from row 6"),
        ([*rows_of("de", 2, 2), ["x", "de", "item-de0.", "yes|no", ""]], "Row 6 looks the same"),
        (rows_of("de", 2, 1) + rows_of("de", 0, 1, start=9), "has the same answer"),
        ([[*row[:3], "", row[4]] for row in rows_of("de", 2, 2)], "will type answers"),
    ],
)
def test_what_looks_unmeant_gets_advice(tmp_path, rows, advice):
    found = plan_for(write_sheet(tmp_path / "items.csv", rows)).advice
    assert [advice in line for line in found] == ([True] if advice else [])


def test_kinds_that_differ_by_case_or_spacing_are_one(tmp_path):
    rows = rows_of("de", 14, 2)
    for row, spelling in zip(
        rows, ["Swiss German", "swiss  german ", "SWISS\xa0GERMAN"] * 6, strict=False
    ):
        row[1] = spelling
    assert plan_for(write_sheet(tmp_path / "items.csv", rows)).budgets == {"Swiss German": 6}


@pytest.mark.parametrize(
    ("options", "gold", "accepted"),
    [
        (" Yes | No |", "yes", ["Yes"]),
        ("a|A", "A", ["A"]),
        ("a|b|c", "c | A|a", ["c", "a"]),
        ("0|1", "1.0", ["1"]),
        ("0.25|0.50", "0.5", ["0.50"]),
        ("true|false", "TRUE", ["true"]),
        ("NA|EU", "NA", ["NA"]),
        ("", "12.0", ["12", "12.0"]),
        ("", "\u200b", []),
    ],
)
def test_gold_is_read_as_it_was_meant(tmp_path, options, gold, accepted):
    [item] = read_items(
        write_sheet(tmp_path / "items.csv", [["1", "k", "t", options, gold]]), ItemOptions()
    )
    assert item.questions[0]["gold"] == accepted


@given(
    st.lists(st.lists(st.text("ab1.|/\\ \n\0é", max_size=5), min_size=6, max_size=6), max_size=4)
)
def test_any_cells_give_items_or_a_clear_error(tmp_path_factory, rows):
    sheet = write_sheet(tmp_path_factory.getbasetemp() / "any.csv", rows, WIDE)
    try:
        items = read_items(sheet, ItemOptions())
    except UserError as error:
        assert "any.csv" in str(error)
        return
    assert len({item.key for item in items}) == len(items)
    for item in items:
        (asked,) = item.questions
        assert not asked["options"] or set(asked["gold"]) <= set(asked["options"])


def save(path, rows):
    if path.suffix == ".xlsx":
        book = Workbook()
        for row in (WIDE, *rows):
            book.active.append(row)
        book.save(path)
    elif path.suffix == ".jsonl":
        records = [dict(zip(WIDE, row, strict=True)) | {"options": [0, 1, 2]} for row in rows]
        path.write_text("\n".join(map(json.dumps, records)), encoding="utf-8")
    else:
        write_sheet(path, rows, WIDE, delimiter="\t" if path.suffix == ".tsv" else ",")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".jsonl"])
def test_init_copies_a_sheet_and_its_images_from_elsewhere(tmp_path, suffix):
    home, folder = tmp_path / "my data", tmp_path / "my study"
    write_image(home / "the pictures" / "né 1.PNG", 0)
    write_image(home / "unlisted.png", 0)
    golds = [None] * 9 + [0, 2]
    rows = [[n, "né", f"Rate {n}", "0|1|2", gold, None] for n, gold in enumerate(golds)]
    rows[0][5] = ".\\the pictures\\né 1.PNG"
    save(home / f"to label{suffix}", rows)
    cli("init", folder, "--preset", "items", "--items", f"my data/to label{suffix}", cwd=tmp_path)
    home.rename(tmp_path / "moved")
    assert json.loads(cli("check", folder, "--json").stdout)["budgets"] == {"né": 6}
    items = read_items(folder / f"to label{suffix}", ItemOptions())
    assert [item.questions[0]["gold"] for item in items[-3:]] == [[], ["0"], ["2"]]
    assert not (folder / "unlisted.png").exists()


def test_init_overwrites_nothing(tmp_path):
    write_image(tmp_path / "a.png", 0)
    write_image(tmp_path / "study" / "a.png", 9)
    with pytest.raises(UserError, match="exists and differs"):
        plan_for(write_sheet(tmp_path / "items.csv", [["1", "k", "", "", "", "a.png"]], WIDE))
    assert [path.name for path in (tmp_path / "study").iterdir()] == ["a.png"]
