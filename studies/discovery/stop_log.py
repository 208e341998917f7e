"""A log of stops beside the log of parts: which visit each stop fell into."""

from collections.abc import Mapping

import numpy as np

from evaluator import Floats
from studies.discovery.flow import Flow
from studies.discovery.shifts import Clock
from studies.discovery.visits import Findings
from studies.files.formats.cells import name_key
from studies.files.formats.text import listed


def logged_time(flow: Flow, stops: Mapping[str, Floats], clock: Clock, findings: Findings) -> Floats:
    """For each visit, how much of it the logged stops cover. A stop belongs to the visit that it overlaps most."""
    visits, covered = flow.visits, np.zeros(len(flow.visits))
    numbers = {name_key(name): number for number, name in enumerate(visits.names)}
    idle = 0
    for name, spans in stops.items():
        if (number := numbers.get(name_key(name))) is None:
            continue
        own, (begins, ends) = flow.stations[number].visits, clock.read(spans).T
        own = own[np.argsort(flow.ready[own], kind="stable")]
        # Of the visits that began before the middle of a stop, the one that lasted longest.
        latest = np.maximum.accumulate(visits.end[own])
        longest = own[np.searchsorted(latest, latest)]
        hit = longest[(np.searchsorted(flow.ready[own], (begins + ends) / 2, "right") - 1).clip(min=0)]
        overlap = np.minimum(ends, visits.end[hit]) - np.maximum(begins, flow.ready[hit])
        np.add.at(covered, hit, overlap.clip(min=0))
        idle += int(((overlap <= 0) & (ends > begins) & (begins > latest[0]) & (ends < latest[-1])).sum())
    if strangers := [name for name in stops if name_key(name) not in numbers]:
        findings.warnings.append(f"These stations of the stop log are not in the log of parts: {listed(strangers)}.")
    if stops and not covered.any():
        findings.warnings.append("No stop of the stop log falls into a cycle, so it was not used; check its dates.")
    elif idle:
        findings.assumptions.append(f"{idle:,} logged stops came while their station had no part, and cost no time.")
    return covered
