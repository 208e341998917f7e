"""From the visits of a log to their flow, on the line's clock."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluator import Floats, InputError
from evaluator.line import SECONDS, Fault
from studies.discovery import remarks
from studies.discovery.branches import find_all_routes
from studies.discovery.buffers import settle
from studies.discovery.clock_offsets import clock_offsets
from studies.discovery.couplings import add_feeders, add_pallets, groups_of
from studies.discovery.flow import Flow
from studies.discovery.machines import pooled
from studies.discovery.pauses import common_pauses, on_clock, own_calendar
from studies.discovery.reading import PartLog
from studies.discovery.shifts import Calendar, Clock, find_calendar
from studies.discovery.single_scans import flow_from_starts, marks_starts
from studies.discovery.visits import Findings, Visits
from studies.files.formats.text import listed


class Followed(NamedTuple):
    """The flow, the line's calendar, and the calendars of the stations that have their own, by number."""

    flow: Flow
    calendar: Calendar
    own_calendars: dict[int, Calendar]


def follow_parts(log: PartLog, findings: Findings) -> Followed:
    """The search starts again whenever it shows that the visits must be taken otherwise."""
    visits = log.visits
    calendar = find_calendar(visits.stamps()) if log.dated else Calendar(None, None, Clock.running())
    may_align = may_pool = may_pause = True
    while True:
        # Only the last attempt's findings hold.
        found = Findings()
        routes = find_all_routes(on_clock(visits, calendar.clock), found)
        if may_align and (offsets := clock_offsets(routes)).any():
            visits, may_align = _aligned(visits, offsets, findings), False
            continue
        if may_pool and (numbering := pooled(routes, findings)):
            visits, may_pool = visits.pooled(*numbering), False
            continue
        scanned = None if visits.has_starts else log.scanned or ("start" if marks_starts(routes) else "end")
        flow = flow_from_starts(routes) if scanned == "start" else Flow(routes)
        settle(flow)
        add_feeders(flow)
        if len(set(groups_of(flow))) > 1:
            visits = _largest_group(visits, flow, findings)
            continue
        add_pallets(flow, found)
        begins, ends = common_pauses(flow)
        if not may_pause or not len(begins):
            break
        calendar, may_pause = _with_pauses(calendar, begins, ends, findings), False
    findings.flaws.update(found.flaws)
    findings.warnings += found.warnings
    findings.assumptions += found.assumptions
    remarks.tell_of_times(flow, scanned, findings)
    own = {number: own_calendar(flow, number, calendar) for number in range(len(flow.stations)) if log.dated}
    own_calendars = {number: each for number, each in own.items() if each}
    for number, each in own_calendars.items():
        flow.stations[number].clock = each.clock
    return Followed(flow, calendar, own_calendars)


def _aligned(visits: Visits, offsets: Floats, findings: Findings) -> Visits:
    moved = (f"{name} ({offset:+.3g} s)" for name, offset in zip(visits.names, offsets) if offset)
    findings.assumptions.append(f"The clocks of some stations differ, so their times were moved: {listed(moved)}.")
    return replace(visits, start=visits.start + offsets[visits.station], end=visits.end + offsets[visits.station])


def _with_pauses(calendar: Calendar, begins: Floats, ends: Floats, findings: Findings) -> Calendar:
    findings.warnings.append(
        f"The whole line stood still {len(begins):,} time{'s' * (len(begins) > 1)} within its shifts, for "
        f"{(ends - begins).sum() / SECONDS['h']:,.1f} h in all. That time was left out, so neither the model nor the "
        "log's throughput has this loss."
    )
    return calendar._replace(clock=calendar.clock.with_pauses(calendar.clock.real(begins), calendar.clock.real(ends)))


def _largest_group(visits: Visits, flow: Flow, findings: Findings) -> Visits:
    """Without the stations that nothing links to the busiest group."""
    groups = np.array(groups_of(flow))
    stations, rows = (np.bincount(each, minlength=len(groups)) for each in (groups, groups[visits.station]))
    kept = groups == np.argmax(rows * (stations > 1))
    if kept.sum() < 2:
        remedy = "each part needs the same number at every station, so check its column, or name it with --column"
        raise InputError(Fault("no part goes from one station to another", remedy, code="conflict"))
    findings.warnings.append(
        "These stations share no parts with the others, and feed none of them, so they were left out as another "
        f"line: {listed((name for name, stays in zip(visits.names, kept) if not stays), 20)}."
    )
    names = [name for name, stays in zip(visits.names, kept) if stays]
    return visits.renamed(names, np.where(kept, np.cumsum(kept) - 1, -1))
