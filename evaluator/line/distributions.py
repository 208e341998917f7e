"""The shape of a station's cycle times or repair times, where it is not the default."""

from collections.abc import Collection
from statistics import fmean, pstdev
from typing import Any

from evaluator.line.errors import Faults
from evaluator.line.limits import MAX_RECORDED_TIMES

DISTRIBUTIONS = ("gamma", "lognormal", "weibull")
#: The name of a family, or recorded times that are drawn again.
Distribution = str | tuple[float, ...]
# A given coefficient of variation may differ by this much from that of the recorded times, as one that was rounded.
_CV_TOLERANCE = 0.1


def read_distribution(faults: Faults, name: str, value: Any) -> Distribution | None:
    if isinstance(value, str) or not isinstance(value, Collection):
        return value if faults.choice(name, value, DISTRIBUTIONS) else None
    before, times = len(faults.found), []
    for each in faults.items(name, value, most=MAX_RECORDED_TIMES):
        times.append(faults.number(f"a time in {name}", each, least=0))
        if len(faults.found) > before:
            return None
    if not any(times) and len(faults.found) == before:
        faults.refuse(name, times, "list the recorded times, of which at least one is above 0", "out_of_range")
    return tuple(times) if any(times) else None


def cv_of(distribution: Distribution | None, cv: float) -> float:
    """The coefficient of variation of the times: that of the recorded ones, or else the given `cv`."""
    return pstdev(distribution) / fmean(distribution) if isinstance(distribution, tuple) else cv


def check_cv(faults: Faults, kind: str, distribution: Distribution | None, cv: float, default: float) -> None:
    """Recorded times have their own spread, so a `cv` that says otherwise would be ignored."""
    if cv != default and abs((own := cv_of(distribution, cv)) - cv) > _CV_TOLERANCE * max(own, cv):
        remedy = f"the recorded times in {kind}_distribution have {own:.3g}, so remove one of the two keys"
        faults.refuse(f"{kind}_cv", cv, remedy, "conflict")
