"""Time that is no station's stop: the whole line stood still off the calendar, or a station has hours of its own."""

from dataclasses import replace

import numpy as np

from evaluator import Floats
from studies.discovery.flow import Flow
from studies.discovery.shifts import Calendar, Clock, find_calendar, silences
from studies.discovery.visits import Visits


def on_clock(visits: Visits, clock: Clock) -> Visits:
    return replace(visits, start=clock.read(visits.start), end=clock.read(visits.end))


def common_pauses(flow: Flow) -> tuple[Floats, Floats]:
    """The silences at whose start many stations stopped in mid-cycle. After a breakdown the others work on a while."""
    visits = flow.visits
    cycles = np.array([np.median((visits.end - flow.ready)[station.visits]) for station in flow.stations])
    usual = float(np.median(cycles))
    begins, ends = silences(visits.stamps(), 5 * usual)
    caught = np.zeros(len(begins), dtype=int)
    for number, (station, cycle) in enumerate(zip(flow.stations, cycles)):
        own = station.visits[~flow.was_blocked(number) & ~(flow.overstated | flow.unsure)[station.visits]]
        own = own[np.argsort(visits.end[own], kind="stable")]
        if len(own):
            ready = flow.ready[own[np.minimum(np.searchsorted(visits.end[own], ends), len(own) - 1)]]
            caught += (ready >= begins - 2 * cycle) & (ready <= begins + cycle)
    # A few stations may fail together by chance, but not for hours.
    common = caught >= np.where(ends - begins > 100 * usual, max(2, 0.3 * len(cycles)), max(3, 0.61 * len(cycles)))
    # The stations went on for a part of a cycle on either side of the silence.
    margin = usual / len(cycles) / 2
    return begins[common] + margin, ends[common] - margin


def own_calendar(flow: Flow, number: int, line: Calendar) -> Calendar | None:
    """A station's calendar, on the line's clock, if it regularly leaves parts waiting while the line is on shift."""
    visits, own = flow.visits, flow.stations[number].visits
    found = find_calendar(line.clock.real(visits.stamps(own)))
    stops, restarts = line.clock.read(found.clock.stops), line.clock.read(found.clock.restarts)
    if (found.shifts, found.days) == (line.shifts, line.days) or (restarts - stops).sum() < 0.01 * np.ptp(visits.end):
        return None
    clock = Clock.running().with_pauses(stops[restarts > stops], restarts[restarts > stops])
    ready, end = flow.ready[own], visits.end[own]
    within = (end - ready) - (clock.read(end) - clock.read(ready))
    # A cycle that merely runs into the edge of a window says nothing.
    ignored = within[within > 2 * np.median(end - ready)].sum() / flow.stations[number].places
    return found._replace(clock=clock) if ignored > 0.5 * (restarts - stops).sum() else None
