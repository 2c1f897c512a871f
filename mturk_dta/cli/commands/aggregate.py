"""`aggregate`: an answer log to labels."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mturk_dta.cli import logs
from mturk_dta.cli.app import ANALYSE, JsonFlag, app, print_json, progress, tell
from mturk_dta.cli.logs import column_option
from mturk_dta.errors import UserError

_REPLAYED = 3  # answers an item


@app.command(rich_help_panel=ANALYSE)
def aggregate(
    paths: logs.Files,
    out: Annotated[Path | None, typer.Option(metavar="LABELS", help="The table to write.")] = None,
    item: Annotated[str | None, column_option("What was labelled.")] = None,
    worker: Annotated[str | None, column_option("Who answered. `file` is the file's name.")] = None,
    answer: Annotated[str | None, column_option("What they answered.")] = None,
    question_type: Annotated[
        str | None,
        typer.Option("--type", metavar="TYPE", help="choice, multi, scale, number or text."),
    ] = None,
    options: Annotated[
        str, typer.Option(metavar="A|B|C", help="The options, in order. A scale of words needs it.")
    ] = "",
    kind: Annotated[str | None, column_option("Each item's kind, if skills differ by it.")] = None,
    gold: Annotated[str | None, column_option("The right answer, where it is known.")] = None,
    where: logs.Where = None,
    skills: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each worker's estimated skill.")
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Say what three adaptive answers an item would give.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Combine the answers in a log into labels, weighing each worker by their skill.

    It reads a log as `import` does. Leave the columns out to be shown the likely ones.
    """
    from mturk_dta.evaluation import aggregation, label_replay
    from mturk_dta.evaluation.logs.reading import Reading, find_slots
    from mturk_dta.tables import without_cycle_collection, write_table

    if skills and out and skills.resolve() == out.resolve():
        raise UserError("--skills and --out name the same file. Give each its own.")
    given = {"item": item, "worker": worker, "answer": answer, "task": kind, "truth": gold}
    names = {role: name for role, name in given.items() if name}
    files = logs.open_log(paths, names, [out, skills])
    command = ["mturk-dta", "aggregate", *paths, "--out", out or "labels.csv"]
    names = logs.fill_in(files, names, [("item",), ("worker",), ("answer",)], command)
    out = logs.require_out(out, "labels.csv")
    order = [each.strip() for each in options.split("|") if each.strip()]
    with progress("Combining the answers"), without_cycle_collection():
        reading = Reading(files, find_slots(files, names), where or [])
        result = aggregation.aggregate(reading, question_type, order)
        if replay and result.type not in ("choice", "scale"):
            raise UserError(f"--replay needs one choice among options, and not {result.type}.")
        tables = {out: result.label_table()} | ({skills: result.worker_table()} if skills else {})
        for path, table in tables.items():
            table.refuse_to_replace(path)
        for path, table in tables.items():
            write_table(path, table.columns, table.rows)
        labels = {name: label.label for name, label in result.combined.labels.items()}
        summary: dict[str, Any] = {
            "items": len(labels),
            "answers": len(result.ballot.answers),
            "workers": len(set(result.ballot.workers)),
            "alpha": result.alpha,
            "type": result.type,
        }
        if replay:
            summary["replay"] = label_replay.compare(result.ballot, labels, _REPLAYED)
    for note in result.notes:
        tell(f"note: {note}")
    if as_json:
        print_json(summary)
    else:
        _print_summary(summary, out)


def _print_summary(summary: dict[str, Any], out: Path) -> None:
    print(
        f"Wrote labels for {summary['items']:,} items to {out}, from {summary['answers']:,} "
        f"answers by {summary['workers']:,} workers."
    )
    if summary["alpha"] is None:
        print("Agreement is undefined: no item has two answers, or all answers are the same.")
    else:
        print(f"Agreement (Krippendorff's alpha, {summary['type']}): {summary['alpha']:.3f}")
    if replayed := summary.get("replay"):
        print(
            f"With {replayed['answers']:,} of those answers, chosen adaptively, "
            f"{replayed['adaptive_agreement']:.1%} of the labels would have been the same. A vote "
            f"of {_REPLAYED} on every item would have matched {replayed['vote_agreement']:.1%}."
        )
