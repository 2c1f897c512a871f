"""What the roster needs of a worker on any market."""

from enum import Enum, auto
from typing import Protocol

from mturk_dta.sandbox.crowd.worker import Worker


class Outcome(Enum):
    WORKED = auto()  # did one task set
    ABANDONED = auto()  # took work and gave it back, or lost it
    NO_WORK = auto()  # nothing is on offer to anyone
    TURNED_AWAY = auto()  # there may be work, but not for this worker


class Visitor(Protocol):
    worker: Worker
    comes_back: bool  # after leaving, once there are no newcomers

    @property
    def holding(self) -> bool:
        """Whether they are in the middle of work, which they must finish or give back."""

    def take_turn(self) -> Outcome:
        """Do at most one task set."""

    def give_back(self) -> None:
        """Return whatever they hold."""
