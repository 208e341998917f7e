"""Where each station and buffer stands in the drawing of a line.

Stations and buffers are the nodes of one graph: node i is machine i, and the buffers follow. A spot is a column and a
lane, which counts downward.
"""

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from itertools import count, islice, pairwise
from math import ceil
from typing import NamedTuple

from evaluator import Line

Spot = tuple[float, float]
_STATIONS_IN_A_ROW = 8
# A branch leaves a station this far right of its middle, and enters as far left.
_PORT = 0.3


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
        leave = start[0] + _PORT
        conveyors.append([start, spot] if start[1] == spot[1] else [(leave, start[1]), (leave, spot[1]), spot])
        conveyors.append(_onward(start, spot, end) if line.shape == "network" else _along_rows(spot, end))
    return Floor(machines, buffers, conveyors)


def _along_rows(spot: Spot, end: Spot) -> list[Spot]:
    if end[0] > spot[0]:
        return [spot, end]
    # A loop's way back to the first row passes outside the ways back to the others.
    right, below, left = spot[0] + 0.6, spot[1] + 0.5, end[0] - (0.95 if end[1] == 0 else 0.8)
    return [spot, (right, spot[1]), (right, below), (left, below), (left, end[1]), end]


def _onward(start: Spot, spot: Spot, end: Spot) -> list[Spot]:
    if spot[1] == end[1]:
        return [spot, end]
    enter = end[0] - _PORT
    if start[1] != spot[1] or (start[0] < spot[0]) != (end[0] < spot[0]):
        return [spot, (enter, spot[1]), (enter, end[1])]
    # The way straight back would run through its own branch.
    right, between = spot[0] + 0.6, spot[1] + (0.5 if end[1] > spot[1] else -0.5)
    return [spot, (right, spot[1]), (right, between), (enter, between), (enter, end[1])]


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
    starts = sorted(set(range(stations)) - {target for _, target in line.links}, reverse=True)
    while starts:
        path = [starts.pop()]
        while ways[path[-1]] and (len(path) == 1 or path[-1] not in seen):
            seen.add(path[-1])
            b = ways[path[-1]].pop()
            path += [stations + b, line.links[b][1]]
        if len(path) > 1:
            branches.append(path)
            starts += path[-3::-2]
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
    # A feeder stands next to the station that it feeds, and not at the left edge.
    followers = Counter(before for befores in left_of.values() for before in befores)
    for path in branches[1:]:
        for before, node in reversed(list(pairwise(path))):
            if followers[before] == 1 and before in left_of.get(node, ()):
                columns[before] = columns[node] - 1
    return columns


def _in_lanes(line: Line) -> list[Spot]:
    branches = _branches(line)
    columns = _columns(branches)
    lanes: dict[int, int] = {}
    taken: set[tuple[int, int]] = set()
    for path in branches:
        span = range(min(columns[node] for node in path), max(columns[node] for node in path) + 1)
        ends = [(columns[node], lanes[node]) for node in (path[0], path[-1]) if node in lanes]
        nearby = ((ends[0][1] if ends else 0) + side * distance for distance in count() for side in (1, -1))
        free = islice((lane for lane in nearby if all((column, lane) not in taken for column in span)), 4)
        spots = {(columns[node], lane) for node, lane in lanes.items()}
        lane = min(free, key=lambda lane: len(_risers(ends, lane) & spots))
        taken |= {(column, lane) for column in span} | _risers(ends, lane)
        lanes = dict.fromkeys(path, lane) | lanes
    top = min(lanes.values())
    return [(columns[node], lanes[node] - top) for node in sorted(lanes)]


def _risers(ends: list[tuple[int, int]], lane: int) -> set[tuple[int, int]]:
    """The spots that a branch's conveyors cross between its lane and its ends."""
    return {(column, between) for column, own in ends for between in range(min(own, lane) + 1, max(own, lane))}
