"""A line's graph as the arrays that the sweeps walk. Nothing here depends on capacities or failures.

Buffer b has two *ends*: 2b at its source and 2b + 1 at its target. Flows, and all amounts of parts, are counted in
*nominal* units: what passes a place for one part out of the line. So scrap, shares and quantities only rescale.
"""

from enum import IntEnum
from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.line.description import Line
from evaluator.line.flows import entry_rates, flows_per_entry, passed_on, visits_per_entry
from evaluator.line.packing import pack
from evaluator.line.pallets import pallet_loops
from evaluator.line.routing import reachable, shortest_route

NONE = -1
SOURCE, TARGET = 0, 1


class Origin(IntEnum):
    """Where the inputs that a merge serves ahead of a buffer come from."""

    #: Entries that do not feed this buffer, so they can crowd it out.
    ELSEWHERE = 0
    #: A split further upstream, which feeds this buffer too.
    BRANCH = 1
    #: The merge itself: they are rework.
    REWORK = 2


class Graph(NamedTuple):
    #: The buffers, from the leaves of the graph to its last machine.
    order: Ints
    #: The last buffer of each ring.
    tracks: Ints
    # By end.
    machine: Ints
    #: The ends others[first_other[e]:first_other[e + 1]] are those whose waits its machine brings to end e.
    first_other: Ints
    others: Ints
    #: Whether a wait at this end is a wait of its machine. At a merge, that holds only for the last input.
    binding: Bools
    #: The other end at its machine that belongs to the same ring.
    along_ring: Ints
    # By buffer.
    #: The share of its source's cycles that yield a part for it, and of its target's that take one from it.
    sent: Floats
    taken: Floats
    #: At a merge: the input that is served just before it, and the one that is served last.
    ahead: Ints
    last: Ints
    origin: Ints
    #: Whether its flow is a fixed multiple of that of every other input.
    in_proportion: Bools
    #: The ends detour[first_detour[b]:first_detour[b + 1]] pass a stop of the merge on to the split that feeds b.
    first_detour: Ints
    detour: Ints
    #: Likewise, the ends that a stop of that split reaches on its way to the merge through b.
    first_branch: Ints
    branch: Ints
    #: Parts for a nominal one: through each buffer, and by machine.
    flow: Floats
    load: Floats


class Ring(NamedTuple):
    """The buffers that one set of pallets goes round, in order. The last returns them."""

    buffers: list[int]
    pallets: int


@lru_cache(maxsize=256)
def graph_of(line: Line) -> Graph:
    count, merges, rings = len(line.buffers), merges_of(line), rings_of(line)
    load, flow = _nominal_flows(line)
    machine = list(chain.from_iterable(line.links))
    ahead, last, taken = np.full(count, NONE), np.full(count, NONE), np.ones(count)
    origin, in_proportion = np.zeros(count, dtype=np.int64), np.ones(count, dtype=bool)
    binding, detours, branches = [True] * len(machine), [list[int]()] * count, [list[int]()] * count
    for inputs in merges:
        ahead[inputs[1:]], last[inputs], taken[inputs] = inputs[:-1], inputs[-1], flow[inputs] / flow[inputs].sum()
        in_proportion[inputs] = np.linalg.matrix_rank(flows_per_entry(line)[inputs], tol=1e-9) == 1
        for n, b in enumerate(inputs[1:], 1):
            origin[b] = _origin(line, inputs[:n], b)
        for b in inputs[:-1]:
            binding[2 * b + TARGET], (detours[b], branches[b]) = False, _way_round(line, b)

    ends: list[list[int]] = [[] for _ in line.machines]
    for end, i in enumerate(machine):
        ends[i].append(end)
    others = [[k for k in ends[i] if k != end and binding[k]] for end, i in enumerate(machine)]
    for inputs in merges:
        for b in inputs[:-1]:
            # Whatever blocks the merge of a rework loop has already stopped the flow of rework.
            seen = [] if returns(line, b) else others[2 * b + TARGET]
            others[2 * b + TARGET] = [k for k in seen if k != 2 * inputs[-1] + TARGET]
    along_ring = np.full(len(machine), NONE)
    for ring in rings:
        arriving, leaving = 2 * np.array(ring.buffers) + TARGET, 2 * np.roll(ring.buffers, -1) + SOURCE
        along_ring[arriving], along_ring[leaving] = leaving, arriving
    sent = passed_on(line) if line.shape == "network" or line.plant_keys else np.ones(count)
    return Graph(
        _ints(_sweep_order(line, machine, ends, binding)),
        _ints([ring.buffers[-1] for ring in rings]),
        _ints(machine),
        *_packed(others),
        np.array(binding, dtype=bool),
        along_ring,
        sent,
        taken,
        ahead,
        last,
        origin,
        in_proportion,
        *_packed(detours),
        *_packed(branches),
        flow,
        load,
    )


def merges_of(line: Line) -> list[list[int]]:
    """The inputs of each merge, in the order in which it serves them."""
    merging = [inputs for m, inputs in zip(line.machines, line.inputs) if len(inputs) > 1 and not m.assembly]
    return [sorted(inputs, key=lambda b: line.buffers[b].priority or 1) for inputs in merging]


def rings_of(line: Line) -> list[Ring]:
    """Every set of pallets that goes round a plain ring. `uncovered` names any that does not."""
    if line.population is not None:
        return [Ring(list(range(len(line.buffers))), line.population)]
    rings = []
    for loop in pallet_loops(line):
        members = np.flatnonzero(loop.per_place).tolist()
        leaving = {line.links[b][SOURCE]: b for b in members}
        if len(leaving) == len(members) and (loop.per_place[members] == 1).all():
            buffers = [loop.track]
            for _ in members:
                buffers.append(leaving[line.links[buffers[-1]][TARGET]])
            rings.append(Ring(buffers[1:], line.buffers[loop.track].pallets or 0))
    return rings


@lru_cache(maxsize=256)
def uncovered(line: Line) -> str | None:
    """What the graph has that the sweeps cannot follow, if anything."""
    if line.shape != "network":
        return None
    rings = rings_of(line)
    members = [b for ring in rings for b in ring.buffers]
    if len(rings) < len(line.tracks) or len(set(members)) < len(members):
        return "pallets that share buffers with others, or take several routes"
    # Without the tracks and the merges' further inputs, a second way to an assembly can only come from a fork.
    joining = [b for m, inputs in zip(line.machines, line.inputs) if m.assembly for b in inputs]
    group = list(range(len(line.machines)))
    for b in sorted(_spanning(line), key=joining.__contains__):
        source, target = (group[i] for i in line.links[b])
        if source == target and b in joining:
            return "branches that part and are assembled again"
        group = [target if each == source else each for each in group]
    return None


def is_connected(line: Line) -> bool:
    return len(reachable([0], [*line.links, *(link[::-1] for link in line.links)])) == len(line.machines)


def returns(line: Line, b: int) -> bool:
    """Whether the parts in buffer `b` can have been at its target before."""
    source, target = line.links[b]
    return source in reachable([target], routes_of(line))


def routes_of(line: Line) -> list[tuple[int, int]]:
    """The links that carry parts."""
    return [line.links[b] for outputs in line.outputs for b in outputs]


def _spanning(line: Line) -> list[int]:
    """The buffers that carry parts, with only the last input of each merge."""
    passed_over = {b for inputs in merges_of(line) for b in inputs[:-1]}
    return [b for outputs in line.outputs for b in outputs if b not in passed_over]


def _nominal_flows(line: Line) -> tuple[Floats, Floats]:
    if line.shape == "loop" or (line.shape == "serial" and not line.plant_keys):
        return np.ones(len(line.machines)), np.ones(len(line.buffers))
    load = visits_per_entry(line) @ entry_rates(line)
    load /= (load * [1 - machine.scrap_rate for machine in line.machines])[pack(line).good_exit].sum()
    return load, load[pack(line).source] * passed_on(line)


def _origin(line: Line, ahead: list[int], b: int) -> Origin:
    fed = flows_per_entry(line) > 1e-12
    if (fed[ahead].any(axis=0) & ~fed[b]).any():
        return Origin.ELSEWHERE
    return Origin.REWORK if all(returns(line, other) for other in ahead) else Origin.BRANCH


def _way_round(line: Line, b: int) -> tuple[list[int], list[int]]:
    """The `detour` and the `branch` of an input. The first is NONE if the merge has no other way to what feeds it."""
    end_of = {}
    for other in _spanning(line):
        source, target = line.links[other]
        end_of[source, target], end_of[target, source] = 2 * other + TARGET, 2 * other + SOURCE
    route = shortest_route(line.links[b][TARGET], line.links[b][SOURCE], end_of)
    splits = [n for n, machine in enumerate(route) if len(line.outputs[machine]) > 1]
    ends = [end_of[step] for step in pairwise(route)]
    return (ends[: splits[-1]], [*ends[splits[-1] :], 2 * b + TARGET]) if splits else ([NONE], [])


def _sweep_order(line: Line, machine: list[int], ends: list[list[int]], binding: list[bool]) -> list[int]:
    """Depth first from an exit of each separate line, each buffer after all that lie beyond it.

    Names decide between equals, so that the order of the rows of a table has no effect.
    """
    names = [each.name for each in line.machines]
    ends = [sorted(own, key=lambda end: (end % 2 == SOURCE, names[machine[end ^ 1]])) for own in ends]
    exits = pack(line).good_exit
    roots = range(len(ends)) if line.population else sorted(range(len(ends)), key=lambda i: (exits[i], names[i]))
    order: list[int] = []
    entered, visited = set(), set()
    stack = [(NONE, [end for root in reversed(roots) for end in ends[root]])]
    while stack:
        buffer, waiting = stack[-1]
        if not waiting:
            stack.pop()
            order.append(buffer)
        elif (end := waiting.pop(0)) // 2 not in entered:
            entered.add(end // 2)
            visited.add(machine[end])
            beyond = machine[end ^ 1]
            stack.append((end // 2, [] if beyond in visited else sorted(ends[beyond], key=binding.__getitem__)))
            visited.add(beyond)
    return order[:-1]


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int64)


def _packed(lists: list[list[int]]) -> tuple[Ints, Ints]:
    """Where each list starts, and all of them in a row."""
    return _ints([0, *accumulate(map(len, lists))]), _ints(list(chain.from_iterable(lists)))
