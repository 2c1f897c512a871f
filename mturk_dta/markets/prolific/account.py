"""The workspaces and projects that a token can use, for a researcher to choose among."""

from dataclasses import dataclass

from mturk_dta.markets.prolific.api import ProlificApi
from mturk_dta.markets.prolific.replies import Listed, Page, Wallet


@dataclass(frozen=True)
class Account:
    api: ProlificApi

    def workspaces(self) -> dict[str, str]:
        """Their titles, by id."""
        return self._titles("/workspaces/")

    def projects(self, workspace: str) -> dict[str, str]:
        return self._titles(f"/workspaces/{workspace}/projects/")

    def wallet(self, workspace: str) -> Wallet:
        return Wallet.read(self.api.get(f"/workspaces/{workspace}/balance/"))

    def _titles(self, path: str) -> dict[str, str]:
        rows = Page.read(self.api.get(path)).results
        return {Listed.read(row).id: str(row.get("title") or "") for row in rows}
