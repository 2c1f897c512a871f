"""The bodies that the API accepts."""

from math import ceil, sqrt
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from mturk_dta.sandbox.addresses import RULE, is_task_address

Text = Annotated[str, Field(min_length=1)]
Count = Annotated[int, Field(ge=1, le=10**8)]
Minutes = Annotated[int | float, Field(ge=1, le=10**6)]
Cap = Annotated[int, Field(ge=-1, le=10**8)]  # -1 for none


class _Open(BaseModel):
    """Fields that mean nothing here are kept, so that the study reads back as it was sent."""

    model_config = ConfigDict(extra="allow")


class Action(_Open):
    action: Literal["AUTOMATICALLY_APPROVE", "MANUALLY_REVIEW", "REQUEST_RETURN"]
    return_reason: str | None = None

    @model_validator(mode="after")
    def _has_reason(self) -> Self:
        if self.action == "REQUEST_RETURN" and not self.return_reason:
            raise ValueError("REQUEST_RETURN needs a return_reason")
        return self


class Code(_Open):
    code: Text
    code_type: Text
    actions: list[Action]
    actor: Literal["participant", "researcher"] = "participant"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if {"AUTOMATICALLY_APPROVE", "MANUALLY_REVIEW"} <= {each.action for each in self.actions}:
            raise ValueError("a code cannot have both AUTOMATICALLY_APPROVE and MANUALLY_REVIEW")
        return self


class Filter(_Open):
    filter_id: Text
    selected_values: list[str] | None = None


class SubmissionsConfig(_Open):
    max_submissions_per_participant: Cap | None = 1
    max_concurrent_submissions: Cap | None = -1


class Quote(BaseModel):
    reward: Count
    total_available_places: Count


class Study(Quote, _Open):
    name: Text
    internal_name: str | None = None
    description: Text
    external_study_url: str
    prolific_id_option: Literal["question", "url_parameters", "not_required"]
    estimated_completion_time: Count
    maximum_allowed_time: Minutes | None = None
    completion_codes: Annotated[list[Code], Field(min_length=1)]
    filters: list[Filter]
    project: str | None = None
    submissions_config: SubmissionsConfig = SubmissionsConfig()

    @field_validator("external_study_url")
    @classmethod
    def _is_reachable(cls, url: str) -> str:
        if not is_task_address(url):
            raise ValueError(RULE)
        return url

    @field_validator("completion_codes")
    @classmethod
    def _are_distinct(cls, codes: list[Code]) -> list[Code]:
        if len({each.code for each in codes}) < len(codes):
            raise ValueError("codes must be unique within a study")
        return codes

    @model_validator(mode="after")
    def _allows_enough_time(self) -> Self:
        least = least_time_allowed(self.estimated_completion_time)
        if self.maximum_allowed_time is not None and self.maximum_allowed_time < least:
            raise ValueError(f"maximum_allowed_time must be at least {ceil(least)} minutes")
        return self


def least_time_allowed(estimate: int) -> float:
    return 2 + 2 * estimate + 2 * sqrt(estimate)


class StudyTransition(BaseModel):
    action: Literal["PUBLISH", "PAUSE", "START", "STOP"]


class SubmissionTransition(BaseModel):
    action: Literal["APPROVE", "REJECT", "UNREJECT", "COMPLETE"]
    completion_code: str = ""


class Rejection(BaseModel):
    message: Annotated[str, Field(min_length=100)]
    rejection_category: Literal[
        "TOO_QUICKLY",
        "TOO_SLOWLY",
        "FAILED_INSTRUCTIONS",
        "INCOMP_LONGITUDINAL",
        "FAILED_CHECK",
        "LOW_EFFORT",
        "MALINGERING",
        "NO_CODE",
        "BAD_CODE",
        "NO_DATA",
        "UNSUPP_DEVICE",
        "OTHER",
    ]


class ReturnRequest(BaseModel):
    request_return_reasons: Annotated[list[str], Field(min_length=1)]


class BonusBatch(BaseModel):
    study_id: str
    csv_bonuses: str


class Members(BaseModel):
    participant_ids: list[Annotated[str, Field(pattern="^[A-Za-z0-9_-]{1,64}$")]] = []


class Group(Members):
    name: Text
    workspace_id: Text
