"""Stations whose clocks differ by some seconds, which would hide what waits for what.

Two things cannot happen on a common clock: a part starts at the next station before it has ended here, and a blocked
station goes on before the next one has taken a part. Where either recurs by a fixed time, that is the clocks' offset.
"""

import numpy as np

from evaluator import Floats
from studies.discovery.routes import Link, Routes
from studies.discovery.visits import Visits

_FEWEST = 6


def clock_offsets(routes: Routes) -> Floats:
    """For each station, the seconds to add to its times. All are 0 for a log with single scans."""
    visits = routes.visits
    offsets, groups = np.zeros(len(visits.names)), np.arange(len(visits.names))
    # The busiest links come first, and tie the clocks together.
    for link in routes.links if visits.has_starts else ():
        if groups[link.source] != groups[link.target]:
            moved = groups == groups[link.target]
            offsets[moved] += offsets[link.source] + _behind(visits, link) - offsets[link.target]
            groups[moved] = groups[link.source]
    return offsets - np.sort(offsets)[len(offsets) // 2]


def _behind(visits: Visits, link: Link) -> float:
    """By how much the target's clock is behind the source's."""
    logged = ~visits.guessed[link.puts] & ~visits.guessed[link.takes]
    transits = (visits.start[link.takes] - visits.end[link.puts])[logged]
    if early := _fixed_lead(transits[transits <= 0], visits.resolution):
        return early
    own = visits.at[link.source]
    cycle, taken = np.median(visits.end[own] - visits.start[own]), np.sort(visits.start[link.takes])
    # The ends of the target's standstills in which parts were waiting for it.
    stood = np.flatnonzero(np.diff(taken) > 3 * np.median(np.diff(taken))) + 1
    restarts = taken[stood[np.sort(visits.end[link.puts])[stood] < taken[stood] - cycle]]
    stamps = visits.stamps(own)
    went_on = stamps[1:][np.diff(stamps) > 2 * cycle]
    lags = went_on - np.append(restarts, np.inf)[np.searchsorted(restarts, went_on - cycle / 2)]
    # The target may take its part a little before its logged start.
    there = visits.at[link.target]
    handling = max(np.quantile(visits.start[there][1:] - visits.end[there][:-1], 0.1), 0)
    return -_fixed_lead(lags[np.abs(lags) < cycle / 2] + handling, visits.resolution)


def _fixed_lead(lags: Floats, resolution: float) -> float:
    """How far below 0 most of the lags lie, if they agree on that; else 0."""
    if len(lags) < _FEWEST:
        return 0.0
    usual = float(np.median(lags))
    agree = np.abs(lags - usual) <= max(resolution, 0.5)
    return -usual if usual < -resolution and agree.sum() >= max(_FEWEST, len(lags) / 2) else 0.0
