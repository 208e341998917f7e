"""Which designs can deadlock in the worst case, whether or not a run happens to show it.

A deadlock is a circle of machines, each waiting for room in a buffer or for parts from one. A buffer that blocks holds
at least so many parts, and one that starves at most so many. Round a circle of pallets or of a fork and its assembly,
the parts are conserved, so it can close only if those bounds leave room for them. A rework loop is open, and can close
only if its merges let in enough parts to fill it. With batches or several routes the bounds are cautious: a design
that passes is safe, but one that fails may be safe too.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.line.pallets import pallet_loops
from evaluator.line.routing import reachable

# Loops multiply with branches within them; so many are examined.
_MOST_LOOPS = 2_000
_ROUNDING = 1e-6


def can_deadlock(line: Line, designs: Floats, pallets: Floats | None = None) -> Bools:
    """For each row of capacities. It needs no simulation.

    `pallets` has a row for each design, with the number on each return track, or on a closed line's last buffer.
    Without it, they are the line's own.
    """
    designs = np.asarray(designs, dtype=float)
    risky = np.zeros(len(designs), dtype=bool)
    if line.shape == "serial":
        return risky
    blocking = _least_when_blocking(line, designs)
    pallets = np.broadcast_to(_pallets(line) if pallets is None else pallets, designs.shape).astype(float)
    for loop in _rework_loops(line):
        risky |= _can_fill(line, designs, pallets, loop, blocking[:, loop].sum(axis=1))
    conserves = line.population or line.tracks or any(machine.disassembly for machine in line.nodes)
    return risky | _can_close(line, blocking, pallets) if conserves and line.model != "continuous" else risky


@lru_cache(maxsize=64)
def _steps(line: Line) -> tuple[Ints, Ints]:
    """For each buffer, what its target takes at once, and the step in which the parts that come to it move."""
    packed = pack(line)
    need = packed.batch[packed.target] * np.array([buffer.quantity for buffer in line.buffers])
    singly = (packed.share < 1) | (_pallets(line) > 0) | [line.nodes[i].scrap_rate > 0 for i in packed.source]
    return need, np.where(singly, 1, np.gcd(need, packed.batch[packed.source]))


def _pallets(line: Line) -> Ints:
    pallets = np.array([buffer.pallets or 0 for buffer in line.buffers])
    pallets[-1] += line.population or 0
    return pallets


def _least_when_blocking(line: Line, designs: Floats) -> Floats:
    """The fewest parts in each buffer and on the machines before it, when it blocks them all."""
    if line.model == "continuous":
        return designs
    packed, (_, step) = pack(line), _steps(line)
    if line.blocking == "after_service":
        return (designs // step + packed.parallel[packed.source]) * step
    return ((designs - packed.batch[packed.source]) // step + 1) * step


def _can_close(line: Line, blocking: Floats, pallets: Floats) -> Bools:
    """Whether a circle of waits has no part to spare: Bellman and Ford's search, on all designs at once."""
    (before, after), weights = _successions(line), _weights(line)
    spare = np.hstack([blocking - pallets, pallets - _stranded(line)]) * np.tile(weights, 2)
    # Taking a little off each wait makes a sum of 0 negative.
    spare = (spare - _ROUNDING * weights.min()).T
    waits, firsts = np.unique(after, return_index=True)
    least, falling = np.zeros_like(spare), np.zeros(len(blocking), dtype=bool)
    for _ in range(len(spare) + 1 if len(waits) else 0):
        lower = np.minimum(np.minimum.reduceat((least + spare)[before], firsts), least[waits])
        falling, least[waits] = (lower < least[waits]).any(axis=0), lower
        if not falling.any():
            break
    return falling


@lru_cache(maxsize=64)
def _successions(line: Line) -> tuple[Ints, Ints]:
    """Each wait, and one that the awaited machine may have. The waits for room come first, then those for parts."""
    count, pairs = len(line.buffers), []
    for i, machine in enumerate(line.nodes):
        filled, taken = ([b for b, link in enumerate(line.links) if link[end] == i] for end in (0, 1))
        merged = set() if machine.assembly else set(line.inputs[i])
        pairs += [(b, c) for b in taken for c in filled] + [(count + b, count + c) for b in filled for c in taken]
        pairs += [(count + b, c) for b in filled for c in filled if b != c]
        pairs += [(b, count + c) for b in taken for c in taken if b != c and not merged >= {b, c}]
    # A starved merge waits for all its inputs, so one stands for all. That must not be one that returns its own parts.
    left_out = {count + b for b in _later_inputs(line)}
    pairs = [pair for pair in pairs if left_out.isdisjoint(pair)]
    before, after = np.array(sorted(pairs, key=lambda pair: pair[1]), dtype=np.int64).reshape(-1, 2).T
    return before, after


def _later_inputs(line: Line) -> Iterator[int]:
    """Each merge's inputs, but for that on the shortest way from an entry."""
    reached = list(line.entries)
    for i in reached:
        for b in line.outputs[i]:
            if (target := line.links[b][1]) not in reached:
                reached.append(target)
            elif not line.nodes[target].assembly:
                yield b


@lru_cache(maxsize=64)
def _stranded(line: Line) -> Ints:
    """The most parts that stay behind each buffer's starved target. A merge starves only when all its branches do."""
    need, step = _steps(line)
    own, backwards = need - step, [line.links[b][::-1] for inputs in line.inputs for b in inputs]
    stranded = own.copy()
    for i, (machine, inputs) in enumerate(zip(line.nodes, line.inputs)):
        if len(inputs) > 1 and not machine.assembly and own.any():
            ways = [link for link in backwards if link[0] != i]
            behind = {
                b: {b}.union(*(line.inputs[j] for j in reachable([line.links[b][0]], ways) - {i})) for b in inputs
            }
            for b in inputs:
                stranded[b] += own[list(set().union(*behind.values()) - behind[b])].sum()
    return stranded


@lru_cache(maxsize=64)
def _weights(line: Line) -> Floats:
    """What a part in each buffer counts for: one of the four that an assembly takes is a quarter of its product."""
    weights: dict[int, float] = {}
    while len(weights) < len(line.nodes):
        known = len(weights)
        for buffer, (source, target) in zip(line.buffers, line.links):
            if source in weights:
                weights.setdefault(target, weights[source] * buffer.quantity)
            elif target in weights:
                weights[source] = weights[target] / buffer.quantity
        if len(weights) == known:
            weights[min(set(range(len(line.nodes))) - set(weights))] = 1.0
    return np.array([weights[source] for source, _ in line.links])


@lru_cache(maxsize=64)
def _rework_loops(line: Line) -> list[list[int]]:
    """The buffers of each way that leads parts back to where they have been."""

    def loops(start: int, among: set[int]) -> Iterator[list[int]]:
        ways = [[b] for b in line.outputs[start]]
        while ways:
            way = ways.pop()
            if (end := line.links[way[-1]][1]) == start:
                yield way
            elif end > start and end in among and all(line.links[b][0] != end for b in way):
                ways += [[*way, b] for b in line.outputs[end]]

    machines = range(0 if line.population else len(line.nodes))
    return list(islice((loop for start in machines for loop in loops(start, _round_trips(line, start))), _MOST_LOOPS))


@lru_cache(maxsize=256)
def _round_trips(line: Line, i: int) -> set[int]:
    """The machines to which parts can go from machine `i`, and come back."""
    links = [line.links[b] for outputs in line.outputs for b in outputs]
    return reachable([i], links) & reachable([i], [link[::-1] for link in links])


def _can_fill(line: Line, designs: Floats, pallets: Floats, loop: list[int], needed: Floats) -> Bools:
    """Whether so many parts can get into the loop itself, into all the loops that it touches, and onto pallets."""
    machines = _round_trips(line, line.links[loop[0]][0])
    tangle = [b for i in machines for b in line.outputs[i] if line.links[b][1] in machines]
    around = [each.track for each in pallet_loops(line) if each.per_place[loop].all()]
    most = np.minimum(_most_within(line, designs, loop), _most_within(line, designs, tangle))
    return np.minimum(most, pallets[:, around].min(axis=1, initial=math.inf)) >= needed


def _most_within(line: Line, designs: Floats, inside: Sequence[int]) -> Floats:
    """The most parts in these buffers and on their machines. A merge lets one in only if those before it have none."""
    packed, machines = pack(line), {line.links[b][0] for b in inside}
    # A merge does not wait for parts on a conveyor until that is full. A fluid needs no place to be served first.
    free = np.where([buffer.is_conveyor for buffer in line.buffers], 1, designs - packed.batch[packed.target] + 1)
    free = free + (line.model == "continuous")
    least_free = np.full(len(designs), np.inf)
    for i in machines:
        machine, served = line.nodes[i], [b for b in packed.by_priority.tolist() if b in line.inputs[i]]
        outside = next((rank for rank, b in enumerate(served) if b not in inside), None)
        if outside is not None and not machine.assembly:
            least_free = np.minimum(least_free, free[:, served[:outside]].sum(axis=1))
    on_machines = (packed.batch * packed.parallel)[list(machines)].sum() * (line.blocking == "after_service")
    return designs[:, list(inside)].sum(axis=1) + on_machines - least_free
