"""One simulated person, and what they do on a study's pages."""

from random import Random

from mturk_dta.sandbox.crowd.browser import Browser
from mturk_dta.sandbox.crowd.labelling import Truth, appearance, draw_knowledge, fill_in
from mturk_dta.sandbox.crowd.pages import Element, Page
from mturk_dta.sandbox.crowd.sorting import Eye
from mturk_dta.sandbox.crowd.vision import Lesson, measure_task, read_instructions


class Worker:
    def __init__(self, name: str, browser: Browser, truth: Truth, cheats: float = 0) -> None:
        """`name` seeds everything about them. `cheats` is the chance that they do not read."""
        self.name = name
        self.browser = browser
        self.rng = Random(name)
        self.appetite = 0  # task sets they still want to do
        self._facts = truth.facts
        self._eye = Eye.draw(self.rng)
        self._knowledge = draw_knowledge(truth.tasks, self.rng)
        self._lessons: dict[str, Lesson | None] = {}
        character = Random(f"{name}/character")
        self._is_cheat = character.random() < cheats
        self._general_knowledge = character.uniform(0.5, 0.95)  # of items that have no kind

    def consent(self, page: Page, *, agree: bool = True) -> Page:
        """Answer the consent form, if this page is one, and go past any practice."""
        if form := page.root.find("form", "consent"):
            page = self.browser.submit(page, form, {"consent": "yes" if agree else "no"})
        if form := page.root.find("form", "practice"):
            page = self.browser.submit(page, form, {"practice": "done"})
        return page

    def do_set(self, page: Page) -> Page:
        """Answer a task page and return the page that follows."""
        form = page.root.find("form", "answers")
        if form is None:
            return page
        answers: dict[str, list[str]] = {}
        for section in form.all("section", "page"):
            questions = section.all("fieldset", "question")
            sorted_as = self._sort(page, section)
            for number, question in enumerate(questions):
                inputs = _inputs(question)
                if inputs and len(sorted_as) == len(questions):
                    answers[next(iter(inputs))] = [sorted_as[number]]
                else:
                    answers |= self._label(page, question, inputs)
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

    def _label(
        self, page: Page, item: Element, inputs: dict[str, list[Element]]
    ) -> dict[str, list[str]]:
        text = "".join(each.text for each in item.all("*", "item-text"))
        medium = item.find("img", "item-image") or item.find("audio", "item-audio")
        content = (self.browser.load_image(page, medium) or medium.get("src")) if medium else ""
        look = appearance(text, content)
        fact = self._facts.get(look)
        knowledge = self._knowledge[fact.task] if fact else self._general_knowledge
        answers = {}
        for number, (name, fields) in enumerate(inputs.items()):
            truth = fact.answer if fact and number == 0 else ""
            knows = not self._is_cheat and self.rng.random() < knowledge
            answers[name] = fill_in(fields, truth, f"{look} {number}", knows, self.rng)
            if self._is_cheat and fields[0].get("type") in ("radio", "checkbox"):
                answers[name] = [fields[0].get("value")]
        return answers


def _inputs(item: Element) -> dict[str, list[Element]]:
    """The fields of each of an item's questions, by their name."""
    inputs: dict[str, list[Element]] = {}
    for field in item.all("input, textarea"):
        if field.get("type") != "hidden":
            inputs.setdefault(field.get("name"), []).append(field)
    return inputs
