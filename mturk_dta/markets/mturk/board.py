"""Recruiting on MTurk: one HIT for each place."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from mturk_dta.markets.base import (
    MarketError,
    Refused,
    Report,
    Status,
    Submission,
    Target,
)
from mturk_dta.markets.mturk.api import RequesterApi, expected_shape, external_question
from mturk_dta.markets.mturk.blocklist import MTurkBlocklist

_MOST_REQUIREMENTS = 10


class MTurkBoard:
    def __init__(
        self,
        api: RequesterApi,
        *,
        draft: dict[str, Any],
        entry_url: str,
        blocklist_name: str,
        lag_seconds: float,
        clock: Callable[[], float],
    ) -> None:
        self._api, self._draft, self._entry_url = api, draft, entry_url
        self.lag_seconds, self._clock = lag_seconds, clock
        has_room = len(draft["QualificationRequirements"]) < _MOST_REQUIREMENTS
        self._blocklist = MTurkBlocklist(api, blocklist_name) if has_room else None

    def blocklist(self) -> MTurkBlocklist | None:
        return self._blocklist

    def _requirements(self) -> list[dict[str, Any]]:
        own = self._blocklist.requirements() if self._blocklist else []
        return [*self._draft["QualificationRequirements"], *own]

    @expected_shape()
    def publish(self, key: str, target: Target) -> str:
        try:
            reply = self._api.call(
                "create_hit",
                **self._draft | {"QualificationRequirements": self._requirements()},
                MaxAssignments=target.places,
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
        self, posting_id: str, settled: Mapping[str, Status], under_way: Collection[str]
    ) -> Report:
        try:
            hit = self._api.call("get_hit", HITId=posting_id)["HIT"]
        except Refused as error:
            if "does not exist" not in str(error):
                raise
            hit = {"HITStatus": "Disposed"}
        if hit["HITStatus"] == "Disposed":  # deleted by hand, perhaps after approval by hand
            found = self._api.submissions(posting_id)
            return Report(state="closed", busy=False, submissions=found)
        working = hit["NumberOfAssignmentsPending"] > 0
        untouched = not working and hit["NumberOfAssignmentsAvailable"] > 0
        if hit["HITStatus"] == "Assignable" or working:
            required = len(hit.get("QualificationRequirements", ()))
            expired = hit["Expiration"].timestamp() <= self._clock()
            return Report(
                state="closed" if expired and working else "open",
                busy=working,
                submissions=[],
                outdated=not working and required < len(self._requirements()),
            )
        submissions = self._api.submissions(posting_id)
        # Accounts differ on whether expiry zeroes the available count, so time settles it.
        long_expired = self._clock() - hit["Expiration"].timestamp() > (
            self._draft["AssignmentDurationInSeconds"] + self.lag_seconds
        )
        unlisted = not (submissions or untouched or long_expired)
        lifetime = (hit["Expiration"] - hit["CreationTime"]).total_seconds()
        halted = untouched and lifetime < self._draft["LifetimeInSeconds"] / 2
        return Report(state="closed", busy=unlisted, submissions=submissions, halted=halted)

    def look_up(self, posting_id: str, assignment: str) -> Submission:
        return self._api.submission(assignment)

    def steer(self, posting_id: str, report: Report, target: Target) -> None:
        if target.state == "open" or report.state != "open":
            return
        try:  # the epoch, since "now" fails when the clocks differ
            self._api.call("update_expiration_for_hit", HITId=posting_id, ExpireAt=0)
        except Refused as error:
            if "already been processed" not in str(error):
                raise

    def ask_return(self, assignment: str) -> None:
        """MTurk has no way to return work that was handed in."""

    def reject(self, assignment: str, message: str) -> None:
        self._api.call("reject_assignment", AssignmentId=assignment, RequesterFeedback=message)
