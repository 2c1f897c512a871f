"""A study, opened: its settings, database, market, task source and policy together."""

import hmac
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from mturk_dta.markets import market_classes
from mturk_dta.markets.base import LifeCycle, Marketplace, Offer
from mturk_dta.store.database import Database
from mturk_dta.store.records import Header, Invite
from mturk_dta.study.assigner import Assigner
from mturk_dta.study.settings import Settings
from mturk_dta.study.settings_file import dump_settings, parse_settings, read_settings
from mturk_dta.study.sources import source_classes

DATABASE_NAME = "study.db"
Clock = Callable[[], float]  # gives seconds since the epoch


class Study:
    def __init__(
        self, folder: Path, settings: Settings, db: Database, clock: Clock = time.time
    ) -> None:
        self.folder, self.settings, self.db = folder, settings, db
        self.now = clock  # every rule and every stored time uses this, so that a test can move it
        with db.write() as tx:
            header = tx.first(Header) or tx.add(
                Header(
                    secret=secrets.token_hex(32),
                    settings=dump_settings(settings),
                    software=version("mturk-dta"),
                )
            )
        self._secret = header.secret.encode()
        self.source = source_classes()[settings.source](folder, settings, self.sign)
        self.assigner = Assigner(settings, seed=int(self.sign("policy")[:12], 16))
        self.address = settings.server.public_url or f"http://127.0.0.1:{settings.server.port}"
        self._endpoint, self._live = settings.endpoint, False

    def connect(self, *, live: bool, sandbox_url: str | None, address: str | None = None) -> None:
        """Say where the market is and where we listen, before the market is first used."""
        self._endpoint, self._live = sandbox_url or self.settings.endpoint, live
        self.address = self.settings.server.public_url or address or self.address
        vars(self).pop("market", None)

    @cached_property
    def market(self) -> Marketplace:
        settings = self.settings
        offer = Offer(
            title=settings.title,
            description=settings.description,
            reward_cents=settings.pay.reward_cents,
            seconds_per_set=settings.pay.seconds_per_set,
            max_sets=settings.workers.max_sets,
            allow=settings.workers.allow,
            block=settings.workers.block,
            endpoint=self._endpoint,
            live=self._live,
            entry_url=f"{self.address}/work",
            clock=self.now,
            sign=self.sign,
            invited=self._invited,
        )
        return market_classes()[settings.market](settings.market_options, offer)

    @property
    def life_cycle(self) -> LifeCycle:
        return self.market.terms.life_cycle

    def sign(self, text: str) -> str:
        """A digest that only this study can make. Every seed, key and code comes from here."""
        return hmac.digest(self._secret, text.encode(errors="replace"), "sha256").hex()

    def _invited(self, token: str) -> str | None:
        if not (token.isascii() and token.isalnum()):
            return None
        with self.db.read() as tx:
            invite = tx.first(Invite, token=token)
        return invite.name if invite and not invite.revoked_at else None


@contextmanager
def open_study(
    folder: Path, *, as_edited: bool = False, clock: Clock = time.time
) -> Iterator[Study]:
    """Open a study with the settings that it last ran with, or with those now in its file."""
    settings = read_settings(folder)
    url = settings.server.database_url
    db = Database.postgres(url) if url else Database.sqlite(_private(folder / DATABASE_NAME))
    try:
        with db.read() as tx:
            header = tx.first(Header)
        if header and header.started_at and not as_edited:
            ran_with = parse_settings(header.settings)
            # The server and the marketplace may have moved since. Other edits wait for `run`.
            moved = {"server": settings.server, "endpoint": settings.endpoint}
            settings = ran_with.model_copy(update=moved)
        yield Study(folder, settings, db, clock)
    finally:
        db.close()


@contextmanager
def open_scratch_study(folder: Path) -> Iterator[Study]:
    """The study's settings and files over a database that is thrown away."""
    settings = read_settings(folder)
    with TemporaryDirectory() as scratch:
        db = Database.sqlite(Path(scratch) / DATABASE_NAME)
        try:
            yield Study(folder, settings, db)
        finally:
            db.close()


def _private(path: Path) -> Path:
    """The database holds the study's secret, so only its owner may read it."""
    if not path.exists():
        path.touch(mode=0o600)
    return path
