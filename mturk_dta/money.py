"""Money is whole cents (or pence) everywhere; these functions cross to and from text."""

from decimal import Decimal

_SYMBOLS = {"USD": "$", "GBP": "£", "EUR": "€"}


def to_decimal(cents: int) -> str:
    """1234 -> '12.34'."""
    return str(Decimal(cents).scaleb(-2))


def from_decimal(amount: str) -> int:
    """'12.34' -> 1234."""
    return int(Decimal(amount).scaleb(2))


def format_money(cents: int, currency: str) -> str:
    amount = f"{Decimal(cents).scaleb(-2):,}"
    return f"{_SYMBOLS[currency]}{amount}" if currency in _SYMBOLS else f"{amount} {currency}"
