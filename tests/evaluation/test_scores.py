import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.errors import UserError
from mturk_dta.evaluation.scores import parse_score, read_scores
from mturk_dta.evaluation.setting import parse_budgets, share_out
from mturk_dta.tables import write_table
from tests.evaluation.crowds import crowd


def read(tmp_path, content):
    path = tmp_path / "t.csv"
    path.write_text(content, encoding="utf-16")
    return read_scores(path)


@pytest.mark.parametrize(
    "content",
    [
        "worker,de,fr\n007,0.5,1\n7,0,.25\n007,1,0\n",
        "Scores\n\n WORKER ;de;fr\n007;0,5;1\n 7 ;0;0,25\n\n007;1,0;0\n",
        "de\tfr\tWorker ID\n50%\t100 %\t007\n0%\t25,0%\t7\n1\t0\t007\n",
        ",worker,de,fr\n0,007,5e-1,1\n1,7,0,0.25\n2,007,1,0\n",
        "annotator,de,fr\n007,0.5,1\n7,0,.25\n007,1,0\n",
    ],
)
def test_spellings_of_one_table_read_alike(tmp_path, content):
    scores = read(tmp_path, content)
    assert (scores.tasks, scores.workers) == (["de", "fr"], ["007", "7"])
    assert scores.utility.tolist() == [[0.5, 1], [0, 0.25], [1, 0]]
    assert scores.skills().tolist() == [[0.75, 0.5], [0, 0.25]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("worker,de,fr\nw,1,1\nw,1\n", "row 3, column 'fr': the score is missing"),
        ("worker,de,fr\nw,NA,1\n", "row 2, column 'de': 'NA' is not a number"),
        ("worker,de,fr\nw,nan,1\n", "not a number"),
        ("worker,de,fr\n\nw,1,75\n", "row 3, column 'fr': 75 is out of range"),
        ("worker,de,fr\n,1,1\n", "row 2, column 'worker'"),
        ("worker,de,de\nw,1,1\n", "repeats the name 'de'"),
        ("w1,0.5,1\nw2,1,1\n", "needs a header"),
        ("worker\nw\n", "needs a header"),
        ("worker,de\n", "no rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(UserError, match=message):
        read(tmp_path, content)


def test_guarded_names_read_back(tmp_path):
    write_table(tmp_path / "t.csv", ["worker", "=a", "-b"], [["@ann", 1, 0], ["1e5", 0, 1]])
    scores = read_scores(tmp_path / "t.csv")
    assert (scores.tasks, scores.workers) == (["=a", "-b"], ["@ann", "1e5"])


@given(st.floats(0, 1))
def test_every_score_parses_in_every_spelling(score):
    for text in (repr(score), repr(score).replace(".", ","), f"{100 * score:.12f} %"):
        assert parse_score(text) == pytest.approx(score)


@given(st.text() | st.text("01.,%e-_ "))
def test_any_cell_is_a_score_or_is_refused(cell):
    try:
        assert 0 <= parse_score(cell) <= 1
    except UserError as error:
        assert str(error).endswith(".")


@given(st.integers(0, 10**6), st.dictionaries(st.text(), st.integers(1, 1000), min_size=1))
def test_shares_are_whole_and_proportional(total, weights):
    shares = share_out(total, weights)
    assert sum(shares.values()) == total
    assert all(abs(shares[t] - total * weights[t] / sum(weights.values())) < 1 for t in weights)


def test_unnamed_tasks_get_no_budget():
    assert parse_budgets(crowd(tasks=["a", "x=y"]), ["X=Y=5"]) == {"a": 0, "x=y": 5}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["a"], "TASK=N"),
        (["a=-1"], "TASK=N"),
        (["z=1"], "a, b, c"),
        (["a=1", "A=2"], "twice"),
        (["a=0"], "Every budget is 0"),
    ],
)
def test_bad_budgets_are_refused(options, message):
    with pytest.raises(UserError, match=message):
        parse_budgets(crowd(), options)
