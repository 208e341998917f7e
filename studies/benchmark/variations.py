"""Random lines that mix the features of several families."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from evaluator import Buffer, InputError, Line, Machine

# The share of a varied line's stations, and of its buffers, that are changed.
_VARIED = 0.35


def _varied_station(random: Generator, machine: Machine, model: str) -> Machine:
    changes: list[dict[str, object]] = [{"failures": ()}]
    if model == "deterministic":
        changes += [
            {"cycle_time": machine.cycle_time * random.uniform(0.3, 0.8)},
            {"count": 2, "cycle_time": 2 * machine.cycle_time},
            {"cycle_cv": random.uniform(0.1, 0.5)},
            {"repair_cv": random.uniform(0.3, 2)},
            {"scrap_rate": random.uniform(0.01, 0.1)},
            {"planned_stops": [{"every": 100, "duration": machine.cycle_time * random.uniform(2, 10)}]},
        ]
    return replace(machine, **changes[random.integers(len(changes))])  # type: ignore[arg-type]


def _varied_buffer(random: Generator, buffer: Buffer, line: Line) -> Buffer:
    if line.model == "deterministic" and buffer.capacity and random.random() < 0.5:
        return replace(buffer, travel_per_place=random.uniform(3, 50))
    return replace(buffer, capacity=(buffer.capacity or 0) * int(random.integers(2, 6)))


def varied(line: Line, seed: int) -> Line:
    """The line with features from other families on some of its stations and buffers, as far as it allows them."""
    random = np.random.default_rng([seed, len(line.machines)])
    while True:
        machines = [_varied_station(random, m, line.model) if random.random() < _VARIED else m for m in line.machines]
        buffers = [_varied_buffer(random, b, line) if random.random() < _VARIED else b for b in line.buffers]
        try:
            return replace(line, machines=tuple(machines), buffers=tuple(buffers))
        except InputError:
            continue
