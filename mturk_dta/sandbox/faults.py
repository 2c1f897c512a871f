"""The ways in which the sandbox can be told to misbehave."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from random import Random
from typing import Any

from mturk_dta.errors import UserError, suggest

PROBABILITIES = ("throttle", "server_error", "timeout", "lost_reply")
LONGEST_SECONDS = 10**9


@dataclass(frozen=True)
class Faults:
    """The first four are the chances that an API call meets that fault, drawn in this order."""

    throttle: float = 0.0
    server_error: float = 0.0
    timeout: float = 0.0  # hangs for hang_seconds and has no effect
    lost_reply: float = 0.0  # takes effect, then the connection drops or a 5xx comes back
    lag_seconds: float = 0.0  # how far lists trail writes
    token_seconds: float = 86400.0  # how long a request token is remembered
    hang_seconds: float = 30.0
    overtime_seconds: float = 0.0  # how long past its limit a Prolific submission stays active
    refuse_complete: float = 0.0  # any value but 0: Prolific completes no timed-out submission
    refuse_start: float = 0.0  # any value but 0: Prolific starts no paused study again
    seed: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            most = 1 if name in PROBABILITIES else LONGEST_SECONDS
            if name == "seed":
                if not isinstance(value, int):
                    raise UserError(f"the fault seed must be a whole number, not {value!r}.")
            elif not isinstance(value, int | float) or not 0 <= value <= most:
                raise UserError(f"fault {name} must be a number from 0 to {most}, not {value!r}.")

    def draw(self, random: Random) -> str | None:
        """The name of the fault that strikes the next call, if any."""
        return next((name for name in PROBABILITIES if random.random() < getattr(self, name)), None)


def faults_from(values: Mapping[str, Any]) -> Faults:
    names = [field.name for field in fields(Faults)]
    for name in values:
        if name not in names:
            raise UserError(f"there is no fault named {name!r}. {suggest(name, names)}")
    return Faults(**values)


def parse_faults(options: list[str]) -> Faults:
    """Read `NAME=VALUE` options."""
    values = {}
    for option in options:
        name, _, text = option.partition("=")
        name = name.strip().replace("-", "_")
        try:
            values[name] = int(text) if name == "seed" else float(text)
        except ValueError:
            raise UserError(
                f"cannot read --fault {option!r}. Write NAME=NUMBER, such as throttle=0.1."
            ) from None
    return faults_from(values)
