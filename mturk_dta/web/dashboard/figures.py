"""Figures that are read once and shared by every viewer."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from mturk_dta.store.database import Database, StoreUnavailable
from mturk_dta.store.transaction import Transaction

T = TypeVar("T")
_LEAST_REST_SECONDS = 1
_REST_FACTOR = 20
_PATIENCE_SECONDS = 2

log = logging.getLogger(__name__)


class Figures(Generic[T]):
    """The longer they took to read, the longer they are kept.

    So however large the study and however many tabs are open, reading takes at most a twentieth of
    the time.
    """

    def __init__(self, db: Database, read: Callable[[Transaction], T]) -> None:
        self._db, self._read, self._lock = db, read, threading.Lock()
        self._latest: T | None = None
        self._good_until, self._drops = 0.0, 0

    def get(self) -> T:
        with self._lock:
            began, drops = time.monotonic(), self._drops
            if self._latest is None or began >= self._good_until:
                with self._db.read() as tx:
                    self._latest = self._read(tx)
                rest = max(_LEAST_REST_SECONDS, _REST_FACTOR * (time.monotonic() - began))
                self._good_until = (time.monotonic() + rest) * (drops == self._drops)
            return self._latest

    def get_if_quick(self) -> T | None:
        """Waits a moment for fresh figures, and otherwise gives the last ones while it reads on."""
        if not self._lock.locked():
            reader = threading.Thread(target=self._refresh, daemon=True)
            reader.start()
            reader.join(_PATIENCE_SECONDS)
        return self._latest

    def _refresh(self) -> None:
        try:
            self.get()
        except StoreUnavailable as error:
            log.warning("The dashboard %s", error)

    def drop(self) -> None:
        self._drops += 1
        self._good_until = 0.0
