"""One simulated person, and what they do on a study's pages."""

from random import Random

from mturk_dta.sandbox.crowd.browser import Browser
from mturk_dta.sandbox.crowd.labelling import Truth, appearance, draw_knowledge, label
from mturk_dta.sandbox.crowd.pages import Element, Page
from mturk_dta.sandbox.crowd.sorting import Eye
from mturk_dta.sandbox.crowd.vision import Lesson, measure_task, read_instructions


class Worker:
    def __init__(self, name: str, browser: Browser, truth: Truth) -> None:
        """`name` seeds everything about them."""
        self.name = name
        self.browser = browser
        self.rng = Random(name)
        self.appetite = 0  # task sets they still want to do
        self._facts = truth.facts
        self._eye = Eye.draw(self.rng)
        self._knowledge = draw_knowledge(truth.tasks, self.rng)
        self._lessons: dict[str, Lesson | None] = {}

    def consent(self, page: Page, *, agree: bool = True) -> Page:
        """Answer the consent form, if this page is one."""
        if form := page.root.find("form", "consent"):
            return self.browser.submit(page, form, {"consent": "yes" if agree else "no"})
        return page

    def do_set(self, page: Page) -> Page:
        """Answer a task page and return the page that follows."""
        form = page.root.find("form", "answers")
        if form is None:
            return page
        answers: dict[str, str] = {}
        for section in form.all("section", "page"):
            questions = section.all("fieldset", "question")
            sorted_as = self._sort(page, section)
            for number, question in enumerate(questions):
                fields = [f for f in question.all("input") if f.get("type") != "hidden"]
                if fields:
                    answers[fields[0].get("name")] = (
                        sorted_as[number]
                        if len(sorted_as) == len(questions)
                        else self._label(page, question, fields)
                    )
        following = self.browser.submit(page, form, answers)
        self.appetite -= 1
        return following

    def _sort(self, page: Page, section: Element) -> list[str]:
        """Categories for a section's ellipses; none if it shows no ellipses that can be read."""
        stimulus = section.find("img", "stimulus")
        instructions = stimulus and page.root.find("img", "instructions")
        if not stimulus or not instructions:
            return []
        url = page.resolve(instructions.get("src"))
        if not self._lessons.get(url):
            self._lessons = {url: read_instructions(self.browser.load_image(page, instructions))}
        lesson = self._lessons[url]
        measures = measure_task(self.browser.load_image(page, stimulus))
        if lesson is None or measures is None:
            return []
        return self._eye.sort(measures, lesson, self.rng)

    def _label(self, page: Page, question: Element, fields: list[Element]) -> str:
        text = question.find("p", "item-text")
        image = question.find("img", "item-image")
        picture = (self.browser.load_image(page, image) or image.get("src")) if image else ""
        fact = self._facts.get(appearance(text.text if text else "", picture))
        options = [field.get("value") for field in fields if field.get("type") == "radio"]
        return label(self._knowledge, fact, options, self.rng)
