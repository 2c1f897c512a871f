"""What every route of one running sandbox shares."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from random import Random

from starlette.requests import Request

from mturk_dta.sandbox.faults import Faults
from mturk_dta.sandbox.records import Records, Transaction


class Server:
    def __init__(
        self, records: Records, faults: Faults, catch_ups: Sequence[Callable[[Transaction], None]]
    ) -> None:
        self._records = records
        self._catch_ups = catch_ups
        self.set_faults(faults)

    def set_faults(self, faults: Faults) -> None:
        self.faults = faults
        self.random = Random(faults.seed)

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """The records, once all that has fallen due is applied. There is no background timer."""
        with self._records.transaction(self.faults) as db:
            for catch_up in self._catch_ups:
                catch_up(db)
            yield db


def server_of(request: Request) -> Server:
    server: Server = request.app.state.server
    return server
