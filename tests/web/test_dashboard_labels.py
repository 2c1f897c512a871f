"""The dashboard of an item study: its labels, its items and its people."""

import pytest
from playwright.sync_api import expect

from mturk_dta.study.setup import invitations
from mturk_dta.web.dashboard.report import write_report
from tests.study.sources.items.support import (
    COLUMNS,
    ids_on,
    labels_of,
    rows_of,
    write_image,
    write_sheet,
)
from tests.web.support import MARKUP, PHONE, dashboard, fits, get, words


@pytest.fixture
def rig(make_rig, tmp_path):
    """Two workers who differ on de0, one who left in the middle, and one who never came."""
    rows = [[*row, "a.png"] for row in rows_of("de", 4, 0)]
    rows[0][2] += MARKUP
    write_image(tmp_path / "a.png", 50)
    rig = make_rig(
        "link", "items", sheet=write_sheet(tmp_path / "items.csv", rows, (*COLUMNS, "image"))
    )
    for number, first in enumerate(("yes", "no")):
        person = rig.person(number)
        form, items = person.begin().forms["answers"], ids_on(person.page)
        answers = [{"de0": first, "de1": "no"}.get(item, "yes") for item in items]
        person.post(form, **dict(zip(form["questions"], answers, strict=True)))
    rig.person(2).begin()
    invitations.invite(rig.study, [MARKUP])
    rig.advance(3600)
    rig.poll()
    return rig


def test_a_doubtful_label_is_settled_and_stays_so_after_a_restart(rig, new_page):
    page = new_page(**PHONE)
    page.goto(dashboard(rig))
    expect(page.get_by_text("3 settled, 1 in doubt")).to_be_visible()
    assert fits(page)
    page.get_by_role("link", name="de0").click()
    expect(page.locator("#shown")).to_contain_text(MARKUP)
    page.wait_for_load_state()
    assert page.locator("#shown img").evaluate("i => i.naturalWidth") == 8
    expect(page.locator("#answers tbody tr")).to_have_text(["person 0 yes", "person 1 no"])
    page.get_by_label("The right answer").select_option("no")
    page.get_by_role("button", name="Settle").click()
    expect(page.get_by_text("as you settled it")).to_be_visible()
    assert rig.status().mean_utility == 0.5
    assert labels_of(rig.restart())[1][-3:-1] == ["no", "1"]
    page.get_by_role("button", name="Withdraw").click()
    expect(page.locator("#said")).to_contain_text("withdrawn")
    assert labels_of(rig)[1][-3] == ""


def test_people_are_listed_sorted_and_excluded(rig, page):
    page.goto(dashboard(rig))
    page.get_by_role("link", name="People and pay").click()
    page.get_by_role("link", name="Name", exact=True).click()
    expect(page.locator("#people tbody th")).to_have_text(
        [MARKUP, "person 0", "person 1", "person 2"]
    )
    states = page.locator("#people .tag")
    expect(states).to_have_text(["never came", "took part", "took part", "left halfway"])
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Exclude").first.click()
    expect(states.nth(1)).to_have_text("excluded")
    assert labels_of(rig)[1][-1] == '{"no": 1}'


def test_downloads_are_what_export_writes_and_need_the_key(rig):
    labels_of(rig)
    assert (
        get(f"{dashboard(rig)}&download=labels.csv").content
        == (rig.folder / "out" / "labels.csv").read_bytes()
    )
    assert get(f"{dashboard(rig)}&download=labels.xlsx").content.startswith(b"PK")
    for query in ("download=../study.db", "file=1-0", "file=9-1", "file=x"):
        assert get(f"{dashboard(rig)}&{query}").status_code == 404
    assert get(f"{rig.url}/dashboard?download=labels.csv").status_code == 403


def test_the_methods_text_says_how_labels_were_made(rig, tmp_path):
    write_report(rig.study, tmp_path / "report.html")
    text = words((tmp_path / "report.html").read_text())
    for fact in (
        "labelled 4 items, with 2.0 answers an item",
        "a plain vote",
        "α) was 0.53",
        "No worker's",
    ):
        assert fact in text
    assert "labels_per_item" not in text and "person 0" not in text


def test_a_page_that_offered_more_has_no_dead_link_once_the_study_ends(make_rig, page):
    rig = make_rig("link")
    person = rig.person(1)
    person.work()
    page.goto(person.page.url)
    rig.shut_down()
    page.locator("#next").click()
    expect(page.get_by_text("The study has ended")).to_be_visible()
