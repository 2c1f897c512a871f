"""Makes a new study folder that runs as it is."""

import math
import secrets
from pathlib import Path
from typing import Any

from mturk_dta.errors import UserError, suggest
from mturk_dta.markets import market_classes
from mturk_dta.stimuli import TASKS
from mturk_dta.stimuli.example_items import write_example
from mturk_dta.study.settings import Pay, Settings
from mturk_dta.study.settings_file import FILE_NAME, parse_settings, write_settings
from mturk_dta.study.sources.items.sheet import copy_sheet

PAPER_SETS = 8000
_ELLIPSE_TASKS = {
    "expertise": ("length-color-angle", "color-angle", "angle"),
    "skills": ("length", "color", "angle"),
    "collect": TASKS,
}
PRESETS = (*_ELLIPSE_TASKS, "items")


def preset_values(preset: str, market: str, arrivals: int | None) -> dict[str, Any]:
    """What a preset changes from the default settings."""
    if preset not in PRESETS:
        raise UserError(f"there is no preset '{preset}'. {suggest(preset, PRESETS)}")
    values: dict[str, Any] = {"id": secrets.token_hex(8), "market": market}
    sets = PAPER_SETS if preset == "items" else arrivals or PAPER_SETS
    if preset == "items":
        seconds = 60
        values |= {
            "source": "items",
            "title": "Label a few items",
            "description": "Answer a page of short questions. Do as many pages as you like.",
        }
    elif preset == "collect":
        seconds = 240
        values |= {
            "mode": "collect",
            "budgets": dict.fromkeys(TASKS, sets),
            "description": "Look at a few examples, then sort eight pages of 16 shapes each.",
        }
    else:
        seconds = 30
        tasks = _ELLIPSE_TASKS[preset]
        share, rest = divmod(sets, len(tasks))
        values["budgets"] = {task: share + (n < rest) for n, task in enumerate(tasks)}
    known = market_classes().get(market)
    fair = math.ceil(known.fair_hourly_cents * seconds / 3600) if known else 0
    reachable = [bonus.model_dump() for bonus in Pay().bonuses if bonus.sets <= sets]
    pay = {"reward_cents": max(5, fair), "bonuses": reachable, "seconds_per_set": seconds}
    return values | {"pay": pay}


def create_study(folder: Path, values: dict[str, Any], items: Path | None = None) -> Settings:
    """Write the folder. An item study gets a copy of `items`, or an example."""
    if (folder / FILE_NAME).exists():
        raise UserError(f"{folder} already holds a study. Choose another folder.")
    if folder.is_file():
        raise UserError(f"{folder} is a file. Choose a folder.")
    settings = parse_settings(values)
    if items and settings.source != "items":
        raise UserError("--items goes with --preset items.")
    if settings.source == "items":
        if items:
            sheet = copy_sheet(items, folder)
        elif (folder / "items.csv").exists():
            raise UserError(f"{folder} already has an items.csv. To use it, name it with --items.")
        else:
            folder.mkdir(parents=True, exist_ok=True)
            sheet = write_example(folder, per_task=16, gold_per_task=8)
        own = values.get("items", {}) | {"file": sheet.name}
        settings = parse_settings(values | {"items": own})
    folder.mkdir(parents=True, exist_ok=True)
    write_settings(folder, settings)
    return settings
