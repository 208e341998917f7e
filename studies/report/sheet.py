"""A floor plan on the page, in pixels with y downward. One that is too wide is cut into bands, one below the other."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from studies.report.floor import STATIONS_IN_A_ROW, Floor
from studies.report.ways import Spot

_PAGE, _LEAST_WIDTH = 1000, 320
_LEAST_PITCH, _MOST_PITCH = 60, 100
# The columns that a band gives up for its joints, and how many more a cut may come early.
_FOR_JOINTS, _LEEWAY = 2, 4
_STUB, _JOINT = 0.4, 0.2
# The room above and below a lane: with buffers or stations in it, and with conveyors alone.
_FULL_LANE, _THIN_LANE, _BETWEEN_BANDS = (56, 48), (8, 8), 26
_SMALL_PRINT = 14


class Sheet(NamedTuple):
    machines: list[Spot]
    buffers: list[Spot]
    #: By buffer, the way from its source to its target: in one piece for each band that it passes.
    ways: list[list[list[Spot]]]
    #: Where one band ends and the next begins.
    rules: list[int]
    width: int
    height: int


def on_the_page(floor: Floor, in_a_row: int = STATIONS_IN_A_ROW, *, small_print: bool = False) -> Sheet:
    """With `small_print`, there is room for one more line of text under the buffers."""
    whole_ways = [[*into, *onward[1:]] for into, onward in zip(floor.conveyors[::2], floor.conveyors[1::2])]
    cuts = _cuts(floor, whole_ways, 2 * in_a_row)
    origins = [0, *(cut + 0.5 for cut in cuts)]
    pieces = [list(_pieces(way, cuts)) for way in whole_ways]
    nodes = [(bisect(cuts, spot[0]), spot) for spot in floor.machines + floor.buffers]
    corners = [(band, spot) for way in pieces for band, piece in way for spot in piece]

    margins = [(nodes[: len(floor.machines)], 0.7), (corners, _JOINT if cuts else 0.1)]
    edges = [x - origins[band] + side * by for spots, by in margins for band, (x, _) in spots for side in (-1, 1)]
    left, columns = min(edges), max(edges) - min(edges)
    pitch = min(max(_PAGE / columns, _LEAST_PITCH), _MOST_PITCH)
    heights, bottoms = _heights(nodes, corners, _SMALL_PRINT if small_print else 0)

    def placed(band: int, spot: Spot) -> Spot:
        return round((spot[0] - origins[band] - left) * pitch, 1), heights[band, spot[1]]

    spots = [placed(*node) for node in nodes]
    ways = [[[placed(band, spot) for spot in piece] for band, piece in way] for way in pieces]
    width = max(round(columns * pitch), _LEAST_WIDTH)
    machines, buffers = spots[: len(floor.machines)], spots[len(floor.machines) :]
    return Sheet(machines, buffers, ways, [y + _BETWEEN_BANDS // 2 for y in bottoms[:-1]], width, bottoms[-1])


def _cuts(floor: Floor, ways: list[list[Spot]], most_columns: int) -> list[float]:
    """Between which columns to cut, so that the bands are about equally wide and few conveyors are cut."""
    columns = round(max(x for x, _ in floor.machines + floor.buffers)) + 1
    if columns <= most_columns:
        return []
    runs = [sorted((p[0], q[0])) for way in ways for p, q in pairwise(way)]
    cuts, done, band = [], 0, most_columns - _FOR_JOINTS
    while (rest := columns - done) > band:
        even = rest / ceil(rest / band)
        options = range(band - _LEEWAY, band + 1, 2)
        crossed = {n: sum(low < done + n - 0.5 < high for low, high in runs) for n in options}
        done += min(options, key=lambda n: (ceil((rest - n) / band), crossed[n], abs(n - even)))
        cuts.append(done - 0.5)
    return cuts


def _pieces(way: list[Spot], cuts: list[float]) -> Iterator[tuple[int, list[Spot]]]:
    """The way's part in each band. It sticks out a little on both sides of a cut."""
    band, piece = bisect(cuts, way[0][0]), [way[0]]
    for column, lane in way[1:]:
        while (goal := bisect(cuts, column)) != band:
            step = 1 if goal > band else -1
            cut = cuts[min(band, band + step)]
            yield band, [*piece, (cut + step * _STUB, lane)]
            band, piece = band + step, [(cut - step * _STUB, lane)]
        piece.append((column, lane))
    yield band, piece


def _heights(
    nodes: list[tuple[int, Spot]], corners: list[tuple[int, Spot]], more_below: int
) -> tuple[dict[tuple[int, float], float], list[int]]:
    """The y of each lane that a band uses, and where each band ends."""
    rooms: dict[int, dict[float, tuple[int, int]]] = defaultdict(dict)
    for spots, room in ((corners, _THIN_LANE), (nodes, (_FULL_LANE[0], _FULL_LANE[1] + more_below))):
        for band, (_, lane) in spots:
            rooms[band][lane] = room
    heights: dict[tuple[int, float], float] = {}
    bottoms: list[int] = []
    for band in sorted(rooms):
        y = bottoms[-1] + _BETWEEN_BANDS if bottoms else 0
        for lane, (above, below) in sorted(rooms[band].items()):
            heights[band, lane] = y + above
            y += above + below
        bottoms.append(y)
    return heights, bottoms
