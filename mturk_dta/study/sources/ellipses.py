"""The paper's task: sort 16 ellipses into two categories, after a primed look at examples."""

from functools import cache

from mturk_dta.errors import UserError, suggest
from mturk_dta.stimuli import GROUPS, TASKS, Ellipse, draw_instructions, draw_task, make_ellipses
from mturk_dta.store.records import Page
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Deal, Media, Question, TaskSource, View

_QUESTIONS = (Question(options=("A", "B")),) * 16
_instructions = cache(draw_instructions)


def _ellipses(page: Page) -> list[Ellipse]:
    return make_ellipses(page.task, int(page.content["seed"], 16))


class Ellipses(TaskSource):
    template = "ellipses"
    example_image = "example-0"

    def validate(self, *, thorough: bool = False) -> list[str]:
        for task in self.settings.budgets:
            if task not in TASKS:
                raise UserError(f"[budgets] names no ellipse task '{task}'. {suggest(task, TASKS)}")
        if not any(self.settings.budgets.values()):
            raise UserError("[budgets] gives no task a budget. Add a line such as: length = 100")
        return []

    def install(self, tx: Transaction, *, started: bool) -> dict[str, int]:
        return self.settings.budgets

    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal:
        return Deal({"seed": f"{seed:x}"})

    def view(self, tx: Transaction, page: Page) -> View:
        return View(questions=_QUESTIONS, image=f"page-{page.id}")

    def priming(self, worker_id: int) -> str:
        return GROUPS[int(self.sign(f"priming {worker_id}"), 16) % len(GROUPS)]

    def instructions_image(self, worker_id: int) -> str:
        return f"instructions-{worker_id}"

    def media(self, tx: Transaction, name: str) -> Media:
        kind, _, number = name.partition("-")
        if kind == "instructions":
            return Media(_instructions(self.priming(int(number))))
        if kind == "example":  # no cue is easy, so it primes nobody
            return Media(draw_task(make_ellipses("none", 0)))
        return Media(draw_task(_ellipses(tx.get(Page, int(number)))))

    def key(self, tx: Transaction, page: Page) -> list[tuple[str, str]]:
        return [
            (f"length={each.length} shade={each.shade} angle={each.angle}", each.category)
            for each in _ellipses(page)
        ]


SOURCE = Ellipses
