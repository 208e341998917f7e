"""What a discovery says in words: how the log was read, what it cannot show, and what is in doubt."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from studies.discovery.cycles import OwnTimes
from studies.discovery.flow import Flow
from studies.discovery.model import failure_errors
from studies.discovery.routes import Link
from studies.discovery.shifts import Calendar
from studies.discovery.visits import Findings
from studies.files.formats.text import listed

_ENOUGH_STOPS = 30
_MANY_MISSED = 0.05
_WEEK = 7 * 86_400


def _tell(messages: list[str], sentence: str, names: Iterable[str]) -> None:
    """Add the sentence, if there are names for its place."""
    if found := listed(names):
        messages.append(sentence.format(found))


def tell_of_times(flow: Flow, scanned: str | None, findings: Findings) -> None:
    """`scanned` is the end of the cycle that single scans mark; None for a log with both."""
    said = {"start": "Each scan marks the start of a cycle.", "end": "Each scan marks the end of a cycle."}
    if scanned == "end" and flow.ends_are_exits:
        said["end"] = "Each scan marks a part's exit, after any blocking."
    ends = "the part's exit, after any blocking" if flow.ends_are_exits else "that of the cycle, before any blocking"
    findings.assumptions.append(
        f"{said[scanned] if scanned else f'An end is {ends}.'} A cycle counts from the moment at which the station had "
        "both a part and room, so it includes handling, and no starving or blocking."
    )
    if scanned == "start":
        findings.warnings.append(
            "Scans at the start of a cycle hide its end whenever a station waits, so the times of fast or manual "
            "stations are rough. A log with the ends gives a better model."
        )
    if scanned and not flow.visits.machine.any():
        findings.unknowns.append(
            "Single scans may not show all parallel machines; a column that names the machine settles their number."
        )
    if (share := flow.visits.guessed.mean()) > _MANY_MISSED:
        findings.warnings.append(f"{share:.0%} of the scans were missed, so capacities may be off by a place or two.")


def tell_of_calendars(
    line: Calendar, own: Mapping[int, Calendar], names: Sequence[str], span: float | None, findings: Findings
) -> None:
    """`span` is the time from the first stamp to the last; None for a log without dates."""
    if line.shifts or line.days:
        holidays = f" {line.holidays} of those days had no work, and were left out." if line.holidays else ""
        findings.assumptions.append(f"The line works {_hours(line)}; only that time counts, and overtime.{holidays}")
    elif line.holidays:
        findings.assumptions.append(f"{line.holidays} days had no work, and were left out.")
    hours = (f"{names[number]} ({_hours(calendar)})" for number, calendar in own.items())
    _tell(findings.assumptions, "These stations have hours of their own: {}.", hours)
    if span is None:
        findings.unknowns.append("The log has no dates, so it cannot show shifts.")
    elif span < _WEEK:
        findings.unknowns.append(
            "The log covers less than a week, so it cannot show all days off."
            if span > _WEEK / 3.5
            else "The log covers less than two days, so it cannot show shifts; a break counts as a stop."
        )


def _hours(calendar: Calendar) -> str:
    return f"{calendar.shifts or 'round the clock'}, {calendar.days or 'every day'}"


def tell_of_stations(flow: Flow, times: Sequence[OwnTimes], findings: Findings) -> None:
    stations = [(flow.visits.names[number], times[number]) for number in flow.order()]
    unknowns, warnings, step = findings.unknowns, findings.warnings, flow.visits.resolution
    _tell(
        unknowns,
        "These stations nearly always waited for another, so their cycles may be shorter than they seem: {}.",
        (name for name, own in stations if own.at_most),
    )
    _tell(
        unknowns,
        "No stop was seen at {}; stops too rare for this log are not in the model.",
        (name for name, own in stations if not len(own.repairs)),
    )
    _tell(
        warnings,
        "There are too few stops to trust at {}; a longer log would help.",
        (
            f"{name} ({own.stops}: MTBF ±{failure_errors(own)[0]:.0%})"
            for name, own in stations
            if own.stops < _ENOUGH_STOPS and own.repairs.sum() > 0.005 * own.observed * own.cycle_time
        ),
    )
    _tell(
        warnings,
        "One stop has most of the downtime at {}. If the line was off then, cut that time out of the log.",
        (
            f"{name} ({own.repairs.max() / 60:,.0f} min)"
            for name, own in stations
            if len(own.repairs) > 5 and own.repairs.max() > own.repairs.sum() / 2
        ),
    )
    _tell(
        warnings,
        "Long cycles come in runs at {}, as with several products; the model mixes them at random.",
        (name for name, own in stations if own.in_runs),
    )
    _tell(
        warnings,
        f"The log's clock has steps of {step:g} s, which is coarse for the cycles of {{}}; their spread is a guess.",
        (name for name, own in stations if own.cycle_time < 5 * step),
    )
    if flow.visits.has_starts:
        shares = {number: _idle_with_a_part(flow, number) for number in flow.order()}
        _tell(
            findings.assumptions,
            "These stations spent a share of their own time before the logged start, with a part and room at hand: {}. "
            "That counts as cycle or stop, although it may be a wait for material or for a person.",
            (f"{flow.visits.names[number]} ({share:.0%})" for number, share in shares.items() if share > 0.03),
        )


def _idle_with_a_part(flow: Flow, number: int) -> float:
    station = flow.stations[number]
    own = station.visits[~flow.unsure[station.visits] & flow.is_inside(number)]
    ready, start, end = (station.clock.read(times[own]) for times in (flow.ready, flow.visits.start, flow.visits.end))
    return float(np.sum(start - ready) / max(np.sum(end - ready), 1e-9))


def tell_of_buffers(flow: Flow, findings: Findings) -> None:
    def label(link: Link) -> str:
        return f"{flow.visits.names[link.source]} to {flow.visits.names[link.target]}"

    buffers = [link for link in flow.links if link.kind != "pallets"]
    _tell(
        findings.unknowns,
        "These buffers never filled, so they may be larger: {}. Enter their true sizes before you optimise.",
        (f"{label(link)} (at least {link.places})" for link in buffers if not link.fills),
    )
    _tell(
        findings.unknowns,
        "These buffers never ran empty, so their travel time is unknown, and was taken as 0: {}.",
        (label(link) for link in buffers if link.travel is None),
    )
    for number, places in {link.target: link.places for link in buffers if link.queue}.items():
        findings.warnings.append(
            f"The routes into {flow.visits.names[number]} share one buffer of {places} places. The model has a buffer "
            "for each route, and divides these places between them."
        )
    for link in flow.links:
        source, target = (flow.visits.names[number] for number in (link.source, link.target))
        if link.kind == "feeder":
            findings.assumptions.append(
                f"The parts of {source} are never seen again, and their count keeps step with {target}. So {target} is "
                f"an assembly, which takes {link.quantity} of them in each cycle."
            )
        elif link.kind == "pallets":
            guess = "" if link.fills else ", and a return track with room for all"
            findings.assumptions.append(
                f"{target} waits whenever {link.pallets} parts are between it and {source}, or on their way back. The "
                f"model has {link.pallets} pallets for this cap{guess}."
            )
