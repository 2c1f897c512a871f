import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.tables import read_table, unguard, write_table


def test_formulas_are_guarded_and_numbers_are_not(tmp_path):
    path = tmp_path / "t.csv"
    rows = [["=1+1", -3.5], [" @x", None], ["-2+3", "-1e5"], ["é", "'tis"]]
    assert write_table(path, ["+a", "b"], rows) == 4
    assert path.read_bytes().decode().splitlines() == [
        "'+a,b",
        "'=1+1,-3.5",
        "' @x,",
        "'-2+3,-1e5",
        "é,'tis",
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_table(path, ["a"], ([1 / n] for n in (1, 0)))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@given(st.lists(st.text("'=+-@,;|\"\t\n 1aé"), min_size=1))
def test_what_is_written_reads_back(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_table(path, ["id", "text"], enumerate(texts))
    cells = [row.cells[1] for row in read_table(path)]
    assert list(map(unguard, cells)) == texts
    assert not any(cell.startswith(("=", "@", "\t")) for cell in cells)
