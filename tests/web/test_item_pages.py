"""Pages of a researcher's own items, in Chromium."""

import csv

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.web.support import MARKUP, PHONE, fits, stored_answers

ARABIC, HEBREW = "ما لون السماء؟", "מה צבע השמים?"


@pytest.fixture
def show(make_rig, tmp_path):
    """Opens a page that holds two copies of an item, of which one is gold."""

    def open_page(page, gold, **item):
        Image.new("RGB", (900, 300), "teal").save(tmp_path / "a picture.png")
        with (sheet := tmp_path / "sheet.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, ["id", "task", "text", "image", "options", "gold"])
            writer.writeheader()
            for name, answer in (("one", gold), ("two", "")):
                row = item | {"id": name, "task": "kind", "gold": answer}
                writer.writerow(row | {"text": f"{item['text']} {len(answer)}"})
        rig = make_rig("link", "items", sheet=sheet, items={"gold_per_set": 1})
        page.goto(rig.person(1).accept())
        page.get_by_role("button", name="I agree").click()
        expect(page.locator("#tally")).to_contain_text("of 2 answered")
        return rig

    return open_page


def outcome(rig, page):
    page.get_by_text("Your answers are saved").wait_for()
    return stored_answers(rig), rig.status().mean_utility


def test_markup_in_an_item_stays_text(show, page):
    rig = show(page, MARKUP, text=MARKUP, options=f"plain|{MARKUP}")
    expect(page.locator(".item-text").first).to_contain_text(MARKUP)
    expect(page.locator(".option").nth(1)).to_have_text(MARKUP)
    assert page.locator("#answers img, #answers b").count() == 0
    page.keyboard.type("22\n")
    assert outcome(rig, page) == ([[MARKUP, MARKUP]], 1.0)


def test_a_wide_picture_loads_and_fits_a_phone(show, new_page):
    page = new_page(**PHONE)
    rig = show(page, "teal", text="Colour?" * 30, image="a picture.png", options="red|teal")
    page.wait_for_load_state()
    assert page.locator(".item-image").evaluate_all("a => a.map(i => i.naturalWidth)") == [900] * 2
    assert fits(page)
    for option in page.get_by_label("red").all():
        option.tap()
    page.locator("#submit").tap()
    assert outcome(rig, page) == ([["red", "red"]], 0.0)


def test_a_picture_that_fails_is_reported(show, page):
    page.route("**/media/**", lambda route: route.abort())
    show(page, "teal", text="Colour?", image="a picture.png", options="red|teal")
    expect(page.locator("#message")).to_contain_text("marked as skipped")


def test_free_text_runs_right_to_left_and_outlives_a_reload(show, page):
    rig = show(page, "أزرق 1", text=ARABIC)
    page.keyboard.type("أزرق  1\n")
    page.reload()
    page.keyboard.type(" أزرق 1")
    for selector in (".item-text", "input[type=text]"):
        assert page.locator(selector).first.evaluate("e => getComputedStyle(e).direction") == "rtl"
    page.keyboard.press("Enter")
    assert outcome(rig, page) == ([["أزرق  1", "أزرق 1"]], 1.0)


def test_right_to_left_options_follow_their_question(show, page):
    rig = show(page, "כחול", text=HEBREW, options="כחול|אדום")
    first, second = (page.locator(".option").nth(n).bounding_box()["x"] for n in (0, 1))
    assert first > second
    page.keyboard.type("11\n")
    assert outcome(rig, page) == ([["כחול", "כחול"]], 1.0)


def test_where_options_are_numbers_a_digit_means_that_answer(show, page):
    rig = show(page, "1", text="How many?", options="0|1|2")
    page.keyboard.type("311\n")
    assert outcome(rig, page) == ([["1", "1"]], 1.0)
