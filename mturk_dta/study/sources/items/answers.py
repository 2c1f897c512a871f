"""When two answers are the same, and what an answer to a gold item scores."""

import re
import sys
import traceback
import unicodedata
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
from mturk_dta.tables import fold, read_text

Scorer = Callable[[Item, str], float]

_DECIMAL = re.compile(r"[-+]?[0-9]*\.?[0-9]+")
_WHOLE_FLOAT = re.compile(r"-?[0-9]+\.0")
_GRADER_MODULE = "mturk_dta_grader"


class GraderFailed(UserError):
    """A study's own grader raised, or gave something other than a score."""


def normalise(answer: str) -> str:
    """An answer without its case, spacing, Unicode form or invisible marks."""
    # Decomposed throughout, so that taking characters out cannot leave new pairs to compose.
    folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", answer).casefold())
    kept = (c for c in folded if not c.isspace() and unicodedata.category(c) != "Cf")
    return unicodedata.normalize("NFKD", "".join(kept))


def accepted_forms(gold: str, options: list[str]) -> list[str]:
    """The options that a gold answer means, or for free text the ways to write it.

    Spreadsheets and data frames rewrite a cell that holds one number: 1 as 1.0, or 0.50 as 0.5.
    """
    if not options:
        return [gold[:-2], gold] if _WHOLE_FLOAT.fullmatch(gold) else [gold]
    if gold in options:  # exactly if possible, since options may differ by case alone
        return [gold]
    alike = [option for option in options if normalise(option) == normalise(gold)]
    if alike or not _DECIMAL.fullmatch(gold):
        return alike
    return [each for each in options if _DECIMAL.fullmatch(each) and float(each) == float(gold)]


def score_plainly(item: Item, answer: str) -> float:
    accepted = item.gold
    if item.options:
        return float(answer in accepted)
    return float(normalise(answer) in map(normalise, accepted))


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
