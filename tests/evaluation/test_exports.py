"""`import` and `aggregate` on logs in the layouts of the usual tools."""

import json
import shlex
from random import Random
from statistics import fmean

import pytest
from typer.testing import CliRunner

from mturk_dta.cli.app import app
from mturk_dta.cli.commands import aggregate, import_log  # noqa: F401 - they add the commands
from mturk_dta.errors import UserError
from mturk_dta.evaluation.scores import read_scores
from mturk_dta.tables import read_table, write_table


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Saves the files, runs a command on them, and gives its JSON with its notes."""
    monkeypatch.chdir(tmp_path)

    def run(command, **files):
        for name, content in files.items():
            is_text = isinstance(content, str)
            path = tmp_path / f"{name}.{'csv' if is_text else 'json'}"
            path.write_text(content.replace(";", "\n") if is_text else json.dumps(content))
        if "out" not in files:
            (tmp_path / "out.csv").unlink(missing_ok=True)
        words = [*shlex.split(command), "--out", "out.csv", "--json"]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        if command.startswith("import"):
            read_scores(tmp_path / "out.csv")
        rows = [row.cells for row in read_table(tmp_path / "out.csv")]
        return json.loads(result.stdout) | {"notes": result.stderr, "rows": rows}

    return run


def tally(result):
    return result["correct"], result["answers"]


MTURK = "AssignmentId,WorkerId,AssignmentStatus,Input.gold,Answer.pick"
PLAIN = "--worker w --answer a --truth g"


def test_overlapping_downloads_count_once_and_the_reviewed_copy_is_kept(run):
    late = f"{MTURK};1,v,Rejected,x,x;1,w,Approved,x,x;2,w,Approved,x,y"
    files = {"late": late, "early": f"{MTURK};1,v,Submitted,x,x"}
    result = run("import late.csv early.csv", **files)
    assert tally(result) == (2, 3)
    assert "counted once: 1" in result["notes"] and "Rejected: 1" in result["notes"]
    assert tally(run("import late.csv early.csv --where AssignmentStatus!=rejected")) == (1, 2)


def test_one_toloka_assignment_holds_many_answers(run):
    header = "INPUT:t\tOUTPUT:r\tGOLDEN:r\tASSIGNMENT:assignment_id\tASSIGNMENT:worker_id"
    log = f"{header};p\tx\tx\t1\tw;q\tx\tx\t1\tw"
    assert tally(run("import a.csv b.csv", a=log, b=f"{log};p\ty\tx\t2\tv")) == (2, 3)


def test_like_rows_with_no_id_are_different_answers(run):
    assert tally(run(f"import a.csv {PLAIN}", a="w,a,g;p,x,x;p,x,x")) == (2, 2)


def test_two_people_who_answer_alike_in_their_own_files_are_no_repeats(run):
    files = {"a": "id,a,g;1,x,x;2,x,y", "b": "id,a,g;1,x,x;2,y,y"}
    result = run("import a.csv b.csv --worker file --answer a --truth g", **files)
    assert tally(result) == (3, 4) and "counted once" not in result["notes"]


@pytest.mark.parametrize("other", ["notes;about the study", "_id,w;9,q"])
def test_a_file_with_other_columns_makes_no_rows_into_repeats(run, other):
    log = "_id,w,text,a,g;1,p,s,x,x;1,p,t,y,x"
    assert tally(run(f"import a.csv b.csv {PLAIN}", a=log, b=other)) == (1, 2)


def test_a_star_keeps_its_place(run):
    log = "w,a.1-1,a.1-2,a.2-1,a.2-2,g1,g2;p,x,no,y,no,x,y"
    assert tally(run("import a.csv --worker w --answer a.*-1 --truth g*", a=log)) == (2, 2)
    assert tally(run("import a.csv --worker w --answer a.*-* --truth g")) == (2, 4)
    with pytest.raises(UserError, match="where the number goes"):
        run("import a.csv --worker w --answer a.1 --truth g", a="w,a.1-2,a.2-1,g2;p,x,y,x")


@pytest.mark.parametrize(
    ("answer", "truth", "right"),
    [("2", "2.00", 1), (".5", "0.50", 1), ('"0,25"', "0.25", 1), ("-0", "0", 1),
     ("100", "100.0", 1), ("007", "7", 0), ('"1,000"', "1", 0), ("10", "1", 0)],
)  # fmt: skip
def test_equal_numbers_are_equal(run, answer, truth, right):
    assert tally(run(f"import a.csv {PLAIN}", a=f"w,a,g;p,{answer},{truth}")) == (right, 1)


def test_gorilla_events_get_a_note_that_gives_the_filter(run):
    header = "Participant Private ID,Zone Type,Response,Correct"
    result = run("import a.csv", a=f"{header};p,timer,TICK,0;p,keys,f,1;END OF FILE")
    assert "--where 'Zone Type=keys'" in result["notes"]
    result = run("import a.csv --where 'Zone Type=keys'")
    assert (tally(result), result["unused_answers"]) == ((1, 1), {})
    with pytest.raises(UserError, match="holds 'timer', 'keys'"):
        run("import a.csv --where 'Zone Type=key'")


def test_a_file_for_each_person_joined_or_apart(run):
    first, second = "w,a,g;p,x,x;p,x,y", "G,A,W;x,x,q"
    assert tally(run(f"import a.csv b.csv {PLAIN}", a=first, b=second)) == (2, 3)
    assert run("import a.csv b.csv --worker file --answer a --truth g")["workers"] == 2
    assert tally(run(f"import c.csv {PLAIN}", c=f"{first};w,a,g;q,x,x")) == (2, 3)


def test_jspsych_is_scored_already_and_its_surveys_are_objects(run):
    trials = [{"correct": True, "response": {"Q0": "red"}}, {"correct": False}, {"correct": None}]
    log = [{"trial_type": "t", "trial_index": n, "subject": "p"} | t for n, t in enumerate(trials)]
    assert tally(run("import a.json", a=log)) == (1, 2)
    for column in ("response", "response.Q0"):
        assert tally(run(f"import a.json --expect {column}=Red")) == (1, 1)
    with pytest.raises(UserError, match="row 3: '2' is not a score"):
        run("import a.json --score trial_index")


def test_a_missed_response_in_jspsych_is_no_label(run):
    log = "trial_type,trial_index,subject,stimulus,key_press;t,0,p,+,null;t,1,p,s,70;t,1,q,s,null"
    result = run("aggregate a.csv", a=log)
    assert [(row[0], row[3]) for row in result["rows"]] == [("s", '{"70": 1}')]
    assert run("aggregate b.csv", b="item,worker,answer;s,p,null")["rows"][0][1] == "null"


@pytest.mark.parametrize(
    "headers", ["ResponseId,Q1,Q2;Antwort-ID,Eins?,Zwei?", "V1,Q1,Q2;ResponseID,One?,Two?"]
)
def test_a_row_of_questions_in_qualtrics_is_no_response(run, headers):
    command = f"aggregate a.csv --item column --answer Q* --worker {headers.split(',')[0]}"
    assert run(command, a=f"{headers};R_1,x,y;R_2,x,x")["answers"] == 4
    assert run(command, a=f"{headers.split(';')[0]};R_1,x,y;R_2,x,x")["answers"] == 4


def test_qualtrics_has_three_headers_and_a_column_for_each_question(run):
    ids = ",".join(['"{""ImportId"":""x""}"'] * 3)
    log, key = f"ResponseId,Q1,Q2;Response ID,One?,Two?;{ids};R1,x,y;R2,x,x", "q,right;Q1,x;Q2,y"
    assert tally(run("import a.csv --answer Q* --key k.csv --truth right", a=log, k=key)) == (3, 4)
    assert run("import a.csv --expect Q1=x --expect Q2=y")["tasks"] == ["Q1", "Q2"]
    assert run("aggregate a.csv --answer Q* --item column")["rows"][0][:2] == ["Q1", "x"]


def test_a_key_gives_the_truth_and_the_task(run):
    log, key = "w,i1,i2,a1,a2;p,7,8,x,y;q,8.0,7,x,x;r,9,9,x,x", "id,topic,g;7,s,x;8,t,y"
    result = run(f"import a.csv {PLAIN} --item i --key k.csv --task topic", a=log, k=key)
    assert (tally(result), result["tasks"]) == ((3, 4), ["s", "t"])
    assert result["unused_answers"] == {"item not in the key": 2}
    for key in ("g,topic,id;x,s,7;y,t,8", ",id,topic,g;0,7,s,x;1,8,t,y"):
        assert tally(run(f"import a.csv {PLAIN} --item i --key k.csv --task topic", k=key)) == (
            3,
            4,
        )


def test_with_no_truth_answers_are_graded_by_other_workers(run):
    log = "_unit_id,_worker_id,mood;1,p,x;1,q,x;1,r,x;1,s,y;2,p,x"
    result = run("import a.csv --answer mood", a=log)
    assert tally(result) == (3, 4)
    assert "other workers" in result["notes"] and "nothing to choose" in result["notes"]


def test_figure_eight_accepts_any_line_of_its_gold(run):
    assert tally(run("import a.csv", a='_unit_id,_worker_id,r,r_gold;1,p,x,"x;y";1,q,z,"x;y"')) == (
        1,
        2,
    )


def test_label_studio_nests_answers_beside_a_models(run):
    def result(choice):
        return {"result": [{"from_name": "c", "value": {"choices": [choice]}}]}

    people = [
        {"completed_by": {"id": n, "email": f"{n}@example.org"}} | result(c)
        for n, c in enumerate("xxy")
    ]
    log = [{"id": 1, "data": {"g": "x"}, "annotations": people, "predictions": [result("y")] * 2}]
    found = run("import a.json --worker completed_by --answer choices --truth g", a=log)
    assert (tally(found), found["workers"]) == ((2, 3), 3)
    assert run("aggregate a.json")["rows"][0][:2] == ["1", "x"]


def test_zooniverse_has_json_in_its_cells(run, tmp_path):
    tasks = json.dumps([{"task": "T0", "value": "owl"}, {"task": "T1", "value": "2"}])
    rows = [(n, "p", tasks, json.dumps({f"4{n}": {"#g": g}})) for n, g in enumerate(["owl", "elk"])]
    columns = ("classification_id", "user_name", "annotations", "subject_data")
    write_table(tmp_path / "a.csv", columns, rows)
    assert "--where annotations.task=T0" in run("import a.csv --truth '#g'")["notes"]
    assert tally(run("import a.csv --truth subject_data.#g --where annotations.task=T0")) == (1, 2)


def test_a_survey_in_zooniverse_gives_a_row_for_each_choice(run, tmp_path):
    seen = [{"choice": name, "answers": {}} for name in ("owl", "elk")]
    rows = [(n, f"p{n}", 7, json.dumps([{"task": "T0", "value": seen}])) for n in range(3)]
    columns = ("classification_id", "user_name", "subject_ids", "annotations")
    write_table(tmp_path / "a.csv", columns, rows)
    assert "To take one part (choice, answers)" in run("aggregate a.csv")["notes"]
    assert run("aggregate a.csv --answer choice --type multi")["rows"][0][:2] == ["7", "elk|owl"]


def test_a_second_cell_of_several_choices_replaces_the_first(run):
    log = "item,worker,answer;i,p,x|y;i,p,z"
    assert run("aggregate a.csv --type multi", a=log)["rows"][0][1] == "z"


def test_potato_names_the_chosen_label_in_a_key_or_a_column(run):
    task = {
        "instance_id": "i",
        "displayed_text": "t",
        "label_annotations": {"mood": {"sad": "true"}},
    }
    assert run("aggregate a.json", a=[task | {"user_id": "p"}])["rows"][0][:2] == ["i", "sad"]
    log = "user,instance_id,displayed_text,mood:::sad,mood:::glad;p,i,t,,true"
    assert run("aggregate b.csv --answer mood", b=log)["rows"][0][:2] == ["i", "glad"]


def test_our_own_answers_need_no_options(run):
    log = "arrival,worker,task,position,item,answer,truth;1,p,s,0,i,x,x;1,p,t,1,j,x,y"
    assert (run("import a.csv", a=log)["tasks"], run("aggregate a.csv")["items"]) == (["s", "t"], 2)


def test_missing_options_bring_samples_and_a_command_that_works(run):
    with pytest.raises(UserError, match="rater: 'p', 'q'") as error:
        run("import a.csv", a="rater,my_label,gold_label;p,x,x;q,x,y")
    command = str(error.value).partition("Try: mturk-dta ")[2]
    assert tally(run(command)) == (1, 2)


def potato(mood):
    labels = {"mood": {mood: f"mood:::{mood}"}, "polite": {"scale_2": "2"}}
    return [{"id": "i", "displayed_text": "t", "label_annotations": labels}]


@pytest.mark.parametrize(
    ("names", "files", "expected"),
    [
        ("a.csv", {"a": "ResponseId,Q1,Q2;R_1,x,y;R_2,x,y"}, [["Q1", "x"], ["Q2", "y"]]),
        ("a.json b.json", {"a": potato("sad"), "b": potato("sad")}, [["i", "sad"]]),
        ("a.csv", {"a": "annotation_id,annotator,id,label;1,1,7,x;2,2,7,x"}, [["7", "x"]]),
        ("a.csv", {"a": "id,rater1,rater2;7,x,x;8,y,"}, [["7", "x"], ["8", "y"]]),
    ],
)
def test_the_command_to_try_gives_the_labels(run, names, files, expected):
    with pytest.raises(UserError) as error:
        run(f"aggregate {names}", **files)
    result = run(str(error.value).partition("Try: mturk-dta ")[2])
    assert ([row[:2] for row in result["rows"]], result["workers"]) == (expected, 2)


def test_a_log_with_no_header_keeps_its_first_answer(run):
    with pytest.raises(UserError, match="column 1: 'w1', 'w2'"):
        run("aggregate a.csv", a="w1,i1,0;w2,i1,0;w1,i2,1")
    result = run("aggregate a.csv --worker 'column 1' --item column2 --answer column3")
    assert result["answers"] == 3 and "no row of column names" in result["notes"]


def test_a_repeated_header_is_still_a_header(run):
    header = "item,worker,answer"
    assert run("aggregate a.csv", a=f"{header};i,p,x;{header};i,q,x")["answers"] == 2


def test_a_wrong_name_shows_only_the_nearest(run):
    header = ",".join(["w", "g", "colour", *(f"field {n}x" for n in range(600))])
    with pytest.raises(UserError, match="nearest of its 603 columns are: colour, ") as error:
        run("import a.csv --worker w --truth g --answer color", a=f"{header};p,x,x")
    assert len(str(error.value)) < 200


def test_when_most_workers_are_dropped_it_says_what_would_keep_them(run):
    rows = [f"{w},{t},x,x" for w in "pqr" for t in ("st" if w != "p" else "stu")]
    result = run(f"import a.csv {PLAIN} --task t", a=";".join(["w,t,a,g", *rows]))
    assert "--only s --only t would keep 3 of 3" in result["notes"]


def test_a_table_that_evaluate_would_refuse_is_not_written(run):
    with pytest.raises(UserError, match="called 'Worker ID'"):
        run(f"import a.csv {PLAIN} --task t", a="w,t,a,g;p,Worker ID,x,x")


def test_scores_with_no_worker_get_a_note(tmp_path):
    write_table(tmp_path / "a.csv", ("de", "fr", "it"), [(1, 0, 1), (1, 1, 0)])
    assert "'de', was taken for it" in read_scores(tmp_path / "a.csv").notes[0]


LOG = "aggregate a.csv --item i --worker w --answer a"


@pytest.mark.parametrize(
    ("options", "answers", "expected"),
    [
        ("", ["Cat", "cat ", "Cat", "dog"], ["Cat"]),
        ("", ["only"] * 3, ["only"]),
        ("--type multi", ["b|a", "a|b", "a", "a|b|c"], ["a|b"]),
        ("--type scale", ["10", "9", "9.0", "9", "8"], ["9", "9.0", "0.70710678"]),
        (
            "--type scale --options low|mid|high",
            ["low", "mid", "high", "mid"],
            ["mid", "2.0", "0.81649658"],
        ),
        ("--type number", ["1", "3"], ["2", "2.0", "1.4142136"]),
        ("--type text", ["New York", "new  york", "Boston"], ["New York"]),
    ],
)
def test_aggregate_combines_each_type(run, options, answers, expected):
    log = ";".join(["i,w,a", *(f"x,{n},{answer}" for n, answer in enumerate(answers))])
    ((_, label, _, _, *figures),) = run(f"{LOG} {options}", a=log)["rows"]
    assert [label, *figures] == expected


def test_aggregate_learns_who_is_good_and_replays_a_smaller_budget(run, tmp_path):
    chance, skills = Random(0), [0.95] * 3 + [0.4] * 6
    rows = [
        f"{item},{worker},{(item + (chance.random() > skill) * chance.choice((1, 2))) % 3}"
        for item in range(200)
        for worker, skill in enumerate(skills)
    ]
    result = run(f"{LOG} --replay --skills s.csv", a=";".join(["i,w,a", *rows]))
    assert fmean(int(row[0]) % 3 == int(row[1]) for row in result["rows"]) > 0.97
    found = [float(row.cells[2]) for row in read_table(tmp_path / "s.csv")]
    assert min(found[:3]) > 0.7 > 0.3 > max(found[3:])
    replay = result["replay"]
    assert replay["answers"] <= 600 and replay["adaptive_agreement"] > replay["vote_agreement"]


def test_aggregate_takes_a_workers_bias_off_their_numbers(run):
    chance, bias = Random(0), [0, 0, 0, 0, 10, -10]
    rows = [f"{n},{w},{n + bias[w]}" for n in range(300) for w in chance.sample(range(6), 3)]
    labels = run(LOG, a=";".join(["i,w,a", *rows]))["rows"]
    ours, means = (fmean(abs(float(row[at]) - int(row[0])) for row in labels) for at in (1, 4))
    assert ours < means / 2


def test_aggregate_replaces_no_file_of_the_users(run, tmp_path):
    with pytest.raises(UserError, match="may be your own work"):
        run(LOG, a="i,w,a;x,p,y", out="item,notes;x,mine")
    assert "mine" in (tmp_path / "out.csv").read_text()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("decades", [0.3, 4])
def test_numbers_of_very_different_sizes_come_out_no_worse_than_their_mean(run, decades, sign):
    chance = Random(0)
    truths = [sign * 10 ** chance.uniform(0, decades) for _ in range(200)]
    habits = [(chance.gauss(1, 0.1), chance.uniform(0.02, 0.2)) for _ in range(12)]
    rows = [
        f"{item},{worker},{truth * chance.gauss(*habits[worker]):.3f}"
        for item, truth in enumerate(truths)
        for worker in chance.sample(range(12), 3)
    ]
    labels = run(f"{LOG} --type number", a=";".join(["i,w,a", *rows]))["rows"]
    ours, means = (
        fmean(abs(float(row[at]) / truths[int(row[0])] - 1) for row in labels) for at in (1, 4)
    )
    assert ours < means
