"""The file in which `go-live` keeps a study's token and its dashboard's key."""

import os
from contextlib import suppress
from pathlib import Path

FILE_NAME = "secrets.env"
_NAMES = ("PROLIFIC_API_TOKEN", "MTURK_DTA_DASHBOARD_KEY")


def load_secrets(folder: Path) -> None:
    """A variable that is already set wins."""
    with suppress(OSError):
        for line in (folder / FILE_NAME).read_text("utf-8-sig", errors="replace").splitlines():
            name, _, value = map(str.strip, line.partition("="))
            if name in _NAMES and value.isprintable():
                os.environ.setdefault(name, value.strip("\"'"))


def save_secrets(folder: Path) -> None:
    """Write those that are set, for the folder's owner alone."""
    path = folder / FILE_NAME
    path.touch(mode=0o600)
    path.chmod(0o600)
    path.write_text("".join(f"{n}={os.environ[n]}\n" for n in _NAMES if os.environ.get(n)), "utf-8")
