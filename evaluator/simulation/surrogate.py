"""A line that the decomposition covers, and that behaves roughly like one that it does not.

Its decomposition errs by several percent, and so only proposes: it tells which buffers matter, not what they make.
"""

from dataclasses import replace

import numpy as np

from evaluator.line.changes import rebuilt
from evaluator.line.description import Line
from evaluator.line.entries import PlannedStop
from evaluator.line.failures import Failure
from evaluator.line.limits import MAX_CV, MAX_PLANNED_STOPS
from evaluator.line.machine import Machine
from evaluator.line.packing import pack
from evaluator.line.variants import callers_as_stations, saturated
from evaluator.simulation.crews import crew_time_per_cycle, crews_needed, scarce_crews
from evaluator.simulation.workload import workload

# The keys that the surrogate keeps as they are.
_KEPT = {
    "assembly",
    "disassembly",
    "quantity",
    "pallets",
    "travel_time",
    "travel_per_place",
    "scrap_rate",
    "planned_stops",
}


def surrogate_line(line: Line) -> Line:
    """The surrogate has the same buffers, in the same order.

    Products count as their mean, changeovers as planned stops, a wait for a crew as part of the repair or of the cycle,
    a station's own hours as a slower or quicker clock, and any distribution as the default one with the same spread.
    Suppliers and customers become further stations. A customer with a backlog takes all that the line can make, since
    the more that is, the better the service.
    """
    if _KEPT.issuperset(line.plant_keys):
        return line
    line = callers_as_stations(saturated(line, [customer.name for customer in line.customers if customer.backlog]))
    waits = zip(_waits_for_repairs(line), _waits_for_operators(line))
    machines = [_plain(line, i, *own) for i, own in enumerate(waits)]
    return rebuilt(line, machines=machines, products=(), crews={})


def _plain(line: Line, i: int, repair_wait: float, operator_wait: float) -> Machine:
    machine, slower = line.machines[i], line.schedule.share / line.schedules[i].share
    stops = [(stop.every, stop.duration) for stop in machine.planned_stops]
    if (changing := line.setup_times[i] - machine.planned_time) > 0:
        lot = float(np.mean([product.lot for product in line.products]))
        every = max(round(lot / machine.batch / machine.count), 1)
        stops.append((every, every * changing))
    # It fails no more often for each part than before.
    longer = 1 + operator_wait / line.cycle_times[i]
    return replace(
        machine,
        cycle_time=slower * longer * line.cycle_times[i],
        failures=tuple(Failure(slower * longer * f.mtbf, slower * (f.mttr + repair_wait)) for f in machine.failures),
        planned_stops=tuple(PlannedStop(every, slower * time) for every, time in stops[-MAX_PLANNED_STOPS:]),
        cycle_cv=min(machine.cycle_spread, MAX_CV),
        repair_cv=min(machine.repair_spread, MAX_CV),
        cycle_times={},
        changeover=0.0,
        walk_time=0.0,
        priority=1,
        shifts=None,
        days=None,
        crew=None,
        setup_crew=None,
        operator=None,
        manual_time=None,
        cycle_distribution=None,
        repair_distribution=None,
    )


def _waits_for_repairs(line: Line) -> list[float]:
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


def _waits_for_operators(line: Line) -> list[float]:
    """A cycle waits for what is left of another's manual work, and at least so long that its crew is not overloaded."""
    load, waits = workload(line), [0.0] * len(line.machines)
    spans = np.add(line.manual_times, [machine.walk_time for machine in line.machines])
    busy = load.station_cycles * spans / pack(line).unit / load.pace
    operators = np.array([crews_needed(machine)["operator"] or "" for machine in line.machines], dtype=str)
    crew_times = dict(zip(line.crews, load.station_cycles @ crew_time_per_cycle(line)))
    for i, (machine, crew) in enumerate(zip(line.machines, operators.tolist())):
        if crew in scarce_crews(line):
            others, size = (operators == crew) & (np.arange(len(waits)) != i), line.crews[crew]
            residual = min(busy[others].sum() / size, 1) ** (size - 1) * (busy * spans)[others].sum() / 2 / size
            allowed = crew_times[crew] / size * machine.count / load.station_cycles[i]
            own = line.cycle_times[i] / machine.availability + line.setup_times[i]
            waits[i] = float(max(residual, allowed - own))
    return waits
