"""What MTurk charged, in cents."""

ACCOUNT = "mturk"
LARGE_HIT = 10  # slots from which the surcharge applies


def with_fee(cents: int, *, slots: int = 1, masters: bool = False) -> int:
    """A reward or bonus plus its fee, which is rounded half up and is at least one cent."""
    percent = 20 + 20 * (slots >= LARGE_HIT) + 5 * masters
    return cents + max(1, (cents * percent + 50) // 100)
