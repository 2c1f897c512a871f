"""The options that describe a sheet of items, and the summary of what was made of them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mturk_dta.money import format_money

if TYPE_CHECKING:
    from mturk_dta.study.settings import Settings
    from mturk_dta.study.sources.items.guessing import Guess


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Your sheet")


Sheet = Annotated[Path | None, _option("FILE", "Your sheet of items, one to a row.")]
Show = Annotated[list[str] | None, _option("COLUMN", "A column that workers see. Repeat for more.")]
QuestionText = Annotated[str | None, _option("TEXT", "What workers are asked.")]
QuestionType = Annotated[
    str | None, _option("TYPE", "choice, multi, scale, number, text or long-text.", "--type")
]
Options = Annotated[str | None, _option("A|B|C", "The answers to choose from.")]
GoldColumn = Annotated[str | None, _option("COLUMN", "The right answer, where you know it.")]
KindColumn = Annotated[str | None, _option("COLUMN", "Each item's kind, such as its language.")]
IdColumn = Annotated[str | None, _option("COLUMN", "Each item's id.", "--id")]
Encoding = Annotated[str | None, _option("NAME", "The sheet's encoding, if the guess is wrong.")]


def print_guess(sheet: Path, settings: "Settings", guess: "Guess", currency: str) -> None:
    from mturk_dta.study.sources.items.layout import read_layout
    from mturk_dta.study.sources.items.options import ItemOptions

    options = settings.source_options
    assert isinstance(options, ItemOptions)
    layout, question = read_layout(sheet, options), options.questions[0]
    hidden = [
        f"{name} ({guess.hidden[name]})" if name in guess.hidden else name
        for name in layout.unused()
    ]
    roles = {"gold": question.gold_column, "kinds": options.kind_column, "ids": options.id_column}
    hidden += [f"{name} (the {role})" for role, name in roles.items() if name]
    answers = " | ".join(question.options or ()) or question.type or "typed text"
    if question.options_column:
        answers = f"each row's own options, from '{question.options_column}'"
    print(
        f"Workers will see:     {', '.join(layout.table.columns[each.at] for each in layout.shown)}"
    )
    print(f"Workers will not see: {', '.join(hidden) or 'there is no other column'}")
    asked = question.text or "no question yet. Write one as `text` under [[items.questions]]."
    print(f"They are asked:       {asked}")
    print(f"They answer with:     {answers}")
    print(
        f"They are paid:        {format_money(settings.pay.reward_cents, currency)} a task set of "
        f"up to {options.items_per_set} items. reward_cents in study.toml sets that."
    )
    if options.adaptive and not (question.options or question.options_column):
        print("Note: The labels preset needs options to choose from. Write them in study.toml.")
    for note in guess.notes:
        print(f"Note: {note}")
