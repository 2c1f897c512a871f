"""Writes a study's data as CSV files. Workers are pseudonymised unless asked otherwise."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from mturk_dta.store import history
from mturk_dta.store.records import Arrival, Page, Payment, Task, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.tables import write_csv

_ARRIVALS = (
    "arrival",
    "worker",
    "priming",
    "task",
    "utility",
    "state",
    "exploring",
    "started",
    "seconds",
)
_ANSWERS = ("arrival", "worker", "task", "position", "item", "answer", "truth")
_PAYMENTS = ("payment", "worker", "kind", "cents", "fee_cents", "currency", "state", "owed", "paid")


def pseudonym(worker_id: int) -> str:
    """Numbered in order of arrival, so it says nothing about the real id."""
    return f"w{worker_id:05}"


def export(study: Study, folder: Path, *, identified: bool, images: bool) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with study.db.read() as tx:
        names = {
            each.id: each.name if identified else pseudonym(each.id) for each in tx.find(Worker)
        }
        pages = list(history.confirmed_pages(tx))
        tables = {
            "arrivals.csv": (_ARRIVALS, _arrivals(study, tx, pages, names)),
            "answers.csv": (_ANSWERS, _answers(study, tx, pages, names)),
            "payments.csv": (
                (*_PAYMENTS, *["assignment"] * identified),
                _payments(study, tx, names, identified),
            ),
        }
        if study.settings.mode == "collect":
            tasks = [task.name for task in tx.find(Task)]
            tables["table.csv"] = (("worker", *tasks), _scores(pages, tasks, names))
        for name, (columns, rows) in tables.items():
            write_csv(folder / name, columns, rows)
        written = [folder / name for name in tables] + study.source.export(tx, folder)
        return (
            [*written, _write_images(study, tx, pages, folder / "stimuli")] if images else written
        )


def _time(seconds: float | None) -> str | None:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds") if seconds else None


def _arrivals(
    study: Study, tx: Transaction, pages: list[Page], names: dict[int, str]
) -> Iterator[list[object]]:
    arrivals = {arrival.id: arrival for arrival in tx.select(Arrival)}
    for page in pages:
        arrival = arrivals[page.arrival_id]
        yield [
            arrival.id,
            names[page.worker_id],
            study.source.priming(page.worker_id),
            page.task,
            page.utility,
            arrival.state,
            int(arrival.choice["exploring"]) if arrival.choice else None,
            _time(arrival.started_at),
            round(arrival.answered_at - arrival.started_at, 1) if arrival.answered_at else None,
        ]


def _answers(
    study: Study, tx: Transaction, pages: list[Page], names: dict[int, str]
) -> Iterator[list[object]]:
    for page in pages:
        if page.answers:
            pairs = zip(study.source.key(tx, page), page.answers, strict=True)
            for place, ((item, truth), answer) in enumerate(pairs):
                yield [
                    page.arrival_id,
                    names[page.worker_id],
                    page.task,
                    place,
                    item,
                    answer,
                    truth,
                ]


def _payments(
    study: Study, tx: Transaction, names: dict[int, str], identified: bool
) -> Iterator[list[object]]:
    assignments = {visit.id: visit.assignment for visit in tx.select(Visit)} if identified else {}
    for each in tx.find(Payment):
        yield [
            each.key,
            names[each.worker_id],
            each.kind,
            each.cents,
            each.fee_cents,
            study.market.terms.currency,
            each.state,
            _time(each.owed_at),
            _time(each.paid_at),
            *([assignments[each.visit_id]] if identified else []),
        ]


def _scores(pages: list[Page], tasks: list[str], names: dict[int, str]) -> Iterator[list[object]]:
    """A row for each arrival that has a score on every task: none is ever made up."""
    scores: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)
    for page in pages:
        if page.utility is not None:
            scores[page.arrival_id, page.worker_id][page.task] = page.utility
    for (_, worker), own in scores.items():
        if len(own) == len(tasks):
            yield [names[worker], *(own[task] for task in tasks)]


def _write_images(study: Study, tx: Transaction, pages: list[Page], folder: Path) -> Path:
    """Regenerate each page's picture exactly as its worker saw it."""
    folder.mkdir(exist_ok=True)
    for page in pages:
        if name := study.source.view(tx, page).image:
            path = folder / f"{page.arrival_id}-{page.task}.png"
            path.write_bytes(study.source.media(tx, name).data)
    return folder
