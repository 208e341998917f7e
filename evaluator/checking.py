"""The check of an approximation by simulation, which stands behind every figure that a person reads by default.

It is a sequential test of equivalence. A short simulation is extended until its 95% intervals for the throughput and
the WIP lie within a tolerance of the approximation, or until it is clear that they will not. In the second case the
same run goes on to full length. All limits on work count steps, not time, so every computer gives the same result.
"""

import threading
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from evaluator.line.description import Line
from evaluator.methods import METHOD_INFO
from evaluator.performance import Check, Performance
from evaluator.simulation.api import simulation_seconds
from evaluator.solver import solvers, unsupported_reason_of

if TYPE_CHECKING:
    from evaluator.simulation.run import Run


@dataclass(frozen=True)
class CheckParams:
    """The tuning numbers of the check. Tolerances and precisions are shares of the figure."""

    #: The largest errors that can be confirmed. Smaller ones make the check longer, and replace more results.
    throughput_tolerance: float = 0.01
    wip_tolerance: float = 0.04
    #: Fewer replications spend less on warming up, and estimate the intervals less well. The smaller number is for
    #: lines on which long stops or long periods, and not the precision, set the length of a replication.
    replications: int = 16
    few_replications: int = 8
    #: The work after which the short simulation gives up, and the full one decides.
    short_seconds: float = 1.0
    #: The most work that the full simulation spends on reaching the throughput's tolerance, with steady levels.
    most_seconds: float = 30.0
    #: The half-widths that it then aims at, as far as so much work allows.
    throughput_precision: float = 0.003
    wip_precision: float = 0.02
    precision_seconds: float = 6.0


PARAMS = CheckParams()
# Each stage of the short simulation doubles it, which wastes at most half of the work.
_GROWTH = 2
# A stage of the full simulation aims a little beyond the length that seems needed, but trusts no estimate very far.
_MARGIN, _MOST_GROWTH = 1.2, 8
_TINY = 1e-100
# Few replications are used where they leave less than this share of the work.
_WORTHWHILE_SHARE = 0.75


class _Difference(NamedTuple):
    """An approximation's error in one figure, and how well it is known, as shares of the simulated figure."""

    error: float
    half_width: float
    tolerance: float

    @property
    def within_tolerance(self) -> bool:
        return abs(self.error) + self.half_width <= self.tolerance

    @property
    def beyond_tolerance(self) -> bool:
        return abs(self.error) - self.half_width > self.tolerance


def check_by_simulation(result: Performance, *, seed: int = 0, halt: threading.Event | None = None) -> Performance:
    """An approximate result with its `check`, or the simulation that replaces it. Any other result comes back as it is.

    `halt` stops the work from another thread. A deadlock that the approximation missed raises `DeadlockError`.
    """
    if not METHOD_INFO[result.method].approximate:
        return result
    if not can_simulate(result.line):
        note = f"The {result.method} could not be checked, because the simulator {_why_not_simulated(result.line)}."
        return replace(result, notes=(*result.notes, note))
    run = _start(result.line.with_capacities(result.capacities), seed, halt)
    _try_to_confirm(run, result)
    if not _confirms(run, result):
        _complete(run)
    if _confirms(run, result):
        return replace(result, check=replace(_comparison(run, result), outcome="confirmed"))
    throughput, wip = _differences(_comparison(run, result))
    # A run starts with nearly empty buffers. So even before its levels are steady, it can show that a WIP is too low.
    refuted = throughput.beyond_tolerance or (throughput.within_tolerance and wip.beyond_tolerance and wip.error < 0)
    if run.notes and result.converged and not refuted:
        what = "WIP" if throughput.within_tolerance else "throughput and WIP"
        note = f"The check by simulation could not confirm the {what}. {' '.join(run.notes)}"
        return replace(result, check=_comparison(run, result), notes=(*result.notes, note))
    errors = f"was off by {throughput.error:+z.1%} in throughput and {wip.error:+z.1%} in WIP"
    note = f"Simulated, because the {result.method} {errors if result.converged else 'did not converge'}."
    return replace(_reported(run, (note,)), check=replace(_comparison(run, result), outcome="replaced"))


def simulate_fully(
    line: Line, notes: tuple[str, ...] = (), *, seed: int = 0, halt: threading.Event | None = None
) -> Performance:
    """The simulation that `evaluate` reports by default, with these notes before its own."""
    from evaluator.simulation.demand import demand_loads

    run = _start(line, seed, halt)
    run.demand_loads = demand_loads(line, run.design, seed, halt)
    _complete(run)
    return _reported(run.refine_service(), notes)


def can_simulate(line: Line) -> bool:
    return _why_not_simulated(line) is None


def comparison_method(result: Performance) -> str:
    """The method with which to compare the throughputs of lines near this one.

    That is the result's own method, unless a simulation replaced a decomposition whose throughput was right.
    """
    check = result.check
    if check and check.outcome == "replaced" and _differences(check)[0].within_tolerance:
        return "decomposition"
    return result.method


def _why_not_simulated(line: Line) -> str | None:
    (simulator,) = solvers(METHOD_INFO["simulation"].modules)
    return unsupported_reason_of(simulator, line)


def _start(line: Line, seed: int, halt: threading.Event | None) -> "Run":
    from evaluator.simulation.run import Run
    from evaluator.simulation.workload import workload

    def work(replications: int) -> float:
        load = workload(line)
        return replications * max(load.planned(PARAMS.throughput_precision, replications), load.period)

    few = work(PARAMS.few_replications) < _WORTHWHILE_SHARE * work(PARAMS.replications)
    return Run(line, seed=seed, replications=PARAMS.few_replications if few else PARAMS.replications, halt=halt)


def _try_to_confirm(run: "Run", result: Performance) -> None:
    """Simulate until the approximation is confirmed, or until a longer run is unlikely to confirm it."""
    # This first stage is the shortest whose intervals can be trusted.
    run.refine(PARAMS.throughput_tolerance, until=lambda _: True, seconds=PARAMS.short_seconds)
    while result.converged and not _confirms(run, result) and _GROWTH * run.seconds <= PARAMS.short_seconds:
        differences = _differences(_comparison(run, result))
        if not run.notes and any(abs(d.error) - d.half_width / 2 > d.tolerance for d in differences):
            break
        run.extend(_GROWTH * run.parts)


def _complete(run: "Run") -> None:
    """Extend the run until its figures are precise enough to be reported."""
    from evaluator.simulation.workload import workload

    precision = PARAMS.throughput_precision
    # A generous first stage gives most designs of a line one length, which keeps their differences sharp.
    quick = simulation_seconds(run.line, precision) <= PARAMS.short_seconds
    first = workload(run.line).planned(precision, PARAMS.replications) if quick else 0
    run.refine(PARAMS.throughput_tolerance, seconds=PARAMS.most_seconds, first=first)
    while (shortfall := _shortfall(run)) > 1:
        growth = min(_MARGIN * shortfall**2, _MOST_GROWTH, PARAMS.precision_seconds / run.seconds)
        if growth < _MARGIN:
            break
        # A longer run can show a drift that a shorter one hid, which `refine` then waits out.
        run.extend(growth * run.parts).refine(PARAMS.throughput_tolerance, seconds=PARAMS.most_seconds)


def _shortfall(run: "Run") -> float:
    """How many times too wide the wider of the two intervals is."""
    mean, half_width = run.mean, run.half_width
    throughput = half_width.throughput / max(PARAMS.throughput_precision * mean.throughput, _TINY)
    return float(max(throughput, half_width.wip / max(PARAMS.wip_precision * mean.wip, _TINY)))


def _reported(run: "Run", notes: tuple[str, ...]) -> Performance:
    result = run.performance()
    if run.half_width.wip > PARAMS.wip_tolerance * result.wip:
        notes = (*notes, f"The WIP and the lead time are known only to ±{run.half_width.wip / result.wip:.0%}.")
    return replace(result, notes=(*notes, *result.notes))


def _comparison(run: "Run", result: Performance) -> Check:
    """The two sets of figures side by side, still without a verdict."""
    mean, half_width = run.mean, run.half_width
    figures = result.throughput, result.wip, mean.throughput, mean.wip, half_width.throughput, half_width.wip
    return Check("inconclusive", *map(float, figures))


def _differences(check: Check) -> tuple[_Difference, _Difference]:
    """Of the throughput, and of the WIP."""

    def difference(approximate: float, simulated: float, half_width: float, tolerance: float) -> _Difference:
        scale = max(simulated, _TINY)
        return _Difference((approximate - simulated) / scale, half_width / scale, tolerance)

    throughput = check.approximate_throughput, check.simulated_throughput, check.throughput_half_width
    wip = check.approximate_wip, check.simulated_wip, check.wip_half_width
    return difference(*throughput, PARAMS.throughput_tolerance), difference(*wip, PARAMS.wip_tolerance)


def _confirms(run: "Run", result: Performance) -> bool:
    agrees = all(difference.within_tolerance for difference in _differences(_comparison(run, result)))
    return agrees and result.converged and not run.notes
