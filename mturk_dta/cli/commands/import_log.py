"""`import`: an answer log to a score table."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.app import ANALYSE, JsonFlag, app, print_json, progress, tell
from mturk_dta.errors import UserError


@app.command("import", rich_help_panel=ANALYSE)
def import_log(
    file: Annotated[Path, typer.Argument(help="The log: CSV, TSV, xlsx, JSON or JSON Lines.")],
    worker: Annotated[str, typer.Option(metavar="COLUMN", help="Who answered.")],
    task: Annotated[str, typer.Option(metavar="COLUMN", help="The kind of work.")],
    answer: Annotated[str, typer.Option(metavar="COLUMN", help="What they answered.")],
    truth: Annotated[str, typer.Option(metavar="COLUMN", help="The right answer.")],
    out: Annotated[Path, typer.Option(metavar="TABLE", help="The CSV file to write.")],
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="When. Usual names are found unasked.")
    ] = None,
    block: Annotated[int, typer.Option(min=1, help="Answers behind each score.")] = 1,
    only: Annotated[
        list[str] | None, typer.Option(metavar="TASK", help="Keep this task. Repeat for more.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn an answer log into a score table for `evaluate`.

    Answers packed in MTurk's XML or JSON appear as `Answer.NAME`. For numbered columns such as
    `choice1` and `choice2`, give the name without its number.
    """
    from mturk_dta.evaluation.logs.answers import read_log
    from mturk_dta.evaluation.logs.blocks import cut_blocks
    from mturk_dta.tables import write_table

    if out.exists() and file.exists() and out.samefile(file):
        raise UserError(f"--out would overwrite the log {file}. Choose another name.")
    if out.suffix.lower() in (".xlsx", ".json", ".jsonl", ".ndjson"):
        raise UserError(f"The table is written as CSV. Use --out {out.with_suffix('.csv')}.")
    with progress("Reading the log"):
        log = read_log(file, worker=worker, task=task, answer=answer, truth=truth, time=time)
        cut = cut_blocks(log, block, only or ())
        rows = ([who, *(f"{score:.10g}" for score in scores)] for who, scores in cut.arrivals)
        arrivals = write_table(out, ["worker", *cut.tasks], rows)
    correct, workers = sum(one.correct for one in log.answers), len(dict(cut.arrivals))
    for note in log.notes:
        tell(f"note: {note}")
    if not correct:
        tell("note: No answer matches its truth. Check that both columns use the same labels.")
    if as_json:
        print_json(
            {
                "answers": len(log.answers),
                "correct": correct,
                "workers": workers,
                "arrivals": arrivals,
                "tasks": cut.tasks,
                "time_column": log.time_column,
                "unused_answers": cut.unused_answers,
                "unused_workers": cut.unused_workers,
            }
        )
        return
    order = f"by {log.time_column}" if log.time_column else "as in the file"
    print(f"Graded {len(log.answers):,} answers; {correct:,} are right.")
    print(f"Wrote {arrivals:,} arrivals by {workers:,} workers to {out}, ordered {order}.")
    print(f"Tasks: {', '.join(cut.tasks)}.")
    for what, reasons in (("Answers", cut.unused_answers), ("Workers", cut.unused_workers)):
        print(f"{what} not used: {sum(reasons.values()):,}")
        for reason, count in reasons.items():
            print(f"  {count:,}: {reason}")
    print(f"Next: mturk-dta evaluate {shlex.quote(str(out))}")
