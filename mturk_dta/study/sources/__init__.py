"""What workers are asked. A module here that sets `SOURCE` is a task source, named as its file."""

from mturk_dta.plugins import find_classes
from mturk_dta.study.sources.base import TaskSource


def source_classes() -> dict[str, type[TaskSource]]:
    return find_classes(__name__, "SOURCE")
