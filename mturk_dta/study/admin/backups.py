"""Copies a study's folder and database, even while it runs, and puts such a copy back."""

import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp

from mturk_dta.errors import UserError
from mturk_dta.study.admin.actions import set_state
from mturk_dta.study.settings_file import FILE_NAME, find_database_url, read_settings
from mturk_dta.study.study import DATABASE_NAME, HTTPS_FOLDER, SANDBOX_FOLDER, open_study

_DUMP = "study.dump"  # of a PostgreSQL database
# These belong to the machine or to the marketplace, and are neither copied nor replaced.
_LEFT_ALONE = ("secrets.env", "mturk-dta.service", "study.lock", HTTPS_FOLDER, SANDBOX_FOLDER)


def back_up(folder: Path, out: Path) -> Path:
    """Make a new folder in `out`, which appears only once it is whole."""
    if out.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{out} is inside the study's folder. Choose a place outside it.")
    with open_study(folder) as study:
        out.mkdir(parents=True, exist_ok=True)
        draft = Path(mkdtemp(prefix=".unfinished-", dir=out))
        try:
            for path in _own_files(folder):
                if not path.name.startswith(DATABASE_NAME):
                    _copy(path, draft / path.name)
            if url := find_database_url(folder):
                _postgres("pg_dump", url, "--format=custom", f"--file={draft / _DUMP}")
            else:
                study.db.copy_to(draft / DATABASE_NAME)
            return draft.rename(_unused(out, folder.resolve().name, study.now()))
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def restore(folder: Path, backup: Path) -> Path | None:
    """Put a backup in place, paused. Gives the folder that holds whatever it replaced."""
    _check(folder, backup)
    folder.mkdir(parents=True, exist_ok=True)
    replaced = _own_files(folder)
    kept = _unused(folder, "before-restore", time.time()) if replaced else None
    url = find_database_url(backup)
    if kept:
        kept.mkdir(mode=0o700)
        if url:
            with suppress(UserError):  # the database may be damaged or gone
                _postgres("pg_dump", url, "--format=custom", f"--file={kept / _DUMP}")
        for path in replaced:
            path.rename(kept / path.name)
    for path in _own_files(backup):
        if path.name != _DUMP:
            _copy(path, folder / path.name)
    if url:
        options = ("--clean", "--if-exists", "--single-transaction", "--no-owner")
        _postgres("pg_restore", url, *options, str(backup / _DUMP))
    with open_study(folder) as study:
        with study.db.read() as tx:
            header = tx.header()
        if header.started_at and header.state == "recruiting" and not header.outcome:
            set_state(study, "paused")
    return kept


def _check(folder: Path, backup: Path) -> None:
    has_database = (backup / DATABASE_NAME).is_file() or (backup / _DUMP).is_file()
    if not (has_database and (backup / FILE_NAME).is_file()):
        raise UserError(f"{backup} is not a backup. Name one of the folders that `backup` made.")
    if backup.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{backup} is inside the study's folder. Move it out first.")
    if _own_files(folder) and not any((folder / n).exists() for n in (FILE_NAME, DATABASE_NAME)):
        raise UserError(f"{folder} holds other files, and no study. Choose another folder.")
    ids, is_running = set(), False
    for each in (folder, backup):
        with suppress(UserError):  # a damaged study is just what a restore is for
            ids.add(read_settings(each).id)
    with suppress(UserError), open_study(folder) as study:
        is_running = study.db.leadership.anyone_is_serving()
    if len(ids) > 1:
        raise UserError(f"{backup} is a backup of another study. Restore it to a new folder.")
    if is_running:
        raise UserError("the study is running. End `run`, or stop its service, first.")


def _own_files(folder: Path) -> list[Path]:
    paths = folder.iterdir() if folder.is_dir() else ()
    set_aside = ("before-reset-", "before-restore-")
    return [p for p in paths if p.name not in _LEFT_ALONE and not p.name.startswith(set_aside)]


def _copy(source: Path, target: Path) -> None:
    (shutil.copytree if source.is_dir() else shutil.copy2)(source, target)


def _unused(parent: Path, name: str, now: float) -> Path:
    while (path := parent / f"{name}-{time.strftime('%Y%m%d-%H%M%S', time.gmtime(now))}").exists():
        now += 1
    return path


def _postgres(program: str, url: str, *options: str) -> None:
    if not shutil.which(program):
        raise UserError(f"a study on PostgreSQL needs {program}. Install PostgreSQL's client.")
    plain = "postgresql://" + url.partition("://")[2]
    done = subprocess.run(
        [program, f"--dbname={plain}", *options], capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise UserError(f"{program} failed: {done.stderr.strip()[-300:]}")
