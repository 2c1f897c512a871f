"""Recruiting on MTurk: one HIT for each place."""

import re
from collections.abc import Callable, Collection, Container, Iterator
from typing import Any

from mturk_dta.markets.base import MarketError, PostingState, Refused, Report, Submission
from mturk_dta.markets.mturk.api import RequesterApi, expected_shape, external_question


class MTurkBoard:
    grace_seconds = 0.0

    def __init__(
        self,
        api: RequesterApi,
        *,
        draft: dict[str, Any],
        entry_url: str,
        lag_seconds: float,
        clock: Callable[[], float],
    ) -> None:
        self._api, self._draft, self._entry_url = api, draft, entry_url
        self.lag_seconds, self._clock = lag_seconds, clock

    @expected_shape()
    def publish(self, key: str, places: int) -> str:
        try:
            reply = self._api.call(
                "create_hit",
                **self._draft,
                MaxAssignments=places,
                Question=external_question(f"{self._entry_url}?posting={key}"),
                RequesterAnnotation=key,
                UniqueRequestToken=key,
            )
        except Refused as error:
            if existing := re.search(r'HIT with ID "(\w+)" already exists', str(error)):
                return existing[1]
            if "already exists" in str(error):
                raise MarketError(str(error)) from error
            raise
        return str(reply["HIT"]["HITId"])

    def postings(self) -> Iterator[tuple[str, str]]:
        for hit in self._api.each("list_hits", "HITs"):
            yield hit.get("RequesterAnnotation", ""), hit["HITId"]

    @expected_shape()
    def read(
        self, posting_id: str, settled: Container[Submission], under_way: Collection[str]
    ) -> Report:
        try:
            hit = self._api.call("get_hit", HITId=posting_id)["HIT"]
        except Refused as error:
            if "does not exist" not in str(error):
                raise
            hit = {"HITStatus": "Disposed"}
        if hit["HITStatus"] == "Disposed":  # deleted by hand, perhaps after approval by hand
            found = self._api.submissions(posting_id)
            return Report(state="closed", places=1, busy=False, submissions=found)
        working = hit["NumberOfAssignmentsPending"] > 0
        untouched = not working and hit["NumberOfAssignmentsAvailable"] > 0
        if hit["HITStatus"] == "Assignable" or working:
            expired = hit["Expiration"].timestamp() <= self._clock()
            return Report(
                state="closed" if expired and working else "open",
                places=1,
                busy=working,
                submissions=[],
            )
        submissions = self._api.submissions(posting_id)
        # Accounts differ on whether expiry zeroes the available count, so time settles it.
        long_expired = self._clock() - hit["Expiration"].timestamp() > (
            self._draft["AssignmentDurationInSeconds"] + self.lag_seconds
        )
        unlisted = not (submissions or untouched or long_expired)
        return Report(state="closed", places=1, busy=unlisted, submissions=submissions)

    def steer(self, posting_id: str, report: Report, places: int, wanted: PostingState) -> None:
        if wanted != "open" and report.state == "open":
            try:  # the epoch, since "now" fails when the clocks differ
                self._api.call("update_expiration_for_hit", HITId=posting_id, ExpireAt=0)
            except Refused as error:
                if "already been processed" not in str(error):
                    raise

    def turn_down(self, assignment: str, *, final: bool) -> None:
        """Never called for: whatever is submitted here is approved."""
