"""A line as arrays, which is how kernels see it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator.line.description import Line
from evaluator.line.flows import route_shares
from evaluator.line.machine import Machine

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class Packed(NamedTuple):
    """Times are multiples of `unit`, the longest cycle time.

    So no method depends on the user's time unit, and a synchronous line's rates are its probabilities per cycle.
    A rate measured in these arrays is divided by `unit` before it is reported.
    """

    unit: float
    # By node: the machines, and then any suppliers and customers.
    cycle: Floats
    batch: Ints
    parallel: Ints
    cycle_cv: Floats
    #: Without a `repair_distribution` it is at most 1: repairs that vary more are split into two exponential modes.
    repair_cv: Floats
    #: Whether parts enter the line here, and whether they leave it here as good parts.
    entry: Bools
    good_exit: Bools
    #: Machine i owns the failure modes first_mode[i] up to first_mode[i + 1].
    first_mode: Ints
    # By failure mode.
    owner: Ints
    failure_rate: Floats
    repair_rate: Floats
    # By buffer.
    source: Ints
    target: Ints
    #: Of the source's good parts; 1 after a disassembly and on a return track.
    share: Floats
    #: The buffers in the order in which merges serve them: by priority, then as listed.
    by_priority: Ints


def _modes(machine: Machine) -> list[tuple[float, float]]:
    """(failure rate, repair rate) of each mode. A `repair_cv` above 1 is a two-phase mix with balanced means."""
    square = 1 if machine.repair_distribution else machine.repair_cv**2
    short = (1 + math.sqrt((square - 1) / (square + 1))) / 2 if square > 1 else 1
    phases = [(short, 2 * short), (1 - short, 2 * (1 - short))] if square > 1 else [(1, 1)]
    return [(chance / mode.mtbf, pace / mode.mttr) for mode in machine.failures for chance, pace in phases]


@lru_cache(maxsize=64)
def pack(line: Line) -> Packed:
    """The arrays are shared between calls: read them, never write."""
    machines = line.nodes
    unit = max(machine.cycle_time for machine in machines)
    modes = [_modes(machine) for machine in machines]
    failure_rate, repair_rate = (np.array([mode for own in modes for mode in own]).reshape(-1, 2) * unit).T.copy()
    source, target = np.array(line.links, dtype=np.int64).reshape(-1, 2).T.copy()
    synchronous = line.model == "synchronous"
    return Packed(
        unit=unit,
        cycle=np.array([1.0 if synchronous else machine.cycle_time / unit for machine in machines]),
        batch=np.array([machine.batch for machine in machines], dtype=np.int64),
        parallel=np.array([machine.count for machine in machines], dtype=np.int64),
        cycle_cv=np.array([machine.cycle_spread for machine in machines], dtype=float),
        repair_cv=np.array(
            [m.repair_spread if m.repair_distribution else min(m.repair_cv, 1) for m in machines], dtype=float
        ),
        entry=np.array([not inputs for inputs in line.inputs]),
        good_exit=np.array([not outputs and not m.scrap for m, outputs in zip(machines, line.outputs)]),
        first_mode=np.cumsum([0] + [len(own) for own in modes], dtype=np.int64),
        owner=np.repeat(np.arange(len(machines)), [len(own) for own in modes]),
        failure_rate=failure_rate,
        repair_rate=np.minimum(repair_rate, 1) if synchronous else repair_rate,
        source=source,
        target=target,
        share=route_shares(line),
        by_priority=np.argsort([buffer.priority or 1 for buffer in line.buffers], kind="stable").astype(np.int64),
    )
