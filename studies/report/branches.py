"""A network cut into the paths that a drawing shows as straight rows, and the column of each station and buffer.

Stations and buffers are the nodes of one graph: node i is `line.nodes[i]`, and the buffers follow. Suppliers and
customers count as stations here.
"""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from evaluator import Line
from evaluator.line import pallet_loops

Path = list[int]
# In the choice of the main route, a buffer that pallets pass counts as so many others.
_ON_PALLETS = 3


class _Prospect(NamedTuple):
    """How well a way would serve as the main route. The fields decide in their order."""

    ends_well: bool = False
    #: Of its own station's parts.
    share: float = 1.0
    #: The finished parts that one of its parts makes.
    worth: float = 1.0
    length: int = 0


def branches(line: Line) -> list[Path]:
    """The main route comes first, and return tracks last. Each path goes on until it meets an earlier one."""
    stations, prospects = len(line.nodes), _prospects(line)
    ways = [sorted(outputs, key=lambda b: (prospects[b], -b)) for outputs in line.outputs]
    paths, seen = [], set()
    starts = sorted(line.entries, key=lambda i: (prospects[ways[i][-1]]._replace(share=1), -i))
    while starts:
        path = [starts.pop()]
        while ways[path[-1]] and (len(path) == 1 or path[-1] not in seen):
            seen.add(path[-1])
            b = ways[path[-1]].pop()
            path += [stations + b, line.links[b][1]]
        if len(path) > 1:
            paths.append(path)
            starts += path[-3::-2]
    return paths + [[line.links[b][0], stations + b, line.links[b][1]] for b in line.tracks]


def _prospects(line: Line) -> dict[int, _Prospect]:
    """For each buffer, the best way through it to an exit that passes no station twice."""
    on_pallets = {b for loop in pallet_loops(line) for b, pallets in enumerate(loop.per_place) if pallets}
    prospects: dict[int, _Prospect] = {}
    best: dict[int, _Prospect] = {}
    stack, entered = list(line.entries), set()
    while stack:
        i = stack[-1]
        if i not in entered:
            entered.add(i)
            by_share = sorted(line.outputs[i], key=lambda b: line.buffers[b].share or 1)
            stack += [line.links[b][1] for b in by_share if line.links[b][1] not in entered]
        elif stack.pop() not in best:
            for b in line.outputs[i]:
                # A station that has no best way yet lies upstream.
                buffer, onward = line.buffers[b], best.get(line.links[b][1], _Prospect())
                length = onward.length + (_ON_PALLETS if b in on_pallets else 1)
                prospects[b] = _Prospect(onward.ends_well, buffer.share or 1, onward.worth / buffer.quantity, length)
            best[i] = max((prospects[b] for b in line.outputs[i]), default=_Prospect(not line.nodes[i].scrap))
    return prospects


def columns_of(line: Line, paths: list[Path]) -> dict[int, int]:
    """Each node stands right of its neighbour on a path. A path that returns upstream runs from right to left.

    Unless other paths hang on it, such a path is centred between its ends and does not push them apart.
    """
    ends = {node for path in paths for node in (path[0], path[-1])}
    onward, returning = paths[: len(paths) - len(line.tracks)], paths[len(paths) - len(line.tracks) :]
    left_of: dict[int, set[int]] = {}
    for path in onward:
        if not _join(left_of, path):
            if ends.isdisjoint(path[1:-1]):
                returning.append(path)
            elif not _join(left_of, path[::-1]):
                _join(left_of, path[:-1])
    columns = _packed(left_of)
    for path in returning:
        inner = path[1:-1]
        rightmost = (columns[path[0]] + columns[path[-1]] + len(inner)) // 2
        columns |= {node: rightmost - n for n, node in enumerate(inner)}
    leftmost = min(columns.values())
    # A cut between bands falls before a station of the main route if that stands in an even column.
    return {node: column - leftmost // 2 * 2 for node, column in columns.items()}


def _join(left_of: dict[int, set[int]], path: Path) -> bool:
    """Add the order of a path, unless it contradicts the others."""
    added = {node: left_of.get(node, set()) | {before} for before, node in pairwise(path)}
    try:
        TopologicalSorter(left_of | added).prepare()
    except CycleError:
        return False
    left_of |= added
    return True


def _packed(left_of: dict[int, set[int]]) -> dict[int, int]:
    order = list(TopologicalSorter(left_of).static_order())
    columns: dict[int, int] = {}
    for node in order:
        columns[node] = max((columns[before] + 1 for before in left_of.get(node, ())), default=0)
    # Then all move right as far as they can, so that a feeder stands next to the station that it feeds.
    latest: dict[int, int] = {}
    for node in reversed(order):
        columns[node] = latest.get(node, columns[node])
        for before in left_of.get(node, ()):
            latest[before] = min(latest.get(before, columns[node]), columns[node] - 1)
    return columns
