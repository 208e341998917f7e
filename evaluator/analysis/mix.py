"""The least time that a mix of products costs each machine, whatever the buffers do to the order of the parts.

The first station sees whole lots in turn. Further on, scrap and splits thin the lots out, and merges and parallel
machines shuffle them. But the parts that take one route keep their order, so a machine must change over at least as
often as they alone would make it.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.flows import passed_on
from evaluator.line.machine import Machine
from evaluator.line.routing import reachable


class _Route(NamedTuple):
    """From an entry, by its number, to a machine."""

    entry: int
    #: The chance that a part takes it.
    chance: float = 1.0
    #: How many parts of a lot may fall behind, on parallel machines.
    stragglers: int = 0
    #: Whether no other parts join it.
    alone: bool = True


def least_cycle_times(line: Line) -> Floats:
    """Each machine's mean cycle time; that of its quickest product where the mix may differ from the lots'."""
    sampled = _sampled(line)
    return np.array(
        [
            min(m.cycle_times.get(p.name, m.cycle_time) for p in line.products)
            if m.cycle_times and (m.batch > 1 or i in sampled)
            else line.cycle_times[i]
            for i, m in enumerate(line.machines)
        ]
    )


def least_changeovers(line: Line) -> Floats:
    """The time that each machine (rows) changes over for a part that comes in at each entry (columns)."""
    times = np.zeros((len(line.machines), len(line.entries) or 1))
    if len(line.products) > 1:
        sampled, parts = _sampled(line), sum(product.lot for product in line.products)
        for i, route in _routes(line).items():
            # Parallel machines may each keep a product, and a batch may hide a lot.
            if line.machines[i].count == line.machines[i].batch == 1 and i not in sampled:
                times[i, route.entry] = _changeovers_in_a_round(line, line.machines[i], route) / parts
    return times


def _sampled(line: Line) -> set[int]:
    """The machines from an assembly on that takes its product from one of several parts."""
    firsts = [inputs[0] for inputs in line.inputs if inputs and line.buffers[inputs[0]].quantity > 1]
    return reachable((line.links[b][1] for b in firsts), (line.links[b] for each in line.outputs for b in each))


def _routes(line: Line) -> dict[int, _Route]:
    """The likeliest route to each machine."""
    passed, routes = passed_on(line), {}
    open_ends = {i: _Route(entry) for entry, i in enumerate(line.entries or (0,))}
    while open_ends:
        i = max(open_ends, key=lambda i: open_ends[i].chance)
        route = routes[i] = open_ends.pop(i)
        machine = line.machines[i]
        stragglers = route.stragglers + (machine.count - 1) * machine.batch
        for b in line.outputs[i]:
            target = line.links[b][1]
            inputs = line.inputs[target][:1] if line.machines[target].assembly else line.inputs[target]
            onward = _Route(route.entry, route.chance * passed[b], stragglers, route.alone and len(inputs) == 1)
            if b in inputs and target not in routes and onward.chance >= open_ends.get(target, onward).chance:
                open_ends[target] = onward
    return routes


def _changeovers_in_a_round(line: Line, machine: Machine, route: _Route) -> float:
    names = [product.name for product in line.products]
    seen = [1 - (1 - route.chance) ** max(product.lot - route.stragglers, 0) for product in line.products]
    total = 0.0
    for k, new in enumerate(names):
        after_any = 1 - prod(1 - chance for chance in seen[:k] + seen[k + 1 :])
        in_turn = seen[k - 1] if route.alone and not route.stragglers else 0.0
        quickest = min(machine.changeover_time(old, new) for old in names if old != new)
        total += seen[k] * (in_turn * machine.changeover_time(names[k - 1], new) + (after_any - in_turn) * quickest)
    return total
