"""A study's own grader, which scores an answer to a gold item's first question."""

import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
from mturk_dta.study.sources.base import GraderFailed
from mturk_dta.tables import fold, read_text

Scorer = Callable[[Item, str], float]

_GRADER_MODULE = "mturk_dta_grader"


def load_grader(path: Path) -> Scorer:
    """A scorer that asks the file's `grade(item, answer)`, and raises only `GraderFailed`."""
    code = read_text(path)
    module = sys.modules[_GRADER_MODULE] = ModuleType(_GRADER_MODULE)  # dataclasses look it up
    module.__file__ = str(path)
    try:
        with redirect_stdout(sys.stderr):  # standard output may be JSON
            exec(compile(code, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise UserError(f"{path} does not load: {_describe(error, path)}. Mend it.") from None
    grade = getattr(module, "grade", None)
    if not callable(grade):
        raise UserError(f"{path} has no function grade(item, answer). Define one.")

    def score(item: Item, answer: str) -> float:
        row = {spell(column): cell for spell in (fold, str) for column, cell in item.cells}
        where = f"{path} fails on row {item.position} with the answer {answer[:40]!r}"
        try:
            given = grade(row, answer)
            if given is not None and not isinstance(given, str) and 0 <= float(given) <= 1:
                return float(given)
        except (Exception, SystemExit) as error:
            raise GraderFailed(f"{where}: {_describe(error, path)}. Mend it.") from None
        raise GraderFailed(f"{where}: it gave {given!r}. Return a number from 0 to 1.")

    return score


def _describe(error: BaseException, path: Path) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    return f"{type(error).__name__}: {error}" + (f" (line {lines[-1]})" if lines else "")
