"""Recognises the usual exports, and helps a user to name the columns of any other."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from mturk_dta import shell
from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.columns import first_of
from mturk_dta.evaluation.logs.files import FILE_COLUMN, JSPSYCH_MARKS, LogFiles
from mturk_dta.evaluation.logs.reading import OWN_NAME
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
        JSPSYCH_MARKS,
        {
            "worker": _ANY_ID,
            "item": "stimulus",
            "answer": "responses?|key_press|button_pressed",
            "score": "correct",
        },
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
    "Label Studio, as CSV": (("annotation_id", "annotator"), {"worker": "annotator", "item": "id"}),
    "Figure Eight": (
        ("_unit_id", "_worker_id"),
        {"worker": "_worker_id", "item": "_unit_id", "truth": r"[^_].*_gold"},
    ),
    "Potato": (
        ("displayed_text",),
        {"worker": "user(_id)?", "item": "(instance_)?id", "answer": r"label_annotations\.[^.]+"},
    ),
}
_LIKELY = {
    "worker": r"worker|participant|prolific|annotator|rater|coder|judge|user|completed_by|subject"
    r"|responseid",
    "task": r"task|kind|condition|category|topic|workflow|display|block|rule",
    "item": r"item|unit|hitid|instance|stimul|question|subject_ids|^id$|input",
    "answer": r"answer|response$|output|label|choice|value|rating|^q\d",
    "truth": r"gold|truth|correct_|expected|^answer$",
    "score": r"correct$|score|accura",
}
_SHOWN = 3


def recognise(files: LogFiles, roles: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The export's name, and the columns that it leaves no doubt about, for these roles."""
    name, patterns = _layout_of(files)
    if not name:
        return "", {role: own[0] for role in roles if (own := first_of(files.columns, [role]))}
    found = {r: _matches(files.inner_columns, patterns[r]) for r in roles if r in patterns}
    if name == "Figure Eight" and "answer" in roles:
        truths = _matches(files.columns, patterns["truth"])
        found["answer"] = [truth.removesuffix("_gold") for truth in truths]
    return name, {role: own[0] for role, own in found.items() if len(own) == 1}


def _layout_of(files: LogFiles) -> tuple[str, dict[str, str]]:
    for name, (marks, patterns) in _LAYOUTS.items():
        if set(map(str.lower, marks)) <= set(map(str.lower, files.columns)):
            return name, patterns
    return "", {}


def _matches(columns: Sequence[str], pattern: str) -> list[str]:
    """The columns that match. An object is passed over for a match inside it."""
    found = [column for column in columns if re.fullmatch(pattern, column, re.IGNORECASE)]
    return [one for one in found if not any(other.startswith(f"{one}.") for other in found)]


def ask_for(files: LogFiles, missing: list[str], known: dict[str, str], command: str) -> UserError:
    """An error that shows the likely columns for the missing roles, and a command to try."""
    columns, guess = files.inner_columns, dict(known)
    lines = [f"{files.name} needs {', '.join(f'--{role}' for role in missing)}."]
    holders = {column.rpartition(".")[0] for column in columns}
    questions, raters = _series(files.columns, "answer"), _series(files.columns, "worker")
    wide = "answer" in missing  # a row may then hold many answers
    for role in missing:
        free = [c for c in columns if c and c not in guess.values() and c not in holders]
        likely = _likely(files, role, free)
        if role == "worker" and not likely and len(files.tables) > 1:
            lines.append("If each file is one person's, give --worker file.")
            guess[role] = FILE_COLUMN
        elif role == "worker" and wide and raters and not questions:
            lines.append("If each column is one person's answers, give --worker column.")
            guess |= {role: OWN_NAME, "answer": raters}
        elif role in guess:
            continue
        elif role == "item" and wide and questions and not likely:
            lines.append("If each column is one question, give --item column.")
            guess[role] = OWN_NAME
        else:
            lines.append(f"For --{role}, {'likely' if likely else 'its'} columns are:")
            shown = likely[:_SHOWN] or free[::-1][: 2 * _SHOWN]
            lines += [f"  {column}: {_sample(files, column)}" for column in shown]
            guess[role] = likely[0] if likely else "COLUMN"
    if wide and questions and guess.get("item") == OWN_NAME:
        guess["answer"] = questions
    return UserError("\n".join([*lines, f"Try: {command} {as_options(guess)}"]))


def _likely(files: LogFiles, role: str, free: list[str]) -> list[str]:
    """The columns that the export's layout allows for a role, or else those named like it."""
    pattern = _layout_of(files)[1].get(role)
    if pattern and (allowed := _matches(files.inner_columns, pattern)):
        return allowed
    named = [column for column in free if re.search(_LIKELY[role], column, re.IGNORECASE)]
    return sorted(named, key=lambda column: fold(column) != role)


def _series(columns: Sequence[str], role: str) -> str:
    """A name such as Q* for the longest run of numbered columns that suit the role, if any."""
    suited = (column for column in columns if re.search(_LIKELY[role], column, re.IGNORECASE))
    stems = Counter(re.sub(r"\d+$", "*", column) for column in suited)
    return next((stem for stem, count in stems.most_common(1) if count > 1), "")


def as_options(names: dict[str, str]) -> str:
    return " ".join(f"--{role} {shell.quote(column)}" for role, column in names.items())


def _sample(files: LogFiles, column: str) -> str:
    cells = (cells[0].strip() for _, cells in islice(files.rows([column]), 200))
    values = list(dict.fromkeys(filter(None, cells)))[:_SHOWN]
    return ", ".join(repr(value[:30]) for value in values) or "empty"
