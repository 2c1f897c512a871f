"""Makes a new study folder that runs as it is."""

import math
import secrets
import shutil
from collections import Counter
from pathlib import Path
from typing import Any, cast

from mturk_dta.errors import UserError, suggest
from mturk_dta.markets import market_classes
from mturk_dta.stimuli import TASKS
from mturk_dta.stimuli.example_items import write_example
from mturk_dta.study.settings import Pay, Settings
from mturk_dta.study.settings_file import FILE_NAME, parse_settings, write_settings
from mturk_dta.study.sources.items import media
from mturk_dta.study.sources.items.layout import read_layout
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import SheetReader

PAPER_SETS = 8000
_ELLIPSE_TASKS = {
    "expertise": ("length-color-angle", "color-angle", "angle"),
    "skills": ("length", "color", "angle"),
    "collect": TASKS,
}
ITEM_PRESETS = ("items", "labels")
PRESETS = (*_ELLIPSE_TASKS, *ITEM_PRESETS)


def preset_values(preset: str, market: str, arrivals: int | None) -> dict[str, Any]:
    """What a preset changes from the default settings."""
    if preset not in PRESETS:
        raise UserError(f"there is no preset '{preset}'. {suggest(preset, PRESETS)}")
    values: dict[str, Any] = {"id": secrets.token_hex(8), "market": market}
    sets, pay = arrivals or PAPER_SETS, {}
    if preset in ITEM_PRESETS:
        seconds = 60
        values |= {
            "source": "items",
            "title": "Label a few items",
            "description": "Answer short questions, a few in each round.",
            "items": {"gold_pages": 3},
        }
        if preset == "labels":
            values |= {"policy": "adaptive", "items": {"adaptive": True, "items_per_set": 10}}
    elif preset == "collect":
        seconds, pay = 240, _bonuses_up_to(sets)
        values |= {
            "mode": "collect",
            "budgets": dict.fromkeys(TASKS, sets),
            "description": "Look at a few examples, then sort eight pages of 16 shapes each.",
        }
    else:
        seconds, pay = 30, _bonuses_up_to(sets)
        tasks = _ELLIPSE_TASKS[preset]
        share, rest = divmod(sets, len(tasks))
        values["budgets"] = {task: share + (n < rest) for n, task in enumerate(tasks)}
    known = market_classes().get(market)
    fair = math.ceil(known.fair_hourly_cents * seconds / 3600) if known else 0
    return values | {"pay": pay | {"reward_cents": max(5, fair), "seconds_per_set": seconds}}


def _bonuses_up_to(sets: int) -> dict[str, Any]:
    return {"bonuses": [bonus.model_dump() for bonus in Pay().bonuses if bonus.sets <= sets]}


def create_study(folder: Path, values: dict[str, Any], items: Path | None = None) -> Settings:
    """Write the folder. An item study gets a copy of `items`, or an example."""
    if (folder / FILE_NAME).exists():
        raise UserError(f"{folder} already holds a study. Choose another folder.")
    if folder.is_file():
        raise UserError(f"{folder} is a file. Choose a folder.")
    settings = parse_settings(values)
    if items and settings.source != "items":
        raise UserError("--items goes with --preset items or --preset labels.")
    if settings.source == "items":
        options = cast(ItemOptions, settings.source_options)
        if items is None:
            if (folder / "items.csv").exists():
                raise UserError(
                    f"{folder} already has an items.csv. To use it, name it with --items."
                )
            items = write_example(
                folder, per_task=16, gold_per_task=8, with_typing=not options.adaptive
            )
        pages = copy_sheet(items, options, folder)
        own = {
            "items": values.get("items", {}) | {"file": items.name},
            "pay": _bonuses_up_to(settings.count_sets(pages)) | values.get("pay", {}),
        }
        settings = parse_settings(values | own)
    folder.mkdir(parents=True, exist_ok=True)
    write_settings(folder, settings)
    return settings


def copy_sheet(sheet: Path, options: ItemOptions, folder: Path) -> list[int]:
    """Copy a sheet and the files that it names, and give the pages that each kind fills.

    Faults in its rows are left for `check`, since it is the copy that must be mended.
    """
    files, sizes = {sheet.name}, Counter[str]()
    for item in SheetReader(read_layout(sheet, options), options).items():
        files.update(name for name in media.files_of(item) if media.file_size(sheet.parent, name))
        sizes[item.task] += not item.is_gold
    copies = [(sheet.parent / name, folder / name) for name in files]
    for file, target in copies:
        if (
            target.exists()
            and not target.samefile(file)
            and media.digest(target) != media.digest(file)
        ):
            raise UserError(f"{target} exists and differs from {file}. Choose another folder.")
    for file, target in copies:
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    return list(map(options.pages_for, sizes.values()))
