import json
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from mturk_dta.errors import UserError
from mturk_dta.tables import read_table, text


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read(content, name="t.csv", expect=()):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, expect=expect)
        return [table.columns, *(row.cells for row in table)]

    return read


@pytest.mark.parametrize("expect", [(), ("worker",)])
@pytest.mark.parametrize(
    "content",
    [
        'worker,de,fr\n007,"0,5",1\nNA,1,"0,25"\n',
        "worker;de;fr\r\n007;0,5;1\r\nNA;1;0,25",
        "worker\tde\tfr\r007\t0,5\t1\rNA\t1\t0,25\r",
        "```csv\nworker;de;fr\n007;0,5;1\nNA;1;0,25\n```\n",
        "sep=;\nworker;de;fr\n007;0,5;1\nNA;1;0,25\n",
        "Scores, March\n\nworker;de;fr\n007;0,5;1\n\n;;\nNA;1;0,25\n\n",
        "Scores;;\nExported:;today;\n worker ;de;fr;;\n007;0,5;1;;\nNA;1;0,25\n",
        ";;;\n;worker;de;fr\n;007;0,5;1\n;NA;1;0,25\n",
        'worker, de, fr\n007, "0,5", 1\nNA, 1, "0,25"\n',
    ],
)
def test_every_layout_reads_alike(read, content, expect):
    assert read(content, expect=expect) == [
        ["worker", "de", "fr"],
        ["007", "0,5", "1"],
        ["NA", "1", "0,25"],
    ]


@pytest.mark.parametrize(
    ("content", "expect", "rows"),
    [
        ("name\nAda\nLee, Bo\nCy\n", (), [["name"], ["Ada"], ["Lee, Bo"], ["Cy"]]),
        ("Class 4\nname\nLee, Bo\nWu, Cy\n", ("name",), [["name"], ["Lee, Bo"], ["Wu, Cy"]]),
        ('name\n"Lee, Bo"\n', (), [["name"], ["Lee, Bo"]]),
        ("options\na|b\nc|d\ne|f\n", (), [["options"], ["a|b"], ["c|d"], ["e|f"]]),
        ("task,options\nx,a|b|c|d\n", (), [["task", "options"], ["x", "a|b|c|d"]]),
        ("task|text\nx|a, b\n", ("task",), [["task", "text"], ["x", "a, b"]]),
        ('a\tb\n"Hi" she said\tx\n', (), [["a", "b"], ['"Hi" she said', "x"]]),
        ("a,b,c\n x \n", (), [["a", "b", "c"], [" x ", "", ""]]),
    ],
)
def test_separators_inside_cells_stay_there(read, content, expect, rows):
    assert read(content, expect=expect) == rows


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes(b'Title\n\nid,text\n1,"two\r\nlines"\n\n2,x\n')
    assert list(read_table(path)) == [(4, ["1", "two\nlines"]), (6, ["2", "x"])]


def test_columns_are_found_whatever_their_case_and_spaces(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("Worker ID,Score,x,X \n1,2,3,4\n")
    table = read_table(path)
    assert (table.require("workerid"), table.find("X"), table.find("gold")) == (0, 3, None)
    with pytest.raises(UserError, match="Its columns are: Worker ID, Score"):
        table.require("gold")
    with pytest.raises(UserError, match="2 columns named"):
        table.find(" x")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("", "t.csv", "is empty"),
        ('a,b\n1,"open\n2,3\n', "t.csv", "row 2: a quoted cell"),
        ("a,b\n1,2\n1,2,3\n1,2\n", "t.csv", "row 3: '3' is outside"),
        ("worker,a,b\nw,0,5,0,5\nv,0,5,0,5\n", "t.csv", "row 2: '05' is outside"),
        (b"PK\x03\x04junk", "t.xlsx", "not an xlsx"),
        (b"\xd0\xcf\x11\xe0", "t.xls", "old or password-protected"),
        ('{"a": 1}\n{"a": }\n', "t.jsonl", "line 2"),
        ("[[1], [2]]", "t.json", "not a JSON object"),
        pytest.param("[" * 200_000, "t.json", "nested too deeply", id="deep"),
    ],
)
def test_bad_files_are_refused_with_the_cause(read, content, name, message):
    with pytest.raises(UserError, match=message):
        read(content, name)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "t.csv"
    with path.open("wb") as file:
        file.truncate(2 * text.MAX_BYTES)
    with pytest.raises(UserError, match="limit is 256 MB"):
        read_table(path)


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    path = tmp_path / "t.xlsx"
    Workbook().save(path)
    monkeypatch.setattr(text, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(UserError, match="limit"):
        read_table(path)


def test_a_workbook_reads_as_excel_shows_it(tmp_path):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Title"], [], ["id", "share", "n", "day"], [7, 0.07, 3.0, datetime(2024, 1, 2)]):
        sheet.append(row)
    sheet["A4"].number_format, sheet["B4"].number_format = "000", "0%"
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert table.columns == ["id", "share", "n", "day"]
    assert list(table) == [(4, ["007", "7%", "3", "2024-01-02"])]


@pytest.mark.parametrize(
    "layout", ["A\n\nB\n", "[A,\nB]", '{"NumResults": 2, "Rows": [A, B]}', '{"R": [A]}\n{"R": [B]}']
)
def test_json_layouts_read_alike(read, layout):
    content = layout.replace("A", '{"id": 1e5, "options": ["a", 2, true]}')
    content = content.replace("B", '{"id": "x", "gold": null}')
    assert read(content, "t.txt", ["id"]) == [
        ["id", "options", "gold"],
        ["1e5", "a|2|true", ""],
        ["x", "", ""],
    ]


@given(st.lists(st.text(min_size=1).filter(str.strip), min_size=1))
def test_json_text_is_kept_exactly(read, texts):
    content = "\n".join(json.dumps({"text": one}, ensure_ascii=False) for one in texts)
    assert read(content, "t.jsonl")[1:] == [[one] for one in texts]


@given(
    st.binary() | st.text(',;\t|"\n\r a1é{}[]:').map(str.encode), st.sampled_from(["csv", "json"])
)
def test_any_bytes_give_a_rectangle_or_a_clear_refusal(read, content, suffix):
    try:
        rows = read(content, f"t.{suffix}")
    except UserError as error:
        assert f"t.{suffix}" in str(error)
    else:
        assert len({len(row) for row in rows}) == 1


def test_an_object_of_unlike_objects_is_one_row(tmp_path):
    reply = '{"Assignment": {"HITId": "h", "WorkerId": "w"}, "HIT": {"HITId": "h", "Title": "t"}}'
    (tmp_path / "t.json").write_text(reply)
    table = read_table(tmp_path / "t.json")
    assert (table.columns, len(list(table))) == (["Assignment", "HIT"], 1)
