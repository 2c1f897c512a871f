"""Recognises the usual exports, and helps a user to name the columns of any other."""

import re
from collections.abc import Sequence
from itertools import islice

from mturk_dta import shell
from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.columns import first_of
from mturk_dta.evaluation.logs.files import LogFiles
from mturk_dta.tables import fold

_ANY_ID = r"prolific_?p?id|(participant|subject|worker)(_?id)?"
# For each export: the columns that mark it, and a pattern for each role that it is sure to have.
_LAYOUTS: dict[str, tuple[tuple[str, ...], dict[str, str]]] = {
    "mturk-dta": (
        ("arrival", "worker", "item", "answer", "truth"),
        {role: role for role in ("worker", "task", "item", "answer", "truth")},
    ),
    "MTurk": (
        ("WorkerId",),
        {
            "worker": "WorkerId",
            "item": "HITId",
            "answer": r"Answer\.[^.]+",
            "truth": r"Input\.(gold|truth|label)\w*",
        },
    ),
    "Toloka": (
        ("ASSIGNMENT:worker_id",),
        {
            "worker": "ASSIGNMENT:worker_id",
            "item": "ASSIGNMENT:task_id|INPUT:.+",
            "answer": "OUTPUT:.+",
            "truth": "GOLDEN:.+",
        },
    ),
    "jsPsych": (
        ("trial_type", "trial_index"),
        {"worker": _ANY_ID, "item": "stimulus", "answer": "response", "score": "correct"},
    ),
    "Gorilla": (
        ("Participant Private ID",),
        {"worker": "Participant Private ID", "answer": "Response", "score": "Correct"},
    ),
    "Qualtrics": (("ResponseId",), {"worker": "ResponseId"}),
    "Zooniverse": (
        ("classification_id", "annotations"),
        {"worker": "user_name", "item": "subject_ids", "answer": r"annotations\.value"},
    ),
    "Label Studio": (
        ("data", "annotations"),
        {
            "worker": r"annotations\.completed_by(\.id)?",
            "item": "id",
            "answer": r"annotations\.result\.value\.(choices|rating|number|text)",
        },
    ),
    "Figure Eight": (
        ("_unit_id", "_worker_id"),
        {"worker": "_worker_id", "item": "_unit_id", "truth": r"[^_].*_gold"},
    ),
    "Potato": (
        ("instance_id", "displayed_text"),
        {"worker": "user(_id)?", "item": "instance_id", "answer": r"label_annotations\.[^.]+"},
    ),
}
_LIKELY = {
    "worker": r"worker|participant|prolific|annotator|rater|user|completed_by|subject|responseid",
    "task": r"task|kind|condition|category|topic|workflow|display|block|rule",
    "item": r"item|unit|hitid|instance|stimul|question|subject_ids|^id$|input",
    "answer": r"answer|response$|output|label|choice|value|rating|^q\d",
    "truth": r"gold|truth|correct_|expected|^answer$",
    "score": r"correct$|score|accura",
}
_SHOWN = 3


def recognise(files: LogFiles, roles: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The export's name, and the columns that it leaves no doubt about, for these roles."""
    named = {role: own[0] for role in roles if (own := first_of(files.columns, [role]))}
    for name, (marks, patterns) in _LAYOUTS.items():
        if set(map(str.lower, marks)) <= set(map(str.lower, files.columns)):
            found = {r: _only(files.inner_columns, patterns[r]) for r in roles if r in patterns}
            if name == "Figure Eight" and (truth := _only(files.columns, patterns["truth"])):
                found |= {"answer": truth.removesuffix("_gold")} if "answer" in roles else {}
            return name, {role: column for role, column in found.items() if column}
    return "", named


def _only(columns: Sequence[str], pattern: str) -> str:
    """The one column that matches. An object is passed over for a match inside it."""
    found = [column for column in columns if re.fullmatch(pattern, column, re.IGNORECASE)]
    found = [one for one in found if not any(other.startswith(f"{one}.") for other in found)]
    return found[0] if len(found) == 1 else ""


def ask_for(files: LogFiles, missing: list[str], known: dict[str, str], command: str) -> UserError:
    """An error that shows the likely columns for the missing roles, and a command to try."""
    columns, lines, guess = files.inner_columns, [], dict(known)
    lead = [f"--{role}" for role in missing]
    holders = {column.rpartition(".")[0] for column in columns}
    for role in missing:
        free = [c for c in columns if c and c not in guess.values() and c not in holders]
        likely = [c for c in free if re.search(_LIKELY[role], c, re.IGNORECASE)]
        likely.sort(key=lambda column: fold(column) != role)
        lines.append(f"For --{role}, {'likely' if likely else 'its'} columns are:")
        for column in (likely or free[::-1])[: _SHOWN if likely else 2 * _SHOWN]:
            lines.append(f"  {column}: {_sample(files, column)}")
        guess[role] = likely[0] if likely else "COLUMN"
    return UserError(
        "\n".join(
            [
                f"{files.name} needs {', '.join(lead)}.",
                *lines,
                f"Try: {command} {as_options(guess)}",
            ]
        )
    )


def as_options(names: dict[str, str]) -> str:
    return " ".join(f"--{role} {shell.quote(column)}" for role, column in names.items())


def _sample(files: LogFiles, column: str) -> str:
    cells = (cells[0].strip() for _, cells in islice(files.rows([column]), 200))
    values = list(dict.fromkeys(filter(None, cells)))[:_SHOWN]
    return ", ".join(repr(value[:30]) for value in values) or "empty"
