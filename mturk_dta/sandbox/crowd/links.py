"""Workers who come through personal links."""

from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.sandbox.crowd.browser import origin
from mturk_dta.sandbox.crowd.pages import Page
from mturk_dta.sandbox.crowd.visitor import Outcome
from mturk_dta.sandbox.crowd.worker import Worker
from mturk_dta.tables import read_table


def read_links(path: Path) -> list[str]:
    table = read_table(path)
    column = table.require("link")
    links = {}
    for row in table:
        link = row.cells[column].strip()
        if not origin(link):
            raise UserError(
                f"{path}, row {row.number}: the link is not a web address. "
                "Give the whole of it, from http:// or https:// on."
            )
        links[link] = row.number
    if not links:
        raise UserError(f"{path} has no links. Make some with `mturk-dta invite`.")
    return list(links)


class LinkVisitor:
    """Opens a set and finishes it in one turn, so never holds anything in between."""

    comes_back = True
    holding = False

    def __init__(self, worker: Worker, link: str) -> None:
        self.worker = worker
        self._link = link
        self._done: Page | None = None

    def take_turn(self) -> Outcome:
        browser = self.worker.browser
        page, self._done = self._done, None
        page = self.worker.consent(page or browser.open(self._link))
        if onward := page.root.find("a", "next"):
            page = browser.follow(page, onward)
        if page.kind != "task":
            return Outcome.TURNED_AWAY
        page = self.worker.do_set(page)
        if self.worker.appetite > 0 and page.root.find("a", "next"):
            self._done = page
        return Outcome.WORKED

    def give_back(self) -> None:
        pass
