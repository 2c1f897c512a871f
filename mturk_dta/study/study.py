"""A study, opened: its settings, database, market, task source and policy together."""

import hmac
import logging
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from mturk_dta.errors import UserError
from mturk_dta.markets import market_classes
from mturk_dta.markets.base import LifeCycle, Marketplace, Offer
from mturk_dta.store import queries
from mturk_dta.store.database import Database
from mturk_dta.store.records import Header, Invite
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.assigner import Assigner
from mturk_dta.study.settings import Settings
from mturk_dta.study.settings_file import (
    dump_settings,
    find_database_url,
    parse_settings,
    read_settings,
)
from mturk_dta.study.sources import source_classes

DATABASE_NAME = "study.db"
SANDBOX_FOLDER = "sandbox"
HTTPS_FOLDER = "https"
Clock = Callable[[], float]  # gives seconds since the epoch

log = logging.getLogger(__name__)


class Study:
    def __init__(
        self, folder: Path, settings: Settings, db: Database, clock: Clock = time.time
    ) -> None:
        self.folder, self.settings, self.db = folder, settings, db
        self.now = clock  # every rule and every stored time uses this, so that a test can move it
        with db.write() as tx:
            header = tx.first(Header) or tx.add(
                Header(secret="", settings=dump_settings(settings), software=version("mturk-dta"))
            )
            self._block_sets = header.block_sets if queries.has_started(tx) else None
        # A study that has only been checked keeps no secret, so a copy of it is a study of its own.
        self._secret = header.secret or secrets.token_hex(32)
        self.source = source_classes()[settings.source](folder, settings, self.sign, clock)
        self.address = settings.server.address
        self.is_shared = False  # it is served to the local network, without encryption
        self.recruits = True  # False in a process that only lets people finish, and pays
        self.longest_wait_for_news = 15.0  # seconds, before a worker is told that it is full
        self._endpoint, self._live = settings.endpoint, False

    def keep_secret(self) -> None:
        """Store the study's secret. Call this before anything made from it is given out."""
        with self.db.write() as tx:
            header = tx.header()
            if not header.secret:
                tx.update(header, secret=self._secret, settings=dump_settings(self.settings))
        if header.secret != self._secret:  # another process was first
            self._secret = header.secret
            for made_from_it in ("market", "assigner"):
                vars(self).pop(made_from_it, None)

    def connect(self, *, live: bool, sandbox_url: str | None, address: str | None = None) -> None:
        """Say where the market is and where we listen, before the market is first used."""
        self._endpoint, self._live = sandbox_url or self.settings.endpoint, live
        self.address = self.settings.server.public_url or address or self.address
        vars(self).pop("market", None)

    @cached_property
    def assigner(self) -> Assigner:
        return Assigner(self.settings, seed=int(self.sign("policy")[:12], 16))

    @cached_property
    def market(self) -> Marketplace:
        settings = self.settings
        offer = Offer(
            title=settings.title,
            description=settings.description,
            reward_cents=settings.pay.reward_cents,
            seconds_per_set=settings.pay.seconds_per_set,
            max_sets=settings.workers.max_sets,
            block_sets=self._block_sets,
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

    def catch_up(self, tx: Transaction) -> None:
        """Bring this process's policy and source up to date. Call it before `tx` writes."""
        self.assigner.catch_up(tx)
        self.source.catch_up(tx)

    def is_recruiting(self, header: Header) -> bool:
        return self.recruits and header.state == "recruiting"

    def sign(self, text: str) -> str:
        """A digest that only this study can make. Every seed, key and code comes from here."""
        # `hmac.digest` would hand over to another thread, while this one may hold the database.
        return hmac.new(self._secret.encode(), text.encode(errors="replace"), "sha256").hexdigest()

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
    """Open a study with the settings that it last ran with, or with those now in its file.

    The first needs only the database, so that a broken study.toml cannot keep anyone from pay.
    """
    edited: Settings | UserError
    try:
        edited = read_settings(folder)
        url = edited.server.database_url
    except UserError as error:
        edited, url = error, find_database_url(folder)
        if as_edited or not (url or (folder / DATABASE_NAME).is_file()):
            raise
    db = Database.postgres(url) if url else Database.sqlite(_private(folder / DATABASE_NAME))
    with closing(db):
        with db.read() as tx:
            header = tx.first(Header)
        if header and header.secret and db.shared and isinstance(edited, Settings):
            _refuse_another_study(header, edited)
        if header and header.started_at and not as_edited:
            settings = _as_last_run(header, edited)
        elif isinstance(edited, UserError):
            raise edited
        else:
            settings = edited
        yield Study(folder, settings, db, clock)


def _as_last_run(header: Header, edited: Settings | UserError) -> Settings:
    """Edits wait for `run`, but for those that say where things are or how to export them."""
    ran_with = parse_settings(header.settings)
    if isinstance(edited, UserError):
        log.warning("Using the settings that the study last ran with, since %s", edited)
        return ran_with
    endpoint = ran_with.endpoint if header.real_money else edited.endpoint
    return ran_with.model_copy(
        update={"server": edited.server, "export": edited.export, "endpoint": endpoint}
    )


def _refuse_another_study(header: Header, settings: Settings) -> None:
    stored = header.settings.get("id")
    if stored and settings.id and stored != settings.id:
        raise UserError(
            f"the database in server.database_url holds another study, '{header.settings['title']}'"
            ". Give each study a database of its own. For a second server of that study, copy its "
            "folder."
        )


@contextmanager
def open_scratch_study(folder: Path) -> Iterator[Study]:
    """The study's settings and files over a database that is thrown away."""
    settings = read_settings(folder)
    with (
        TemporaryDirectory() as scratch,
        closing(Database.sqlite(Path(scratch) / DATABASE_NAME)) as db,
    ):
        yield Study(folder, settings, db)


def _private(path: Path) -> Path:
    """The database holds the study's secret, so only its owner may read it."""
    if not path.exists():
        path.touch(mode=0o600)
    return path
