"""Branches that work on one number at the same time, as where both halves of a product carry its serial number.

In the order of time, such a part seems to jump between the branches. So each branch is followed by itself, and the
branches are then tied together by the number.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from evaluator import Bools, Ints
from studies.discovery.routes import Link, Routes, Step, find_routes
from studies.discovery.visits import Findings, Visits, without_repeats

_SAMPLED_PARTS = 4000
#: One station comes before another if it does for this share of the parts.
_NEARLY_ALL = 0.97


def find_all_routes(visits: Visits, findings: Findings) -> Routes:
    """As `find_routes`, also where branches are taken at the same time."""
    before = _precedence(visits)
    if before is None:
        return find_routes(visits, findings)
    direct = before & ~(before.astype(int) @ before.astype(int)).astype(bool)
    chains = _chains(direct)
    numbers, chain_of = int(visits.part.max()) + 1, np.zeros(len(direct), dtype=np.int64)
    for position, chain in enumerate(chains):
        chain_of[chain] = position
    strands = replace(visits, part=visits.part + numbers * chain_of[visits.station]).by_part()
    routes = find_routes(without_repeats(strands, findings), findings)
    ties: set[Step] = {(int(a), int(b)) for a, b in np.argwhere(direct)}
    for source, target in sorted(ties - {step for chain in chains for step in pairwise(chain)}):
        puts, takes = routes.visits.at[source], routes.visits.at[target]
        sent, received = (routes.visits.part[own] % numbers for own in (puts, takes))
        _, put, taken = np.intersect1d(sent, received, return_indices=True)
        routes.links.append(Link(source, target, puts[put], takes[taken]))
        if chains[chain_of[source]][-1] == source:
            routes.leaves[puts] = False
        routes.enters[takes] = False
    return routes


def _precedence(visits: Visits) -> Bools | None:
    """Which stations come before which others for nearly all parts; None if no two work on a number at once."""
    sample = visits[visits.part <= visits.part[visits.is_first][:_SAMPLED_PARTS][-1]]
    _, row = np.unique(sample.part, return_inverse=True)
    first, last = np.full((2, len(visits.names), row.max() + 1), np.nan)
    first[sample.station, row], last[sample.station, row] = sample.time, sample.end
    seen = np.isfinite(first)
    if seen.sum() < 0.99 * len(sample):
        return None
    both = seen.astype(float) @ seen.T
    # The clocks of two stations may differ a little.
    slack = np.median(sample.end - sample.time) / 2
    shares = np.array([(own - slack <= first).sum(axis=1) for own in last]) / both.clip(min=1)
    together = (both > 0.8 * seen.sum(axis=1).max()) & ~np.eye(len(both), dtype=bool)
    before = together & (shares >= _NEARLY_ALL) & (shares > shares.T)
    at_once = together & ~before & ~before.T & ((shares + shares.T < _NEARLY_ALL) | (not visits.has_starts))
    return before if at_once.any() and together.any(axis=1).all() else None


def _chains(direct: Bools) -> list[list[int]]:
    """Paths along the direct steps that hold each station once, from the longest."""
    left: Ints = np.arange(len(direct))
    chains = []
    while len(left):
        longest: dict[int, list[int]] = {int(station): [int(station)] for station in left}
        for _ in left:
            for source, target in left[np.argwhere(direct[np.ix_(left, left)])].tolist():
                if len(longest[source]) >= len(longest[target]) and target not in longest[source]:
                    longest[target] = [*longest[source], target]
        chains.append(max(longest.values(), key=len))
        left = np.setdiff1d(left, chains[-1])
    return chains
