"""Keeps people out of a published study with a participant group.

A study's filters cannot change once it is published, but the members of a group in them can.
"""

from contextlib import suppress

from mturk_dta.markets.prolific.api import Invalid, ProlificApi
from mturk_dta.markets.prolific.replies import Member, Page

GROUP_FILTER = "participant_group_blocklist"


class ProlificBlocklist:
    def __init__(self, api: ProlificApi, group_id: str) -> None:
        self._api, self._path = api, f"/participant-groups/{group_id}/participants/"

    def members(self) -> set[str]:
        rows = Page.read(self._api.get(self._path)).results
        return {Member.read(row).participant_id for row in rows}

    def add(self, worker: str) -> None:
        with suppress(Invalid):  # an id that the operator typed, and that Prolific does not know
            self._api.call("POST", self._path, {"participant_ids": [worker]})

    def remove(self, worker: str) -> None:
        with suppress(Invalid):
            self._api.call("DELETE", self._path, {"participant_ids": [worker]})
