"""The geometry of the charts, in percent of their frames. The templates draw it as SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mturk_dta.store.records import Worker
from mturk_dta.store.trends import Skill
from mturk_dta.study.reports.overview import Point, Trend
from mturk_dta.study.reports.status import TaskStatus

# Okabe and Ito's palette, which colour-blind readers can tell apart, with a darker yellow.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#9a8700", "#7a7f87")
_MAP_TASKS = 12

Spot = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class LineChart:
    overall: list[Spot]
    tasks: dict[str, list[Spot]]
    exploring: list[tuple[float, float, float]]  # left, width and share
    levels: list[tuple[float, str]]
    ticks: list[tuple[float, int]]


@dataclass(frozen=True, kw_only=True)
class SkillMap:
    tasks: list[str]
    columns: list[tuple[Worker, Mapping[str, Skill]]]
    low: float
    high: float
    most_pages: int

    def radius(self, skill: Skill) -> float:
        return round(3 + 8.5 * math.sqrt(skill.pages / self.most_pages), 1)

    def shade(self, mean: float) -> str:
        """From pale green to deep blue. Lightness alone carries the value."""
        share = min(1.0, max(0.0, (mean - self.low) / (self.high - self.low)))
        return f"hsl({130 + 95 * share:.0f} {45 + 25 * share:.0f}% {88 - 64 * share:.0f}%)"


def colours(tasks: Mapping[str, TaskStatus]) -> dict[str, str]:
    """None at all where there are more tasks than a reader could tell apart."""
    return dict(zip(tasks, _COLOURS, strict=False)) if len(tasks) <= len(_COLOURS) else {}


def quality(trend: Trend, tasks: Mapping[str, TaskStatus]) -> LineChart:
    shown = {task: trend.tasks[task] for task in colours(tasks) if task in trend.tasks}
    means = [point.mean for line in (trend.overall, *shown.values()) for point in line]
    low = min(9, math.floor(10 * min(means)))  # in tenths
    high = max(low + 1, math.ceil(10 * max(means)))

    def across(arrival: float) -> float:
        return round(100 * min(1, arrival / trend.arrivals), 2)

    def down(mean: float) -> float:
        return round(100 * (high - 10 * mean) / (high - low), 2)

    def spots(line: Sequence[Point]) -> list[Spot]:
        return [(across(point.arrival), down(point.mean)) for point in line]

    bands = []
    for point in trend.exploring:
        start = point.arrival // trend.width * trend.width
        bands.append((across(start), across(start + trend.width) - across(start), point.mean))
    steps = (digit * 10**power for power in range(10) for digit in (1, 2, 5))
    step = next(each for each in steps if 5 * each >= trend.arrivals)
    return LineChart(
        overall=spots(trend.overall),
        tasks={task: spots(line) for task, line in shown.items()},
        exploring=[band for band in bands if band[2]],
        levels=[
            (down(tenth / 10), f"{10 * tenth}%")
            for tenth in range(high, low - 1, -1 if high - low < 7 else -2)
        ],
        ticks=[(across(arrival), arrival) for arrival in range(0, trend.arrivals + 1, step)],
    )


def skill_map(
    skills: Sequence[tuple[Worker, Mapping[str, Skill]]], tasks: Mapping[str, TaskStatus]
) -> SkillMap:
    """Workers stand beside others who did the same task most, so that specialists form blocks."""
    largest = set(sorted(tasks, key=lambda task: -tasks[task].completed)[:_MAP_TASKS])
    order = {task: at for at, task in enumerate(tasks)}

    def place(column: tuple[Worker, Mapping[str, Skill]]) -> tuple[int, int]:
        worker, own = column
        return order[max(own, key=lambda task: own[task])], -worker.sets

    cells = [skill for _, own in skills for skill in own.values()]
    means = sorted(skill.mean for skill in cells)
    low = min(0.9, math.floor(10 * means[len(means) // 10]) / 10)  # a stray zero sets no scale
    return SkillMap(
        tasks=[task for task in tasks if task in largest],
        columns=sorted(skills, key=place),
        low=low,
        high=max(low + 0.1, math.ceil(10 * means[-1]) / 10),
        most_pages=max(skill.pages for skill in cells),
    )
