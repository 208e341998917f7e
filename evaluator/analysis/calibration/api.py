"""`calibrate`: which corrections fit the measurements, and what to say if none does."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from evaluator.analysis.calibration.corrections import Cause, Corrections, uncalibrated
from evaluator.analysis.calibration.result import Calibration, Change, Explanation, HiddenLoss
from evaluator.kernels.arrays import Floats
from evaluator.line.changes import without_options
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.errors import Entry, Fault, Faults, InputError
from evaluator.line.measured import WAIT_TOLERANCE, MeasuredFigure, is_measured
from evaluator.line.units import rate_in_words
from evaluator.performance import Performance

if TYPE_CHECKING:
    from evaluator.analysis.calibration.matching import Match, Matcher

#: By cause, the name of an explanation that adds a loss, and of one that removes a loss.
_NAMES = {
    Cause.CYCLES: ("slower cycles", "faster cycles"),
    Cause.SHORT_STOPS: ("unlogged short stops", "unlogged short stops"),
    Cause.FAILURES: ("more failures", "fewer failures"),
    Cause.REPAIRS: ("longer repairs", "shorter repairs"),
}
_MOST_PLAUSIBLE = "most plausible"
#: An explanation may miss the throughput by this share, and a wait by this much more than the most plausible one does.
_THROUGHPUT_MISS, _WAIT_MISS = 0.007, 0.015
#: With all own rates as measured, a throughput that is further off than this contradicts the waits.
_CONTRADICTION = 0.05
#: A measured throughput that is further than this share from the model's is not that of the same line.
_MOST_DIFFERENCE = 0.4
#: A loss is named if it takes this share of a station's time. A smaller one may be the noise of the counters.
_CLEAR_LOSS = 0.02


def calibrate(
    line: Line, *, seed: int = 0, n_jobs: int = -1, progress: Callable[[int], object] | None = None
) -> Calibration:
    """Change a line's cycle times, failures and repairs so that it reproduces its measured figures.

    The change is the least and most plausible one. It stays within each `mtbf_error` and `mttr_error` where it can.
    Measured waits show at which station a loss is. docs/methods.md has the method and its limits.

    Parameters
    ----------
    line
        A line with today's capacities and with `measured_throughput`, or stations with `measured_starved` and
        `measured_blocked`, or both. A line that was calibrated before starts again from its original figures.
    seed
        Of the simulations. The result depends on it, and never on `n_jobs`.
    n_jobs
        The most cores to use, or -1 for all.
    progress
        It is called with the number of simulations so far, possibly from another thread.

    Returns
    -------
    Calibration
        The changed line, each change, where losses are hidden, and the other explanations that fit as well.

    Raises
    ------
    InputError
        If nothing was measured, a capacity is missing, or no plausible change explains the measurements.

    Examples
    --------
    >>> machines = [{"cycle_time": 60, "mtbf": 3600, "mttr": 300}] * 2
    >>> result = calibrate(Line(machines, [5], time_unit="s", measured_throughput="50/h"), n_jobs=1)
    >>> round(result.before.throughput_per_hour), round(result.after.throughput_per_hour)
    (53, 50)
    >>> [explanation.name for explanation in result.explanations][:3]
    ['most plausible', 'slower cycles', 'unlogged short stops']
    """
    from evaluator.analysis.calibration.matching import Matcher, follows_demand

    with Faults() as faults:
        faults.jobs(n_jobs)
        seed = faults.whole("seed", seed, most=2**64)
        if not is_measured(line):
            remedy = (
                "give measured_throughput (--measured 41/h), or the stations' measured_starved and measured_blocked"
            )
            faults.add("the line has no measured figure to match", remedy, code="missing", key="measured_throughput")
    own_design(line)
    count = itertools.count(1)
    matcher = Matcher(uncalibrated(without_options(line)), seed, n_jobs, lambda: progress and progress(next(count)))
    if follows_demand(line) and (comparison := matcher.stated.performance.measured):
        _check_demand(line, comparison.throughput)
    matches = _matches(matcher)
    explanations = tuple(_explanation(name, match, matcher.corrections, line) for name, match in matches.items())
    shares = zip(line.machines, (-np.expm1(-matcher.losses) * (abs(matcher.lost_time) >= _CLEAR_LOSS)).tolist())
    losses = sorted((HiddenLoss(m.name, share) for m, share in shares if share), key=lambda loss: -abs(loss.share))
    return Calibration(explanations, tuple(losses), tuple(_warnings(explanations[0])), matcher.stated.performance)


def _check_demand(line: Line, throughput: MeasuredFigure | None) -> None:
    if throughput and not throughput.agrees:
        problem = (
            f"measured_throughput is {rate_in_words(line, throughput.measured)}, but the line delivers what its "
            f"customers call for, which is {rate_in_words(line, throughput.model)}"
        )
        remedy = "correct their quantities and times"
        raise InputError(
            Fault(problem, remedy, code="implausible", key="measured_throughput", value=throughput.measured)
        )


def _matches(matcher: "Matcher") -> dict[str, "Match"]:
    """Those that fit, by name, the most plausible first."""
    if abs(math.expm1(-matcher.gap(matcher.stated.performance))) > _MOST_DIFFERENCE:
        raise InputError(_beyond_line(matcher, None))
    if (beyond := np.isnan(matcher.start()).any(axis=1)).any():
        raise InputError(*(_beyond_station(matcher, i) for i in np.flatnonzero(beyond).tolist()))
    natural = matcher.by_all_causes()
    gap = matcher.gap(natural.performance)
    best = matcher.spread_rest(natural) if matcher.located.any() and abs(gap) <= _CONTRADICTION else natural
    if not best.correction.any() and abs(gap) <= _THROUGHPUT_MISS:
        return {_MOST_PLAUSIBLE: best}
    tried = {_MOST_PLAUSIBLE: best}
    for cause, names in _NAMES.items():
        if (match := matcher.by_one_cause(cause)) and match.correction[:, cause].any():
            signs = set(np.sign(match.correction[:, cause])) - {0}
            name = names[signs == {-1}] if len(signs) == 1 else f"other {names[0].split()[-1]}"
            tried[name if np.count_nonzero(match.correction.any(axis=0)) == 1 else f"{name}, where possible"] = match
    found: dict[str, Match] = {}
    for name, match in tried.items():
        waits = _worst_wait(match.performance) <= _worst_wait(best.performance) + _WAIT_MISS
        repeats = any(np.allclose(match.correction, other.correction, atol=0.003) for other in found.values())
        if abs(matcher.gap(match.performance)) <= _THROUGHPUT_MISS and waits and not repeats:
            found[name] = match
    if not found:
        raise InputError(_beyond_line(matcher, min(tried.values(), key=lambda m: abs(matcher.gap(m.performance)))))
    return found


def _waits(performance: Performance) -> tuple[MeasuredFigure, ...]:
    return performance.measured.waits if performance.measured else ()


def _worst_wait(performance: Performance) -> float:
    return max((abs(figure.difference) for figure in _waits(performance)), default=0.0)


def _explanation(name: str, match: "Match", corrections: Corrections, given: Line) -> Explanation:
    line = replace(match.performance.line, upgrades=given.upgrades, decisions=given.decisions)
    return Explanation(name, tuple(_changes(match.correction, corrections, line)), match.performance, line)


def _changes(correction: Floats, corrections: Corrections, line: Line) -> Iterator[Change]:
    for old, new, row, limits in zip(corrections.line.machines, line.machines, correction, corrections.limits):
        factors = {"cycle_time": new.calibrated_cycle, "mtbf": new.calibrated_mtbf, "mttr": new.calibrated_mttr}
        within = (abs(row) <= limits * 1.001).tolist()
        for cause, (figure, factor) in enumerate(factors.items()):
            if factor != 1:
                value = getattr(old, figure)
                yield Change(
                    old.name, figure, value, value * factor, round(math.expm1(limits[cause]), 6), within[cause]
                )
        if new.calibrated_stops:
            share, limit = float(row[Cause.SHORT_STOPS]), float(limits[Cause.SHORT_STOPS])
            yield Change(old.name, "short_stops", 0.0, share, limit, within[Cause.SHORT_STOPS])


def _warnings(best: Explanation) -> Iterator[str]:
    machines = {machine.name: machine for machine in best.line.machines}
    beyond = [
        f"the {change.figure.upper()} of {change.station}"
        for change in best.changes
        if not change.within_error and getattr(machines[change.station], f"{change.figure}_error", None)
    ]
    if beyond:
        more = f" and {len(beyond) - 5} more" if len(beyond) > 5 else ""
        yield f"These figures had to move beyond their own errors: {', '.join(beyond[:5])}{more}."
    if _worst_wait(best.performance) > WAIT_TOLERANCE:
        worst = max(_waits(best.performance), key=lambda figure: abs(figure.difference))
        yield (
            f"The measured waits are not all reproduced: {worst.station} is {worst.figure} {worst.model:.1%} of the "
            f"time, against {worst.measured:.1%}. Check the buffer sizes, and whether the counters also count other "
            "stops, or a lack of material at the start of the line, as waiting."
        )
    if best.changes and (best.line.upgrades or best.line.decisions):
        yield "The values that upgrades and decisions set were not changed. Check that they suit the new figures."
    yield from best.performance.notes


def _beyond_station(matcher: "Matcher", position: int) -> Fault:
    machine, factor = matcher.line.machines[position], math.exp(-matcher.losses[position])
    return Fault(
        f"by the measured figures, its own rate is {factor:.2f} times what its cycle time and failures give, and no "
        "plausible error explains that",
        "check its measured waits, its cycle time, its number of machines, and the unit of the measured throughput",
        code="implausible",
        key="measured_starved" if machine.measured_starved is not None else "measured_blocked",
    ).at(Entry("machine", machine.name))


def _beyond_line(matcher: "Matcher", nearest: "Match | None") -> Fault:
    """`nearest` is the correction that came closest; None if none was tried."""
    line, stated, measured = matcher.line, matcher.stated.performance, matcher.line.measured_throughput or math.nan
    higher = measured > stated.throughput
    limit = stated.throughput * (1 + _MOST_DIFFERENCE if higher else 1 - _MOST_DIFFERENCE)
    reached = nearest.performance.throughput if nearest else limit
    if nearest and matcher.located.any():
        problem = f"it contradicts the measured waits, by which the stations would make {rate_in_words(line, reached)}"
        remedy = "check the buffer sizes, and that the throughput and the waits were counted over the same time"
    else:
        problem = (
            f"the model makes {rate_in_words(line, stated.throughput)}, and no plausible change of cycles, failures "
            f"and repairs takes it {'above' if higher else 'below'} {rate_in_words(line, reached)}"
        )
        remedy = (
            f"check its unit, and the cycle time and the number of machines at {stated.bottleneck}"
            if higher
            else "check its unit, and that the counted time has no breaks, changeovers or hours without orders"
        )
    problem = f"measured_throughput is {rate_in_words(line, measured)}, but {problem}"
    return Fault(problem, remedy, code="implausible", key="measured_throughput", value=measured)
