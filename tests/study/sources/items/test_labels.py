"""`labels.csv`: the user's columns, and how votes become a label."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.labelling.matching import normalise
from mturk_dta.labelling.voting import weighted_vote
from mturk_dta.tables import unguard
from tests.study.sources.items.support import Team, ids_on, labels_of, rows_of, write_sheet

OPTIONS = ["a", "b", "c"]
VOTES = st.lists(st.tuples(st.sampled_from(OPTIONS), st.floats(0.01, 0.99)), min_size=1)


def test_confidence_is_the_posterior():
    label, confidence, *_ = weighted_vote([("a", 0.9), ("b", 0.6), ("b", 0.6)], 2)
    for_a, for_b = 0.9 * 0.4 * 0.4, 0.1 * 0.6 * 0.6
    assert label == "a"
    assert confidence == pytest.approx(for_a / (for_a + for_b))


def test_free_text_is_pooled_under_its_commonest_spelling():
    votes = [("Rome", 0.8), ("PARIS", 0.7), ("Paris", 0.7), ("Paris", 0.7)]
    assert weighted_vote(votes, 0, normalise).label == "Paris"


@given(VOTES, st.floats(0.01, 0.99))
def test_a_vote_for_the_label_never_weakens_it(votes, skill):
    label, confidence, *_ = weighted_vote(votes, len(OPTIONS))
    assert 1 / 3 - 1e-9 <= confidence <= 1
    assert label in dict(votes)
    again, surer, *_ = weighted_vote([*votes, (label, skill)], len(OPTIONS))
    assert again == label and surer >= confidence


def test_an_expert_outvotes_two_others_on_their_own_kind_alone(make_rig, tmp_path):
    rows = rows_of("de", 1, 4) + rows_of("fr", 1, 4)
    sheet = write_sheet(tmp_path / "items.csv", rows)
    rig = make_rig("link", preset="items", sheet=sheet, mode="collect", items={"gold_per_set": 4})
    truth = {row[0]: row[4] or "yes" for row in rows}
    for number, expertise in enumerate(["de", "fr", "neither"]):
        person = rig.person(number)
        page = person.begin()
        answers = [truth[id] if id.startswith(expertise) else "no" for id in ids_on(page)]
        form = page.forms["answers"]
        person.post(form, **dict(zip(form["questions"], answers, strict=True)))
    found = [(row[5], json.loads(row[7])) for row in labels_of(rig)[1:] if not row[4]]
    assert found == [("yes", {"no": 2, "yes": 1})] * 2


def test_the_users_columns_come_back_untouched(make_rig, tmp_path):
    columns = ["ID", "Task", "text", "", "note", "note", "Label", "dta_label", "options", "Gold"]
    rows = [
        ["007", "de ", ' two\n"lines" ', "x", "NA", "1e5", "old", "", "=up|down", ""],
        ["NA", "DE", "=1+1", "", "null", "-3", "@sum", "0.10", "=up|down", "DOWN"],
        ["", "de", "שלום", "", "", "TRUE", "", "1-2", "=up|down", "=up"],
    ]
    rig = make_rig("link", preset="items", sheet=write_sheet(tmp_path / "items.csv", rows, columns))
    assert labels_of(rig)[1][-3:] == ["", "", "{}"]
    Team(rig).finish()
    header, *found = labels_of(rig)
    assert header == [*columns, "dta_dta_label", "confidence", "votes"]
    assert [list(map(unguard, row[:-3])) for row in found] == rows
    assert not any(cell.startswith(("=", "@")) for row in found for cell in row)
    assert [row[-3] for row in found] == ["'=up", "down", "'=up"]
    assert json.loads(found[0][-1]) == {"=up": 3}
