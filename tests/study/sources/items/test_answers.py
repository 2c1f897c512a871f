"""Comparing free text, and a study's own grader."""

import json
import re
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.errors import UserError
from mturk_dta.labelling.matching import normalise
from mturk_dta.store.records import Page
from tests.study.sources.items.support import COLUMNS, labels_of, plan_for, write_sheet
from tests.support import ROOT, cli

ROWS = [["a", "sums", "item-a.", "", "", "0"], ["b", "sums", "item-b.", "", "10|Zehn", "2"]]
NEAR = """
from __future__ import annotations
import dataclasses, sys

@dataclasses.dataclass
class Note:
    text: str

print(Note("loading"))

def grade(item, answer):
    print("grading")
    if answer == "quit":
        sys.exit()
    return max(0, 1 - abs(float(answer) - 10) / float(item["Tolerance"]))
"""


@pytest.fixture
def sheet(tmp_path):
    return write_sheet(tmp_path / "items.csv", ROWS, (*COLUMNS, "Tolerance"))


def reply(rig, *answers):
    """Each answer comes from a new worker, who gives it to every question."""
    for number, answer in enumerate(answers):
        person = rig.person(number)
        form = person.begin().forms["answers"]
        assert person.post(form, **dict.fromkeys(form["questions"], answer)).kind == "done"
    return [page.utility for page in rig.find(Page)]


@pytest.mark.parametrize(
    ("one", "other"),
    [("Straße", "STRASSE"), ("New York", "new\xa0 york"), ("１２", "12"), ("\u200fשלום", "שלום")],
)
def test_the_same_answer_in_another_form(one, other):
    assert normalise(one) == normalise(other)


@pytest.mark.parametrize(("one", "other"), [("si", "sí"), ("1.5", "15"), ("007", "7")])
def test_different_answers_stay_different(one, other):
    assert normalise(one) != normalise(other)


@given(st.text(), st.sampled_from(["NFC", "NFD", "NFKC", "NFKD"]))
def test_form_case_and_spacing_never_matter(text, form):
    assert normalise(f" {unicodedata.normalize(form, text)}\t") == normalise(text)
    assert normalise(normalise(text)) == normalise(text)


def test_free_text_takes_any_accepted_answer(make_rig, sheet):
    rig = make_rig("link", preset="items", sheet=sheet, items={"gold_per_set": 1})
    assert reply(rig, " ZEHN", "１０", "elf") == [1, 1, 0]


def test_a_grader_gives_partial_credit_and_its_failure_costs_no_answers(make_rig, sheet, tmp_path):
    (tmp_path / "near.py").write_text(NEAR)
    options = {"gold_per_set": 1, "labels_per_item": 4, "grader": "../near.py"}
    rig = make_rig("link", preset="items", sheet=sheet, items=options)
    advice = json.loads(cli("check", rig.folder, "--json").stdout)["advice"]
    assert "row 3 with the answer 'no idea?': ValueError" in " ".join(advice)

    assert reply(rig, "9", "ten", "quit", "10") == [0.5, None, None, 1]
    status = rig.finish()
    assert status.owed_cents == 4 * rig.study.settings.pay.reward_cents
    assert any("grader failed on 2 pages" in line for line in status.attention)
    label, _, votes = labels_of(rig)[1][-3:]
    assert (label, sum(json.loads(votes).values())) == ("10", 4)


def test_the_grader_in_the_manual_works(make_rig, tmp_path):
    manual = (ROOT / "docs" / "items.md").read_text(encoding="utf-8")
    (tmp_path / "grader.py").write_text(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0])
    sheet = write_sheet(tmp_path / "items.csv", [ROWS[0][:5], [*ROWS[1][:4], "200"]])
    options = {"gold_per_set": 1, "grader": "../grader.py"}
    rig = make_rig("link", preset="items", sheet=sheet, items=options)
    assert reply(rig, "190", "150", "many") == [1, 0, 0]


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("def grade(:", "does not load: SyntaxError.*line 1"),
        ("\nraise SystemExit", r"does not load: SystemExit.*line 2"),
        ("grade = 1", "no function grade"),
        ("def grade(item, answer):\n    return item['typo']", r"row 3 .*KeyError.*line 2"),
        ("def grade(answer): ...", "row 3 .*TypeError"),
        ("def grade(item, answer): pass", "it gave None"),
        ("def grade(item, answer): return 100", "it gave 100"),
        ("def grade(item, answer): return float('nan')", "it gave nan"),
    ],
)
def test_check_names_what_is_wrong_with_a_grader(sheet, tmp_path, code, reason):
    (tmp_path / "grader.py").write_text(code)
    with pytest.raises(UserError, match=reason):
        plan_for(sheet, gold_per_set=1, grader="../grader.py")
