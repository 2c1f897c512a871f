"""The base of every table in `study.toml`."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Settings whose docstrings become the comments that `init` writes.

    A setting that is unset by default gives `examples`, which `init` writes commented out.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    # The settings that may not change once a study has started.
    fixed: ClassVar[tuple[str, ...]] = ()

    # The lists of sections that `init` writes as tables of their own, and not on one line.
    long_lists: ClassVar[tuple[str, ...]] = ()

    def fixed_names(self) -> tuple[str, ...]:
        """The settings that are fixed, given the values that the study started with."""
        return self.fixed
