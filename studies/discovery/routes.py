"""The ways that parts take: which steps are routes, which only show a missed scan, and where parts enter and leave."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Ints
from studies.discovery.visits import Findings, Visits

#: A step from one station to another is a route if this share of the first's parts take it, or this of the second's.
_OF_SOURCE, _OF_TARGET = 0.005, 0.2
_FEWEST_STEPS = 3
#: No scanner misses more than this share of the parts.
_MOST_MISSED = 0.3

Step = tuple[int, int]


@dataclass
class Link:
    """A buffer between two stations. Its n-th part was put in by visit `puts[n]` and taken out by visit `takes[n]`."""

    source: int
    target: int
    puts: Ints
    takes: Ints
    #: "route" for parts that keep their number, "feeder" for those that an assembly takes in, or "pallets".
    kind: str = "route"
    #: How many parts an assembly takes at once, and how many pallets there are.
    quantity: int = 1
    pallets: int | None = None
    #: The most parts that it held. That is its capacity if it was seen to `fill`, and so to block its source.
    places: int = 0
    fills: bool = False
    #: How long after a place comes free the blocked station goes on, at most.
    reaction: float = 0.0
    #: None if the target never waited for a part, so that the log does not show the travel time.
    travel: float | None = None
    #: All parts of its buffer, if it shares one with other routes. `places` is then that of the whole buffer.
    queue: "Link | None" = None


@dataclass
class Routes:
    """`enters` and `leaves` mark the visits with which a part's way begins and ends, unless the log cuts it off."""

    visits: Visits
    links: list[Link]
    enters: Bools
    leaves: Bools

    def share(self, marked: Bools, station: int) -> float:
        return float(marked[self.visits.at[station]].mean())


def find_routes(visits: Visits, findings: Findings) -> Routes:
    """The routes of visits in the order of `by_part`. A visit is added for each scan that was missed."""
    visits = _one_lap_each(visits, findings)
    graph = _Graph(visits)
    early, late = _near_the_ends(visits)
    findings.flaws["missed scans"] += int((visits.guessed & ~early & ~late).sum())
    first, last = visits.is_first, ~visits.goes_on
    entries, exits = graph.mostly(first, ~early), graph.mostly(last, ~late)
    cut_off = (first & early & ~entries[visits.station]) | (last & late & ~exits[visits.station])
    findings.flaws["parts cut off at the ends"] += len(np.unique(visits.part[cut_off]))

    gaps = [gap for step in graph.skips for gap in _likeliest_ways(graph, step)]
    gaps += [gap for step in graph.routes if gaps for gap in _likeliest_ways(graph, step)]
    missed_share = sum(len(gap.anchors) for gap in gaps) / len(visits)
    enters, leaves = first & (~early | entries[visits.station]), last & (~late | exits[visits.station])
    for station, own in enumerate(visits.at):
        if not entries[station] and enters[own].mean() < _MOST_MISSED:
            if path := graph.path(station, entries, backwards=True):
                gaps.append(_Gap(own[enters[own]], path, backwards=True))
            enters[own] = False
        if not exits[station] and len(lost := own[leaves[own]]) and (path := graph.path(station, exits)):
            missed = _missed_at_exit(graph, lost, path, missed_share)
            gaps.append(_Gap(missed, path))
            leaves[missed] = False
    findings.flaws["missed scans"] += sum(len(gap.anchors) * (len(gap.path) - 1) for gap in gaps)
    findings.flaws["steps that fit no route"] += sum(len(graph.steps[step]) for step in graph.strays)
    return _completed(graph, gaps, Routes(visits, [], enters, leaves), entries, exits)


def steps_of(visits: Visits) -> dict[Step, Ints]:
    """For each two stations that follow each other, the visits to the first; the most frequent step comes first."""
    leaving = np.flatnonzero(visits.goes_on)
    codes = visits.station[leaving] * len(visits.names) + visits.station[leaving + 1]
    order = np.lexsort((visits.end[leaving], codes))
    found, firsts = np.unique(codes[order], return_index=True)
    groups = zip(found.tolist(), np.split(leaving[order], firsts[1:]))
    return {divmod(code, len(visits.names)): own for code, own in sorted(groups, key=lambda group: -len(group[1]))}


class _Graph:
    """Sorts the steps of a log into `routes`, `skips` over stations whose scans were missed, and `strays`."""

    def __init__(self, visits: Visits) -> None:
        self.visits, self.steps = visits, steps_of(visits)
        self.routes: list[Step] = []
        #: The path of each skip, without its last station.
        self.skips: dict[Step, list[int]] = {}
        self.strays: list[Step] = []
        for (source, target), own in self.steps.items():
            least = min(_OF_SOURCE * len(visits.at[source]), _OF_TARGET * len(visits.at[target]))
            is_rare = len(own) < max(least, _FEWEST_STEPS)
            path = self.path(source, np.arange(len(visits.names)) == target)
            if path and (self._keeps_its_place(own, path) or (is_rare and len(path) <= 4)):
                self.skips[source, target] = path[:-1]
            else:
                (self.strays if is_rare else self.routes).append((source, target))

    def path(self, start: int, goals: Bools, *, backwards: bool = False) -> list[int]:
        """The stations on a shortest way along the routes, by the busier ones where there is a choice."""
        paths = {start: [start]}
        queue = [start]
        for station in queue:
            if goals[station]:
                return paths[station]
            for here, there in (route[::-1] if backwards else route for route in self.routes):
                if here == station and there not in paths:
                    paths[there] = [*paths[station], there]
                    queue.append(there)
        return []

    def mostly(self, marked: Bools, counted: Bools) -> Bools:
        """For each station, whether most of its counted visits are marked."""
        shares = (marked[own][counted[own]] if counted[own].any() else marked[own] for own in self.visits.at)
        return np.array([share.mean() > 0.5 for share in shares])

    def carried(self, times: Floats, here: int, there: int, stamps: Floats, *, backwards: bool = False) -> Floats:
        """When parts that ended here at these times were stamped there, to judge by the parts before and after them."""
        puts = self.steps[(there, here) if backwards else (here, there)]
        known, wanted = (puts + 1, puts) if backwards else (puts, puts + 1)
        return np.interp(times, np.sort(self.visits.end[known]), np.sort(stamps[wanted]))

    def _keeps_its_place(self, own: Ints, path: list[int]) -> bool:
        """A part whose scan was missed arrives among its neighbours. One that bypasses a station overtakes them."""
        visits = self.visits
        if len(own) > _MOST_MISSED * min(len(self.steps[step]) for step in pairwise(path)):
            return False
        expected = visits.end[own]
        for here, there in pairwise(path):
            expected = self.carried(expected, here, there, visits.end)
        into = self.steps[path[0], path[1]]
        cycle = np.quantile(visits.end[into + 1] - np.fmax(visits.start[into + 1], visits.end[into]), 0.05)
        return bool(abs(np.median(visits.end[own + 1] - expected)) <= cycle / 2 + visits.resolution)


@dataclass
class _Gap:
    """After each of the visits `anchors`, or before it, the part passed the rest of `path` without a scan."""

    anchors: Ints
    path: list[int]
    backwards: bool = False


def _likeliest_ways(graph: _Graph, step: Step) -> list[_Gap]:
    """Through which stations the parts of a step went unseen. Where they had a choice, each left a hole in one."""
    (source, target), own, end = step, graph.steps[step], graph.visits.end
    between = [middle for start, middle in graph.routes if start == source and (middle, target) in graph.routes]
    if step in graph.skips and len(between) < 2:
        return [_Gap(own, graph.skips[step])]
    misfits = np.full((len(between) + 1, len(own)), np.inf if step in graph.skips else 1.0)
    for position, middle in enumerate(between):
        holes = _holes(graph, source, middle, end[own])
        expected = graph.carried(graph.carried(end[own], source, middle, end), middle, target, end)
        # In cycles of that station. A part that went straight on needs a hole that nothing else explains.
        misfits[position] = np.abs(end[own + 1] - expected) / holes.cycle / 3 + 100 * (holes.length < 1.5 * holes.cycle)
        misfits[position] += np.where(holes.was_waiting & (holes.length < 2.5 * holes.cycle), 0, 1)
    chosen = misfits.argmin(axis=0)
    return [_Gap(own[chosen == position], [source, middle]) for position, middle in enumerate(between)]


class _Holes(NamedTuple):
    """The time between the ends of two parts at a station, and whether the second was there when the first ended."""

    length: Floats
    was_waiting: Bools
    cycle: float


def _holes(graph: _Graph, source: int, target: int, sent: Floats | None = None) -> _Holes:
    """Between the neighbours of parts that were `sent` at these times; by default between each two parts."""
    end, puts = graph.visits.end, graph.steps[source, target]
    came, done = end[puts], np.sort(end[puts + 1])
    length, was_waiting = np.diff(done), came[1:] <= done[:-1]
    cycle = max(np.quantile(length[was_waiting] if was_waiting.any() else length, 0.4), graph.visits.resolution)
    at = slice(None) if sent is None else np.clip(np.searchsorted(came, sent) - 1, 0, len(length) - 1)
    return _Holes(length[at], was_waiting[at], float(cycle))


def _near_the_ends(visits: Visits) -> tuple[Bools, Bools]:
    """The visits of parts that may have entered before the log begins, and of those that may leave after it ends."""
    stays = visits.end[~visits.goes_on] - visits.time[visits.is_first]
    first, last = visits.time.min(), visits.end.max()
    # A part can wait long for a station that is seldom visited.
    margin = min(1.5 * np.quantile(stays, 0.999), (last - first) / 4)
    return visits.time <= first + margin, visits.end >= last - margin


def _missed_at_exit(graph: _Graph, lost: Ints, path: list[int], missed_share: float) -> Ints:
    """Of the visits after which a part is never seen again, those of parts that were not scrapped.

    A part whose last scan was missed still took a cycle there, and leaves a hole between its neighbours.
    """
    end, visits_here = graph.visits.end, len(graph.visits.at[path[0]])
    if len(path) > 2:
        return lost if len(lost) <= 10 * missed_share**2 * visits_here + 2 * (missed_share > 0) else lost[:0]
    around, usual = _holes(graph, path[0], path[1], end[lost]), _holes(graph, path[0], path[1])
    share = min(missed_share * visits_here / len(lost), 1)
    if around.was_waiting.sum() >= 10:
        closed, normally = (np.mean(each.length[each.was_waiting] < 1.5 * each.cycle) for each in (around, usual))
        share = float(1 - closed / normally)
    share = 1 if share > 0.75 else max(share, 0) if missed_share else 0
    return lost[np.argsort(-around.length)[: round(share * len(lost))]]


def _completed(graph: _Graph, gaps: list[_Gap], found: Routes, entries: Bools, exits: Bools) -> Routes:
    """With a guessed visit for each missed scan, and with the links."""
    logged = visits = found.visits
    places, enters, leaves = [np.arange(len(logged), dtype=float)], [found.enters], [found.leaves]
    added = []
    for gap in gaps:
        anchors, times = gap.anchors, logged.end[gap.anchors]
        for number, (here, there) in enumerate(pairwise(gap.path), 1):
            start, times = (
                graph.carried(times, here, there, stamps, backwards=gap.backwards)
                for stamps in (logged.start, logged.end)
            )
            yes = np.ones(len(anchors), dtype=bool)
            added.append(
                replace(logged[anchors], station=yes * there, start=start, end=times, guessed=yes, rejected=~yes)
            )
            places.append(anchors + (-1 if gap.backwards else 1) * number / (2 * len(gap.path)))
            is_end = number == len(gap.path) - 1
            enters.append(yes & (is_end and gap.backwards and entries[there]))
            leaves.append(yes & (is_end and not gap.backwards and exits[there]) & ~logged.goes_on[anchors])
    order = np.argsort(np.concatenate(places), kind="stable")
    if added:
        visits = (logged + sum(added[1:], added[0]))[order]
    steps = steps_of(visits) if added else graph.steps
    links = [Link(*route, steps[route], steps[route] + 1) for route in graph.routes if route in steps]
    return Routes(visits, links, np.concatenate(enters)[order], np.concatenate(leaves)[order])


def _one_lap_each(visits: Visits, findings: Findings) -> Visits:
    """Where the numbers are those of pallets, or are used again, each lap through the line is a part of its own."""
    if not visits.reuses_numbers:
        return visits
    steps = steps_of(visits)
    most = max(map(len, visits.at))
    waits = {
        step: np.median(visits.time[own + 1] - visits.end[own]) for step, own in steps.items() if len(own) > most / 4
    }
    if not waits:
        return visits
    longest, *others = sorted(waits, key=waits.__getitem__, reverse=True)
    stands_out = waits[longest] > 10 * sum(waits[step] for step in others) > 0
    first = longest[1] if stands_out else min(target for _, target in waits)
    findings.assumptions.append(
        f"The same numbers pass the line again and again, as those of pallets do. Each lap from {visits.names[first]} "
        "was taken for a new part."
    )
    # A lap also begins where the scan at the first station was missed.
    distance = _Graph(visits)
    depth = np.array([len(distance.path(first, np.arange(len(visits.names)) == at)) for at in range(len(visits.names))])
    back = np.roll(depth[visits.station], 1) - depth[visits.station] >= max(depth.max() - 2, 2)
    return replace(visits, part=np.cumsum(visits.is_first | (visits.station == first) | back))
