"""The type checker sees into the store's keyword arguments."""

import subprocess
import sys

from tests.support import ROOT

HEAD = """\
from mturk_dta.store.records import Page, Payment, Visit
from mturk_dta.store.transaction import Transaction
def use(tx: Transaction, payment: Payment, page: Page) -> None:
    tx.update(payment, state="paid", note=None)
    tx.update(page, answers=["A"])
    tx.find(Visit, state="open", id=3)
"""
MISTAKES = [
    'tx.update(payment, state="payed")',
    "tx.update(payment, cents=0.5)",
    "tx.update(page, answers='[]')",
    'tx.find(Visit, state="paid")',
    'tx.first(Visit, stat="open")',
    'tx.delete(Visit, worker_id="7")',
    'tx.increase(Visit, "done", 1, name="x")',
    'print(payment.state == "payed")',
]


def test_a_wrong_column_or_value_is_a_type_error(tmp_path):
    (tmp_path / "use.py").write_text(HEAD + "".join(f"    {line}\n" for line in MISTAKES))
    command = [sys.executable, "-m", "mypy", tmp_path / "use.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    lines = {int(line.split(":")[1]) for line in said.splitlines() if ": error:" in line}
    first = HEAD.count("\n") + 1
    assert lines == set(range(first, first + len(MISTAKES))), said
