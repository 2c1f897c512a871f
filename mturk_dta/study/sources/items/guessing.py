"""Guesses what a sheet's columns are for. It never guesses to show an answer or personal data."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from statistics import fmean
from typing import Any

from mturk_dta.errors import UserError
from mturk_dta.labelling.matching import is_decimal, normalise
from mturk_dta.study.sources.items import media
from mturk_dta.study.sources.items.layout import find_column, open_sheet, plain_name
from mturk_dta.study.sources.items.options import ItemOptions, QuestionOptions
from mturk_dta.study.sources.items.sheet import MAX_KINDS, split_cell
from mturk_dta.tables import FIRST_COLUMN, Table, seems_headless

_SAMPLE_ROWS = 2000
_MOST_OPTIONS = 20
_GOLD_NAMES = ("gold", "gold label", "ground truth", "truth", "correct answer", "label", "answer")
_ANSWER_WORDS = re.compile(
    r"\b(gold(en)?|labels?|answers?|truth|true|correct|target|class|category|scores?|ratings?|stars"
    r"|winner|chosen|rejected|prefer\w*|better|best|sentiment|polarity|result|solution|votes?|hint"
    r"|pred\w*|explanation|rationale|verdict|judge?ment|annotations?|key|qc|tags?|mos|expected)\b"
)
_PERSONAL_WORDS = re.compile(
    r"\b(e ?mail|(first|last|full|sur|nick|user|screen) ?name|name|user|author|handle|worker|phone"
    r"|annotator|participant|rater|judge|patient|customer|student|speaker|mobile|address|ip|ssn|dob|birth"
    r"|birthday|age|gender|sex|zip|postcode|lat(itude)?|lon(gitude)?|passport|password|location)\b"
)
_RECORD_WORDS = re.compile(
    r"\b((u|gu|uu|q)?id|idx|index|unnamed|split|source|model|system|date|time(stamp)?|created|updated"
    r"|version|licen[cs]e|meta(data)?|notes?|batch|parse)\b"
)
_PERSONAL_CELL = re.compile(r"\S+@\S+\.\w+|\+?[\d ().-]{9,}|@\w+")
_IS_ANSWER = "it looks like an answer"
_IS_SPARSE = "most rows leave it empty, as they would gold"
_OTHERS_COLUMN = re.compile(r"(?i)(OUTPUT|GOLDEN|HINT|ASSIGNMENT|TASK):|Answer\.")


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the researcher has said about the sheet. Anything else is guessed."""

    show: list[str] = field(default_factory=list)
    question: str | None = None
    type: str | None = None
    options: str | None = None
    gold: str | None = None
    kind: str | None = None
    id: str | None = None
    encoding: str | None = None


@dataclass
class Guess:
    values: dict[str, Any]  # for the [items] table
    hidden: dict[str, str] = field(default_factory=dict)  # why a column is not shown, by name
    notes: list[str] = field(default_factory=list)


def guess_settings(path: Path, wishes: Wishes) -> Guess:
    known = ItemOptions(
        encoding=wishes.encoding,
        show=wishes.show or None,
        questions=[QuestionOptions(gold_column=wishes.gold)],
    )
    table = open_sheet(path, known)[0]
    if not (wishes.show or wishes.gold) and seems_headless(table):
        table = open_sheet(path, known.model_copy(update={"show": [FIRST_COLUMN]}))[0]
    guess = _Guesser(table, wishes).guess()
    if table.columns[0] == FIRST_COLUMN:
        guess.notes.append(
            "Row 1 was taken for an item, and the columns were numbered. If it holds their names, "
            "give those with --show."
        )
    return guess


class _Guesser:
    def __init__(self, table: Table, wishes: Wishes) -> None:
        self._table, self._wishes = table, wishes
        rows = list(islice(table, _SAMPLE_ROWS))
        if not rows:
            raise UserError(f"{table.path} has column names and no rows. Add a row for each item.")
        self._cells = {
            name: [row.cells[at].strip() for row in rows]
            for at, name in enumerate(table.columns)
            if name
        }
        self._result = Guess({"encoding": wishes.encoding})
        has_content = self._usual("text") or self._usual("image")
        # Such a sheet means what it always has: only `text` and `image` are shown.
        self._has_usual_names = bool(has_content and self._usual("task"))

    def _usual(self, name: str) -> str | None:
        at = find_column(self._table, name)
        return None if at is None else self._table.columns[at]

    def _named(self, name: str) -> str:
        if found := self._usual(name):
            return found
        raise UserError(f"{self._table.path} has no column '{name}'. {self._table.suggest(name)}")

    def _column(self, name: str) -> list[str]:
        at = self._table.require(name)
        return [row.cells[at].strip() for row in self._table]

    def guess(self) -> Guess:
        wishes, values = self._wishes, self._result.values
        values["id_column"] = self._named(wishes.id) if wishes.id else self._guess_id()
        values["kind_column"] = self._named(wishes.kind) if wishes.kind else self._guess_kind()
        gold = self._named(wishes.gold) if wishes.gold else self._guess_gold()
        question = self._guess_question(gold)
        taken = {values["id_column"], values["kind_column"], gold, question.get("options_column")}
        if wishes.show:
            values["show"] = [self._named(name) for name in wishes.show]
        elif not self._has_usual_names:
            values["show"] = self._guess_shown([name for name in self._cells if name not in taken])
        values["questions"] = [question]
        if not gold:
            self._suggest_gold()
        return self._result

    def _suggest_gold(self) -> None:
        for name, reason in self._result.hidden.items():
            if reason in (_IS_ANSWER, _IS_SPARSE) and not all(self._cells[name]):
                self._result.notes.append(
                    f"If '{name}' holds right answers, name it as gold_column in study.toml, and "
                    "workers will be checked against it."
                )
                return

    def _guess_id(self) -> str:
        if self._has_usual_names:
            return self._usual("id") or ""
        for name in filter(None, map(self._usual, ("id", "item id", "uid", "idx"))):
            cells = self._column(name)
            if all(cells) and len(set(cells)) == len(cells):
                return name
        return ""

    def _guess_kind(self) -> str:
        for name in filter(None, map(self._usual, ("task", "kind"))):
            cells = self._cells[name]
            is_kind = (
                all(cells) and len(set(cells)) <= MAX_KINDS and max(map(len, cells), default=0) < 40
            )
            if is_kind or self._has_usual_names:
                return name
        return ""

    def _guess_gold(self) -> str:
        if self._has_usual_names:
            return self._usual("gold") or ""
        tolokas = (name for name in self._cells if name.upper().startswith("GOLDEN:"))
        names = [*tolokas, *filter(None, map(self._usual, _GOLD_NAMES))]
        shown = set(map(self._named, self._wishes.show))
        return next((name for name in names if name not in shown), "")

    def _guess_question(self, gold: str) -> dict[str, Any]:
        wishes, answers = self._wishes, self._column(gold) if gold else []
        question: dict[str, Any] = {
            "text": wishes.question or "",
            "type": wishes.type,
            "gold_column": gold,
        }
        if answers and all(answers):
            question["gold_column"] = ""
            self._result.hidden[gold] = _IS_ANSWER
            self._result.notes.append(
                f"Every row has an answer in '{gold}', so all are labelled afresh, with no gold. "
                "To use some as gold, empty the rest and name the column in gold_column."
            )
        if wishes.type in ("number", "text", "long-text"):
            return question
        names = ["options"] if self._has_usual_names else ["choices.text", "options", "choices"]
        own = next(filter(None, map(self._usual, names)), None)
        is_usual = self._has_usual_names or (gold == self._usual("gold") and self._usual("text"))
        if wishes.options:
            question["options"] = split_cell(wishes.options)
        elif own:
            question["options_column"] = own
        elif wishes.type == "scale":
            question["options"] = list("12345")
        elif (wishes.type or not is_usual) and (proposed := _propose_options(answers)):
            question["options"] = proposed
            self._result.notes.append(
                f"The options were taken from '{gold}'. Add any that it lacks."
            )
        return question

    def _guess_shown(self, names: list[str]) -> list[str]:
        holders = {name.rpartition(".")[0] for name in self._cells}  # of JSON objects
        names = [name for name in names if name not in holders]
        self._refuse_several_items_a_row(names)
        has_inputs = any(plain_name(name) != name for name in names)
        for name in names:
            is_input = not has_inputs or plain_name(name) != name
            if reason := self._why_to_hide(name) or ("" if is_input else "it is not an input"):
                self._result.hidden[name] = reason
        if shown := [name for name in names if name not in self._result.hidden]:
            return shown
        raise UserError(
            f"no column of {self._table.path} looks safe to show to workers. Name those that are "
            f"with --show. {self._table.suggest('text')}"
        )

    def _why_to_hide(self, name: str) -> str:
        words = re.sub(r"(?<=[a-z])(?=[A-Z\d])|[\W_]+", " ", plain_name(name)).lower()
        cells = list(filter(None, self._cells[name]))
        if not cells:
            return "it is empty"
        if _OTHERS_COLUMN.match(name) or _ANSWER_WORDS.search(words):
            return _IS_ANSWER
        if self._is_media(name):
            return ""
        if all(map(is_decimal, cells)):
            return "it holds only numbers"
        personal = sum(bool(_PERSONAL_CELL.fullmatch(cell)) for cell in cells)
        if _PERSONAL_WORDS.search(words) or personal > len(cells) / 5:
            return "it looks like personal data"
        if _RECORD_WORDS.search(words):
            return "it looks like record-keeping"
        is_short = fmean(map(len, cells)) < 20
        if is_short and len(set(cells)) <= min(_MOST_OPTIONS, len(cells) * 2 / 3):
            return "it has few different values, as an answer would"
        if is_short and len(cells) <= len(self._cells[name]) / 2:
            return _IS_SPARSE
        return ""

    def _is_media(self, name: str) -> bool:
        cells = list(filter(None, self._cells[name]))[:20]
        folder = self._table.path.parent
        return bool(cells) and all(media.find_medium(cell, name, folder) for cell in cells)

    def _refuse_several_items_a_row(self, names: list[str]) -> None:
        """Two numbered columns are usually a pair. More, or two beside a check, are a page."""
        numbered = [name for name in names if re.search(r"\d$", name)]
        stems = Counter(re.sub(r"[\W_]*\d+$", "", name) for name in numbered)
        has_check = any(re.search(r"(?i)(^|[\W_])(qc|check|control)", name) for name in names)
        for stem, count in stems.items():
            own = [name for name in numbered if name.startswith(stem)]
            is_one_item = re.search(
                r"(?i)option|choice|ending|distractor|label|answer|^column$", stem
            )
            if (
                count >= (2 if has_check else 3 if self._is_media(own[0]) else 4)
                and not is_one_item
            ):
                raise UserError(
                    f"{self._table.path} seems to hold several items a row ({', '.join(own[:4])}). "
                    "Put each item on a row of its own, in one column: pages are made for you. If "
                    "those columns belong to one item, name them with --show."
                )


def _propose_options(answers: list[str]) -> list[str]:
    parts = [part for answer in answers for part in split_cell(answer)]
    # A column with gaps is often saved with 1 as 1.0.
    parts = [re.sub(r"^(-?\d+)\.0$", r"\1", part) for part in parts]
    found = list({normalise(part): part for part in reversed(parts)}.values())
    repeats = len(found) <= max(5, len(parts) / 2)
    if not (2 <= len(found) <= _MOST_OPTIONS and repeats and max(map(len, found)) <= 60):
        return []
    return (
        sorted(found, key=float) if all(map(is_decimal, found)) else sorted(found, key=str.casefold)
    )
