"""A researcher uses the dashboard in Chromium."""

from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from starlette.applications import Starlette
from starlette.routing import Mount

from mturk_dta.cli.serving import listen, serve
from mturk_dta.store.records import Payment
from mturk_dta.study.setup import invitations
from mturk_dta.web.app import create_app
from mturk_dta.web.dashboard import dashboard_address
from tests.web.support import MARKUP, PHONE, dashboard, fits


@pytest.fixture
def asked(page):
    """Agrees to every question that the page asks, and lists them."""
    questions = []
    page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
    return questions


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()


def test_pause_resume_block_and_stop_under_a_path_prefix(make_rig, page, asked):
    rig = make_rig("link")
    rig.person(1).work()
    prefixed = Starlette(routes=[Mount("/lab/study", create_app(rig.study))])
    with serve(prefixed, listen(0)) as url:
        page.goto(dashboard_address(rig.study, f"{url}/lab/study"))
        press(page, "Pause")
        expect(page.locator("#state")).to_have_text("Paused")
        assert "paused" in rig.person(2).begin().text
        press(page, "Resume")

        page.locator("#block").get_by_label("Worker id").fill("person 1")
        press(page, "Block")
        assert "not open to you" in rig.person(1).begin().text
        page.locator("#blocked a").click()
        press(page, "Unblock")
        assert rig.person(1).begin().kind == "task"

        page.get_by_role("link", name="Sort shapes").click()
        page.get_by_label("A task set, by number").fill("1")
        page.keyboard.press("Enter")
        expect(page.locator("#why")).to_contain_text("Exploring")
        page.go_back()
        press(page, "Stop")
    assert (rig.header().state, len(asked)) == ("stopped", 1)


def test_paying_someone_and_settling_doubtful_payments(make_rig, page, asked):
    rig = make_rig()
    person = rig.person(1)
    person.work()
    page.goto(dashboard(rig))
    page.locator("#pay").get_by_label("Worker id").fill(person.name)
    page.get_by_label("Amount").fill("1,500")
    press(page, "Pay")
    expect(page.locator("#problem")).to_contain_text("like 1.50")
    for amount in ("1.50", "2"):  # the id that was typed is still there, the first time
        page.get_by_label("Amount").fill(amount)
        press(page, "Pay")
        page.locator("#pay").get_by_label("Worker id").fill(person.name)
    assert asked[-1] == f"Pay 2 USD to {person.name}?"

    with rig.study.db.write() as tx:
        for payment in tx.find(Payment, kind="extra"):
            tx.update(payment, state="doubtful")
    expect(page.locator(".doubt")).to_have_count(2)
    press(page, "Send it again")  # the later of the two
    press(page, "It was paid")
    expect(page.locator(".doubt")).to_have_count(0)
    rig.poll_until(lambda: not rig.status().owed_cents)
    earnings = person.get(f"{rig.sandbox_url}/mturk/earnings?worker={person.name}")
    assert "You have earned $2.05" in earnings.text


def test_it_updates_by_itself_and_keeps_what_is_typed_and_focused(make_rig, page):
    rig = make_rig("link")
    page.goto(dashboard(rig))
    page.get_by_label("Reason").fill("Half a sent")
    page.get_by_role("button", name="Pause").focus()
    rig.person(1).work()
    expect(page.locator("#completed")).to_have_text("1")
    expect(page.get_by_label("Reason")).to_have_value("Half a sent")
    expect(page.get_by_role("button", name="Pause")).to_be_focused()
    rig.shut_down()
    expect(page.locator("#offline")).to_be_visible()


def test_a_workers_own_id_stays_text_and_fits_a_phone(make_rig, new_page):
    rig, page = make_rig("link", link={"open_link_workers": 1}), new_page(**PHONE)
    person = rig.person(1)
    person.entry = invitations.link_market(rig.study).open_link() + quote(MARKUP)
    person.open()
    person.answer()
    page.goto(dashboard(rig))
    for link in ("#ledger a.name", "#arrivals a"):
        assert fits(page)
        assert page.locator("main img").count() == 0
        with page.expect_navigation():
            page.locator(link).click()
        expect(page.locator("header")).to_contain_text(MARKUP)
    assert fits(page)
