"""A study's own instructions, consent text and templates, and the preview of them."""

import re

import pytest
from playwright.sync_api import expect

from mturk_dta.errors import UserError
from mturk_dta.store.records import Arrival
from mturk_dta.study.study import open_study
from mturk_dta.web.pages import Pages
from tests.rig import Html
from tests.support import ROOT, cli
from tests.web.support import get, own_files, post, serving, stored_answers, words


def documented_template():
    return re.search(r"```jinja\n(.*?)```", (ROOT / "docs/pages.md").read_text("utf-8"), re.S)[1]


def test_own_instructions_consent_and_template(make_rig, page):
    rig = make_rig("link", "items", items={"items_per_set": 1, "gold_per_set": 1})
    files = {
        "how.md": "Look **closely**. <script>document.title = 'run'</script>",
        "consent.html": "<p id='board'>Approved as study 17.</p>",
        "templates/items.html": documented_template(),
        "templates/static/worker.css": "h1 { color: rgb(1, 2, 3) }",
    }
    own_files(rig.folder, files)
    rig.restart(pages={"instructions": "how.md", "consent": "consent.html"})
    page.goto(rig.person(1).accept())
    expect(page.locator("#board")).to_have_text("Approved as study 17.")
    expect(page.locator("h1")).to_have_css("color", "rgb(1, 2, 3)")
    page.get_by_role("button", name="I agree").click()
    expect(page.locator("aside strong")).to_have_text("closely")
    expect(page.locator("aside")).to_contain_text("<script>")
    given = []
    for field in page.locator(".question select, .question textarea").all():
        if field.evaluate("e => e.tagName") == "SELECT":
            given += field.select_option(index=1)
        else:
            field.fill("12")
            given.append("12")
    page.reload()
    expect(page.locator("#tally")).to_have_text("2 of 2 answered")
    page.locator("#submit").click()
    page.get_by_text("Your answers are saved").wait_for()
    assert stored_answers(rig) == [given]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("ellipses.html", "\n{% for x in %}", r"ellipses\.html, line 2"),
        ("consent.html", "\n\n{{ titel }}", r"consent\.html, line 3: 'titel' is undefined"),
        ("notice.html", "{{ 1 / 0 if reason == 'late' }}", r"notice\.html, line 1: division"),
        ("done.html", "{% extends 'bass.html' %}", r"no template.*bass\.html"),
        ("ellipses.html", "<p>Nothing to answer", "field_name"),
        ("task.html", "<input name={{ field_name(0, 0) }}>", "arrival_field"),
    ],
)
def test_a_broken_template_is_refused_with_its_place(make_rig, name, text, complaint):
    rig = make_rig("link")
    own_files(rig.folder, {f"templates/{name}": text})
    with pytest.raises(UserError, match=complaint):
        Pages(rig.study).check()


def test_check_refuses_a_broken_template(make_rig):
    rig = make_rig("link")
    own_files(rig.folder, {"templates/ellipses.html": "{% if %}"})
    assert "ellipses.html, line 1" in cli("check", rig.folder, expect=2).stderr


def test_files_saved_by_notepad_read_like_any_other(make_rig):
    rig = make_rig("link")
    (rig.folder / "how.txt").write_text("Größe zählt.\r\n", encoding="utf-16")
    (rig.folder / "templates").mkdir()
    (rig.folder / "templates/refusal.html").write_text("Désolé", encoding="utf-8-sig")
    rig.restart(pages={"instructions": "how.txt"})
    assert "Größe zählt." in rig.person(1).begin().text
    assert get(f"{rig.url}/work").text == "Désolé"


@pytest.mark.parametrize("preset", ["collect", "items"])
def test_preview_shows_every_page_and_takes_nothing(make_rig, preset):
    rig = make_rig("link", preset, arrivals=1)
    rig.shut_down()
    with serving("preview", rig.folder) as url:
        links = [each for each in Html(get(url)).values("href") if each.startswith("?page=")]
        pages = [Html(get(f"{url}/{link}")) for link in [*links, *[links[0]] * 8]]
        kinds = {page.kind for page in pages}
        assert kinds == {"task", "preview", "consent", "done", "notice", "retry"}
        assert pages[0].text.count('<section class="page">') == (8 if preset == "collect" else 1)
        assert {get(image).status_code for page in pages[:3] for image in page.images} == {200}
        form = pages[0].forms["answers"]
        assert Html(post(form["action"], follow_redirects=True)).kind == "done"

        own_files(rig.folder, {"templates/consent.html": "{{ titel }}"})
        assert "consent.html, line 1" in get(f"{url}/?page=consent").text
        own_files(rig.folder, {"templates/consent.html": "<p>Mended"})
        assert words(get(f"{url}/?page=consent").text) == "Mended"
    with open_study(rig.folder) as study, study.db.read() as tx:
        assert tx.find(Arrival) == []
