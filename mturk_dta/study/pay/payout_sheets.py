"""Payout sheets, for a market where the researcher pays by hand."""

from collections import Counter
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.money import format_money, to_decimal
from mturk_dta.store import history, queries
from mturk_dta.store.records import Payment, Worker
from mturk_dta.study.pay import ledger
from mturk_dta.study.study import Study
from mturk_dta.tables import write_table
from mturk_dta.tables.writing import check_writable


def pay_out(study: Study, path: Path) -> str:
    """Put all that is owed on a new sheet, and record it as paid.

    The ledger is committed first. If the file is then lost, `reprint` makes it again, so no
    amount can ever stand on two different sheets.
    """
    if study.market.payer:
        raise UserError("this study's marketplace pays its workers. Sheets are for personal links.")
    with study.db.write() as tx:
        owed, number = queries.unpaid(tx), history.last_payout(tx) + 1
        if not owed:
            return "Nothing is owed, so no sheet was written."
        _claim(path)
        for payment in owed:
            tx.update(payment, payout=number)
            ledger.mark_paid(study, tx, payment, f"On payout sheet {number}.")
    try:
        return f"{_write(study, path, number)} It is now recorded as paid."
    except OSError as error:
        raise UserError(
            f"sheet {number} is recorded as paid, but {path} could not be written "
            f"({error.strerror}). Write it again with --sheet FILE --payout {number}."
        ) from None


def reprint(study: Study, path: Path, number: int) -> str:
    with study.db.read() as tx:
        last = history.last_payout(tx)
    if not 1 <= number <= last:
        raise UserError(f"there is no payout sheet {number}: {last} have been written.")
    _claim(path)
    return f"{_write(study, path, number)} This is a copy: do not pay it twice."


def _claim(path: Path) -> None:
    """Prove that the file can be written, and never replace a sheet that may be unpaid."""
    check_writable(path)
    if path.exists() and path.stat().st_size:
        raise UserError(f"{path} exists, and may be an earlier sheet. Choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()


def _write(study: Study, path: Path, number: int) -> str:
    totals: Counter[str] = Counter()
    with study.db.read() as tx:
        names = {worker.id: worker.name for worker in tx.find(Worker)}
        for payment in tx.find(Payment, payout=number):
            totals[names[payment.worker_id]] += payment.cents
    currency = study.market.terms.currency
    rows = [(name, to_decimal(cents), currency, cents, number) for name, cents in totals.items()]
    write_table(path, ("worker", "amount", "currency", "cents", "payout"), sorted(rows))
    total = format_money(totals.total(), currency)
    people = "1 person" if len(rows) == 1 else f"{len(rows)} people"
    return f"Payout sheet {number} is in {path}: {total} for {people}."
