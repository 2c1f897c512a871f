"""Lets each step of a polling pass fail by itself, and remembers what went wrong."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mturk_dta.markets.base import MarketError
from mturk_dta.store.database import StoreUnavailable

_REPEAT_SECONDS = 60  # how soon the same trouble is logged again

log = logging.getLogger(__name__)


class Guard:
    def __init__(self) -> None:
        self.trouble: str | None = None  # the latest failure
        self._logged_at: dict[str, float] = {}

    @contextmanager
    def __call__(self, doing: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.trouble = f"Trouble with {doing}, which will be tried again: {error}"
            kind = f"{doing} {type(error).__name__}"
            if time.monotonic() - self._logged_at.get(kind, -_REPEAT_SECONDS) >= _REPEAT_SECONDS:
                self._logged_at[kind] = time.monotonic()
                expected = isinstance(error, MarketError | StoreUnavailable)
                log.warning("%s", self.trouble, exc_info=not expected)
