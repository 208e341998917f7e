"""A line without products, crews or stations' own shifts that behaves roughly like one with them.

Its decomposition errs by several percent, and so only proposes: it tells which buffers matter, not what they make.
"""

from dataclasses import replace

import numpy as np

from evaluator.line.changes import rebuilt
from evaluator.line.description import Line
from evaluator.line.entries import PlannedStop
from evaluator.line.failures import Failure
from evaluator.line.limits import MAX_PLANNED_STOPS
from evaluator.line.machine import Machine
from evaluator.line.packing import pack
from evaluator.simulation.workload import workload


def surrogate_line(line: Line) -> Line:
    """It has the same buffers and names. Products count as their mean, changeovers as planned stops, a wait for a crew
    as part of the repair, and a station's own hours as a slower or quicker clock.
    """
    if not {"products", "crews", "shifts", "days"} & set(line.plant_keys):
        return line
    machines = [_plain(line, i, wait) for i, wait in enumerate(_waits_for_crews(line))]
    return rebuilt(line, machines=machines, products=(), crews={})


def _plain(line: Line, i: int, wait: float) -> Machine:
    machine, slower = line.machines[i], line.schedule.share / line.schedules[i].share
    stops = [(stop.every, stop.duration) for stop in machine.planned_stops]
    if (changing := line.setup_times[i] - machine.planned_time) > 0:
        lot = float(np.mean([product.lot for product in line.products]))
        every = max(round(lot / machine.batch / machine.count), 1)
        stops.append((every, every * changing))
    return replace(
        machine,
        cycle_time=slower * line.cycle_times[i],
        failures=tuple(Failure(slower * mode.mtbf, slower * (mode.mttr + wait)) for mode in machine.failures),
        planned_stops=tuple(PlannedStop(every, slower * time) for every, time in stops[-MAX_PLANNED_STOPS:]),
        cycle_times={},
        changeover=0.0,
        shifts=None,
        days=None,
        crew=None,
    )


def _waits_for_crews(line: Line) -> list[float]:
    """A failure waits if the crew's other machines keep all its members busy, for what is left of a repair."""
    load, packed = workload(line), pack(line)
    repairs = packed.unit / packed.repair_rate
    busy = load.failures / packed.repair_rate / load.pace
    left = busy * repairs * (1 + packed.repair_cv[packed.owner] ** 2) / 2
    crews = np.array([line.machines[i].crew or "" for i in packed.owner], dtype=str)
    waits = [0.0] * len(line.machines)
    for i, machine in enumerate(line.machines):
        if machine.crew:
            others, size = (crews == machine.crew) & (packed.owner != i), line.crews[machine.crew]
            waits[i] = float(min(busy[others].sum() / size, 1) ** (size - 1) * left[others].sum() / size)
    return waits
