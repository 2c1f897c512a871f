"""The result of a comparison in one sentence."""

from dataclasses import dataclass

from mturk_dta.evaluation.comparison import RANDOM, Comparison
from mturk_dta.evaluation.replay import LEARN_WEIGHTS


@dataclass(frozen=True)
class Verdict:
    policy: str | None
    """The one to run, or None when none clearly beats random assignment."""
    sentence: str


def points(fraction: float) -> str:
    return f"{100 * fraction:z.1f}"


def judge(comparison: Comparison) -> Verdict:
    names = [name for name in comparison.outcomes if name not in (RANDOM, LEARN_WEIGHTS)]
    if not names:
        return Verdict(None, "Only random assignment was replayed, so nothing was compared.")
    gains = {name: comparison.gain(name) for name in names}
    names.sort(key=lambda name: -gains[name].value)
    # The best of several looks good by luck alone, so each must pass a wider interval.
    clear = [name for name in names if gains[name].interval(len(names))[0] > 1e-9]
    best = (clear or names)[0]
    low, high = map(points, gains[best].interval())
    result = f"gains {points(gains[best].value)} points over random (95% interval {low} to {high})"
    if not clear:
        sentence = f"No policy helps on this crowd beyond what chance explains: the best, {best}, "
        return Verdict(None, f"{sentence}{result}. {_setting(RANDOM)}")
    close = [name for name in clear[1:] if comparison.gain(best, name).interval()[0] <= 0]
    rivals = f", with no clear lead over {' or '.join(close)}" if close else ""
    return Verdict(best, f"Run {best}: it {result}{rivals}. {_setting(best)}")


def _setting(policy: str) -> str:
    return f'In study.toml, set policy = "{policy}".'
