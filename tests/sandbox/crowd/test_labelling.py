from collections import Counter
from random import Random

import pytest

from mturk_dta.errors import UserError
from mturk_dta.sandbox.crowd.labelling import appearance, draw_knowledge, label, read_truth

OPTIONS = ["cat", "dog", "owl"]
KINDS = ["de", "fr", "it"]


def test_items_are_recognised_by_text_and_by_image(tmp_path):
    (tmp_path / "one.png").write_bytes(b"pixels")
    (tmp_path / "truth.csv").write_text(
        "Task;Text;Image;Answer\npets;Which?;one.png;cat\n"
        "pets;Which?;https://example.org/2.png;dog\nsums; 2  + 2 ;;4|four\nsums;3 + 3;;\n",
        encoding="utf-8-sig",
    )
    truth, tasks = read_truth(tmp_path / "truth.csv")
    assert tasks == ["pets", "sums"]
    assert truth[appearance("Which?", b"pixels")] == ("pets", "cat")
    assert truth[appearance("Which?", "https://example.org/2.png")] == ("pets", "dog")
    assert truth[appearance("\n2 + 2", "")] == ("sums", "4|four")


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("task,text\na,b\n", "no column 'answer'"),
        ("task,answer\na,b\n", "no column 'text' or 'image'"),
        ("task,image,answer\na,gone.png,b\n", "row 2: cannot read the image"),
    ],
)
def test_a_faulty_truth_file_is_explained(tmp_path, content, problem):
    (tmp_path / "truth.csv").write_text(content)
    with pytest.raises(UserError, match=problem):
        read_truth(tmp_path / "truth.csv")


def test_assigning_by_skill_beats_random_at_three_labels_an_item():
    rng = Random(0)

    def majority_is_right(kind, workers):
        known = ["cat" * (rng.random() < each[kind]) for each in rng.sample(workers, 3)]
        votes = [label(each, OPTIONS, rng) for each in known]
        return Counter(votes).most_common(1)[0][0] == "cat"

    everyone = [draw_knowledge(KINDS, rng) for _ in range(200)]
    by_skill = at_random = 0
    for kind in KINDS:
        best = [each for each in everyone if max(each, key=each.get) == kind]
        by_skill += sum(majority_is_right(kind, best) for _ in range(300)) / 900
        at_random += sum(majority_is_right(kind, everyone) for _ in range(300)) / 900
    assert by_skill > at_random + 0.1


def test_workers_guess_what_they_do_not_know():
    rng = Random(0)
    assert {label("", OPTIONS, rng) for _ in range(50)} == set(OPTIONS)
