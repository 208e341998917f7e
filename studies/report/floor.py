"""Where each station and buffer stands in the drawing of a line.

Stations and buffers are the nodes of one graph: node i is machine i, and the buffers follow. A spot is a column and a
lane, which counts downward.
"""

from graphlib import CycleError, TopologicalSorter
from itertools import count, pairwise
from math import ceil
from typing import NamedTuple

from evaluator import Line

Spot = tuple[float, float]
_STATIONS_IN_A_ROW = 8


class Floor(NamedTuple):
    machines: list[Spot]
    buffers: list[Spot]
    #: The corners of each conveyor, in the direction of flow: into buffer 0, out of it, into buffer 1, and so on.
    conveyors: list[list[Spot]]


def plan(line: Line) -> Floor:
    """A serial line or a loop is set like text, in rows. In a network each branch gets a lane beside the main route."""
    stations = len(line.machines)
    spots = _in_lanes(line) if line.shape == "network" else _in_rows(line)
    machines, buffers = spots[:stations], spots[stations:]
    conveyors = []
    for (source, target), spot in zip(line.links, buffers):
        start, end = machines[source], machines[target]
        conveyors.append([start, (start[0], spot[1]), spot])
        if line.shape != "network" and end[0] < spot[0]:
            conveyors.append(_way_back(spot, end, margin=0.95 if target == 0 else 0.8))
        else:
            conveyors.append([spot, (end[0], spot[1]), end])
    return Floor(machines, buffers, conveyors)


def _way_back(start: Spot, end: Spot, margin: float) -> list[Spot]:
    right, below, left = start[0] + 0.5, start[1] + 0.5, end[0] - margin
    return [start, (right, start[1]), (right, below), (left, below), (left, end[1]), end]


def _in_rows(line: Line) -> list[Spot]:
    stations = len(line.machines)
    in_a_row = ceil(stations / ceil(stations / _STATIONS_IN_A_ROW))
    machines: list[Spot] = [(2 * (i % in_a_row), i // in_a_row) for i in range(stations)]
    return machines + [(column + 1, lane) for column, lane in machines[: len(line.buffers)]]


def _branches(line: Line) -> list[list[int]]:
    """The network cut into paths, the main route first. Each follows the largest shares until it meets another."""
    stations = len(line.machines)
    ways: list[list[int]] = [[] for _ in range(stations)]
    for b in sorted(range(len(line.buffers)), key=lambda b: line.buffers[b].share or 1):
        ways[line.links[b][0]].append(b)
    branches, seen = [], set()
    starts = sorted(set(range(stations)) - {target for _, target in line.links})
    for start in starts:
        seen.add(start)
        if ways[start]:
            path = [start]
            while ways[path[-1]]:
                b = ways[path[-1]].pop()
                path += [stations + b, line.links[b][1]]
                if path[-1] in seen:
                    break
                seen.add(path[-1])
            branches.append(path)
            starts += [machine for machine in path[::2] if ways[machine]]
    return branches


def _columns(branches: list[list[int]]) -> dict[int, int]:
    """Each node stands right of its neighbour on a branch. A branch that returns upstream runs from right to left."""
    left_of: dict[int, set[int]] = {}
    for path in branches:
        for direction in (path, path[::-1], path[:-1]):
            trial = left_of | {node: left_of.get(node, set()) | {before} for before, node in pairwise(direction)}
            try:
                order = list(TopologicalSorter(trial).static_order())
            except CycleError:
                continue
            left_of = trial
            break
    columns: dict[int, int] = {}
    for node in order:
        columns[node] = max((columns[before] + 1 for before in left_of.get(node, ())), default=0)
    return columns


def _in_lanes(line: Line) -> list[Spot]:
    branches = _branches(line)
    columns = _columns(branches)
    lanes: dict[int, int] = {}
    taken: set[tuple[int, int]] = set()
    for path in branches:
        span = range(min(columns[node] for node in path), max(columns[node] for node in path) + 1)
        nearby = (lanes.get(path[0], 0) + side * distance for distance in count() for side in (1, -1))
        lane = next(lane for lane in nearby if all((column, lane) not in taken for column in span))
        taken |= {(column, lane) for column in span}
        lanes = dict.fromkeys(path, lane) | lanes
    return [(columns[node], lanes[node] - min(lanes.values())) for node in sorted(lanes)]
