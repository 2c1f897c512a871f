from collections import Counter

import pytest

from mturk_dta.errors import UserError
from mturk_dta.stimuli.example_items import _in_words, write_example
from tests.support import rows


def test_items_are_distinct_and_agree_with_their_truth(tmp_path):
    truth = tmp_path / "secret" / "truth.csv"
    sheet = write_example(tmp_path / "study", per_task=200, gold_per_task=30, truth=truth)
    items = rows(sheet)
    assert Counter((item["task"], bool(item["gold"])) for item in items) == {
        (task, gold): 30 if gold else 200
        for task in ("reviews", "shapes", "numbers")
        for gold in (True, False)
    }
    assert len({item["id"] for item in items}) == len(items)
    assert len({(item["text"], item["image"]) for item in items}) == len(items)
    for item, fact in zip(items, rows(truth), strict=True):
        assert (item["id"], item["text"]) == (fact["id"], fact["text"])
        assert item["gold"] in ("", fact["answer"])
        assert not item["options"] or fact["answer"] in item["options"].split("|")
        if item["image"]:
            assert (sheet.parent / item["image"]).samefile(truth.parent / fact["image"])


def test_the_seed_decides_the_items(tmp_path):
    first, again, other = (
        write_example(tmp_path / name, per_task=5, gold_per_task=2, seed=seed).read_bytes()
        for name, seed in (("first", 1), ("again", 1), ("other", 2))
    )
    assert first == again != other


def test_numbers_read_as_people_write_them():
    assert _in_words(110) == "one hundred and ten"
    assert _in_words(4006) == "four thousand and six"
    assert _in_words(20_000) == "twenty thousand"
    assert _in_words(21_390) == "twenty-one thousand three hundred and ninety"


def test_more_items_than_can_be_distinct_are_refused(tmp_path):
    with pytest.raises(UserError, match="Ask for fewer"):
        write_example(tmp_path, per_task=50_000, gold_per_task=10)
