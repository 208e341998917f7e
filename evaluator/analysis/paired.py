"""What each of many changes gains by simulation: paired runs, brief for all and longer for the likely best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.simulation.paired import PairedRuns
from evaluator.simulation.run import Run
from evaluator.simulation.sample import half_width
from evaluator.simulation.workload import workload


@dataclass(frozen=True)
class RankingParams:
    #: The second number of replications serves where the first round would take over `longest_first_round` seconds.
    replications: tuple[int, ...] = (16, 8)
    longest_first_round: float = 2.0
    #: Both runs of a pair meet the same rare failures, so they may be so many times shorter than a run by itself.
    shorter_in_pairs: int = 4
    #: How many changes each round runs at most, and the seconds of counted work that a round may take.
    candidates: tuple[float, ...] = (math.inf, 12, 6)
    round_seconds: float = 1.0
    #: A gain that is known to this share of itself, or of the throughput, needs no longer run.
    of_the_gain: float = 0.03
    of_the_throughput: float = 2e-4
    #: Runs grow by a factor between these in a round. The upper one keeps an easy line from using all the time.
    least_growth: float = 1.5
    most_growth: float = 16


PARAMS = RankingParams()


class Gain(NamedTuple):
    """NaN where the changed line deadlocks."""

    mean: float
    half_width: float
    converged: bool


def paired_gains(line: Line, others: Sequence[Line], roughest: float, n_jobs: int) -> list[Gain]:
    """The throughput that each of `others` makes beyond `line`'s, with its 95% half-width.

    No run is too short for the failures and the warm-up that matter at the precision `roughest`.
    """
    for replications in PARAMS.replications:
        runs = PairedRuns(replications=replications, n_jobs=n_jobs)
        runs.extend([line], workload(line).shortest(roughest, replications * PARAMS.shorter_in_pairs))
        if (today := runs.run(line)) is None:
            raise DeadlockError("the line deadlocks as it is; simulate it to see where.")
        if today.seconds * len(others) <= PARAMS.longest_first_round:
            break
    gains: dict[int, Gain] = {}
    candidates = list(range(len(others)))
    for most in PARAMS.candidates:
        assert today
        if gains:
            alive = [i for i in candidates if not math.isnan(gains[i].mean)]
            hopeful = sorted(alive, key=lambda i: gains[i].mean + gains[i].half_width, reverse=True)
            candidates = [i for rank, i in enumerate(hopeful) if rank < most and not _is_sharp(gains[i], today)]
        seconds_each = PARAMS.round_seconds / (len(candidates) + 1) + (today.seconds if gains else 0)
        growth = min(seconds_each / today.seconds, PARAMS.most_growth)
        if gains and (not candidates or growth < PARAMS.least_growth):
            continue
        today.extend(today.parts * growth)
        runs.extend([others[i] for i in candidates], today.parts)
        gains.update((i, _gain(today, runs.run(others[i]), roughest)) for i in candidates)
    return [gains[i] for i in range(len(others))]


def _gain(today: Run, other: Run | None, roughest: float) -> Gain:
    if other is None:
        return Gain(math.nan, math.nan, converged=False)
    differences = other.observations.throughput - today.observations.throughput
    converged = bool(today.half_width.throughput <= roughest * today.mean.throughput)
    return Gain(float(differences.mean()), float(half_width(differences)), converged)


def _is_sharp(gain: Gain, today: Run) -> bool:
    return gain.half_width <= max(PARAMS.of_the_gain * gain.mean, PARAMS.of_the_throughput * today.mean.throughput)
