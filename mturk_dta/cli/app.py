"""The Typer application, and the output conventions that every command shares."""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.secrets_file import load_secrets

# Headings in `--help`.
TRY = "Try it"
STUDY = "Run a study"
MANAGE = "Manage a study"
ANALYSE = "Analyse answers that you already have"
PANELS = (TRY, STUDY, MANAGE, ANALYSE)

app = typer.Typer(
    name="mturk-dta",
    help="Get labels from a crowd, and pay everyone exactly once. Start with `demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)


def _with_secrets(folder: Path) -> Path:
    load_secrets(folder)
    return folder


Folder = Annotated[
    Path, typer.Argument(metavar="DIR", help="The study's folder.", callback=_with_secrets)
]
ShareFlag = Annotated[
    bool, typer.Option("--share", help="Let personal links work from the local network.")
]
LiveFlag = Annotated[bool, typer.Option("--live", help="Use real people and real money.")]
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


def ask_on_terminal(question: str) -> None:
    """Exit unless the user agrees. With no terminal there is nobody to ask, so go on."""
    if sys.stdin and sys.stdin.isatty():
        typer.confirm(question, abort=True, err=True)


def halt_on_signals() -> threading.Event:
    """An event that Ctrl-C, SIGTERM or a closed terminal sets. A second Ctrl-C ends the process."""
    halt = threading.Event()
    hang_up = getattr(signal, "SIGHUP", None)  # Windows has none
    terminals = [stream for stream in (1, 2) if os.isatty(stream)]

    def handle(number: int, _: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if number == hang_up:  # writing to the closed terminal would raise
            for stream in terminals:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        # From another thread: this one may be inside `halt.wait`, holding the event's lock.
        threading.Thread(target=halt.set).start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
    if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(hang_up, handle)
    return halt


def wait_for_halt(halt: threading.Event) -> None:
    while not halt.wait(0.5):  # on Windows, only a wait that ends lets Ctrl-C through
        pass
