"""Give each crowd worker the work where they add most, and find the labels in their answers."""

from typing import TYPE_CHECKING, Any

from mturk_dta.policies import Policy, make_policy

if TYPE_CHECKING:
    from mturk_dta.labelling.labeller import Labeller, make_labeller

__all__ = ["Labeller", "Policy", "make_labeller", "make_policy"]


def __getattr__(name: str) -> Any:
    """Load the labeller, and NumPy with it, on first use, so that `--help` stays instant."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mturk_dta.labelling import labeller

    return getattr(labeller, name)
