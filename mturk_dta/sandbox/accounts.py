"""Play money: the MTurk account and each Prolific workspace have a balance, part of it held."""

import re

from mturk_dta.sandbox.records import Transaction

STARTING_CENTS = 1_000_000
MOST_CENTS = 10**12
_DECIMAL = re.compile(r"([0-9]{1,10})(?:\.([0-9]{0,2}))?")


class ShortOfFunds(Exception):
    """Raised before anything has changed. Each API words the refusal in its own way."""


def parse_cents(text: str) -> int | None:
    """Read dollars or pounds with at most two decimals; None if `text` is anything else."""
    match = _DECIMAL.fullmatch(text)
    return int(match[1] + (match[2] or "").ljust(2, "0")) if match else None


def decimal(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02}"


def open_account(db: Transaction, account: str) -> None:
    db.run("INSERT OR IGNORE INTO accounts VALUES (?, ?, 0)", account, STARTING_CENTS)


def set_balances(db: Transaction, cents: int) -> None:
    db.run("UPDATE accounts SET balance = ?", cents)


def funds(db: Transaction, account: str) -> tuple[int, int]:
    """The balance, and how much of it open work holds."""
    balance, held = db.run("SELECT balance, held FROM accounts WHERE id = ?", account)[0]
    return balance, min(held, balance)


def hold(db: Transaction, account: str, cents: int, *, checked: bool) -> None:
    """Hold `cents` more, or release some if it is negative."""
    if checked and cents > 0:
        _require_free(db, account, cents)
    if cents:
        db.run("UPDATE accounts SET held = held + ? WHERE id = ?", cents, account)


def charge(db: Transaction, account: str, cents: int, *, was_held: bool) -> None:
    if not was_held:
        _require_free(db, account, cents)
    elif cents > funds(db, account)[0]:
        raise ShortOfFunds
    db.run("UPDATE accounts SET balance = balance - ? WHERE id = ?", cents, account)


def _require_free(db: Transaction, account: str, cents: int) -> None:
    balance, held = funds(db, account)
    if cents > balance - held:
        raise ShortOfFunds
