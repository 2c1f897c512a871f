"""`init --items` on sheets in the layouts that people really have."""

import json

import pytest

from mturk_dta.errors import UserError
from mturk_dta.study.sources.items.guessing import Wishes, guess_settings
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import read_items


@pytest.fixture
def read(tmp_path):
    def read(name, content, saved_as="utf-8", **wishes):
        if not isinstance(content, str):
            content = "\n".join(map(json.dumps, content))
        (tmp_path / name).write_text(content, encoding=saved_as)
        guess = guess_settings(tmp_path / name, Wishes(**wishes))
        return read_items(tmp_path / name, ItemOptions(**guess.values))

    return read


def shown(item):
    return [(part["form"], part["value"]) for part in item.parts]


def test_options_are_proposed_from_gold(read):
    rows = [{"sentence": f"Sentence {n}", "label": y} for n, y in enumerate(["up", "down", "", ""])]
    items = read("a.jsonl", rows, gold="label")
    assert [item.is_gold for item in items] == [1, 1, 0, 0]
    assert (items[2].questions[0]["options"], shown(items[2])) == (
        ["down", "up"],
        [("text", "Sentence 2")],
    )


def test_a_toloka_sheet_shows_its_inputs_alone(read):
    rows = [f"http://x.invalid/{n}.jpg\t{y}\t{y and 'Look'}" for n, y in enumerate(["a", "b", ""])]
    items = read("a.tsv", "\n".join(["INPUT:photo\tGOLDEN:animal\tHINT:text", *rows]))
    assert (shown(items[0]), items[0].is_gold) == ([("image", "http://x.invalid/0.jpg")], 1)


def test_a_label_studio_sheet_is_opened(read):
    rows = [{"id": n, "data": {"review": f"Review {n}", "label": y}} for n, y in enumerate("ab ")]
    assert [(shown(item), item.is_gold) for item in read("a.json", rows)][1:] == [
        ([("text", "Review 1")], 1),
        ([("text", "Review 2")], 0),
    ]


def test_no_answer_or_personal_data_is_guessed_to_be_shown(read):
    rows = [f"Tweet number {n},user{n},a{n}@example.org,{n % 2},{'ab'[n % 2]},m" for n in range(9)]
    items = read("a.csv", "\n".join(["tweet,screen_name,contact,y,stance,model", *rows]))
    assert shown(items[3]) == [("text", "Tweet number 3")]


def test_a_sheet_with_every_answer_is_labelled_afresh(read):
    items = read("a.csv", "comment,label\nFine work,kind\nGo away,rude\n")
    assert [(item.is_gold, item.questions[0]["options"]) for item in items] == [
        (0, ["kind", "rude"])
    ] * 2


def test_two_replies_are_labelled_and_paired(read):
    (item,) = read(
        "a.jsonl", [{"prompt": "Say hello", "replies": ["Hi | there", "Hello"]}], options="A|B"
    )
    assert [(part["heading"], part["value"], part.get("paired")) for part in item.parts] == [
        ("Prompt", "Say hello", None),
        ("Replies A", "Hi | there", True),
        ("Replies B", "Hello", True),
    ]


def test_a_sheet_with_the_usual_names_shows_another_column_only_if_asked(read):
    sheet = "task,text,hypothesis\nnli,It rains,It is wet\n"
    assert len(read("a.csv", sheet)[0].parts) == 1
    assert len(read("a.csv", sheet, show=["text", "hypothesis"])[0].parts) == 2


def test_several_choices_as_gold_mean_all_of_them(read):
    items = read("a.csv", "text,options,gold\nA,x|y|z,z|x\nB,x|y|z,\n", type="multi")
    assert items[0].questions[0]["gold"] == ["x|z"]


def test_a_sound_is_played(read):
    assert shown(read("a.csv", "clip\nhttp://x.invalid/a.mp3?v=1\n")[0])[0][0] == "audio"


def test_several_items_a_row_are_refused_with_advice(read):
    with pytest.raises(UserError, match="several items a row"):
        read("a.csv", "tweet1,tweet2,tweet3,tweet4\na,b,c,d\n")


def test_a_column_with_some_answers_is_suggested_as_gold(tmp_path):
    (tmp_path / "a.csv").write_text("Review,True tone\nGreat stay,good\nCold shower,\n")
    assert "'True tone' holds right" in guess_settings(tmp_path / "a.csv", Wishes()).notes[0]


def test_a_sheet_with_no_rows_is_named_as_such(read):
    with pytest.raises(UserError, match="no rows"):
        read("a.csv", "prompt,reply\n")


def test_a_point_among_decimal_commas_is_not_taken_for_a_decimal_point(read):
    sheet = "thing;price\nloaf;2,5\ncar;12.000\nhouse;\n"
    with pytest.raises(UserError, match=r"'12\.000' may mark thousands"):
        read("a.csv", sheet, type="number", gold="price")


def test_an_encoding_is_guessed_or_named(read):
    assert shown(read("b.csv", "text\nŁódź\n", "cp1250", encoding="cp1250")[0])[0][1] == "Łódź"
    assert (
        shown(read("a.csv", "text\n今天天氣很好我們去公園\n", "big5")[0])[0][1]
        == "今天天氣很好我們去公園"
    )


def test_an_opening_quote_in_a_tsv_swallows_nothing(read):
    items = read("a.tsv", 'id\ttext\n1\t"Well, he said\n2\tNo\n3\tand so on"\n')
    assert [shown(item)[0][1] for item in items] == ['"Well, he said', "No", 'and so on"']


SENTENCES = [f"The {animal} sat by the door." for animal in ("cat", "dog", "hen", "owl")]
BY_ROW = dict(enumerate(SENTENCES))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", "\n".join(SENTENCES)),
        ("a.tsv", "\n".join(f"{text}\t{n % 2}" for n, text in enumerate(SENTENCES))),
        ("a.csv", "\n".join(["sentence", *SENTENCES])),
        ("a.csv", "\n".join(["What the writer said,y", *(f"{text},1" for text in SENTENCES)])),
        ("a.json", [SENTENCES]),
        ("a.json", [{"text": SENTENCES, "label": list("abab")}]),
        ("a.json", [{"text": BY_ROW, "label": dict(enumerate("abab"))}]),
        ("a.json", [{f"k{n}": {"text": text} for n, text in BY_ROW.items()}]),
    ],
)
def test_every_row_is_an_item_however_the_table_is_laid_out(read, name, content):
    assert [shown(item) for item in read(name, content)] == [[("text", s)] for s in SENTENCES]


def test_a_list_of_addresses_keeps_its_first_picture(read):
    urls = [f"http://x.invalid/{name}.jpg" for name in "abc"]
    assert [shown(item) for item in read("a.txt", "\n".join(urls))] == [
        [("image", u)] for u in urls
    ]


def test_a_chat_is_shown_as_a_transcript(read):
    chat = [{"role": "user", "content": "Hello?"}, {"role": "assistant", "content": "Hi."}]
    other = [{"role": "user", "parts": 2}]
    (item,) = read("a.jsonl", [{"chat_a": chat, "chat_b": other}], show=["chat_a", "chat_b"])
    assert shown(item)[0] == ("text", "User: Hello?\n\nAssistant: Hi.")
    assert json.loads(shown(item)[1][1]) == [{"role": "user", "parts": "2"}]


def test_options_are_found_inside_an_object(read):
    choices = {"text": ["ice", "steam"], "label": ["A", "B"]}
    rows = [{"question": text, "choices": choices} for text in SENTENCES]
    assert read("a.jsonl", rows)[0].questions[0]["options"] == ["ice", "steam"]
