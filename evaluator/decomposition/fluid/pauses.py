"""The pauses that planned stops force on every machine, even if nothing ever fails.

A stop of length D reaches a machine j once the buffers between the two have run empty or full. If they hold K parts and
j takes t for each, it pauses for D - K t. Stops that fall on the same part add up along that part's route, since it
waits at each in turn. These are the longest cycles of the line's event graph, searched from each machine outwards.
"""

from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.graph import NONE, TARGET
from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.kernels.compiled import kernel

# Only `_search` calls these, so they compile without an entry from Python.
_helper = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


class StopGroups(NamedTuple):
    """The planned stops of a line, in groups that fall on the same part. Times and parts are nominal."""

    #: By group and machine: how long it stops.
    durations: Floats
    #: By group: how often it occurs, per part; and the fewest parts between two stops of any of its members.
    frequency: Floats
    spacing: Floats
    #: By pair of groups: whether they can coincide by chance. Groups that share a counter never do.
    independent: Bools


class Neighbours(NamedTuple):
    """The line's graph, as far as a pause can follow it. Ends are numbered as in `graph.py`."""

    #: By end: its machine.
    machine: Ints
    #: The ends ends[first_end[i]:first_end[i + 1]] are those at which machine i waits for a stop beyond the buffer.
    first_end: Ints
    ends: Ints
    #: By buffer: the nominal parts in one of its places; its ring, if any; and whether it returns that ring's pallets.
    part: Floats
    ring: Ints
    is_track: Bools


class _Tree(NamedTuple):
    """The machines that can pause the one in hand through one of its buffers, nearest first. The root is that one."""

    machine: Ints
    parent: Ints
    #: The end at which the parent waits for it.
    end: Ints
    #: The places on the way from the root; those of them in the latest ring; and the time for which they last.
    places: Floats
    in_ring: Floats
    cover: Floats
    #: The stops of the group in hand that one part meets between this machine and the root, or the way's last turn.
    stopped: Floats
    #: Whether the way from the root runs only with the flow, or only against it.
    straight: Bools


def find_pauses(
    groups: StopGroups,
    graph: Neighbours,
    times: Floats,
    places: Floats,
    most_in_ring: Floats,
    overlap: float,
) -> tuple[Floats, Floats]:
    """The pauses of each design, which is a row of every array from `times` on.

    `times` has each machine's time per part without planned stops, `places` each buffer's size, and `most_in_ring` the
    pallets or free places that its ring can spare. Returns each machine's time per part in planned stops, its own and
    others'; and, by end and group, the pause that comes through that end's buffer.
    """
    count, kinds = times.shape[1], len(groups.frequency)
    paused, arriving = np.zeros(times.shape), np.zeros((len(times), len(graph.machine), kinds))
    whole, real, (straight, reached) = np.zeros((3, count), np.int64), np.zeros((4, count)), np.zeros((2, count), bool)
    tree = _Tree(whole[0], whole[1], whole[2], real[0], real[1], real[2], real[3], straight)
    # By group, and by side of the machine in hand: the pauses that can add to its own stop, and the places behind each.
    chains, lengths = np.zeros((kinds, 2, 2 * count + 1, 2)), np.zeros((kinds, 2), np.int64)
    scratch, longest = (reached, chains, lengths, np.zeros((kinds, 2))), groups.durations.sum(axis=1).max()
    _search(groups, graph, (times, places, most_in_ring), (longest, overlap), tree, scratch, (paused, arriving))
    return paused, arriving


@kernel(no_cfunc_wrapper=True)
def _search(
    groups: StopGroups,
    graph: Neighbours,
    inputs: tuple[Floats, Floats, Floats],
    numbers: tuple[float, float],
    tree: _Tree,
    scratch: tuple[Bools, Floats, Ints, Floats],
    results: tuple[Floats, Floats],
) -> None:
    (times, places, most_in_ring), (longest, overlap), (paused, arriving) = inputs, numbers, results
    (reached, chains, lengths, best), count, kinds = scratch, times.shape[1], len(groups.frequency)
    for design in range(len(times)):
        for root in range(count):
            for group in range(kinds):
                lengths[group, 0] = lengths[group, 1] = 1
                best[group, 0] = best[group, 1] = 0.0
            for end in graph.ends[graph.first_end[root] : graph.first_end[root + 1]]:
                size = _grow(graph, end, times[design], places[design], most_in_ring[design], longest, tree, reached)
                for group in range(kinds):
                    arriving[design, end, group] = _add_stops(
                        graph, groups, group, tree, size, chains[group], lengths[group], best[group]
                    )
            for group in range(kinds):
                _join(groups.durations[group, root], groups.spacing[group], chains[group], lengths[group], best[group])
            paused[design, root] = _time_per_part(groups, best, overlap)


@_helper
def _grow(
    graph: Neighbours,
    first: int,
    times: Floats,
    places: Floats,
    most_in_ring: Floats,
    longest: float,
    tree: _Tree,
    reached: Bools,
) -> int:
    """Breadth-first search through the end `first`, as far as the `longest` stop can reach. Returns the tree's size."""
    root = graph.machine[first]
    tree.machine[0], tree.end[0], tree.straight[0], reached[root] = root, first, True, True
    size, node = 1, 0
    while node < size:
        for end in graph.ends[graph.first_end[tree.machine[node]] : graph.first_end[tree.machine[node] + 1]]:
            b, beyond = end // 2, graph.machine[end ^ 1]
            if reached[beyond] or (node == 0 and end != first):
                continue
            same_ring = graph.ring[b] != NONE and graph.ring[b] == graph.ring[tree.end[node] // 2]
            in_ring = tree.in_ring[node] if same_ring else 0.0
            step = max(min(places[b], most_in_ring[b] - in_ring), 0.0)
            # A quicker machine is done with its part sooner, which is worth a fraction of a place.
            cover = tree.cover[node] + step * times[root] + graph.part[b] * max(times[root] - times[beyond], 0.0)
            if cover < longest:
                tree.machine[size], tree.parent[size], tree.end[size], reached[beyond] = beyond, node, end, True
                tree.places[size], tree.in_ring[size] = tree.places[node] + step + graph.part[b], in_ring + step
                tree.cover[size] = cover
                tree.straight[size] = tree.straight[node] and end % 2 == first % 2 and not graph.is_track[b]
                size += 1
        node += 1
    for node in range(size):
        reached[tree.machine[node]] = False
    return size


@_helper
def _add_stops(
    graph: Neighbours,
    groups: StopGroups,
    group: int,
    tree: _Tree,
    size: int,
    chains: Floats,
    lengths: Ints,
    best: Floats,
) -> float:
    """The longest pause that a group of stops in the tree forces on its root.

    Pauses that the root's own part has met upstream, or will meet downstream, go to `chains`. Others go to `best`.
    """
    durations, side, longest = groups.durations[group], int(tree.end[0] % 2 == TARGET), 0.0
    for node in range(1, size):
        parent, end = tree.parent[node], tree.end[node]
        before = tree.stopped[parent]
        if graph.is_track[end // 2]:
            before = 0.0
        elif end % 2 != tree.end[parent] % 2:
            before = durations[tree.machine[parent]]
        tree.stopped[node] = before + durations[tree.machine[node]]
        pause, places = tree.stopped[node] - tree.cover[node], tree.places[node]
        if pause > 0.0 and durations[tree.machine[node]] > 0.0:
            each_time = pause * min(groups.spacing[group] / places, 1.0)
            longest = max(longest, each_time)
            if tree.straight[node] and lengths[side] < chains.shape[1]:
                chains[side, lengths[side], 0], chains[side, lengths[side], 1] = pause, places
                lengths[side] += 1
            elif each_time > best[0]:
                best[0], best[1] = each_time, places
    return longest


@_helper
def _join(own: float, spacing: float, chains: Floats, lengths: Ints, best: Floats) -> None:
    """Add the machine's `own` stop to one chain of either side, the first of which is empty, and keep the `best`.

    A wave of pauses that spans more parts than lie between two stops is shared among several of them.
    """
    for down in range(lengths[0]):
        for up in range(lengths[1]):
            places = chains[0, down, 1] + chains[1, up, 1]
            pause = (own + chains[0, down, 0] + chains[1, up, 0]) * spacing / max(places, spacing)
            if pause > best[0]:
                best[0], best[1] = pause, places


@_helper
def _time_per_part(groups: StopGroups, best: Floats, overlap: float) -> float:
    """The sum of the groups' pauses. While the buffers drain for one, another may begin; then the longer counts."""
    total = 0.0
    for group in range(len(best)):
        pause, shared = best[group, 0], 0.0
        for other in range(len(best) if pause > 0.0 else 0):
            if groups.independent[group, other]:
                chance = groups.frequency[other] * (best[group, 1] + best[other, 1])
                shared += 0.5 * chance * min(best[other, 0] / pause, 1.0)
        total += groups.frequency[group] * pause / (1.0 + overlap * shared)
    return total
