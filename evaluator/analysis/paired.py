"""What each of many changes gains by simulation: paired runs, brief for all and longer for the likely best."""

import math
import threading
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.simulation.run import Run
from evaluator.simulation.sample import half_width
from evaluator.simulation.threads import in_threads
from evaluator.simulation.workload import workload

# Fewer replications where even the briefest runs, of whole weeks or rounds of lots, would take more seconds than this.
_REPLICATIONS, _LONGEST_FIRST_ROUND = (16, 8), 2.0
# Both runs of a pair meet the same rare failures, so they need fewer of them than a run by itself.
_SHORTER_IN_PAIRS = 4
# How many changes each round runs at most, and the seconds of counted work that a round may take.
_FIELDS, _ROUND_SECONDS = (math.inf, 12, 6), 1.0
# A gain that is known to this share of itself, or of the throughput, needs no longer run.
_OF_THE_GAIN, _OF_THE_THROUGHPUT = 0.03, 2e-4
# Runs grow at most so much in a round, so that an easy line is not given the whole budget.
_MOST_GROWTH = 16
# A later round is not worth a run that grows by less.
_LEAST_GROWTH = 1.5


class Gain(NamedTuple):
    """NaN where the changed line deadlocks."""

    mean: float
    half_width: float
    converged: bool


def paired_gains(line: Line, others: Sequence[Line], roughest: float, n_jobs: int) -> list[Gain]:
    """The throughput that each of `others` makes beyond `line`'s, with its 95% half-width.

    No run is too short for the failures and the warm-up that matter at the precision `roughest`.
    """
    halt = threading.Event()
    for replications in _REPLICATIONS:
        today = Run(line, replications=replications, n_jobs=n_jobs, halt=halt)
        today.extend(workload(line).shortest(roughest, replications * _SHORTER_IN_PAIRS))
        if today.seconds * len(others) <= _LONGEST_FIRST_ROUND:
            break
    runs: dict[int, Run] = {}

    def measure(i: int, parts: int) -> Gain:
        try:
            if i not in runs:
                runs[i] = Run(others[i], replications=replications, halt=halt)
            differences = runs[i].extend(parts).observations.throughput - before
        except DeadlockError:
            return Gain(math.nan, math.nan, converged=False)
        return Gain(float(differences.mean()), float(half_width(differences)), converged)

    gains: dict[int, Gain] = {}
    field = list(range(len(others)))
    for most in _FIELDS:
        if gains:
            alive = [i for i in field if not math.isnan(gains[i].mean)]
            hopeful = sorted(alive, key=lambda i: gains[i].mean + gains[i].half_width, reverse=True)
            field = [i for rank, i in enumerate(hopeful) if rank < most and not _is_sharp(gains[i], today)]
        seconds_each = _ROUND_SECONDS / (len(field) + 1) + (today.seconds if gains else 0)
        growth = min(seconds_each / today.seconds, _MOST_GROWTH)
        if gains and (not field or growth < _LEAST_GROWTH):
            continue
        before = today.extend(today.parts * growth).observations.throughput
        converged = bool(today.half_width.throughput <= roughest * today.mean.throughput)
        gains.update(zip(field, in_threads(partial(measure, parts=today.parts), field, n_jobs, halt)))
    return [gains[i] for i in range(len(others))]


def _is_sharp(gain: Gain, today: Run) -> bool:
    return gain.half_width <= max(_OF_THE_GAIN * gain.mean, _OF_THE_THROUGHPUT * today.mean.throughput)
