"""A researcher's own items, on pages of one kind each."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import cast

from mturk_dta.errors import UserError
from mturk_dta.labelling.questions import question_types
from mturk_dta.store import item_queries
from mturk_dta.store.database import Database
from mturk_dta.store.records import Asked, Batch, Header, Item, Page, Skip, SkipReason, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Deal, GraderFailed, Media, Question, TaskSource, View
from mturk_dta.study.sources.items import labels, presenting
from mturk_dta.study.sources.items.adaptive_dealer import AdaptiveDealer
from mturk_dta.study.sources.items.checks import check_sheet, try_grader
from mturk_dta.study.sources.items.dealers import Dealer, practice_ids
from mturk_dta.study.sources.items.edits import EarlierAnswers, apply_sheet
from mturk_dta.study.sources.items.even_dealer import EvenDealer
from mturk_dta.study.sources.items.graders import Scorer, load_grader
from mturk_dta.study.sources.items.layout import read_layout
from mturk_dta.study.sources.items.media import files_of, media_type
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import item_name, read_items, rules_of
from mturk_dta.tables import Output

_PRACTICE = "practice"  # in place of a page's id
_MOST_NAMED = 5


class Items(TaskSource):
    Options = ItemOptions
    task_word = "kind"
    earlier_answers: EarlierAnswers | None = None  # the researcher's word on corrected rows
    _sheet: list[Item] | None = None

    @property
    def options(self) -> ItemOptions:
        return cast(ItemOptions, self.settings.source_options)

    @property
    def may_end_early(self) -> bool:
        return self.options.adaptive

    @property
    def _path(self) -> Path:
        return self.folder / self.options.file

    @cached_property
    def dealer(self) -> Dealer:
        kind = AdaptiveDealer if self.options.adaptive else EvenDealer
        return kind(self.options, int(self.sign("labeller")[:12], 16))

    @cached_property
    def _grader(self) -> Scorer | None:
        return load_grader(self.folder / self.options.grader) if self.options.grader else None

    # Setting up

    def validate(self, *, thorough: bool = False) -> list[str]:
        options = self.options
        if self.settings.budgets:
            raise UserError("an item study's budgets follow from its items. Remove [budgets].")
        if options.adaptive and self.settings.mode == "collect":
            raise UserError('items.adaptive picks the items for each worker. Set mode = "assign".')
        if self._sheet is None:
            self._sheet = read_items(self._path, options, decode=thorough)
        advice = check_sheet(self._path, self._sheet, options)
        if thorough and not options.show and (unused := read_layout(self._path, options).unused()):
            advice.append(f"Workers do not see {', '.join(unused)}. items.show names what they do.")
        return advice + (try_grader(self._sheet, self._grader) if self._grader else [])

    def install(self, tx: Transaction, *, started: bool) -> dict[str, int]:
        if not started:
            tx.delete(Batch)
            tx.delete(Item)
        elif self.options.labels_per_item < (
            before := tx.header().settings["items"]["labels_per_item"]
        ):
            raise UserError(
                f"items.labels_per_item cannot fall once the study has started. Keep it at "
                f"{before} or more, or end early with `stop`."
            )
        sheet = read_items(self._path, self.options) if self._sheet is None else self._sheet
        self.regrade(tx, apply_sheet(tx, self._path, sheet, self.earlier_answers, self.now()))
        tx.increase(Header, "revision", 1)
        return self.dealer.install(tx)

    def unload(self) -> None:
        self._sheet = None

    def facts(self, tx: Transaction) -> dict[str, int]:
        counts = (item_queries.ids_to_label(tx), item_queries.gold_ids(tx))
        items, gold = (sum(map(len, by_kind.values())) for by_kind in counts)
        return {"items": items, "gold_items": gold}

    # Dealing

    def fewest_sets(self, tx: Transaction) -> int:
        """A worker runs out of a kind on having seen all of it, as few others can have."""
        budgets = [task.budget for task in tx.find(Task)]
        return max(
            1,
            self.settings.count_sets(budgets)
            // max(1, self.options.labels_per_item * len(budgets)),
        )

    def most_sets_each(self, tx: Transaction) -> int:
        planned = (task.budget - task.bought_again for task in tx.find(Task))
        return self.settings.count_sets(planned) // self.options.labels_per_item

    def sets_open_to(self, tx: Transaction, worker_id: int, enough: int) -> int:
        return self.settings.count_sets(
            self.dealer.sets_open_to(tx, worker_id, task.name, enough) for task in tx.find(Task)
        )

    def catch_up(self, tx: Transaction) -> None:
        self.dealer.catch_up(tx)

    def learn(self, db: Database) -> None:
        self.dealer.learn(db)

    def spare_pages(self, tx: Transaction) -> dict[str, int]:
        return self.dealer.spare_pages(tx)

    def poor_workers(self) -> list[int]:
        return self.dealer.poor_workers()

    def open_tasks(
        self, tx: Transaction, worker_id: int, tasks: list[str], *, promised: bool
    ) -> list[str]:
        able = self.dealer.open_tasks(tx, worker_id, tasks, promised)
        if self.settings.mode == "collect" and not _largest_tasks(tx).issubset(able):
            return []  # the study has reckoned on paying for as many sets as its largest budget
        return able

    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal:
        return self.dealer.deal(tx, worker_id, task, seed, like)

    # Showing

    def view(self, tx: Transaction, page: Page) -> View:
        questions = self._present(
            item_queries.items_by_id(tx, page.content), page.id, page.worker_id
        )
        instructions = presenting.for_kind(self.options.instructions, page.task)
        return View(questions=questions, instructions=presenting.format_safely(instructions))

    def _present(self, items: list[Item], page: int | str, worker_id: int) -> list[Question]:
        def order(option: str) -> str:
            return self.sign(f"order {worker_id} {option}")

        return [
            presenting.present(item, self.options, f"{page}-{at}", order)
            for at, item in enumerate(items)
        ]

    def practice(self, tx: Transaction) -> tuple[View, list[list[str]]] | None:
        items = item_queries.items_by_id(tx, practice_ids(tx, self.options))
        questions = self._present(items, _PRACTICE, 0)
        for question in questions:
            question.can_skip = False
        answers = [asked["gold"] for item in items for asked in item.questions]
        return (View(questions=questions), answers) if items else None

    def sample_question(self) -> Question:
        sample = Asked(type="choice", text="", options=["A", "B"], gold=[])
        asks = [
            presenting.ask_of(each, sample | {"type": each.type or "choice"}, "", str)
            for each in self.options.questions
        ]
        return Question(options=("A", "B"), text="Text", image="0", asks=asks, can_skip=True)

    def media(self, tx: Transaction, name: str) -> Media:
        page, place, *part = name.split("-")  # an address from revision 0001 names no part
        ids = (
            practice_ids(tx, self.options) if page == _PRACTICE else tx.get(Page, int(page)).content
        )
        return self.file_of(tx.get(Item, ids[int(place)]), int(part[0]) if part else -1)

    def file_of(self, item: Item, part: int) -> Media:
        if (file := item.parts[part]["value"]) not in files_of(item):
            raise LookupError(file)
        return Media((self._path.parent / file).read_bytes(), media_type(file))

    # Answers

    def question_names(self) -> list[str]:
        return [question.name for question in self.options.questions]

    def grade(self, tx: Transaction, page: Page, answers: Sequence[str]) -> float | None:
        """The mean score on gold and, where the labeller runs, against others' answers."""
        items, count = item_queries.items_by_id(tx, page.content), len(self.options.questions)
        scores = self.dealer.agreement(page.content, answers[::count])
        for at, answer in enumerate(answers):
            item, number = items[at // count], at % count
            if answer and item.questions[number]["gold"] and not item.withdrawn_at:
                scores.append(self._score(item, number, answer))
        return fmean(scores) if scores else None

    def _score(self, item: Item, number: int, answer: str) -> float:
        if self._grader and number == 0:
            return self._grader(item, answer)
        asked = item.questions[number]
        rules = rules_of(self.options.questions[number], asked["options"])
        return question_types()[asked["type"]].grade(rules, asked["gold"], answer)

    def regrade(self, tx: Transaction, changed: set[int]) -> None:
        """Score again each page that held one of these items, whose gold has changed."""
        for page in item_queries.pages_with(tx, changed):
            if page.answers:
                with suppress(GraderFailed):
                    tx.update(page, utility=self.grade(tx, page, page.answers))

    def record_skips(self, tx: Transaction, page: Page, reasons: Mapping[int, SkipReason]) -> None:
        tx.delete(Skip, page_id=page.id)
        for at, reason in reasons.items():
            tx.add(
                Skip(
                    page_id=page.id,
                    item_id=page.content[at],
                    worker_id=page.worker_id,
                    reason=reason,
                )
            )

    def key(self, tx: Transaction, page: Page) -> list[tuple[str, str]]:
        items = item_queries.items_by_id(tx, page.content)
        return [
            (item_name(item), "|".join(asked["gold"])) for item in items for asked in item.questions
        ]

    # Results

    def notes(self, tx: Transaction) -> list[str]:
        skips = item_queries.skips_by_item(tx)
        reported = list(dict.fromkeys(item for item, reason, _ in skips if reason != "cannot-tell"))
        if not reported:
            return []
        names = map(item_name, item_queries.items_by_id(tx, reported[:_MOST_NAMED]))
        return [
            f"Items that workers reported: {len(reported):,} ({', '.join(names)}). `export` lists "
            "them in reports.csv. Correct them in the sheet, or use `withdraw`."
        ]

    def own_files(self) -> list[Path]:
        return [self._path]

    def results(self, tx: Transaction, pages: Sequence[Page]) -> dict[str, Output]:
        tables = {"labels": labels.label_table(tx, pages, self.options)}
        if tx.count("SELECT 1 FROM skips LIMIT 1"):
            tables["reports"] = labels.report_table(tx)
        return tables


def _largest_tasks(tx: Transaction) -> set[str]:
    """The tasks with the most budget left."""
    left = {task.name: task.free for task in tx.find(Task)}
    most = max(left.values())
    return {task for task in left if left[task] == most}
