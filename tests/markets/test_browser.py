"""Chromium finishes a block on each of the live markets."""

from mturk_dta.study.setup import invitations


def do_a_set(page):
    page.locator("#answers").wait_for()
    page.wait_for_load_state()
    for _ in range(16):
        page.keyboard.press("a")
    with page.expect_navigation():
        page.locator("#submit").click()


def test_a_prolific_block(page, make_rig):
    rig = make_rig("prolific", arrivals=2)
    rig.poll()
    rig.poll()
    rig.control(advance_seconds=1)
    page.goto(rig.sandbox_url)
    page.get_by_role("button", name="Work on Prolific").click()
    page.get_by_role("button", name="Accept").click()
    page.locator("#open-study").click()
    page.locator("[name=consent][value=yes]").click()
    do_a_set(page)
    do_a_set(page)
    page.locator("#hand-in").click()
    assert page.inner_text("#status") == "AWAITING REVIEW"
    assert rig.finish().paid_cents.rewards == 20


def test_two_sets_on_a_personal_link(page, make_rig):
    rig = make_rig("link", arrivals=2, link={"completion_code": "FINISHED-1"})
    page.goto(invitations.invite(rig.study, ["Ann"])[0][1])
    page.locator("[name=consent][value=yes]").click()
    do_a_set(page)
    page.locator("#next").click()
    do_a_set(page)
    page.get_by_text("FINISHED-1").wait_for()
    assert rig.finish().owed_cents == 10
