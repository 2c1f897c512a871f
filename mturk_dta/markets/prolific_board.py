"""Recruiting on Prolific: one study that gains places, pauses and stops."""

import time
from collections.abc import Callable, Collection, Container, Iterator
from contextlib import suppress
from typing import Any

from mturk_dta.markets.base import Refused, Report, Submission, Wish
from mturk_dta.markets.prolific_api import NotFound, ProlificApi, parse_submission

_STATES: dict[str, Wish] = {"ACTIVE": "open", "PUBLISHING": "open", "COMPLETED": "closed"}
_RETURN_REASON = "The task sets were not all finished. Any that you did finish will be paid."
_REJECTION = (
    "Our records show no unpaid work for this submission, and it was not returned when we asked. "
    "If you think that this is a mistake, please send us a message and we will put it right."
)


class ProlificBoard:
    grows = True

    def __init__(
        self,
        api: ProlificApi,
        *,
        draft: dict[str, Any],
        project: Callable[[], str],
        lag_seconds: float,
        grace_seconds: float,
    ) -> None:
        self._api, self._draft, self._project = api, draft, project
        self.lag_seconds, self.grace_seconds = lag_seconds, grace_seconds
        self._first_page = 1  # the pages before it hold only settled submissions
        self._status = ""
        self._status_since = 0.0

    def publish(self, key: str, places: int) -> str:
        """Only a draft: `steer` opens it once its id is safely recorded."""
        own = {"internal_name": key, "total_available_places": places, "project": self._project()}
        return str(self._api.call("POST", "/studies/", self._draft | own)["id"])

    def postings(self) -> Iterator[tuple[str, str]]:
        for page in self._api.pages(f"/projects/{self._project()}/studies/"):
            for study in page:
                yield study.get("internal_name") or "", study["id"]

    def read(
        self, posting_id: str, settled: Container[Submission], open_: Collection[str]
    ) -> Report:
        study = self._api.get(f"/studies/{posting_id}/")
        if study["status"] != self._status:
            self._status, self._status_since = study["status"], time.monotonic()
        submissions: list[Submission] = []
        for page in self._api.submission_pages(posting_id, self._first_page):
            fresh = [each for each in map(parse_submission, page) if each not in settled]
            if not submissions and not fresh and len(page) == self._api.page_size:
                self._first_page += 1
            submissions += fresh
        for assignment in set(open_) - {each.assignment for each in submissions}:
            with suppress(NotFound):  # the list lags, and is said to drop rows
                submissions.append(parse_submission(self._api.submission(assignment)))
        # Someone who joined just before recruiting ended may not be listed yet.
        recent = time.monotonic() - self._status_since < min(self.lag_seconds / 2, 60)
        return Report(
            state=_STATES.get(self._status, "paused"),
            places=int(study["total_available_places"]),
            busy=recent or any(each.status == "working" for each in submissions),
            submissions=submissions,
        )

    def steer(self, posting_id: str, report: Report, places: int, wish: Wish) -> None:
        path, status = f"/studies/{posting_id}/", self._status
        action = None
        if wish == "open":
            if status == "COMPLETED":  # only another place restarts it
                places = max(places, report.places + 1)
            if places > report.places:
                self._api.call("PATCH", path, {"total_available_places": places})
            elif status in ("UNPUBLISHED", "PAUSED", "AWAITING REVIEW"):
                action = "PUBLISH" if status == "UNPUBLISHED" else "START"
        elif status == "ACTIVE":
            action = "PAUSE"  # first, since people who are working can finish a paused study
            self._first_page = 1  # and look at everything again, in case of changes made by hand
        elif wish == "closed" and status == "PAUSED" and not report.busy:
            action = "STOP"
        try:
            if action:
                self._api.call("POST", f"{path}transition/", {"action": action})
        except Refused:
            # The study may have filled up meanwhile; under review, it may have no free place.
            if status != "AWAITING REVIEW" and self._api.get(path)["status"] == status:
                raise

    def turn_down(self, assignment: str, *, final: bool) -> None:
        path = f"/submissions/{assignment}/"
        if final:
            body = {"action": "REJECT", "message": _REJECTION, "rejection_category": "NO_DATA"}
            self._api.call("POST", f"{path}transition/", body)
        elif not self._api.submission(assignment).get("return_requested"):
            reasons = {"request_return_reasons": [_RETURN_REASON]}
            self._api.call("POST", f"{path}request-return/", reasons)
