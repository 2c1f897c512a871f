"""Recruiting on Prolific: one study that gains places, pauses and stops."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mturk_dta.markets.base import (
    MarketError,
    PostingState,
    Proof,
    Refused,
    Report,
    Status,
    Submission,
    Target,
)
from mturk_dta.markets.prolific.api import PAGE_SIZE, Forbidden, Invalid, NotFound, ProlificApi
from mturk_dta.markets.prolific.blocklist import GROUP_FILTER, ProlificBlocklist
from mturk_dta.markets.prolific.replies import (
    ID_PATTERN,
    Listed,
    StudyReply,
    SubmissionReply,
    Unreadable,
)

_DELETED = "DELETED"  # our own word: Prolific only answers 404
_STATES: dict[str, PostingState] = {"ACTIVE": "open", "PUBLISHING": "open", "COMPLETED": "closed"}
# Ends the study's internal name while a pause is ours. Kept on Prolific, it outlasts any crash or
# restore, so a pause without it was made by someone else.
_OUR_PAUSE = " (paused by mturk-dta)"
_RETURN_REASON = (
    "We have no record that all of this study's pages were finished. Please return it. Anything "
    "that you did finish will be paid as a bonus. If we are wrong, please send us a message."
)
_SHORTEST_REJECTION = 100
_REJECTION_END = (
    "If you think that this is a mistake, please send us a message through Prolific, and we will "
    "look at it again."
)


class ProlificBoard:
    def __init__(
        self,
        api: ProlificApi,
        *,
        draft: dict[str, Any],
        proofs: Mapping[str, Proof],
        workspace: Callable[[], str],
        project: Callable[[], str],
        lag_seconds: float,
        clock: Callable[[], float],
    ) -> None:
        """`proofs` says what each of the study's completion codes stands for."""
        self._api, self._draft, self._proofs = api, draft, proofs
        self._workspace, self._project = workspace, project
        self.lag_seconds, self._clock = lag_seconds, clock
        self._new_group: str | None = None
        self._settled_pages: set[int] = set()
        self._study = _missing_study("UNREAD")  # as it was last read
        self._status_since = 0.0
        self._swept = self._raised = False  # since the status last changed

    def publish(self, key: str, target: Target) -> str:
        """Make only a draft. `steer` opens it once its id is safely recorded."""
        try:
            own = {"project": self._project(), "filters": self._filters()}
        except MarketError as error:  # whatever became of those calls, no study was made
            raise Refused(str(error)) from error
        body = self._draft | own | _limits(target) | {"internal_name": key}
        return Listed.read(self._api.call("POST", "/studies/", body)).id

    def _filters(self) -> list[dict[str, Any]]:
        """The draft's filters, with our own group added to any groups that they block."""
        name = f"No more work in: {self._draft['name']}"[:100]
        with suppress(
            Invalid, Forbidden, NotFound
        ):  # without a group, such people are turned away and paid
            body = {"workspace_id": self._workspace(), "name": name}
            self._new_group = (
                self._new_group
                or Listed.read(self._api.call("POST", "/participant-groups/", body)).id
            )
        filters = self._draft["filters"]
        groups = [*_blocked_groups(filters), *filter(None, [self._new_group])]
        others = [each for each in filters if each["filter_id"] != GROUP_FILTER]
        return others + [{"filter_id": GROUP_FILTER, "selected_values": groups}] * bool(groups)

    def blocklist(self) -> ProlificBlocklist | None:
        theirs = _blocked_groups(self._draft["filters"])
        ours = [group for group in _blocked_groups(self._study.filters) if group not in theirs]
        if len(ours) == 1 and re.fullmatch(ID_PATTERN, ours[0]):
            return ProlificBlocklist(self._api, ours[0])
        return None

    def postings(self) -> Iterator[tuple[str, str]]:
        for _, rows in self._api.pages(f"/projects/{self._project()}/studies/"):
            for study in map(Listed.read, rows):
                yield (study.internal_name or "").removesuffix(_OUR_PAUSE), study.id

    def read(
        self, posting_id: str, settled: Mapping[str, Status], under_way: Collection[str]
    ) -> Report:
        study = self._read_study(posting_id)
        if study.status != self._study.status:
            self._status_since, self._swept, self._raised = self._clock(), False, False
        self._study = study
        state = _STATES.get(study.status, "paused")
        # Someone who joined just before recruiting ended may not be listed yet.
        recent = self._clock() - self._status_since < min(self.lag_seconds / 2, 60)
        sweep = not (state == "open" or recent or self._swept)
        if sweep:  # the study may be about to end, so look once more for changes made by hand
            self._settled_pages.clear()
        found = [] if study.status == _DELETED else list(self._unsettled(posting_id, settled))
        self._swept |= sweep
        unlisted = set(under_way) - {each.assignment for each in found}
        found += map(self._look_up_unlisted, unlisted)
        stopped_early = study.status == "PAUSED" or (state == "closed" and study.has_free_places)
        return Report(
            state=state,
            busy=recent or any(each.status == "working" for each in found),
            submissions=found,
            halted=stopped_early and not self._is_marked(),
        )

    def _read_study(self, posting_id: str) -> StudyReply:
        try:
            return StudyReply.read(self._api.get(f"/studies/{posting_id}/"))
        except NotFound:  # a draft can be deleted by hand
            if any(posting_id == listed for _, listed in self.postings()):
                raise
            return _missing_study(_DELETED)

    def _unsettled(self, posting_id: str, settled: Mapping[str, Status]) -> Iterator[Submission]:
        for number, rows in self._api.submission_pages(posting_id, self._settled_pages):
            read = []
            for row in rows:
                with suppress(Unreadable):  # one bad row must not hide the others
                    read.append(self._submission(SubmissionReply.read(row)))
            fresh = [each for each in read if settled.get(each.assignment) != each.status]
            if len(read) == PAGE_SIZE and not fresh:
                self._settled_pages.add(number)
            yield from fresh

    def look_up(self, posting_id: str, assignment: str) -> Submission:
        return self._submission(self._api.find_submission(posting_id, assignment))

    def _look_up_unlisted(self, assignment: str) -> Submission:
        """The list lags, and may drop rows. A submission that cannot be found has no worker."""
        with suppress(NotFound, Unreadable):
            return self._submission(self._api.submission(assignment))
        return Submission(assignment=assignment, worker="", status="timed-out")

    def _submission(self, reply: SubmissionReply) -> Submission:
        submission = replace(reply.submission, proof=self._proofs.get(str(reply.code)))
        # Whoever Prolific shows as active may finish, however long they take. But a submission
        # that is stuck, as UNKNOWN for instance, must not keep the study open for ever.
        stuck = submission.status == "working" and reply.status not in ("ACTIVE", "RESERVED")
        age = self._clock() - (reply.started_at or self._clock())
        if stuck and age > 2 * 60 * self._draft["maximum_allowed_time"]:
            return replace(submission, status="timed-out")
        return submission

    def steer(self, posting_id: str, report: Report, target: Target) -> None:
        status = self._study.status
        if target.state == "open":
            self._open(posting_id, target)
            return
        if report.state == "open" or report.halted:
            self._mark_pause(posting_id, ours=True)
        if report.state == "open":  # people who are working can finish a paused study
            self._move(posting_id, "PAUSE")
        elif target.state == "closed" and status == "PAUSED" and not report.busy:
            self._move(posting_id, "STOP")

    def _is_marked(self) -> bool:
        return (self._study.internal_name or "").endswith(_OUR_PAUSE)

    def _mark_pause(self, posting_id: str, *, ours: bool) -> None:
        if self._is_marked() != ours:
            name = (self._study.internal_name or "").removesuffix(_OUR_PAUSE) + _OUR_PAUSE * ours
            with suppress(Invalid, Forbidden):  # a name must never stand in the way of a pause
                self._api.call("PATCH", f"/studies/{posting_id}/", {"internal_name": name})

    def _open(self, posting_id: str, target: Target) -> None:
        study = self._study
        if study.status == _DELETED:
            raise Refused(
                f"Prolific no longer has study {posting_id}. If it was deleted there, use `stop` "
                "and begin again in a new folder."
            )
        restarts = study.status == "COMPLETED" and not self._raised  # only another place does it
        places = max(target.places, study.total_available_places + restarts)
        limits, config = _limits(replace(target, places=places)), study.submissions_config or {}
        raises = places > study.total_available_places
        if raises or any(config.get(k) != v for k, v in limits["submissions_config"].items()):
            self._api.call("PATCH", f"/studies/{posting_id}/", limits)
            self._raised |= raises
        is_over = study.status in ("AWAITING REVIEW", "COMPLETED")
        if study.status == "UNPUBLISHED":
            self._move(posting_id, "PUBLISH")
        elif study.status == "PAUSED" or (is_over and not raises):
            self._move(posting_id, "START")
        self._mark_pause(posting_id, ours=False)

    def _move(self, posting_id: str, action: str) -> None:
        try:
            self._api.call("POST", f"/studies/{posting_id}/transition/", {"action": action})
        except Refused as error:
            # It is no fault if the study has moved on by itself, or has just filled up.
            now = self._read_study(posting_id)
            is_full = now.places_taken is not None and not now.has_free_places
            if now.status == self._study.status and not (action == "START" and is_full):
                raise Refused(f"Prolific refused to {action} the study. {error}") from error

    def ask_return(self, assignment: str) -> None:
        with suppress(NotFound):
            if self._api.submission(assignment).return_requested:
                return
        reasons = {"request_return_reasons": [_RETURN_REASON]}
        self._api.call("POST", f"/submissions/{assignment}/request-return/", reasons)

    def reject(self, assignment: str, message: str) -> None:
        if len(message) < _SHORTEST_REJECTION:
            message = f"{message} {_REJECTION_END}"
        body = {"action": "REJECT", "message": message, "rejection_category": "OTHER"}
        self._api.call("POST", f"/submissions/{assignment}/transition/", body)


def _missing_study(status: str) -> StudyReply:
    return StudyReply(status=status, total_available_places=0, reward=0)


def _limits(target: Target) -> dict[str, Any]:
    """A study's places can only rise, so it is `at_once` that keeps the number of people down."""
    return {
        "total_available_places": target.places,
        "submissions_config": {
            "max_submissions_per_participant": target.per_worker or -1,
            "max_concurrent_submissions": target.at_once,
        },
    }


def _blocked_groups(filters: list[Any] | None) -> list[str]:
    blocks = (
        f for f in filters or () if isinstance(f, dict) and f.get("filter_id") == GROUP_FILTER
    )
    return [str(group) for each in blocks for group in each.get("selected_values") or ()]
