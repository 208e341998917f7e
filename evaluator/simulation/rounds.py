"""The order in which the recursion works out the cycles of a line that keeps its parts in order.

In a round, each station makes the fewest parts that bring every buffer back to its level: one, unless an assembly takes
several of its parts. A cycle is worked out after those that bring its parts and those that free its places.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Bools, Ints
from evaluator.line.description import Line
from evaluator.line.flows import entry_rates, visits_per_entry
from evaluator.line.routing import reachable
from evaluator.simulation.crews import scarce_crews
from evaluator.simulation.layout import Layout, follows_the_week

# A round is written out cycle by cycle, and the recursion draws the times of several rounds ahead.
_MOST_CYCLES = 4_096


class Rounds(NamedTuple):
    #: The station of each cycle of a round.
    order: Ints
    #: By station: its cycles in a round, and those that it is taken to have made before the start.
    repeats: Ints
    head_start: Ints
    #: By buffer: its level at the start, and how many parts its source can be ahead of its target.
    content: Ints
    room: Ints
    #: Whether the place of a part counts as taken until it leaves the target, which the room then includes.
    frees_late: Bools


@lru_cache(maxsize=64)
def repeats_of(line: Line) -> Ints | None:
    """Each station's cycles in a round. None unless each cycle always waits for the same cycles of others."""
    if line.model == "continuous" or line.failure_clock == "calendar" or scarce_crews(line):
        return None
    # The recursion counts parts. Only a customer's calls make a number of parts last whole weeks.
    if len(line.customers) > 1 or (follows_the_week(line) and not line.customers):
        return None
    if any(line.buffers[b].is_conveyor for b in line.caller_buffers.values()):
        return None
    for machine, inputs, outputs in zip(line.machines, line.inputs, line.outputs):
        chooses = (len(inputs) > 1 and not machine.assembly) or (len(outputs) > 1 and not machine.disassembly)
        if chooses or machine.scrap_rate or machine.batch > 1 or machine.count > 1:
            return None
    if line.shape != "network":
        return np.ones(len(line.nodes), dtype=np.int64)
    if _falls_apart(line):
        return None
    visits = visits_per_entry(line) @ entry_rates(line)
    if visits.max() > _MOST_CYCLES * visits.min():
        return None
    ratios = [Fraction(ratio).limit_denominator(_MOST_CYCLES) for ratio in (visits / visits.min()).tolist()]
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    repeats = [int(ratio * common) for ratio in ratios]
    return np.array(repeats) if sum(repeats) <= _MOST_CYCLES else None


def _falls_apart(line: Line) -> bool:
    return len(reachable([0], [*line.links, *(link[::-1] for link in line.links)])) < len(line.nodes)


def plan_rounds(layout: Layout, repeats: Ints) -> Rounds | None:
    """None if no order exists, as in a loop that is nearly full."""
    buffers = layout.buffers
    source, target = buffers["source"].astype(int), buffers["target"].astype(int)
    quantity, capacity = buffers["quantity"].astype(int), buffers["capacity"].astype(int)
    frees_late = (np.bincount(target)[target] == 1) & (quantity == 1) & (buffers["travel"] == 0) & (not layout.week)
    # A customer's buffer holds back its source by the times of the calls alone, whatever its size.
    stocks = layout.callers["buffer"]
    capacity[stocks], frees_late[stocks] = 1, False
    room = capacity + (frees_late & (not layout.before_service))
    initial, head_start = buffers["content"].astype(int), np.zeros(len(repeats), dtype=np.int64)
    initial[stocks] = 0
    # Pallets that their track cannot hold move on into the line, as they would by themselves.
    for _ in range(4 * len(repeats)):
        content = initial + head_start[source] - quantity * head_start[target]
        if ((content >= 0) & (content <= capacity)).all():
            order = _order(repeats.tolist(), source, target, quantity.tolist(), content.tolist(), room.tolist())
            return None if order is None else Rounds(order, repeats, head_start, content, room, frees_late)
        wanted = head_start.copy()
        np.maximum.at(wanted, target, head_start[target] - (capacity - content) // quantity)
        np.maximum.at(wanted, source, head_start[source] - content)
        head_start = wanted
    return None


def _order(
    left: list[int], source: Ints, target: Ints, quantity: list[int], content: list[int], room: list[int]
) -> Ints | None:
    """Play one round without time."""
    inputs, outputs = ([np.flatnonzero(end == i).tolist() for i in range(len(left))] for end in (target, source))
    order: list[int] = []
    while any(left):
        done = len(order)
        for i, (taken, filled) in enumerate(zip(inputs, outputs)):
            cycles = min(
                [left[i], *(content[b] // quantity[b] for b in taken), *(room[b] - content[b] for b in filled)]
            )
            for b in taken:
                content[b] -= cycles * quantity[b]
            for b in filled:
                content[b] += cycles
            left[i] -= cycles
            order += [i] * cycles
        if len(order) == done:
            return None
    return np.array(order)
