"""Writes a study's data as tables. Workers are pseudonymised unless asked otherwise."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.store import history
from mturk_dta.store.records import Arrival, Page, Payment, Task, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.tables import Output, write_table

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
_MARKS = ("returned", "excluded")
_PAYMENTS = ("payment", "worker", "kind", "cents", "fee_cents", "currency", "state", "owed", "paid")


def pseudonym(worker_id: int) -> str:
    """Numbered in order of arrival, so it says nothing about the real id."""
    return f"w{worker_id:05}"


def exported_pages(study: Study, tx: Transaction) -> list[Page]:
    left_out = history.returned_arrivals(tx) if study.settings.export.leave_out_returned else ()
    return [page for page in history.confirmed_pages(tx) if page.arrival_id not in left_out]


def export(
    study: Study,
    folder: Path,
    *,
    identified: bool,
    images: bool,
    suffix: str = ".csv",
    only: str = "",
) -> list[Path]:
    """Write the tables, or `only` one file. They may replace an earlier export, and no more."""
    with study.db.read() as tx:
        names = {
            each.id: each.name if identified else pseudonym(each.id) for each in tx.find(Worker)
        }
        pages, returned = exported_pages(study, tx), history.returned_arrivals(tx)
        excluded = history.excluded_workers(tx)
        counted = [page for page in pages if page.worker_id not in excluded]

        def marks(page: Page) -> list[int]:
            return [int(page.arrival_id in returned), int(page.worker_id in excluded)]

        tables = {
            "arrivals": Output(
                (*_ARRIVALS, *_MARKS), _arrivals(study, tx, pages, names, marks), _ARRIVALS
            ),
            "answers": Output(
                (*_ANSWERS, "question", *_MARKS), _answers(study, tx, pages, names, marks), _ANSWERS
            ),
            "payments": Output(
                (*_PAYMENTS, *["assignment"] * identified),
                _payments(study, tx, names, identified),
                telltale=_PAYMENTS,
                optional=("assignment",),
            ),
        }
        if study.settings.mode == "collect":
            tasks = [task.name for task in tx.find(Task)]
            scores = _scores(counted, tasks, names)
            tables["table"] = Output(("worker", *tasks), scores, ("worker", *tasks[:1]))
        files = {
            folder / f"{name}{suffix}": table
            for name, table in (tables | study.source.results(tx, counted)).items()
            if only in ("", f"{name}{suffix}")
        }
        for path, table in files.items():
            if any(path.resolve() == own.resolve() for own in study.source.own_files()):
                raise UserError(f"{path} is the study's own input. Export to another folder.")
            table.refuse_to_replace(path)
        for path, table in files.items():
            write_table(path, table.columns, table.rows)
        return [*files, _write_images(study, tx, pages, folder / "stimuli")] if images else [*files]


def _time(seconds: float | None) -> str | None:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds") if seconds else None


def _arrivals(
    study: Study,
    tx: Transaction,
    pages: list[Page],
    names: dict[int, str],
    marks: Callable[[Page], list[int]],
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
            *marks(page),
        ]


def _answers(
    study: Study,
    tx: Transaction,
    pages: list[Page],
    names: dict[int, str],
    marks: Callable[[Page], list[int]],
) -> Iterator[list[object]]:
    questions = study.source.question_names()
    for page in pages:
        if page.answers:
            pairs = zip(study.source.key(tx, page), page.answers, strict=True)
            for at, ((item, truth), answer) in enumerate(pairs):
                place, number = divmod(at, len(questions))
                if answer:  # and otherwise it was skipped, or optional
                    who = [page.arrival_id, names[page.worker_id], page.task]
                    yield [*who, place, item, answer, truth, questions[number], *marks(page)]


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
