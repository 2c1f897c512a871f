"""Finds the rows that overlapping downloads give twice."""

import re
from collections import Counter
from collections.abc import Sequence

from mturk_dta.evaluation.logs.columns import first_of
from mturk_dta.evaluation.logs.files import FILE_COLUMN, LogFiles
from mturk_dta.tables import fold

RowId = tuple[int, int]  # the part, and the row's number

_RECORD_IDS = (
    *("AssignmentId", "ASSIGNMENT:assignment_id", "classification_id", "ResponseId", "_id"),
    *("annotation_id", "Submission id"),
)
# These tell rows apart too, but do not prove that two alike in one download are one.
_WEAKER_IDS = (
    *("AcceptTime", "SubmitTime", "UTC Timestamp", "timestamp", "created_at", "time_elapsed"),
    *("arrival", "started_at", "submitted_at"),
)
_STATUS = ("AssignmentStatus", "ASSIGNMENT:status")
_CHANGEABLE = re.compile(
    r"(?i)(?!input|answer|output|golden).*"
    r"(status|approv|reject|accepted|feedback|expir|numberof|maxassign|tainted|trust|updated"
    r"|retired|subjectdata|eventindex|returned|excluded)"
)


def find_repeats(files: LogFiles, worker: str, used: Sequence[str]) -> set[RowId]:
    """The rows to leave out. Of two copies the later is kept, unless it is yet to be reviewed.

    Rows are copies if they differ only in what a review changes. MTurk can give one assignment id
    to two workers, and Toloka gives one to many rows, so an id alone does not show it. The `used`
    columns are compared even if some files lack them, and so is the file if it names the worker.
    """
    ids = first_of(files.columns, _RECORD_IDS)[:1]
    is_nested_task = bool(first_of(files.columns, ["annotations"]))
    if not (ids or is_nested_task or first_of(files.columns, _WEAKER_IDS)):
        return set()
    # A later download may have more columns. A file with no such mark is no download at all.
    marks = set(map(fold, (*ids, "annotations", *_WEAKER_IDS)))
    headers = [set(map(fold, table.columns)) for table in files.tables]
    shared = set.intersection(*(header for header in headers if header & marks))
    shared |= {fold(name.partition(".")[0]) for name in used} | set(map(fold, used))
    stable = [c for c in files.columns if fold(c) in shared and not _CHANGEABLE.match(fold(c))]
    identity = [name for name in (*ids, worker) if name in (*files.columns, FILE_COLUMN)]
    status = first_of(files.columns, _STATUS)[:1]
    copies: dict[int, list[tuple[bool, RowId, int]]] = {}
    records: dict[int, int] = {}
    is_row_a_record, width = bool(ids), len(identity)
    for place, cells in files.rows([*identity, *stable, *status], raw=True):
        content = hash(tuple(cell.strip() for cell in cells[: width + len(stable)]))
        state = cells[-1].lower() if status else ""
        if ids and not cells[0].strip():
            continue
        is_row_a_record &= records.setdefault(hash(tuple(cells[:width])), content) == content
        download = hash((place[1], state))
        copies.setdefault(content, []).append((state != "submitted", place[1:], download))
    repeats: set[RowId] = set()
    for own in (own for own in copies.values() if len(own) > 1):
        real = 1 if is_row_a_record else max(Counter(each[2] for each in own).values())
        repeats.update(each[1] for each in sorted(own)[:-real])
    return repeats
