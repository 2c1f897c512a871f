import pytest
from playwright.sync_api import expect
from starlette.responses import HTMLResponse

from mturk_dta.cli.serving import listen, serve
from tests.sandbox.support import external_question, html_question

PHONE = {"width": 360, "height": 640}
FIELDS = '<input type="hidden" name="assignmentId" id="assignmentId"><input name="colour">'
FORM = f'<form method="post" id="mturk_form">{FIELDS}<input type="submit" id="submitButton"></form>'
# As Amazon's own examples were written.
HTML_PAGE = f"""<!doctype html>
<script src="https://s3.amazonaws.com/mturk-public/externalHIT_v1.js"></script>
{FORM}<script>turkSetAssignmentID()</script>"""
EXTERNAL_PAGE = f"""<!doctype html>{FORM}<script>
const query = new URLSearchParams(location.search);
assignmentId.value = query.get("assignmentId");
mturk_form.action = query.get("turkSubmitTo") + "/mturk/externalSubmit";
submitButton.disabled = !query.has("workerId");
</script>"""


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.fixture
def task_server():
    with serve(HTMLResponse(EXTERNAL_PAGE), listen(0)) as url:
        yield url


@pytest.mark.parametrize("kind", ["external", "html"])
def test_two_hits_in_a_row_on_a_phone(page, sandbox, mturk, task_server, kind):
    question = external_question(task_server) if kind == "external" else html_question(HTML_PAGE)
    hits = [sandbox.create_hit(Question=question, Title="Long title " * 11) for _ in range(2)]
    page.set_viewport_size(PHONE)
    page.goto(sandbox.url)
    page.get_by_label("Worker id").first.fill("alice")
    page.get_by_role("button", name="Work on MTurk").click()
    page.get_by_role("link", name="Preview").click()
    frame = page.frame_locator("#task")
    expect(frame.locator("#submitButton")).to_be_disabled(timeout=30_000)
    page.get_by_role("button", name="Accept").click()
    page.get_by_role("button", name="Return").click()
    page.get_by_role("button", name="Accept").click()
    for colour in ("red", "blue"):
        page.wait_for_url("**/mturk/work?*")
        box = page.locator("#task").bounding_box()
        assert (box["width"], box["y"] + box["height"]) == pytest.approx((360, 640), abs=1)
        assert box["height"] > 560
        frame.locator("[name=colour]").fill(colour)
        frame.locator("#submitButton").click()
        with page.expect_navigation():
            frame.get_by_role("button", name="Accept the next HIT").click()
    assert "no more HITs" in page.inner_text("main")

    for hit, colour in zip(hits, ("red", "blue"), strict=True):
        (assignment,) = mturk.list_assignments_for_hit(HITId=hit["HITId"])["Assignments"]
        assert f"<FreeText>{colour}<" in assignment["Answer"]
        mturk.approve_assignment(AssignmentId=assignment["AssignmentId"])
    page.get_by_role("link", name="Earnings").click()
    page.get_by_role("heading", name="You have earned $0.10").wait_for()
    assert fits_the_window(page)


def test_a_prolific_study_without_javascript(browser, sandbox, prolific):
    link = f'<a href="{sandbox.url}/submissions/complete?cc=AUTO">Finish</a>'
    with (
        serve(HTMLResponse(link), listen(0)) as url,
        browser.new_context(java_script_enabled=False, viewport=PHONE) as context,
    ):
        prolific.publish(external_study_url=url)
        page = context.new_page()
        page.goto(sandbox.url)
        page.get_by_role("button", name="Work on Prolific").click()
        page.get_by_role("button", name="Accept").click()
        page.locator("#open-study").click()
        page.get_by_role("link", name="Finish").click()
        assert page.inner_text("#status") == "APPROVED"
        page.get_by_role("link", name="Earnings").click()
        page.get_by_role("heading", name="You have earned $1.00").wait_for()
