"""Which crews can make a machine wait, and how much of their time a part takes."""

import math
from collections import defaultdict
from functools import lru_cache

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.machine import Machine


def crews_needed(machine: Machine) -> dict[str, str | None]:
    """The crew for each of the keys `crew`, `setup_crew` and `operator`; None where the machine has no such work."""
    return {
        "crew": machine.crew if machine.failures else None,
        "setup_crew": machine.setup_crew if machine.changeover or machine.planned_time else None,
        "operator": machine.operator if machine.manual_time != 0 else None,
    }


@lru_cache(maxsize=64)
def scarce_crews(line: Line) -> tuple[str, ...]:
    """Those that have fewer members than their machines can occupy at once. The engines leave the others out."""
    most: dict[str | None, float] = defaultdict(float)
    for machine in line.machines if line.crews else ():
        needed = crews_needed(machine)
        for crew in set(needed.values()):
            most[crew] += machine.count
        if machine.walk_time:
            # Members may still be walking when their machine needs the next one.
            shortest = min([machine.cycle_time, *machine.cycle_times.values()])
            walking = math.inf if machine.cycle_spread else math.ceil(machine.walk_time / shortest)
            most[needed["operator"]] += machine.count * walking
    return tuple(crew for crew, size in line.crews.items() if most[crew] > size)


def crew_time_per_cycle(line: Line) -> Floats:
    """The mean time that a cycle of each machine (rows) takes of each crew (columns), in the line's time unit."""
    times = np.zeros((len(line.machines), len(line.crews)))
    columns = {crew: n for n, crew in enumerate(line.crews)}
    for i, machine in enumerate(line.machines):
        work = {
            "crew": line.cycle_times[i] * machine.downtime_ratio,
            "setup_crew": line.setup_times[i],
            "operator": line.manual_times[i] + machine.walk_time,
        }
        for key, crew in crews_needed(machine).items():
            if crew is not None:
                times[i, columns[crew]] += work[key]
    return times
