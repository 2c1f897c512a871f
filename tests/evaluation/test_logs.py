import json
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.answers import Answer, Log, Request, grade_log
from mturk_dta.evaluation.logs.blocks import cut_blocks
from mturk_dta.evaluation.logs.files import LogFiles
from mturk_dta.evaluation.logs.times import parse_times
from mturk_dta.evaluation.scores import read_scores
from mturk_dta.tables import write_table
from tests.support import cli, shared_file

NAMES = {"worker": "w", "task": "t", "answer": "a", "truth": "g"}


@pytest.fixture(scope="module")
def log_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def log_of(header, rows, **names):
        write_table(path, header.split(), rows)
        return grade_log(LogFiles([path], list((NAMES | names).values())), Request(NAMES | names))

    return log_of


def grades(log):
    return [(answer.task, answer.correct) for answer in log.answers]


def xml(name, value):
    escaped = "".join(f"&#{ord(letter)};" for letter in value)
    return (
        '<?xml version="1.0" encoding="ASCII"?><QuestionFormAnswers xmlns="urn:x"><Answer>'
        f"<QuestionIdentifier>{name}</QuestionIdentifier><FreeText>{escaped}</FreeText>"
        "</Answer></QuestionFormAnswers>"
    )


@pytest.mark.parametrize(
    ("name", "columns", "counts"),
    [
        (
            "toloka_bees.tsv",
            "ASSIGNMENT:worker_id GOLDEN:result OUTPUT:result GOLDEN:result",
            (1667, 3000),
        ),
        ("mturk_batch.csv", "WorkerId Input.kind Answer.choice Input.gold", (132, 180)),
        ("mturk_batch_crowd_form.csv", "WorkerId Input.kind Answer.choice Input.gold", (135, 180)),
        ("boto3_assignments.jsonl", "WorkerId Answer.kind Answer.choice Answer.gold", (66, 90)),
    ],
)
def test_marketplace_exports_become_score_tables(tmp_path, name, columns, counts):
    flags = [f"--{flag}={column}" for flag, column in zip(NAMES, columns.split(), strict=True)]
    out = tmp_path / "table.csv"
    done = cli("import", shared_file(f"data/exports/{name}"), *flags, "--out", out, "--json")
    result, scores = json.loads(done.stdout), read_scores(out)
    assert (result["correct"], result["answers"]) == counts
    assert (result["arrivals"], result["workers"]) == (len(scores), len(scores.workers))
    assert scores.utility.size + sum(result["unused_answers"].values()) == result["answers"]


def test_labels_are_compared_as_text(log_of):
    same = [("NA", "NA"), (" Héron", "he\u0301ron"), ("a|b", "b|a"), ("1", "1.0")]
    different = [("007", "7"), ("None", "NA"), ("1e5", "100000")]
    log = log_of("w t a g", [["w", "x", *pair] for pair in same + different])
    assert [answer.correct for answer in log.answers] == [True] * 4 + [False] * 3


def test_what_cannot_be_graded_is_counted_and_not_scored(log_of):
    log = log_of(
        "w t a g", [["w", "x", "", 1], ["v", "x", 1, ""], ["", "x", 1, 1], ["w", "x", 1, 1]]
    )
    cut = cut_blocks(log, 1)
    assert cut.arrivals == [("w", [1])]
    assert cut.unused_answers == {"no answer": 1, "no truth": 1, "no worker": 1}
    assert cut.unused_workers == {"no graded answer": 1}


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Answer", [xml("pet", "cat")]),
        ("Answer", [xml("taskAnswers", '[{"pet": "cat"}]')]),
        ("Answer.taskAnswers", ['[{"pet": {"label": "cat"}}]']),
        ("Answer.taskAnswers", ['[{"pet": {"dog": false, "cat": true}}]']),
        ("Answer.pet.cat Answer.pet.dog", ["TRUE", "false"]),
    ],
)
def test_packed_answers_are_unpacked(log_of, columns, cells):
    log = log_of(
        f"w t g {columns}", [["w", "x", g, *cells] for g in ("cat", "dog")], answer="answer.pet"
    )
    assert grades(log) == [("x", True), ("x", False)]


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1))
def test_any_label_survives_both_packings(log_of, label):
    cells = [xml("pet", f"x{label}"), xml("taskAnswers", json.dumps([{"pet": f"x{label}"}]))]
    log = log_of(
        "w t g Answer", [["w", "x", f"x{label}", one] for one in cells], answer="Answer.pet"
    )
    assert grades(log) == [("x", True)] * 2


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("<QuestionFormAnswers><Answer>", "row 2: the XML .* damaged"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><QuestionFormAnswers>&b;</QuestionFormAnswers>', "DTD"),
        (xml("taskAnswers", "[{"), "JSON .* damaged"),
        (xml("taskAnswers", '{"a":' * 30 + "1" + "}" * 30), "nested over 20"),
        (xml("pet", "cat"), "no column 'a'. Its columns are: w, t, g, Answer, Answer.pet"),
    ],
    ids=range(5),
)
def test_bad_packing_and_wrong_names_are_refused(log_of, cell, message):
    with pytest.raises(UserError, match=message):
        log_of("w t g Answer", [["w", "x", "cat", cell]])


@pytest.mark.parametrize("answer", ["q_pick", "q*_pick", "q{n}_pick"])
def test_numbered_columns_are_paired_by_number(log_of, answer):
    rows = [["w", "x", "y", 5, 6, 7, 5], ["w", "x", "", 1, "", "", 2]]
    log = log_of("w t2 t10 q2_pick q10_pick g_10 g_2", rows, answer=answer)
    assert (grades(log), log.ungraded) == ([("x", True), ("y", False), ("x", False)], {})


@pytest.mark.parametrize(
    ("early", "late"),
    [
        ("Sun Nov 07 01:50:00 PDT 2021", "Sun Nov 07 01:10:00 PST 2021"),
        ("2021-11-07 08:50:00 UTC", "Sun Nov 07 01:10:00 PST 2021"),
        ("2024-01-06T12:00:00.5+02:00", "2024-01-06T11:00:00Z"),
        ("1/13/2024 12:30 AM", "1/13/2024 1:15 AM"),
        ("13.01.2024 10:00", "01.02.2024 9:00"),
        ("Sat, 06 Jan 2024 12:00:00 +0200", "Jan 6th, 2024 11:00"),
        ("2024/01/02 10:00", "13/01/2024 9:00"),
        ("999999999", "1000000000"),
    ],
)
def test_answers_are_put_in_order_of_time(log_of, early, late):
    rows = [["w", "none", 1, 1, ""], ["w", "late", 1, 1, late], ["w", "early", 1, 1, early]]
    log = log_of("w t a g Timestamp", rows)
    assert [answer.task for answer in log.answers] == ["early", "late", "none"]


@pytest.mark.parametrize(
    ("second", "message"), [("02/01/2024", "day or the month"), ("x", "row 3")]
)
def test_an_unclear_time_is_never_guessed(log_of, second, message):
    rows = [["w", "x", 1, 1, "01/02/2024"], ["w", "x", 1, 1, second]]
    with pytest.raises(UserError, match=message):
        log_of("w t a g time", rows, time="time")
    log = log_of("w t a g time", rows)
    assert log.time_column is None
    assert message in log.notes[0]


@pytest.mark.parametrize(
    "texts", [["13/01/2024", "01/13/2024"], ["March"], ["5 May 10:00"], ["1 May 2024 9:00 XYZ"]]
)
def test_mixed_orders_and_partial_dates_are_refused(texts):
    with pytest.raises(UserError, match="is not a time"):
        parse_times(dict.fromkeys(texts, 2))


def test_small_numbers_give_the_order_only_when_asked(log_of):
    rows = [["w", "x", 1, 1, 10], ["w", "y", 1, 1, 9.5]]
    assert log_of("w t a g time", rows).answers[0].task == "x"
    assert log_of("w t a g time", rows, time="time").answers[0].task == "y"


@given(st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)))
def test_spellings_of_one_time_agree(moment):
    layouts = [
        "%Y-%m-%dT%H:%M:%S",
        "%a %b %d %H:%M:%S UTC %Y",
        "%d %B %Y, %I:%M:%S %p",
        "%Y/%m/%d %X",
    ]
    assert len(set(parse_times({moment.strftime(layout): 1 for layout in layouts}).values())) == 1


@given(st.text("0123456789:/-., TZAPM+") | st.text())
def test_any_text_is_a_time_or_is_refused(text):
    try:
        assert list(parse_times({text: 5})) == [text]
    except UserError as error:
        assert "row 5" in str(error)


@given(
    st.lists(st.tuples(st.sampled_from("uvw"), st.sampled_from("xyz"), st.booleans())),
    st.integers(1, 3),
)
def test_every_answer_is_used_once_or_accounted_for(extra, block):
    answers = [Answer(*one, "") for one in [*extra, *[("u", task, True) for task in "xyz"] * 3]]
    cut = cut_blocks(Log(answers, workers={one.worker for one in answers}), block, ["x", "Y"])
    assert 2 * block * len(cut.arrivals) + sum(cut.unused_answers.values()) == len(answers)
    for worker in "uvw":
        scores = [row[0] * block for who, row in cut.arrivals if who == worker]
        marks = [one.correct for one in answers if one[:2] == (worker, "x")]
        assert scores == [sum(marks[n * block :][:block]) for n in range(len(scores))]


def test_a_log_with_no_arrival_says_which_task_is_short(log_of):
    log = log_of("w t a g", [["u", "x", 1, 1], ["v", "x", 1, 1], ["w", "y", 1, 1]])
    with pytest.raises(UserError, match=r"Workers with enough: x 2, y 1.*--only"):
        cut_blocks(log, 1)
