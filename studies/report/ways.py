"""The corners of the conveyors in the drawing of a line: into buffer 0, out of it, into buffer 1, and so on."""

from collections.abc import Hashable, Sequence
from math import copysign
from typing import NamedTuple

from evaluator import Line

Spot = tuple[float, float]
# Where a conveyor may meet a station's top or bottom, in columns from its middle, and where it may pass beside one.
_PORTS, _BYPASSES = (0.3, 0.1, -0.1, -0.3), (0.7, -0.7)
_HALF_A_STATION = 0.65
# A conveyor turns round this far beyond a buffer. It runs back this far from its lane, and steps aside at that.
_BEYOND, _BETWEEN_LANES, _STEP_ASIDE = 0.48, 0.45, 0.3
# Each step aside gets a height of its own.
_APART = 1e-4


def along_rows(line: Line, machines: Sequence[Spot], buffers: Sequence[Spot]) -> list[list[Spot]]:
    ways = []
    for (source, target), spot in zip(line.links, buffers):
        end = machines[target]
        # A loop's way back to the first row passes outside the ways back to the others.
        right, below, left = spot[0] + _BEYOND, spot[1] + _BETWEEN_LANES, end[0] - (0.95 if end[1] == 0 else 0.8)
        back = [(right, spot[1]), (right, below), (left, below), (left, end[1])]
        ways += [[machines[source], spot], [spot, end] if end[0] > spot[0] else [spot, *back, end]]
    return ways


def between_lanes(
    line: Line, machines: Sequence[Spot], buffers: Sequence[Spot], roles: Sequence[str], headings: Sequence[int]
) -> list[list[Spot]]:
    """Parts cross a buffer from left to right where its heading is 1, and the other way where it is -1."""
    risers, ways = _Risers(machines), []

    def leg(station: Spot, buffer: Spot, toward: int, side: int, role: str) -> list[Spot]:
        """From a station to the end of a buffer that faces right, if `toward` is 1, or left."""
        (column, lane), owner = buffer, (station, side, role)
        if (station[0] + side * _PORTS[0] - column) * toward > 0:
            return [station, buffer] if station[1] == lane else [*risers.reach(station, lane, side, owner), buffer]
        # The straight way would run through the buffer's own branch.
        beyond, between = column + _BEYOND * toward, lane + copysign(_BETWEEN_LANES, station[1] - lane)
        return [*risers.reach(station, between, side, owner), (beyond, between), (beyond, lane), buffer]

    for (source, target), buffer, role, heading in zip(line.links, buffers, roles, headings):
        ways.append(leg(machines[source], buffer, -heading, 1, role))
        ways.append(leg(machines[target], buffer, heading, -1, role)[::-1])
    return ways


class _Riser(NamedTuple):
    column: float
    top: float
    bottom: float
    owner: Hashable


class _Risers:
    """The upright conveyors. Only those of one `owner`, such as the branches of one split, share their way."""

    def __init__(self, machines: Sequence[Spot]) -> None:
        self._machines = machines
        self._drawn: list[_Riser] = []

    def reach(self, station: Spot, lane: float, side: int, owner: Hashable) -> list[Spot]:
        """The corners from a station to another lane, on its right or left `side` if that is clear."""
        column, own = station
        top, bottom = sorted((own, lane))
        options = [_Riser(column + side * offset, top, bottom, owner) for offset in (*_PORTS, *_BYPASSES)]
        riser = min(options, key=self._clashes)
        self._drawn.append(riser)
        if abs(riser.column - column) < _HALF_A_STATION:
            return [(riser.column, own), (riser.column, lane)]
        port = column + copysign(_PORTS[0], riser.column - column)
        step = own + copysign(_STEP_ASIDE + len(self._drawn) * _APART, lane - own)
        return [(port, own), (port, step), (riser.column, step), (riser.column, lane)]

    def _clashes(self, riser: _Riser) -> tuple[int, int]:
        """The stations that it runs through, and the other risers that it runs along."""
        column, top, bottom, owner = riser
        stations = sum(abs(x - column) < _HALF_A_STATION and top < y < bottom for x, y in self._machines)
        rivals = (other for other in self._drawn if other.owner != owner and abs(other.column - column) < 0.05)
        return stations, sum(max(top, other.top) < min(bottom, other.bottom) for other in rivals)
