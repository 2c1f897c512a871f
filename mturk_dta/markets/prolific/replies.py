"""The parts of Prolific's replies that we rely on. Anything else in a reply is ignored."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import AliasChoices, AliasPath, BaseModel, BeforeValidator, Field, ValidationError

from mturk_dta.markets.base import MarketError, Status, Submission

ID_PATTERN = "[A-Za-z0-9_-]{1,64}"
_STATUSES: dict[str, Status] = {
    "AWAITING REVIEW": "submitted",
    "APPROVED": "approved",
    "PARTIALLY APPROVED": "approved",
    "REJECTED": "rejected",
    "RETURNED": "returned",
    "SCREENED OUT": "returned",
    "TIMED-OUT": "timed-out",
}


def _time(text: Any) -> float | None:
    """No payment depends on a time, so one that cannot be read does not spoil its row."""
    try:
        moment = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


Id = Annotated[str, Field(pattern=f"^{ID_PATTERN}$")]  # safe in a path and in a bonus row
Word = Annotated[str, Field(pattern="^[ -~]{1,64}$")]
Cents = Annotated[float, Field(ge=-1e15, le=1e15, allow_inf_nan=False)]  # may come as floats
Time = Annotated[float | None, BeforeValidator(_time)]


class Unreadable(MarketError):
    pass


class Reply(BaseModel):
    @classmethod
    def read(cls, data: Any) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            where = ".".join(map(str, error.errors()[0]["loc"])) or "content"
            raise Unreadable(f"Prolific's reply has no usable {where}.") from None


class Page(Reply):
    results: list[Any]
    # Prolific documents only `results`. Without links, there may always be another page.
    more: Any = Field(default=True, validation_alias=AliasPath("_links", "next", "href"))


class Listed(Reply):
    id: Id
    internal_name: str | None = None


class StudyReply(Reply):
    status: Word
    total_available_places: int
    reward: Cents
    internal_name: str | None = None
    places_taken: int | None = None
    filters: list[Any] | None = None
    submissions_config: dict[str, Any] | None = None

    @property
    def has_free_places(self) -> bool:
        """False also where Prolific does not say."""
        return self.places_taken is not None and self.places_taken < self.total_available_places


class Member(Reply):
    participant_id: Id


class Wallet(Reply):
    currency_code: Word
    available_balance: Cents


class Quote(Reply):
    total_cost: Cents


class Batch(Reply):
    id: Id
    amount: Cents
    total_amount: Cents


class SubmissionReply(Reply):
    """A list row calls the person `participant_id`; a detail reply, `participant`."""

    id: Id
    worker: Id = Field(validation_alias=AliasChoices("participant_id", "participant"))
    status: Word
    study_id: str | None = None
    started_at: Time = None
    completed_at: Time = None
    code: Any = Field(default=None, validation_alias=AliasChoices("study_code", "entered_code"))
    return_requested: Any = None
    bonus_payments: list[Cents] | None = None

    @property
    def bonuses(self) -> list[int]:
        return [round(amount) for amount in self.bonus_payments or ()]

    @property
    def submission(self) -> Submission:
        return Submission(
            assignment=self.id,
            worker=self.worker,
            status=_STATUSES.get(self.status, "working"),
            has_bonuses=bool(self.bonus_payments),
            started_at=self.started_at,
            handed_in_at=self.completed_at,
        )
