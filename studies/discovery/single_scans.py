"""A log with one scan a station: whether it marks the start or the end of a cycle, and the ends if it marks starts."""

from dataclasses import replace

import numpy as np

from evaluator import Floats
from studies.discovery.flow import Flow
from studies.discovery.routes import Routes


def marks_starts(routes: Routes) -> bool:
    """A stop shows as a long gap between two scans while parts wait. Which of the two parts is held up in it?

    If scans mark ends, the earlier part has gone on to the next station. If they mark starts, it has not, although
    that station had nothing else to do.
    """
    scans, votes, handed_over = routes.visits.end, 0, 0.0
    for link in routes.links:
        own, following = routes.visits.at[link.source], np.full(len(scans), np.nan)
        following[own[:-1]] = scans[own[1:]]
        here, there, then = scans[link.puts], scans[link.takes], following[link.puts]
        usual, middle = np.median(np.diff(scans[own])), (here + then) / 2
        stopped = (then - here > 4 * usual) & (_next_part_there(routes, link.source)[link.puts] < then - usual)
        held = (there > then - 2 * routes.visits.resolution) & (np.roll(there, 1) < middle)
        votes += int((stopped & held).sum()) - int((stopped & (there < middle)).sum())
        handed_over += float(np.mean(np.abs(there - then) <= routes.visits.resolution / 2))
    # Without stops: under start scans, a starved station takes a part just as the one before it takes the next.
    return votes > 0 if abs(votes) >= 10 else handed_over > 0.1 * len(routes.links) and votes >= 0


def _next_part_there(routes: Routes, station: int) -> Floats:
    """For each visit, a time by which the station's next part was there: the one after that had then been scanned at
    the station before. A first station always has parts."""
    visits = routes.visits
    own, there = visits.at[station], np.full(len(visits), -np.inf)
    for link in routes.links:
        if link.target == station:
            earlier = visits.end[visits.at[link.source]]
            there[link.takes] = np.append(earlier, np.inf)[np.searchsorted(earlier, visits.end[link.puts], "right")]
    there[own] = np.append(there[own][1:], np.inf)
    return there


def flow_from_starts(routes: Routes) -> Flow:
    """A part has left by the time that its machine takes another, and by the time that the next station takes it.

    That is its true exit if the next part was waiting. Otherwise the visit is marked as overstated.
    """
    visits, stations = routes.visits, Flow(routes, scanned_at_start=True).stations
    starts, end, overstated = visits.end, np.full(len(visits), np.inf), np.zeros(len(visits), dtype=bool)
    for number, own in enumerate(visits.at):
        places, outputs = stations[number].places, [link for link in routes.links if link.source == number]
        cycle = float(np.quantile(starts[own][places:] - starts[own][:-places], 0.1))
        for link in outputs:
            end[link.puts] = starts[link.takes]
        # Parallel machines come free in the order in which their parts go on.
        goes_on = np.where(np.isinf(end[own]), starts[own] + cycle, end[own])
        leaving = own if places == 1 else own[np.argsort(goes_on, kind="stable")]
        following, supplied = np.empty(len(visits)), np.full(len(visits), np.inf)
        following[leaving] = np.append(starts[own][places:], starts[own][-places:] + cycle)
        supplied[leaving[: len(own) - places + 1]] = _next_part_there(routes, number)[own][places - 1 :]
        for link in outputs:
            waited = link.puts[supplied[link.puts] < following[link.puts] - cycle]
            end[link.puts] -= _travel(end[waited] - following[waited], visits.resolution)
        end[own] = np.maximum(np.minimum(end[own], following[own]), starts[own])
        stopped = (end[own] - starts[own] > 2 * cycle) & (supplied[own] < end[own] - cycle / 2)
        overstated[own] = (supplied[own] > starts[own]) & ~stopped
    flow = Flow(replace(routes, visits=replace(visits, start=starts, end=end)))
    flow.stations, flow.overstated = stations, overstated
    for station, own in zip(stations, flow.visits.at):
        station.visits = own
    return flow


def _travel(took: Floats, resolution: float) -> float:
    """From the times between exits and starts at the next station: the shortest, if it recurs as a travel time does."""
    quickest = np.sort(took)[2:12]
    return float(max(quickest[4], 0)) if len(quickest) == 10 and np.ptp(quickest) <= 2 * resolution else 0.0
