"""The answer to a question about people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from evaluator import Line, OverloadError, Performance, simulate, simulation
from optimizer.staffing.selection import PARAMS, at_full_speed

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Staffing:
    """The best way found to use a line's people, as `assign_operators` and `prioritize_stations` return it.

    Attributes
    ----------
    line, performance
        The line with its new operators or priorities, and its simulated figures.
    operators, priorities
        The stations that each crew tends; and the priority of each station that a crew serves, 1 first.
    throughput, half_width
        What the line can make, with its 95% half-width. A customer with a backlog may take less.
    today, gain_half_width
        The same for the line as it was given, and the half-width of the difference. None if it had no operators.
    compared
        How many alternatives were simulated.
    gap
        No other alternative of the kind asked for makes more than this share more, at 95% confidence for each. None
        if there are too many to tell.
    notes
        What a reader must know to trust the answer.

    Examples
    --------
    >>> from optimizer import assign_operators
    >>> found = assign_operators(Line([{"cycle_time": 10, "manual_time": 4}] * 4, [1, 1, 1]), 2, n_jobs=1)
    >>> found.operators, round(found.throughput, 3), round(found.gap, 3)
    ({'Operator 1': ('M1', 'M2'), 'Operator 2': ('M3', 'M4')}, 0.1, 0.0)
    """

    line: Line = field(repr=False)
    performance: Performance = field(repr=False)
    throughput: float
    half_width: float
    today: float | None
    gain_half_width: float | None
    compared: int
    gap: float | None
    notes: tuple[str, ...] = ()

    @property
    def operators(self) -> Mapping[str, tuple[str, ...]]:
        """The names of the stations that each crew tends."""
        tended = {crew: tuple(m.name for m in self.line.machines if m.operator == crew) for crew in self.line.crews}
        return {crew: stations for crew, stations in tended.items() if stations}

    @property
    def priorities(self) -> Mapping[str, int]:
        """The priority of each station that a crew serves, the first to be served first."""
        served = [m for m in self.line.machines if m.crew or m.operator or m.setup_crew]
        return {machine.name: machine.priority for machine in sorted(served, key=lambda machine: machine.priority)}

    def to_dict(self) -> dict[str, Any]:
        """The answer as JSON values."""
        figures = ("throughput", "half_width", "today", "gain_half_width", "compared", "gap")
        return {
            "format": RESULT_FORMAT,
            "operators": {crew: list(stations) for crew, stations in self.operators.items()},
            "crews": dict(self.line.crews),
            "priorities": self.priorities,
            **{name: getattr(self, name) for name in figures},
            "notes": list(self.notes),
            "performance": self.performance.to_dict(),
        }


def checked_staffing(
    winner: Line, today: Line | None, compared: int, gap: float | None, notes: Sequence[str], seed: int, n_jobs: int
) -> Staffing:
    """Simulate the winner beside today's line, on other random numbers than those that chose it."""
    lines = [at_full_speed(line) for line in (winner, today) if line]
    runs = simulation.PairedRuns((seed + 1) % 2**64, n_jobs=n_jobs)
    runs.refine(lines, PARAMS.final_precision, PARAMS.final_seconds)
    runs.equalize(lines)
    new, old = runs.run(lines[0]), runs.run(lines[-1]) if today else None
    # Where the winner deadlocks in this longer run, `simulate` says how.
    most = runs.performance(lines[0]) or simulate(lines[0], seed=(seed + 1) % 2**64, n_jobs=n_jobs)
    performance = most
    if lines[0] != winner:
        try:
            performance = simulate(winner, seed=seed, n_jobs=n_jobs)
        except OverloadError as error:
            notes = [*notes, f"Even so the line does not keep up, and the figures are of all that it can make: {error}"]
    differences = new.observations.throughput - old.observations.throughput if new and old else None
    return Staffing(
        line=winner,
        performance=performance,
        throughput=most.throughput,
        half_width=most.half_width or 0.0,
        today=old.mean.throughput if old else None,
        gain_half_width=None if differences is None else float(simulation.half_width(differences)),
        compared=compared,
        gap=gap,
        notes=tuple(notes),
    )
