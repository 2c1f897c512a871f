"""One or more files of a log, read as a single table."""

import filecmp
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from operator import itemgetter
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.unpacking import names_in, unpack
from mturk_dta.tables import FIRST_COLUMN, Table, fold, read_table, seems_headless

FILE_COLUMN = "file"  # stands for each row's file, in a log that has no column of this name
JSPSYCH_MARKS = ("trial_type", "trial_index")  # columns that every jsPsych export has
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".json", ".jsonl", ".ndjson")
_NESTED_MARKS = ("{", "QuestionFormAnswers")
_HEADLESS = "The log was read as having no row of column names, so its first row is an answer."
_RESPONSE_ID_COLUMNS = ("ResponseId", "ResponseID", "V1")  # Qualtrics's, now and in older exports


# A row's table, its part and its number. A new part begins with each file, and with each header
# that is repeated in a file.
Place = tuple[Table, int, int]


def describe(place: Place) -> str:
    return f"{place[0].path}, row {place[2]}"


class LogFiles:
    def __init__(self, paths: Sequence[Path], expect: Sequence[str]) -> None:
        self.notes: list[str] = []
        files = self._without_copies([file for path in paths for file in _files_in(path)])
        self.tables = [self._open(path, expect) for path in files]
        self.name = str(files[0]) if len(files) == 1 else f"the log ({len(files):,} files)"
        self.columns = _merged([table.columns for table in self.tables])
        # jsPsych's CSV spells out the lack of a response, which its JSON leaves empty.
        is_jspsych = set(JSPSYCH_MARKS) <= set(self.columns)
        self.blanks = ("null", "undefined") if is_jspsych else ()

    def _open(self, path: Path, expect: Sequence[str]) -> Table:
        table = read_table(path, expect=expect)
        if not expect and not _further_headers(table) and seems_headless(table):
            table = read_table(path, expect=[FIRST_COLUMN])
        if table.columns[0] == FIRST_COLUMN and _HEADLESS not in self.notes:
            self.notes.append(_HEADLESS)
        return table

    def _without_copies(self, paths: list[Path]) -> list[Path]:
        by_size: dict[int, list[Path]] = {}
        kept = []
        for path in paths:
            others = by_size.setdefault(path.stat().st_size if path.is_file() else -1, [])
            # Two people's files may well be alike, unless the names inside tell them apart.
            if any(path.resolve() == other.resolve() for other in others):
                self.notes.append(f"{path} was named twice, and was read once.")
                continue
            if len(others) < 20 and (twin := next((o for o in others if _same(o, path)), None)):
                self.notes.append(f"{path} is the same as {twin}. Leave it out if it is a copy.")
            others.append(path)
            kept.append(path)
        return kept

    @cached_property
    def inner_columns(self) -> list[str]:
        """The columns, and then the names of what is packed in them."""
        names: dict[str, None] = {}
        for table in self.tables:
            for at, row in enumerate(table):
                text = "".join(row.cells)
                if at == 0 or any(mark in text for mark in _NESTED_MARKS):
                    with _naming((table, 0, row.number)):
                        fields = dict(zip(table.columns, row.cells, strict=True))
                        names.update(dict.fromkeys(names_in(fields)))
        return _merged([self.columns, [name for name in names if not name.endswith(".ImportId")]])

    def rows(
        self, names: Sequence[str], *, raw: bool = False
    ) -> Iterator[tuple[Place, Sequence[str]]]:
        """The cells under these names, which may be inner ones. `raw` leaves JSON unopened.

        Repeated headers, and Qualtrics's two further ones, are left out.
        """
        is_flat, part = {*self.columns, FILE_COLUMN}.issuperset(names), 0
        spelt = {fold(name): name for name in self.columns}
        for table in self.tables:
            part, header, last = part + 1, list(map(fold, table.columns)), table.columns[-1]
            columns = [c if c in names else spelt.get(fold(c), c) for c in table.columns]
            columns += ["", FILE_COLUMN]
            own = ["", str(table.path.with_suffix(""))]
            places = [columns.index(name) if name in columns else -2 for name in names]
            pick = itemgetter(*places) if len(places) > 1 else lambda cells: [cells[places[0]]]  # noqa: B023
            skipping = further = _further_headers(table)
            for number, cells in table:
                if skipping:
                    skipping -= 1
                elif cells[-1].strip() == last and list(map(fold, cells)) == header:
                    part, skipping = part + 1, further
                elif cells[0] != "END OF FILE":  # Gorilla's last line
                    place, picked = (table, part, number), pick(cells + own)
                    if is_flat and (raw or '{"' not in "".join(picked)):
                        yield place, picked
                        continue
                    with _naming(place):
                        pairs = list(zip(columns, cells + own, strict=True))
                        inner = unpack(dict(reversed(pairs)), names)
                    for fields in inner:
                        yield place, [fields.get(name, "") for name in names]

    def lacking(self, name: str) -> list[Path]:
        """The files that lack a column which others have."""
        found = [table.path for table in self.tables if table.find(name) is None]
        return found if len(found) < len(self.tables) else []


def _files_in(path: Path) -> list[Path]:
    """A folder stands for its tables. Some shells leave a * for the program to expand."""
    if path.is_dir():
        found = [each for each in path.rglob("[!.~]*") if each.suffix.lower() in _SUFFIXES]
        if not found:
            raise UserError(f"{path} is a folder with no table in it. Name the log's files.")
        return sorted(found)
    if "*" in path.name and not path.exists():
        return sorted(path.parent.glob(path.name)) or [path]
    return [path]


def _same(first: Path, second: Path) -> bool:
    return first.is_file() and second.is_file() and filecmp.cmp(first, second, shallow=False)


def _merged(lists: list[list[str]]) -> list[str]:
    """Each name once. One that a later list only spells differently is the same name."""
    names: dict[str, None] = {}
    for own in lists:
        known = set(map(fold, names))
        names.update(dict.fromkeys(name for name in own if fold(name) not in known))
    return list(names)


def _further_headers(table: Table) -> int:
    """How many rows Qualtrics has put between the column names and the first response."""
    rows = enumerate(islice(table, 2), 1)
    marked = (n for n, row in rows if any(cell.startswith('{"ImportId"') for cell in row.cells))
    if count := next(marked, 0):
        return count
    # Its row of ids is optional, and its row of questions is in the account's language.
    at = next((at for at, name in enumerate(table.columns) if name in _RESPONSE_ID_COLUMNS), None)
    ids = [] if at is None else [row.cells[at].strip() for row in islice(table, 2)]
    is_worded = [each.startswith("R_") for each in ids] == [False, True] and bool(ids[0])
    return int(is_worded or ids[:1] == ["Response ID"])


@contextmanager
def _naming(place: Place) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(
            f"{describe(place)}: {error}. Export it again, or remove the row."
        ) from None
