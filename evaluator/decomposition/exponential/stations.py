"""A line as the blocks see it: failure modes grouped by time scale, and batches in a bounded number of levels."""

import math
from functools import lru_cache

import numpy as np

from evaluator.decomposition.exponential.block import (
    AMPLE,
    CLOSE,
    DOWNSTREAM,
    FINISHING,
    QUIET,
    STALLED,
    UPSTREAM,
    WAITING,
    Stations,
)
from evaluator.kernels.arrays import Floats, Ints
from evaluator.line.description import Line
from evaluator.line.packing import pack

# Repairs within this factor of each other share a time scale, as long as no more scales than this are needed.
_SCALE_WIDTH, _MAX_SCALES = 8, 3
# A wait for repairs shorter than this many of the longest cycle counts as a wait for work, which saves a phase.
_BRIEF = 4
# A two-machine line is one block, so it can afford to keep this many modes of each machine, and be exact.
_KEPT_MODES = 6
# A block's cost grows with its longer jump, and with the product of both.
_MAX_JUMP, _MAX_PRODUCT = 20, 48


@lru_cache(maxsize=16)
def prepare(line: Line) -> tuple[Stations, Floats]:
    """The stations, and tables in which each machine works as if alone. Both are shared: read them, never write."""
    packed, count = pack(line), len(line.machines)
    scales = _time_scales(packed.repair_rate)
    own = [slice(*ends) for ends in zip(packed.first_mode, packed.first_mode[1:])]
    modes = [_grouped(packed.failure_rate[i], packed.repair_rate[i], scales[i], count == 2) for i in own]
    counts = np.array([len(listed) for listed in modes])
    brief = int(
        len(scales) > 0 and mean_repair(packed.failure_rate[scales == 0], packed.repair_rate[scales == 0]) < _BRIEF
    )
    remote = np.arange(scales.max(initial=-1) + 1 - brief)
    phases = np.tile(counts + STALLED + len(remote), (2, 1))
    size = phases.max()
    phases[UPSTREAM, 0], phases[DOWNSTREAM, -1] = counts[0] + 1, counts[-1] + 1
    cause, tables = np.full((count, size), WAITING), np.zeros((2, count, size, size, 2, size))
    for i, listed in enumerate(modes):
        working = np.array([CLOSE, len(listed) + AMPLE])
        cause[i, len(listed) + STALLED + remote] = STALLED + remote
        # Any stop ends in time; the blocks replace that guess wherever the stop can happen.
        tables[:, i, :, len(listed) + WAITING :, QUIET, CLOSE] = 1
        tables[:, i, working[:, None], working, FINISHING, CLOSE] = 1 / packed.cycle[i]
        # So does either working phase. One that is too rare to measure must not trap the machine.
        tables[:, i, :, working, QUIET, working[::-1]] = 1
        for mode, (failure_rate, repair_rate, scale) in enumerate(listed, 1):
            cause[i, mode] = STALLED + scale - brief
            tables[:, i, working[:, None], working, QUIET, mode] = failure_rate
            tables[:, i, :, mode, QUIET, CLOSE] = repair_rate
    pairs = np.array([packed.batch[:-1], packed.batch[1:]])
    levels = np.array([levels_in_batch(up, down) for up, down in pairs.T.tolist()])
    largest = pairs.max(axis=0)
    after_service = line.blocking == "after_service"
    return Stations(after_service, counts, cause, phases, pairs * levels / largest, largest / levels), tables


def levels_in_batch(up: int, down: int) -> int:
    """Into how many levels the larger of two batches is cut: as many as make both whole, if that is affordable."""
    small, large = sorted((up, down))
    levels = min(large // math.gcd(up, down), _MAX_JUMP)
    while levels * math.ceil(levels * small / large) > _MAX_PRODUCT:
        levels -= 1
    return levels


def _time_scales(repair_rates: Floats) -> Ints:
    """Number the repairs' time scales from 0, by cutting the range of their logarithms into equal parts."""
    if not len(repair_rates):
        return np.zeros(0, np.int64)
    spread = np.log(repair_rates.max() / repair_rates)
    count = min(spread.max() // math.log(_SCALE_WIDTH) + 1, _MAX_SCALES)
    return np.unique(np.floor(spread * count / (spread.max() + 1e-9)), return_inverse=True)[1]


def _grouped(failure_rates: Floats, repair_rates: Floats, scales: Ints, keep: bool) -> list[tuple[float, float, int]]:
    """(failure rate, repair rate, time scale) of a mode for each scale, with the mean and variance of its downtime."""
    groups = np.arange(len(scales)) if keep and len(scales) <= _KEPT_MODES else scales
    modes = []
    for group in np.unique(groups):
        chosen = groups == group
        repair_rate = 1 / mean_repair(failure_rates[chosen], repair_rates[chosen])
        modes.append(((failure_rates / repair_rates)[chosen].sum() * repair_rate, repair_rate, scales[chosen][0]))
    return modes


def mean_repair(failure_rates: Floats, repair_rates: Floats) -> float:
    """The mean repair time, with each mode weighted by the downtime that it causes."""
    downtime = failure_rates / repair_rates
    return (downtime / repair_rates).sum() / downtime.sum()
