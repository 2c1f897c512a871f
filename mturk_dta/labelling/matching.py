"""When two answers are the same."""

import re
import unicodedata
from collections.abc import Sequence

_DECIMAL = re.compile(r"[-+]?[0-9]*\.?[0-9]+")


def normalise(answer: str) -> str:
    """An answer without its case, spacing, Unicode form or invisible marks."""
    # Decomposed throughout, so that taking characters out cannot leave new pairs to compose.
    folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", answer).casefold())
    kept = (c for c in folded if not c.isspace() and unicodedata.category(c) != "Cf")
    return unicodedata.normalize("NFKD", "".join(kept))


def is_decimal(text: str) -> bool:
    return bool(_DECIMAL.fullmatch(text))


def options_meant(answer: str, options: Sequence[str]) -> list[str]:
    """The options that a gold answer means, however a spreadsheet has respelt it."""
    if answer in options:  # exactly if possible, since options may differ by case alone
        return [answer]
    alike = [option for option in options if normalise(option) == normalise(answer)]
    if alike or not is_decimal(answer):
        return alike
    return [each for each in options if is_decimal(each) and float(each) == float(answer)]
