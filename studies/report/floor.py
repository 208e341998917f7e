"""Where each station and buffer stands in the drawing of a line. A spot is a column and a lane, which counts down."""

from itertools import count, islice
from math import ceil
from typing import Literal, NamedTuple

from evaluator import Line
from studies.report.branches import Path, branches, columns_of
from studies.report.ways import Spot, along_rows, between_lanes

Role = Literal["plain", "feeder", "rework", "track"]
#: So many fit the width of a report.
STATIONS_IN_A_ROW = 8
_LANES_TRIED = 6
# What speaks against a lane, in lanes of distance: a station or buffer in the way to it, and a conveyor to cross.
_IN_THE_WAY, _CROSSING = 4, 1.5


class Floor(NamedTuple):
    #: As in `Line.nodes`: the stations, and then the suppliers and customers.
    machines: list[Spot]
    buffers: list[Spot]
    #: The corners of each conveyor, in the direction of flow: into buffer 0, out of it, into buffer 1, and so on.
    conveyors: list[list[Spot]]
    #: By buffer.
    roles: list[Role]


def plan(line: Line, in_a_row: int = STATIONS_IN_A_ROW) -> Floor:
    """A serial line or a loop is set like text, in rows. In a network each branch gets a lane beside the main route."""
    return _in_lanes(line) if line.shape == "network" else _in_rows(line, in_a_row)


def _in_rows(line: Line, most: int) -> Floor:
    stations = len(line.nodes)
    in_a_row = ceil(stations / ceil(stations / most))
    machines: list[Spot] = [(2 * (i % in_a_row), i // in_a_row) for i in range(stations)]
    buffers = [(column + 1, lane) for column, lane in machines[: len(line.buffers)]]
    roles: list[Role] = ["plain" if target else "track" for _, target in line.links]
    return Floor(machines, buffers, along_rows(line, machines, buffers), roles)


def _in_lanes(line: Line) -> Floor:
    stations, paths = len(line.nodes), branches(line)
    columns = columns_of(line, paths)
    kinds: list[Role] = ["plain", *(_role(line, path, columns) for path in paths[1:])]
    lanes = _lanes([(paths[n], kinds[n]) for n in _inner_first(paths, kinds, columns)], columns)
    spots: list[Spot] = [(columns[node], lanes[node]) for node in sorted(lanes)]
    path_of = {node - stations: n for n, path in enumerate(paths) for node in path[1::2]}
    roles = [kinds[path_of[b]] for b in range(len(line.buffers))]
    headings = [_heading(paths[path_of[b]], columns) for b in range(len(line.buffers))]
    machines, buffers = spots[:stations], spots[stations:]
    return Floor(machines, buffers, between_lanes(line, machines, buffers, roles, headings), roles)


def _role(line: Line, path: Path, columns: dict[int, int]) -> Role:
    if path[1] - len(line.nodes) in line.tracks:
        return "track"
    if columns[path[-1]] <= columns[path[0]]:
        return "rework"
    into_assembly = line.nodes[path[-1]].assembly
    return "feeder" if path[0] in line.entries and len(line.outputs[path[0]]) == 1 and into_assembly else "plain"


def _heading(path: Path, columns: dict[int, int]) -> int:
    """1 for a path that runs from left to right, else -1."""
    first, second = path[1:3] if len(path) > 3 else path[::2]
    return 1 if columns[second] > columns[first] else -1


def _inner_first(paths: list[Path], roles: list[Role], columns: dict[int, int]) -> list[int]:
    """The order in which paths get their lanes, so that few cross.

    A path is followed by those that hang on it: short detours first, then feeders from upstream on, and tracks last.
    """
    owner = {node: n for n, path in reversed(list(enumerate(paths))) for node in path}
    ends = [[node for node in (path[0], path[-1]) if owner[node] != n] for n, path in enumerate(paths)]
    turn: dict[int, int] = {}

    def urgency(n: int) -> tuple[bool, int, int, int]:
        at = [columns[node] for node in ends[n]]
        parent = max((turn[owner[node]] for node in ends[n] if roles[n] != "track"), default=-1)
        return roles[n] != "track", parent, len(at), -abs(at[0] - at[1]) if len(at) == 2 else -sum(at)

    while ready := [n for n in range(len(paths)) if n not in turn and all(owner[node] in turn for node in ends[n])]:
        turn[max(ready, key=urgency)] = len(turn)
    return list(turn)


def _lanes(paths: list[tuple[Path, Role]], columns: dict[int, int]) -> dict[int, int]:
    """Feeders come from above and whatever returns runs below, unless the other side is clearer."""
    lanes: dict[int, int] = {}
    nodes: set[tuple[int, int]] = set()
    taken: set[tuple[int, int]] = set()
    for path, role in paths:
        own = {columns[node] for node in path if node not in lanes}
        ends = [(columns[node], lanes[node]) for node in (path[0], path[-1]) if node in lanes]
        span = range(min(columns[node] for node in path), max(columns[node] for node in path) + 1)
        # A station is wider than its column.
        wanted = {*span, min(own) - 1, max(own) + 1}
        home, side = ends[0][1] if ends else 0, -1 if role == "feeder" else 1
        nearby = (home + sign * distance for distance in count() for sign in (side, -side))
        free = islice((lane for lane in nearby if all((column, lane) not in taken for column in wanted)), _LANES_TRIED)
        crossed = {lane: _risers(ends, lane) for lane in free}
        lane = min(
            crossed,
            key=lambda lane: (
                abs(lane - home) + _IN_THE_WAY * len(crossed[lane] & nodes) + _CROSSING * len(crossed[lane] & taken)
            ),
        )
        nodes |= {(column, lane) for column in own}
        taken |= {(column, lane) for column in wanted} | crossed[lane]
        lanes = dict.fromkeys(path, lane) | lanes
    return lanes


def _risers(ends: list[tuple[int, int]], lane: int) -> set[tuple[int, int]]:
    """The spots that a branch's conveyors cross between its lane and its ends."""
    return {(column, between) for column, own in ends for between in range(min(own, lane) + 1, max(own, lane))}
