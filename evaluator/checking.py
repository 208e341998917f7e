"""The check of an approximation by simulation, which stands behind every figure that a person reads by default.

It is a sequential test of equivalence. A short simulation is extended until its 95% intervals for the throughput and
the WIP lie within a tolerance of the approximation, or until it is clear that they will not. In the second case the
line is simulated at full length. All limits on work count steps, not time, so every computer gives the same result.
"""

import threading
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.methods import METHOD_INFO
from evaluator.performance import Check, Performance
from evaluator.solver import solvers, unsupported_reason_of

if TYPE_CHECKING:
    from evaluator.simulation.run import Run


@dataclass(frozen=True)
class CheckParams:
    """The tuning numbers of the check. Tolerances and precisions are shares of the figure."""

    #: The largest errors that can be confirmed. Smaller ones make the check longer, and replace more results.
    throughput_tolerance: float = 0.01
    wip_tolerance: float = 0.04
    #: Fewer replications spend less on warming up, and estimate the intervals less well.
    replications: int = 16
    #: The work after which the short simulation gives up, and the full one decides.
    short_seconds: float = 1.0
    #: The half-widths that the full simulation aims at, and the most work that it spends on each.
    throughput_precision: float = 0.003
    throughput_seconds: float = 30.0
    wip_precision: float = 0.02
    wip_seconds: float = 10.0


PARAMS = CheckParams()
# Each stage of the short simulation doubles it, which wastes at most half of the work.
_GROWTH = 2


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
        note = f"The {result.method} could not be checked, because the simulator {_simulator_refusal(result.line)}."
        return replace(result, notes=(*result.notes, note))
    line = result.line.with_capacities(result.capacities)
    run = _short_run(line, result, seed, halt)
    if not _confirms(run, result):
        run = _full_run(line, seed, halt)
    throughput, wip = _differences(_comparison(run, result))
    if _confirms(run, result):
        return replace(result, check=replace(_comparison(run, result), outcome="confirmed"))
    if run.notes and result.converged and not throughput.beyond_tolerance:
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
    return _reported(_full_run(line, seed, halt), notes)


def can_simulate(line: Line) -> bool:
    return _simulator_refusal(line) is None


def comparison_method(result: Performance) -> str:
    """The method with which to compare the throughputs of lines near this one.

    That is the result's own method, unless a simulation replaced a decomposition whose throughput was right.
    """
    check = result.check
    if check and check.outcome == "replaced" and _differences(check)[0].within_tolerance:
        return "decomposition"
    return result.method


def _simulator_refusal(line: Line) -> str | None:
    (simulator,) = solvers(METHOD_INFO["simulation"].modules)
    return unsupported_reason_of(simulator, line)


def _short_run(line: Line, result: Performance, seed: int, halt: threading.Event | None) -> "Run":
    """Simulate until the approximation is confirmed, or until a longer run is unlikely to confirm it."""
    from evaluator.simulation.run import Run

    run = Run(line, seed=seed, replications=PARAMS.replications, halt=halt)
    # This first stage is the shortest whose intervals can be trusted.
    run.refine(PARAMS.throughput_tolerance, until=lambda _: True, seconds=PARAMS.short_seconds)
    while result.converged and not _confirms(run, result) and _GROWTH * run.seconds <= PARAMS.short_seconds:
        differences = _differences(_comparison(run, result))
        if not run.notes and any(abs(d.error) - d.half_width / 2 > d.tolerance for d in differences):
            break
        run.extend(_GROWTH * run.parts)
    return run


def _full_run(line: Line, seed: int, halt: threading.Event | None) -> "Run":
    """The run of the method "simulation", made longer where the WIP needs that."""
    from evaluator.simulation.experiment import Experiment

    precision, seconds = PARAMS.throughput_precision, PARAMS.throughput_seconds
    run = Experiment(line, precision, seconds, seed, halt=halt or threading.Event()).run(own_design(line)[0])
    while run.half_width.wip > PARAMS.wip_precision * run.mean.wip and _GROWTH * run.seconds <= PARAMS.wip_seconds:
        run.extend(_GROWTH * run.parts)
    return run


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
        scale = max(simulated, 1e-300)
        return _Difference((approximate - simulated) / scale, half_width / scale, tolerance)

    throughput = check.approximate_throughput, check.simulated_throughput, check.throughput_half_width
    wip = check.approximate_wip, check.simulated_wip, check.wip_half_width
    return difference(*throughput, PARAMS.throughput_tolerance), difference(*wip, PARAMS.wip_tolerance)


def _confirms(run: "Run", result: Performance) -> bool:
    agrees = all(difference.within_tolerance for difference in _differences(_comparison(run, result)))
    return agrees and result.converged and not run.notes
