"""Writes commands so that they can be pasted into the user's own shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def quote(word: object) -> str:
    """On Windows, double quotes serve both PowerShell and the Command Prompt."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:\\/=-]+", text) else '"' + text.replace('"', '""') + '"'


def join(words: Iterable[object]) -> str:
    return " ".join(map(quote, words))
