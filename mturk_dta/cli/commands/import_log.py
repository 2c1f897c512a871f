"""`import`: an answer log to a score table."""

from pathlib import Path
from typing import Annotated

import typer

from mturk_dta import shell
from mturk_dta.cli import logs
from mturk_dta.cli.app import ANALYSE, JsonFlag, app, print_json, progress, tell
from mturk_dta.cli.logs import column_option
from mturk_dta.errors import UserError


@app.command("import", rich_help_panel=ANALYSE)
def import_log(
    paths: logs.Files,
    out: Annotated[Path | None, typer.Option(metavar="TABLE", help="The table to write.")] = None,
    worker: Annotated[str | None, column_option("Who answered. `file` is the file's name.")] = None,
    task: Annotated[str | None, column_option("The kind of work.")] = None,
    answer: Annotated[str | None, column_option("What they answered.")] = None,
    truth: Annotated[str | None, column_option("The right answer.")] = None,
    score: Annotated[str | None, column_option("Right or wrong already, or from 0 to 1.")] = None,
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=ANSWER", help="A control column's answer. Repeat for more."),
    ] = None,
    item: Annotated[str | None, column_option("For --key, or to grade by other workers.")] = None,
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of items, with their truth or task."),
    ] = None,
    where: logs.Where = None,
    time: Annotated[str | None, column_option("When. Usual names are found unasked.")] = None,
    block: Annotated[int, typer.Option(min=1, help="Answers behind each score.")] = 1,
    only: Annotated[
        list[str] | None, typer.Option(metavar="TASK", help="Keep this task. Repeat for more.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn an answer log into a score table for `evaluate`.

    Leave the columns out to be shown the likely ones. What is packed in a cell has a dotted name,
    such as `Answer.choice`. For numbered columns, put a `*` where the number goes.
    """
    from mturk_dta.evaluation.logs.answers import Request, grade_log
    from mturk_dta.evaluation.logs.blocks import cut_blocks
    from mturk_dta.tables import write_table

    if sum(map(bool, (truth, score, expect))) > 1 or (expect and (answer or key)):
        raise UserError("Grade in one way: with --truth, --score, --expect or --item.")
    given = {"worker": worker, "task": task, "answer": answer, "truth": truth, "score": score}
    names = {role: name for role, name in (given | {"item": item, "time": time}).items() if name}
    logs.refuse_to_overwrite([key] if key else [], [out])
    files = logs.open_log(paths, names, [out])
    needs: list[tuple[str, ...]] = [("worker",)]
    if not expect:
        needs += [("truth", "score", "item"), ("answer", "score")]
    needs += [("task",)] * (not names and files.tables[0].find("task") is not None)
    command = ["mturk-dta", "import", *paths, "--out", out or "table.csv"]
    names, out = logs.fill_in(files, names, needs, command), logs.require_out(out, "table.csv")
    with progress("Reading the log"):
        log = grade_log(files, Request(names, expect or [], key, where or []))
        for note in log.notes:
            tell(f"note: {note}")
        cut = cut_blocks(log, block, only or ())
        rows = ([who, *(f"{each:.10g}" for each in scores)] for who, scores in cut.arrivals)
        arrivals = write_table(out, ["worker", *cut.tasks], rows)
    total, workers = round(sum(one.correct for one in log.answers), 6), len(dict(cut.arrivals))
    correct = int(total) if total == int(total) else total
    for note in cut.advice:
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
    print(f"Wrote {arrivals:,} task sets by {workers:,} workers to {out}, ordered {order}.")
    print(f"Tasks: {', '.join(cut.tasks)}.")
    for what, reasons in (("Answers", cut.unused_answers), ("Workers", cut.unused_workers)):
        print(f"{what} not used: {sum(reasons.values()):,}")
        for reason, count in reasons.items():
            print(f"  {count:,}: {reason}")
    print(f"Next: mturk-dta evaluate {shell.quote(out)}")
