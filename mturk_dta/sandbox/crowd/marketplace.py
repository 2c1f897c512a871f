"""Workers who find their work on the sandbox's MTurk and Prolific sites."""

import string
from contextlib import suppress
from dataclasses import dataclass
from random import Random

from mturk_dta.errors import UserError
from mturk_dta.sandbox.crowd.browser import GaveUp
from mturk_dta.sandbox.crowd.pages import Element, Page
from mturk_dta.sandbox.crowd.visitor import Outcome
from mturk_dta.sandbox.crowd.worker import Worker

RETURNED_HITS = 0.03
SPOILT_SUBMISSIONS = 0.15  # of workers' last submissions, which makes about 5% of them all
_UNFINISHED = ("/mturk/work?", "/prolific/submission?")


def _listings(url: str, rng: Random) -> list[str]:
    """Where one person looks for work, under their id on each market."""
    worker = "A" + "".join(rng.choices(string.ascii_uppercase + string.digits, k=13))
    participant = rng.randbytes(12).hex()
    return [f"{url}/mturk/tasks?worker={worker}", f"{url}/prolific/studies?worker={participant}"]


@dataclass
class _Held:
    """An accepted HIT or a started submission."""

    market_page: Page
    study_page: Page | None = None
    mishap: str = ""  # how it will go wrong: return, decline or wrong-code
    sets_before_return: int = 0


class MarketplaceVisitor:
    comes_back = False

    def __init__(self, worker: Worker, url: str) -> None:
        self.worker = worker
        self._url = url
        # Looking for work depends on timing, so it draws from a generator of its own.
        self._rng = Random(f"{worker.name}/listings")
        self._own, self._strangers = _listings(url, self._rng), _listings(url, self._rng)
        self._rng.shuffle(self._own)
        self._held: _Held | None = None
        self._block = 10  # sets in a submission, until they have seen one
        self._sets_in_hand = 0

    @property
    def holding(self) -> bool:
        return self._held is not None

    def take_turn(self) -> Outcome:
        if self._held is None:
            offer = self._find_offer(self._own)
            if offer is None:
                if not self._find_offer(self._strangers):
                    return Outcome.NO_WORK
                # Others see work. Look once more, in case it has only just appeared.
                if (offer := self._find_offer(self._own)) is None:
                    return Outcome.TURNED_AWAY
            if (held := self._accept(*offer)) is None:
                return Outcome.NO_WORK
            self._held = held
        return self._work(self._held)

    def give_back(self) -> None:
        held, self._held = self._held, None
        if held:
            self._return(held.market_page)

    def _return(self, market_page: Page) -> None:
        if form := market_page.root.find("form", "return"):
            with suppress(GaveUp):
                self.worker.browser.submit(market_page, form)

    def _find_offer(self, listings: list[str]) -> tuple[Page, Element] | None:
        """A link to unfinished work or else an accept form, from either market.

        The market that had one is tried first next time.
        """
        statuses = set()
        for listing in listings:
            page = self.worker.browser.open(listing)
            statuses.add(page.status)
            unfinished = [
                link for link in page.root.all("a") if link.get("href").startswith(_UNFINISHED)
            ]
            if offers := unfinished or page.root.all("form", "accept"):
                listings.sort(key=lambda other: other != listing)
                return page, self._rng.choice(offers)
        if statuses == {404}:
            raise UserError(
                f"{self._url} is not a sandbox: it has no worker site. "
                "Give the sandbox's address, as `run` or `sandbox` prints it."
            )
        return None

    def _accept(self, listing: Page, offer: Element) -> _Held | None:
        browser, rng = self.worker.browser, self.worker.rng
        if offer.tag == "a":
            page = browser.follow(listing, offer)
        else:
            # A repeat could take a second HIT. If the reply is lost, the listing shows the first.
            page = browser.submit(listing, offer, once=True)
        self._sets_in_hand = 0
        if page.root.find("iframe", "task"):
            return _Held(page, mishap="return" if rng.random() < RETURNED_HITS else "")
        if not page.root.find("a", "open-study"):
            self._return(page)  # the researcher may have asked for a submission back
            return None
        if self.worker.appetite <= self._block and rng.random() < SPOILT_SUBMISSIONS:
            mishap = rng.choice(("return", "decline", "wrong-code"))
            return _Held(page, mishap=mishap, sets_before_return=rng.randint(1, 4))
        return _Held(page)

    def _work(self, held: _Held) -> Outcome:
        page = held.study_page or self._enter(held)
        if page.kind == "task":
            if held.mishap == "return" and self._sets_in_hand == held.sets_before_return:
                return self._abandon()
            page = held.study_page = self.worker.do_set(page)
            self._sets_in_hand += 1
            if page.kind != "task":
                self._block = self._sets_in_hand
                self._hand_in(held, page)
            return Outcome.WORKED
        self._hand_in(held, page)
        return Outcome.ABANDONED if held.mishap == "decline" else Outcome.TURNED_AWAY

    def _enter(self, held: _Held) -> Page:
        root = held.market_page.root
        opener = root.find("iframe", "task") or root.find("a", "open-study")
        assert opener is not None
        page = self.worker.browser.follow(held.market_page, opener)
        if held.mishap == "decline" and page.kind == "consent":
            self.worker.appetite = 0
            return self.worker.consent(page, agree=False)
        return self.worker.consent(page)

    def _abandon(self) -> Outcome:
        if self._sets_in_hand:
            self.worker.appetite = 0  # leaving in mid-block is leaving for good
        self.give_back()
        return Outcome.ABANDONED

    def _hand_in(self, held: _Held, page: Page) -> None:
        """Take the study's last page back to the marketplace. What is not done is returned."""
        browser = self.worker.browser
        code_form = held.market_page.root.find("form", "complete")
        receipt = None
        if page.kind == "done" and held.mishap == "wrong-code" and code_form:
            receipt = browser.submit(held.market_page, code_form, {"cc": "NOCODE"})
        elif form := page.root.find("form", "hand-in"):
            receipt = browser.submit(page, form)
        elif link := page.root.find("a", "hand-in"):
            receipt = browser.follow(page, link)
        if page.kind == "done" and receipt and receipt.status == 200:
            self._held = None
        self.give_back()
