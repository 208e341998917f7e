"""Ranking and selection among lines that differ only in their people, on common random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evaluator import DeadlockError, InputError, Line, simulation
from evaluator.line import saturated


@dataclass(frozen=True)
class StaffingParams:
    """Work is in seconds of one core, counted from the parts that are simulated."""

    replications: int = 8
    #: Every candidate gets the shortest run that can be trusted at this precision.
    first_precision: float = 0.02
    #: The work for those first runs, and the fewest and the most candidates that get one.
    first_seconds: float = 1.5
    fewest_candidates: int = 12
    most_candidates: int = 150
    #: Each later round drops the candidates that are clearly worse than the leader, and doubles the others' runs. It
    #: takes at most so much work, and so drops the least promising too if it must.
    round_seconds: float = 0.5
    rounds: int = 7
    #: A candidate that can be better than the leader by at most this share is not simulated further.
    indifference: float = 0.001
    #: The winner and today's line are simulated afresh, since the winner's own run was chosen for being lucky.
    final_precision: float = 0.003
    final_seconds: float = 1.0


PARAMS = StaffingParams()


class Selection:
    """Compares lines by the throughput that they can make, so a customer with a backlog takes every part."""

    def __init__(self, first: Line, seed: int, n_jobs: int) -> None:
        self._runs = simulation.PairedRuns(seed, PARAMS.replications, n_jobs)
        self._runs.advance([at_full_speed(first)], lambda run: run.refine(PARAMS.first_precision, lambda _: True))
        if (run := self._runs.run(at_full_speed(first))) is None:
            raise DeadlockError("the line deadlocks, whoever tends it; evaluate it to see why.")
        self._first_parts = run.parts
        #: How many candidates can get a first run.
        self.room = int(np.clip(PARAMS.first_seconds / run.seconds, PARAMS.fewest_candidates, PARAMS.most_candidates))
        #: For each line that was compared, the most throughput that it can have at 95% confidence, as a share of that
        #: of the leader at that time.
        self._at_most: dict[Line, float] = {}

    @property
    def compared(self) -> int:
        return len(self._at_most)

    def throughput(self, line: Line) -> tuple[float, float]:
        """With its half-width."""
        self._runs.extend([at_full_speed(line)], self._first_parts)
        result = self._runs.performance(at_full_speed(line))
        return (result.throughput, result.half_width or 0.0) if result else (0.0, 0.0)

    def gap(self, winner: Line) -> float:
        """The share by which another of the compared lines may be better."""
        return max([0.0, *(share - 1 for line, share in self._at_most.items() if line != winner)])

    def best(self, lines: Sequence[Line], rounds: int = PARAMS.rounds) -> Line:
        """The line with the most throughput. Of equal ones it is the first."""
        field, parts = {line: at_full_speed(line) for line in lines}, self._first_parts
        for _ in range(rounds):
            self._runs.extend(list(field.values()), parts)
            runs = {line: run for line, fast in field.items() if (run := self._runs.run(fast))}
            if not runs:
                raise InputError("every way to staff the line deadlocks; evaluate it to see why.")
            rows = {line: run.observations.throughput for line, run in runs.items()}
            leader = max(rows, key=lambda line: round(rows[line].mean() / rows[next(iter(rows))].mean(), 6))
            for line, own in rows.items():
                error = simulation.half_width(own - rows[leader])
                self._at_most[line] = float((own.mean() + error) / rows[leader].mean())
            rivals = [line for line in rows if line != leader and self._at_most[line] > 1 + PARAMS.indifference]
            rivals.sort(key=lambda line: -rows[line].mean())
            affordable = max(int(PARAMS.round_seconds / runs[leader].seconds) - 1, 1)
            if not rivals or runs[leader].seconds > PARAMS.round_seconds:
                break
            field, parts = {line: field[line] for line in (leader, *rivals[:affordable])}, 2 * parts
        return leader


def at_full_speed(line: Line) -> Line:
    return saturated(line, [customer.name for customer in line.customers if customer.backlog])
