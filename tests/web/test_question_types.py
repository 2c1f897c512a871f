"""Every type of question, in Chromium, by mouse and by keyboard, on every market."""

import wave

import pytest
from PIL import Image
from playwright.sync_api import expect

from mturk_dta.store.records import Skip
from mturk_dta.tables import write_table
from tests.rig import MARKETS
from tests.study.sources.items.support import labels_of
from tests.web.support import PHONE, fits, stored_answers

QUESTIONS = [
    {"name": "better", "text": "Which reply is better?", "options": ["A", "B"]},
    {"name": "faults", "type": "multi", "options": ["long", "rude", "wrong"]},
    {"name": "sure", "type": "scale", "options": list("12345"), "ends": ["Unsure", "Certain"]},
    {"name": "bird", "text": "Which bird?", "options": [f"bird {n}" for n in range(1, 15)]},
    {"name": "errors", "type": "number", "min": 0, "max": 20},
    {"name": "topic", "type": "text"},
    {"name": "why", "type": "long-text"},
]
ANSWERS = ["B", "long|wrong", "4", "bird 12", "2.5", "tides", "One line.\nAnother."]
REPLIES = ("The moon pulls on the sea. " * 6, "It is <b>the wind</b>, mostly. " * 4)


@pytest.fixture
def start(make_rig, tmp_path):
    def start(market, columns, rows, **items):
        write_table(tmp_path / "sheet.csv", columns, rows)
        items = {"show": list(columns), "labels_per_item": 1} | items
        return make_rig(market, "items", sheet=tmp_path / "sheet.csv", items=items)

    return start


def enter(rig, page):
    """The study's own page, which on MTurk is in a frame."""
    if rig.market == "mturk":
        rig.poll()
        page.goto(f"{rig.sandbox_url}/mturk/tasks?worker=AWORKER1")
        page.get_by_role("button", name="Accept").click()
        page = page.frame_locator("#task")
    else:
        page.goto(rig.poll_until(rig.person(1).accept))
    page.get_by_role("button", name="I agree").click()
    expect(page.locator("#tally")).to_contain_text("answered")
    return page


def by_mouse(page, frame):
    for value in ("B", "long", "wrong", "4", "bird 12"):
        frame.locator(f".option:has([value='{value}'])").click()
    for kind, text in zip(("number", "text", "long-text"), ANSWERS[4:], strict=True):
        frame.locator(f".ask.{kind} [name]").click()
        page.keyboard.type(text)
    frame.locator("#submit").click()


def by_keyboard(page, frame):
    frame.locator(".ask input").first.focus()
    page.keyboard.type("b13\n412\n2.5\ntides\nOne line.\nAnother.")
    for key in ("Tab", "Tab", "Enter"):  # past the offer to skip
        page.keyboard.press(key)


@pytest.mark.parametrize("market", MARKETS)
def test_every_type_by_mouse_and_by_keyboard_at_both_widths(start, new_page, market):
    for screen in ({}, PHONE):
        for answer in (by_mouse, by_keyboard):
            columns, rows = ("prompt", "reply_a", "reply_b"), [("Why are there tides?", *REPLIES)]
            rig, page = start(market, columns, rows, questions=QUESTIONS), new_page(**screen)
            frame = enter(rig, page)
            first, second = (each.bounding_box() for each in frame.locator(".paired").all())
            assert (first["y"] == second["y"]) == (not screen)
            assert fits(page)
            answer(page, frame)
            expect(frame.locator("#answers")).to_have_count(0)
            assert stored_answers(rig) == [ANSWERS]
            page.close()
    if market != "prolific":  # where work counts only once its code is handed in
        rig.poll_until(lambda: rig.status().completed)
        results = dict(zip(*labels_of(rig), strict=True))
        assert [results[f"{each['name']}_label"] for each in QUESTIONS] == ANSWERS
        assert (results["sure_mean"], results["errors_mean"]) == ("4.0", "2.5")


def test_a_picture_zooms_and_a_sound_plays(start, page, tmp_path):
    Image.new("RGB", (1600, 900), "teal").save(tmp_path / "a.png")
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(4000))
    enter(start("link", ("photo", "clip"), [("a.png", "a.wav")]), page)
    small = page.locator(".item-image").bounding_box()["width"]
    page.locator(".item-image").click()
    assert page.locator("#enlarged img").bounding_box()["width"] > small
    page.keyboard.press("Escape")
    play = "a => new Promise(done => { a.onended = () => done(a.duration); a.play(); })"
    assert page.locator("audio").evaluate(play) == 0.5


def test_a_picture_that_does_not_load_is_reported_and_gets_no_label(start, page):
    rows = [("One", "http://gone.invalid/a.png"), ("Two", "")]
    rig = start("link", ("text", "photo"), rows, questions=[{"options": ["x", "y"]}])
    enter(rig, page)
    expect(page.locator("#message")).to_contain_text("marked as skipped")
    page.locator(".question:not(.skipped) [value=y]").check()
    page.locator("#submit").click()
    page.get_by_text("Your answers are saved").wait_for()
    assert [row[2] for row in labels_of(rig)[1:]] == ["", "y"]
    assert [skip.reason for skip in rig.find(Skip)] == ["did-not-load"]


def test_formatting_is_opted_into_and_sanitised(start, page):
    cell = '**Bold** <i onclick="x()">it</i><script>document.title="run"</script><img src=x>'
    enter(start("link", ("rich", "plain"), [(cell, cell)], formatted=["rich"]), page)
    assert (
        page.locator(".formatted").inner_html().strip() == "<p><strong>Bold</strong> <i>it</i></p>"
    )
    expect(page.locator("p.item-text")).to_have_text(cell)
