"""The Typer application, and the output conventions that every command shares."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

# Headings in `--help`.
TRY = "Try it"
STUDY = "Run a study"
MANAGE = "Manage a study"
ANALYSE = "Compare policies offline"

app = typer.Typer(
    name="mturk-dta",
    help="Run crowd studies that give each worker the task they are best at. Start with `demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def tell(message: str) -> None:
    """Say something on standard error, which leaves standard output free for results."""
    typer.echo(message, err=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `advance(done, total)`, which moves a bar when standard error is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
