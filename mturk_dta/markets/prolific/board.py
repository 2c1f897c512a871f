"""Recruiting on Prolific: one study that gains places, pauses and stops."""

from collections.abc import Callable, Collection, Container, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mturk_dta.markets.base import PostingState, Refused, Report, Submission
from mturk_dta.markets.prolific.api import PAGE_SIZE, NotFound, ProlificApi
from mturk_dta.markets.prolific.replies import Listed, StudyReply, SubmissionReply, Unreadable

_DELETED = "DELETED"  # our own word: Prolific only answers 404
_STATES: dict[str, PostingState] = {"ACTIVE": "open", "PUBLISHING": "open", "COMPLETED": "closed"}
_RETURN_REASON = "The task sets were not all finished. Any that you did finish will be paid."
_REJECTION = (
    "Our records show no unpaid work for this submission, and it was not returned when we asked. "
    "If you think that this is a mistake, please send us a message and we will put it right."
)


class ProlificBoard:
    def __init__(
        self,
        api: ProlificApi,
        *,
        draft: dict[str, Any],
        project: Callable[[], str],
        lag_seconds: float,
        grace_seconds: float,
        clock: Callable[[], float],
    ) -> None:
        self._api, self._draft, self._project = api, draft, project
        self.lag_seconds, self.grace_seconds = lag_seconds, grace_seconds
        self._clock = clock
        self._settled_pages: set[int] = set()
        self._status, self._status_since = "", 0.0
        self._swept = self._raised = False  # since the status last changed

    def publish(self, key: str, places: int) -> str:
        """Only a draft: `steer` opens it once its id is safely recorded."""
        own = {"internal_name": key, "total_available_places": places, "project": self._project()}
        return Listed.read(self._api.call("POST", "/studies/", self._draft | own)).id

    def postings(self) -> Iterator[tuple[str, str]]:
        for _, rows in self._api.pages(f"/projects/{self._project()}/studies/"):
            for study in map(Listed.read, rows):
                yield study.internal_name or "", study.id

    def read(
        self, posting_id: str, settled: Container[Submission], under_way: Collection[str]
    ) -> Report:
        study = self._study(posting_id)
        if study.status != self._status:
            self._status, self._status_since = study.status, self._clock()
            self._swept = self._raised = False
        state = _STATES.get(study.status, "paused")
        # Someone who joined just before recruiting ended may not be listed yet.
        recent = self._clock() - self._status_since < min(self.lag_seconds / 2, 60)
        sweep = not (state == "open" or recent or under_way or self._swept)
        if sweep:  # the study may be about to end, so look once more for changes made by hand
            self._settled_pages.clear()
        found = [] if study.status == _DELETED else list(self._unsettled(posting_id, settled))
        self._swept |= sweep
        unlisted = set(under_way) - {each.assignment for each in found}
        found += [self._look_up(assignment, settled) for assignment in unlisted]
        return Report(
            state=state,
            places=study.total_available_places,
            busy=recent or any(each.status == "working" for each in found),
            submissions=found,
        )

    def _study(self, posting_id: str) -> StudyReply:
        try:
            return StudyReply.read(self._api.get(f"/studies/{posting_id}/"))
        except NotFound:  # a draft can be deleted by hand
            if any(posting_id == listed for _, listed in self.postings()):
                raise
            return StudyReply(status=_DELETED, total_available_places=0, reward=0)

    def _unsettled(self, posting_id: str, settled: Container[Submission]) -> Iterator[Submission]:
        for number, rows in self._api.submission_pages(posting_id, self._settled_pages):
            read = []
            for row in rows:
                with suppress(Unreadable):  # one bad row must not hide the others
                    read.append(self._submission(SubmissionReply.read(row)))
            fresh = [each for each in read if each not in settled]
            if len(read) == PAGE_SIZE and not fresh:
                self._settled_pages.add(number)
            yield from fresh

    def _look_up(self, assignment: str, settled: Container[Submission]) -> Submission:
        """The list lags, and may drop rows. If nothing new can be learnt, it has no worker."""
        with suppress(NotFound, Unreadable):
            if (submission := self._submission(self._api.submission(assignment))) not in settled:
                return submission
        return Submission(assignment=assignment, worker="", status="timed-out")

    def _submission(self, reply: SubmissionReply) -> Submission:
        """One that is stuck, as UNKNOWN for instance, must not keep the study open for ever."""
        submission, age = reply.submission, self._clock() - (reply.started_at or self._clock())
        overdue = age > 2 * 60 * self._draft["maximum_allowed_time"]
        if overdue and submission.status == "working":
            return replace(submission, status="timed-out")
        return submission

    def steer(self, posting_id: str, report: Report, places: int, wanted: PostingState) -> None:
        status = self._status
        if wanted == "open":
            self._open(posting_id, report, places)
        elif status == "ACTIVE":  # first, since people who are working can finish a paused study
            self._move(posting_id, "PAUSE")
        elif wanted == "closed" and status == "PAUSED" and not report.busy:
            self._move(posting_id, "STOP")

    def _open(self, posting_id: str, report: Report, places: int) -> None:
        status = self._status
        if status == _DELETED:
            raise Refused(
                f"Prolific no longer has study {posting_id}. If it was deleted there, use `stop` "
                "and begin again in a new folder."
            )
        if status == "COMPLETED" and not self._raised:  # only another place restarts it
            places = max(places, report.places + 1)
        if places > report.places:
            self._api.call("PATCH", f"/studies/{posting_id}/", {"total_available_places": places})
            self._raised = True
        elif status in ("UNPUBLISHED", "PAUSED", "AWAITING REVIEW", "COMPLETED"):
            self._move(posting_id, "PUBLISH" if status == "UNPUBLISHED" else "START")

    def _move(self, posting_id: str, action: str) -> None:
        try:
            self._api.call("POST", f"/studies/{posting_id}/transition/", {"action": action})
        except Refused:
            # The study may have filled up meanwhile; under review, it may have no free place.
            if self._status != "AWAITING REVIEW" and self._study(posting_id).status == self._status:
                raise

    def turn_down(self, assignment: str, *, final: bool) -> None:
        path = f"/submissions/{assignment}/"
        if final:
            body = {"action": "REJECT", "message": _REJECTION, "rejection_category": "NO_DATA"}
            self._api.call("POST", f"{path}transition/", body)
            return
        with suppress(NotFound):
            if self._api.submission(assignment).return_requested:
                return
        reasons = {"request_return_reasons": [_RETURN_REASON]}
        self._api.call("POST", f"{path}request-return/", reasons)
