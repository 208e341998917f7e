"""Planned stops, such as tool changes. They come like clockwork, so the blocks do not treat them as failures.

Without failures the line would repeat one pattern. Each machine's time in that pattern's pauses is added to its pace.
The places over which the pattern moves a level are partly reserved: they cannot also absorb failures. The blocks then
solve what is left, and the pattern's mean is added to their levels.
"""

from functools import lru_cache
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import Plant
from evaluator.decomposition.fluid.graph import NONE, SOURCE, TARGET, Graph, Origin, graph_of, rings_of
from evaluator.decomposition.fluid.pauses import Neighbours, StopGroups, find_pauses
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.line.routing import reachable

_TINY = 1e-200


class Pattern(NamedTuple):
    """What the planned stops do to each design, which is a row. Times and places are nominal."""

    #: By machine, and then by SOURCE and TARGET: the time per part in which others' stops block it, and starve it.
    waits: Floats
    #: By buffer: the places that cannot absorb failures, and all that it has.
    reserved: Floats
    places: Floats
    #: By end and group of stops: the pause of its machine that is the machine's own, or comes through another buffer.
    pauses: Floats
    #: By end: its machine's time per part, with its failures and these pauses.
    times: Floats


def pattern_of(line: Line, plant: Plant, stops: Floats, designs: Floats, constants: Constants) -> Pattern | None:
    """None if the line has no planned stops, or no buffers. `stops` has the failures, as `own_stops` gives them."""
    if not (line.buffers and plant.setup.any()):
        return None
    graph, groups, neighbours = graph_of(line), stop_groups(line), _neighbours(line)
    failing = np.add.reduceat(stops[:, 0], plant.first_stop[:-1], axis=1) + np.zeros((len(designs), 1))
    times, (places, most_in_ring) = plant.pace + failing, _room(line, plant, designs)
    paused, arriving = find_pauses(groups, neighbours, times, places, most_in_ring, constants.planned_overlap)

    # The pauses that are not a machine's own are divided between blocking and starving as they arrive.
    sides = np.zeros((len(graph.machine), 2 * len(plant.pace)))
    sides[np.arange(len(sides)), 2 * graph.machine + np.arange(len(sides)) % 2] = 1
    by_side = (arriving @ groups.frequency @ sides).reshape(len(designs), -1, 2)
    waiting = np.maximum(paused - plant.setup, 0)
    waits = by_side * (waiting / (by_side.sum(axis=2) + _TINY))[:, :, None]

    pauses = groups.durations.T[graph.machine] + _through_other_ends(graph, arriving)
    own, all_told, failing = (each[:, graph.machine] for each in (times, times + plant.setup + waiting, failing))
    pace = np.maximum(own[:, SOURCE::2], own[:, TARGET::2])[:, :, None]
    swings = np.minimum(np.maximum(pauses[:, SOURCE::2], pauses[:, TARGET::2]) / pace, places[:, :, None])
    # Failures and spare time take the level away from where the next stop needs it, or bring it back in time.
    absorbed = (swings * pace) @ groups.frequency
    others = constants.planned_failures * (failing[:, SOURCE::2] + failing[:, TARGET::2])
    others += constants.planned_slack * abs(all_told[:, SOURCE::2] - all_told[:, TARGET::2])
    reserved = constants.planned_reserve * swings.max(axis=2) * absorbed / (absorbed + others + _TINY)
    return Pattern(waits, reserved, places, pauses, own + pauses @ groups.frequency)


def level_shifts(line: Line, pattern: Pattern, fills: Floats, part_times: Floats) -> Floats:
    """By design and buffer: the parts that the pattern adds to the mean level.

    Where the blocks' level is low, the pattern raises it, since parts pile up while the target pauses. Where it is
    high, the pattern lowers it. The levels of a ring are left alone, since they must add up to its pallets.
    """
    graph, frequency, time = graph_of(line), stop_groups(line).frequency, part_times[:, :, None]
    up, down, places = pattern.pauses[:, SOURCE::2], pattern.pauses[:, TARGET::2], pattern.places[:, :, None]
    spare = np.maximum(part_times.repeat(2, axis=1) - pattern.times, 0)[:, :, None]
    most = places * time
    rise = _mean_backlog(down, up, spare[:, TARGET::2], most, frequency)
    # Of two stops on the same part, the source's comes first. The level is low until that part gets to the target.
    both = np.minimum(np.minimum(up, most), down)
    dip = _mean_backlog(np.minimum(up, most) - both, down - both, spare[:, SOURCE::2], most, frequency)
    dip += both * np.minimum(places * frequency, 1)
    # For the rest of a pause that it cannot hold, the buffer is full or empty.
    rise += places * frequency * np.maximum(down - most, 0)
    dip += places * frequency * np.maximum(up - most, 0)
    rise, dip = (np.minimum(each.sum(axis=2) / part_times, pattern.places) for each in (rise, dip))
    return np.asarray(((1 - fills) * rise - fills * dip) * graph.flow * (_neighbours(line).ring == NONE))


def _mean_backlog(pause: Floats, others: Floats, spare: Floats, most: Floats, frequency: Floats) -> Floats:
    """The mean time that parts wait for a machine with this `pause` and `spare` time per part, up to the `most`.

    The wait jumps at each pause, and changes evenly until the pause of the machine at the other end clears it.
    """
    start = np.minimum(pause, most)
    change = np.minimum(others - start - spare / frequency, most - start)
    lasting = np.minimum(start / np.maximum(-change, _TINY), 1)
    mean = np.where(change < 0, lasting * (start + 0.5 * lasting * change), start + 0.5 * change)
    return np.asarray(np.minimum(mean, most))


def _through_other_ends(graph: Graph, arriving: Floats) -> Floats:
    """By design, end and group: the longest pause that reaches the end's machine through its other buffers."""
    longest, counts = np.zeros(arriving.shape), np.diff(graph.first_other)
    for n in range(counts.max(initial=0)):
        ends = np.flatnonzero(counts > n)
        longest[:, ends] = np.maximum(longest[:, ends], arriving[:, graph.others[graph.first_other[ends] + n]])
    return longest


def _room(line: Line, plant: Plant, designs: Floats) -> tuple[Floats, Floats]:
    """By design and buffer: the places that are free to vary, and the most of them that its ring lets vary."""
    flow = graph_of(line).flow
    in_transit = (plant.travel + plant.travel_per_place * designs) * flow / plant.pace.max()
    places = np.maximum(designs - plant.unusable - in_transit, 0) + plant.extra
    most = np.full(designs.shape, np.inf)
    for n, ring in enumerate(rings_of(line)):
        at_work = flow[ring.buffers[0]] * plant.lap[n] / plant.pace.max() + in_transit[:, ring.buffers].sum(axis=1)
        free = designs[:, ring.buffers].sum(axis=1) + plant.on_machines[n] - ring.pallets
        most[:, ring.buffers] = np.maximum(np.minimum(ring.pallets - at_work, free), 0)[:, None]
    return np.ascontiguousarray(np.minimum(places, most) / flow), most / flow


@lru_cache(maxsize=256)
def stop_groups(line: Line) -> StopGroups:
    """Stops fall on the same part if their counters stay in step, and one period is a multiple of the other.

    All counters start at 0. Scrap, splits and merges between two machines put theirs out of step, and so does a failure
    of one of several parallel machines. Those stop one by one, each for its share of the station's output.
    """
    graph, unit = graph_of(line), pack(line).unit
    fixed = [link for link, sent, taken in zip(line.links, graph.sent, graph.taken) if sent == taken == 1]
    fixed += [(target, source) for source, target in fixed]
    section: dict[int, int] = {}
    for i in range(len(line.machines)):
        if i not in section:
            section |= dict.fromkeys(reachable([i], fixed), i)
    rows = [
        (i, section[i] if m.count == 1 else -1 - i, stop.every * m.batch / graph.load[i], stop.duration / m.count)
        for i, m in enumerate(line.machines)
        for stop in m.planned_stops
        if stop.duration
    ]
    owner, counter, period, duration = (np.array(column) for column in zip(*rows))
    # A stop every 50 parts beside one every 200 joins that one once in 200 parts, and comes alone three times.
    left, members, frequency = 1 / period, [], []
    for stop in np.argsort(-period, kind="stable"):
        if (often := left[stop]) > 1e-9 / period[stop]:
            ratio = period[stop] / period
            joins = (counter == counter[stop]) & np.isclose(ratio, ratio.round(), 1e-9, 0) & (left > often * (1 - 1e-9))
            left = left - often * joins
            members.append(joins)
            frequency.append(often)
    joined = np.array(members, dtype=float)
    durations = np.array([np.bincount(owner, each * duration / unit, len(line.machines)) for each in joined])
    spacing = np.array([period[each].min() for each in members])
    return StopGroups(durations.astype(float), np.array(frequency), spacing, joined @ joined.T == 0)


@lru_cache(maxsize=256)
def _neighbours(line: Line) -> Neighbours:
    graph, ends = graph_of(line), [list[int]() for _ in line.machines]
    # A stop before a merge does not pause it, if other entries go on feeding it.
    crowded = (graph.last != NONE) & (graph.origin == Origin.ELSEWHERE)
    for end in (end for b in graph.order[::-1].tolist() for end in (2 * b + SOURCE, 2 * b + TARGET)):
        if graph.binding[end] and not (end % 2 == TARGET and crowded[end // 2]):
            ends[graph.machine[end]].append(end)
    ring_of, is_track = np.full(len(line.buffers), NONE), np.zeros(len(line.buffers), dtype=bool)
    for n, ring in enumerate(rings_of(line)):
        ring_of[ring.buffers], is_track[ring.buffers[-1]] = n, True
    first_end, flat = [0, *accumulate(map(len, ends))], list(chain.from_iterable(ends))
    return Neighbours(graph.machine, np.array(first_end), np.array(flat, np.int64), 1 / graph.flow, ring_of, is_track)
