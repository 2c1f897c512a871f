"""The `[items]` table of `study.toml`, and the questions in it."""

# ruff: noqa: RUF012 - pydantic copies mutable defaults

from typing import Self

from pydantic import Field, field_validator, model_validator

from mturk_dta.errors import suggest
from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import SEPARATOR
from mturk_dta.sections import Section


class QuestionOptions(Section):
    name: str = Field(default="label", pattern=r"^[\w -]{1,40}$")
    """With several questions, it begins the names of this one's columns in labels.csv."""
    text: str = ""
    """The question, as workers read it."""
    text_by_kind: dict[str, str] | None = Field(default=None, examples=[{"birds": "Which bird?"}])
    """Another wording for some kinds."""
    text_column: str | None = Field(default=None, examples=["question"])
    """A column that holds a row's own question."""
    type: str | None = Field(default=None, examples=["choice"])
    """choice, multi, scale, number, text or long-text. By default, choice if there are options."""
    options: list[str] | None = Field(default=None, examples=[["yes", "no"]])
    """The answers to choose from, for rows that have none of their own."""
    options_column: str | None = Field(default=None, examples=["options"])
    """A column that holds each row's options, separated by |."""
    gold_column: str | None = Field(default=None, examples=["gold"])
    """A column that holds the right answer, on the rows where you know it. "" for none."""
    shuffle: bool = False
    """Give each worker the options in an order of their own."""
    ends: list[str] | None = Field(
        default=None, min_length=2, max_length=2, examples=[["Poor", "Good"]]
    )
    """For a scale: what its first and its last point mean."""
    min: float | None = Field(default=None, examples=[0])
    """For a number: the least that may be answered."""
    max: float | None = Field(default=None, examples=[100])
    """For a number: the most."""
    tolerance: float | None = Field(default=None, ge=0, examples=[0.5])
    """For a number: how far from gold an answer may be, and still be right."""
    optional: bool = False
    """Workers may leave it unanswered."""

    @field_validator("type")
    @classmethod
    def _known_type(cls, name: str | None) -> str | None:
        if name is not None and name not in question_types():
            raise ValueError(f"is not a type. {suggest(name, question_types()).rstrip('.')}")
        return name

    @field_validator("options")
    @classmethod
    def _no_bars(cls, options: list[str] | None) -> list[str] | None:
        if any(SEPARATOR in option for option in options or ()):
            raise ValueError('cannot have | in an option. Write them as ["yes", "no"]')
        return options

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("has a min that is above its max")
        return self


class ItemOptions(Section):
    fixed = ("items_per_set", "gold_per_set", "grader", "adaptive", "practice")
    long_lists = ("questions",)

    file: str = "items.csv"
    """The sheet of items, in the study's folder: CSV, TSV, xlsx, JSON or JSON Lines."""
    encoding: str | None = Field(default=None, examples=["utf-8"])
    """The sheet's encoding, if the one that is guessed is wrong."""
    show: list[str] | None = Field(default=None, min_length=1, examples=[["text", "image"]])
    """The columns that workers see, in order. No other column reaches them."""
    headings: dict[str, str] | None = Field(default=None, examples=[{"text": "The review"}])
    """What to call a shown column, in place of its name."""
    formatted: list[str] = []
    """Shown columns whose Markdown or simple HTML is to be formatted, and not shown as text."""
    id_column: str | None = Field(default=None, examples=["id"])
    """A column that names each row, so that the row is known after it is edited. "" for none."""
    kind_column: str | None = Field(default=None, examples=["task"])
    """A column with each row's kind: whatever makes some people better at it. "" for none."""
    instructions: dict[str, str] | None = Field(
        default=None, examples=[{"birds": "Look at the beak."}]
    )
    """Further instructions for some kinds, in Markdown."""
    labels_per_item: int = Field(default=3, ge=1, le=100)
    """How many different workers answer each item. With `adaptive`, this is the average."""
    adaptive: bool = False
    """Buy answers where labels are in doubt, and give poor workers no more. Not for opinions."""
    target_confidence: float | None = Field(default=None, gt=0.5, lt=1, examples=[0.95])
    """With `adaptive`: end early, and keep the rest of the money, once every label is this sure."""
    items_per_set: int = Field(default=8, ge=1, le=50)
    """The most items on one page. Gold comes on top, but with `adaptive` it is among them."""
    gold_per_set: int = Field(default=2, ge=0, le=20)
    """Gold items on each of a worker's first pages, as far as there are any."""
    gold_pages: int | None = Field(default=None, ge=0, examples=[3])
    """How many first pages that is. After them, every fourth page has one. By default, all."""
    practice: bool = False
    """Begin with an unpaid page of up to three gold items, and show the right answers."""
    grader: str | None = Field(default=None, examples=["grader.py"])
    """A Python file whose grade(item, answer) scores an answer to a gold item from 0 to 1."""
    questions: list[QuestionOptions] = Field(
        default=[QuestionOptions()], min_length=1, max_length=20
    )
    """A question that is asked about every item. Copy this table to ask another."""

    @field_validator("questions")
    @classmethod
    def _named_apart(cls, questions: list[QuestionOptions]) -> list[QuestionOptions]:
        if len({question.name.casefold() for question in questions}) < len(questions):
            raise ValueError("has two questions with the same name. Give each a name of its own")
        if questions[0].optional:
            raise ValueError("cannot begin with an optional question. Put a required one first")
        return questions

    def pages_for(self, items: int) -> int:
        return -(-items // self.items_per_set)
