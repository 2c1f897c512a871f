"""People do the work in Chromium, on every market."""

import re

import pytest
from playwright.sync_api import expect

from mturk_dta.store.records import Arrival, Page
from mturk_dta.study.setup import invitations
from tests.support import requester
from tests.web.support import PHONE, fits, refusing_writes, stored_answers

PATTERN = "ABBA" * 4


def accept_hit(rig, page):
    rig.poll()
    page.goto(f"{rig.sandbox_url}/mturk/tasks?worker=AWORKER1")
    page.get_by_role("button", name="Accept").click()
    frame = page.frame_locator("#task")
    frame.get_by_role("button", name="I agree").click()
    expect(frame.locator("#tally")).to_have_text("0 of 16 answered")
    return frame


def open_link(rig, page):
    page.goto(rig.person(1).accept())
    page.get_by_role("button", name="I agree").click()
    page.locator("#answers").wait_for()


def click_answers(frame, place=0, answers=PATTERN):
    for n, answer in enumerate(answers):
        frame.locator(f"[name=q{place}-{n}][value={answer}]").check()


def type_answers(page, frame):
    expect(frame.locator("#tally")).to_have_text("0 of 16 answered")
    page.keyboard.type(PATTERN.lower() + "\n")


def checked(frame):
    return "".join(frame.locator("input:checked").evaluate_all("all => all.map(i => i.value)"))


def test_a_hit_by_mouse_from_preview_to_payment(make_rig, page):
    rig = make_rig(arrivals=1, pay={"bonuses": [{"sets": 1, "cents": 40}]})
    rig.poll()
    page.goto(f"{rig.sandbox_url}/mturk/tasks?worker=AWORKER1")
    page.get_by_role("link", name="Preview").click()
    expect(page.frame_locator("#task").get_by_text("This is a preview")).to_be_visible()
    assert rig.find(Arrival) == []

    frame = accept_hit(rig, page)
    expect(frame.locator("#instructions")).to_be_in_viewport(ratio=1)
    expect(frame.locator(".question").last).to_be_in_viewport(ratio=1)
    expect(frame.locator(".progress")).to_contain_text("1 more for a $0.40 bonus")
    frame.locator("#submit").click()
    expect(frame.locator("#message")).to_contain_text("16 to go")
    click_answers(frame, answers=PATTERN[:-1])
    frame.locator(".shape").last.click()  # a click on the shape itself picks A
    frame.locator("#submit").click()
    frame.get_by_role("heading", name="HIT submitted").wait_for()

    rig.finish()
    assert stored_answers(rig) == [list(PATTERN)]
    mturk = requester(rig.sandbox_url)
    (hit,) = mturk.list_hits()["HITs"]
    (assignment,) = mturk.list_assignments_for_hit(HITId=hit["HITId"])["Assignments"]
    assert assignment["AssignmentStatus"] == "Approved"
    frame.get_by_role("link", name="Earnings").click()
    page.get_by_role("heading", name="You have earned $0.45").wait_for()


def test_two_hits_by_keyboard_alone(make_rig, page):
    rig = make_rig(arrivals=2)
    frame = accept_hit(rig, page)
    page.keyboard.type("aa")
    page.keyboard.press("Backspace")
    page.keyboard.type("221" + PATTERN[4:] + "\n")
    with page.expect_navigation():
        frame.get_by_role("button", name="Accept the next HIT").press("Enter")
    expect(frame.locator(".progress")).to_contain_text("1 round done")  # and no second consent
    type_answers(page, frame)
    frame.get_by_role("heading", name="HIT submitted").wait_for()
    assert rig.finish().paid_cents.rewards == 10
    assert stored_answers(rig) == [list(PATTERN)] * 2


def test_a_block_on_prolific(make_rig, page):
    rig = make_rig("prolific", arrivals=2)
    person = rig.person(1)
    rig.poll_until(person.accept)
    page.goto(person.held.url)
    page.locator("#open-study").click()
    page.get_by_role("button", name="I agree").click()
    for number in (1, 2):
        expect(page.locator(".block")).to_have_text(f"Round {number} of 2")
        type_answers(page, page)
    expect(page.locator("#hand-in")).to_be_focused()
    page.keyboard.press("Enter")
    page.locator("#status").wait_for()
    status = rig.finish()
    assert (status.completed, status.paid_cents.rewards) == (2, 20)


def test_sets_on_a_personal_link_on_a_phone(make_rig, new_page):
    rig = make_rig(
        "link",
        workers={"max_sets": 2},
        pay={"bonuses": [{"sets": 2, "cents": 40}]},
        link={"completion_code": "DONE-42"},
    )
    page = new_page(**PHONE)
    open_link(rig, page)
    for number in (1, 2):
        click_answers(page)
        assert fits(page)
        expect(page.locator("#instructions")).to_be_in_viewport(ratio=0.99)
        page.locator("#submit").tap()
        if number == 1:
            page.get_by_role("link", name="Next round").tap()
    expect(page.locator(".cheer")).to_contain_text("a bonus of $0.40")
    expect(page.locator("#completion-code")).to_have_text("DONE-42")
    assert rig.status().owed_cents == 50


def test_collect_mode_shows_eight_pages_and_resumes_on_the_right_one(make_rig, page):
    rig = make_rig("link", "collect", arrivals=1)
    open_link(rig, page)
    heading = page.locator(".page:visible h2")
    for number in range(1, 9):
        if number == 4:
            page.reload()
            page.locator("#back").click()
            expect(heading).to_have_text("Page 3 of 8")
            page.keyboard.press("Enter")
        expect(heading).to_have_text(f"Page {number} of 8")
        type_answers(page, page)
    page.get_by_text("Your answers are saved").wait_for()
    assert stored_answers(rig) == [list(PATTERN)] * 8


def test_a_hit_without_javascript_survives_a_failing_database(make_rig, new_page):
    rig, page = make_rig(arrivals=1), new_page(java_script_enabled=False)
    person = rig.person(1)
    rig.poll_until(person.accept)
    page.goto(person.held.url)
    frame = page.frame_locator("#task")
    frame.get_by_role("button", name="I agree").click()
    click_answers(frame)
    with refusing_writes(rig):
        frame.locator("#submit").click()
        frame.get_by_text("still holds your answers").wait_for()
    frame.get_by_role("button", name="Try again").click()
    frame.get_by_role("button", name="Hand in").click()
    frame.get_by_role("heading", name="HIT submitted").wait_for()
    assert rig.finish().completed == 1
    assert stored_answers(rig) == [list(PATTERN)]


def test_answers_outlive_a_reload_a_503_and_a_server_that_is_down(make_rig, page):
    rig = make_rig("link")
    open_link(rig, page)
    expect(page.locator("#tally")).to_have_text("0 of 16 answered")
    page.keyboard.type(PATTERN[:5])
    page.reload()
    assert checked(page) == PATTERN[:5]
    token = re.search(r"invite=(\w+)", page.url)[1]
    assert token not in page.evaluate("JSON.stringify(localStorage)")
    page.keyboard.type(PATTERN[5:])

    def submit_fails():
        page.locator("#submit").click()
        expect(page.locator("#message")).to_contain_text("safe here")
        expect(page.locator("#direct")).to_be_hidden()  # no marketplace could carry them

    with refusing_writes(rig):
        submit_fails()
    rig.shut_down()
    submit_fails()
    rig.start()
    page.reload()
    assert (checked(page), stored_answers(rig)) == (PATTERN, [])
    page.locator("#submit").click()
    page.get_by_text("Your answers are saved").wait_for()
    assert stored_answers(rig) == [list(PATTERN)]
    assert "q0-0" not in page.evaluate("JSON.stringify(localStorage)")


def test_with_the_server_down_mturk_carries_the_answers_and_the_loop_grades_them(make_rig, page):
    rig = make_rig(arrivals=1)
    frame = accept_hit(rig, page)
    with rig.study.db.read() as tx:
        key = [answer for _, answer in rig.study.source.key(tx, tx.find(Page)[0])]
    click_answers(frame, answers=key)
    rig.shut_down()
    frame.locator("#submit").click()
    frame.get_by_role("button", name="Hand in without waiting").click()
    frame.get_by_role("heading", name="HIT submitted").wait_for()
    status = rig.start().finish()
    assert (status.completed, status.mean_utility, status.paid_cents.rewards) == (1, 1.0, 5)


def test_a_submit_that_is_refused_says_why(make_rig, page):
    rig = make_rig("link")
    open_link(rig, page)
    invitations.revoke(rig.study, "person 1")
    type_answers(page, page)
    page.get_by_text("This link is not valid").wait_for()
    assert stored_answers(rig) == []


@pytest.mark.parametrize("market", ["mturk", "prolific"])
def test_someone_who_declines_is_given_no_work(make_rig, page, market):
    rig = make_rig(market)
    page.goto(rig.poll_until(rig.person(1).accept))
    page.get_by_role("button", name="No, thank you").click()
    expect(page.locator("main")).to_contain_text("return")
    assert rig.find(Arrival) == []
