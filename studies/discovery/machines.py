"""How many machines work side by side at each station, and on how many parts at once."""

import re

import numpy as np

from evaluator import Floats, Ints
from studies.discovery.routes import Link, Routes
from studies.discovery.visits import Findings, Visits

#: A number of machines must show in this share of a station's visits, and this often, not to be a wrong stamp.
_SHARE, _FEWEST = 0.01, 3
#: What tells OP20A from OP20B, and "Mill 1" from "Mill 2".
_MACHINE_MARK = re.compile(r"(?:[ _./#-]+\w|(?<=\d)[A-Za-z]|(?<=[a-z])[\dA-Z])$")


def batch_of(visits: Visits, station: int) -> int:
    """The parts of one cycle: those that end together."""
    ends = np.sort(visits.end[visits.at[station]])
    sizes = np.diff(np.flatnonzero(np.diff(ends, prepend=-np.inf, append=np.inf) > visits.resolution))
    parts = np.bincount(sizes, weights=sizes)
    return int(parts.argmax()) if parts[2:].sum() > 0.8 * len(ends) else 1


def count_of(routes: Routes, station: int, batch: int, *, scanned_at_start: bool) -> int:
    """The machines that the log names, or else that it shows at work at once."""
    visits = routes.visits
    own = visits.at[station][~visits.guessed[visits.at[station]]]
    named = int((np.bincount(visits.machine[own]) > _SHARE * len(own)).sum())
    if visits.has_starts:
        # The next part may be logged in a moment before the last one is logged out.
        slack = max(visits.resolution, 0.1 * np.median(visits.end[own] - visits.start[own]))
        at_once = np.arange(1, len(own) + 1) - np.searchsorted(np.sort(visits.end[own]), visits.start[own] + slack)
        return max(round(_recurring_top(at_once, _SHARE * len(own)) / batch), 1)
    if named > 1 or batch > 1:
        return max(named, 1)
    # Parts overtake each other between the two scans that have the station's cycle between them.
    links = [link for link in routes.links if (link.source if scanned_at_start else link.target) == station]
    return _count_from_scans(visits, own, max(links, key=lambda link: len(link.puts), default=None))


def _recurring_top(values: Ints, often: float) -> int:
    """The highest value that is reached or passed often."""
    return int(np.sort(values)[-min(max(int(often), _FEWEST), len(values))])


def _overtaken(came: Floats, done: Floats) -> Ints:
    """For each part in the order in which they were done, by how many places it has moved up."""
    came = came[np.lexsort((came, done))]
    return np.argsort(np.argsort(came, kind="stable")) - np.arange(len(came))


def _count_from_scans(visits: Visits, own: Ints, link: Link | None) -> int:
    """With n machines a part can overtake n - 1 others, and each n-th scan follows a whole cycle later."""
    count, longest = 1, np.inf
    if link is not None:
        logged = ~visits.guessed[link.puts] & ~visits.guessed[link.takes]
        came, done = visits.end[link.puts[logged]], visits.end[link.takes[logged]]
        moved = _overtaken(came, done)
        # A single part that is set aside is overtaken by many, so count the occasions.
        occasions = moved[np.append(True, moved[1:] > moved[:-1])]
        count = 1 + max(_recurring_top(occasions, _SHARE * len(moved)), 0)
        longest = np.quantile(done - came, 0.05)
    ends, spreads = np.sort(visits.end[own]), []
    for lag in range(1, min(count + 12, len(ends) // 10)):
        least, low = np.quantile(ends[lag:] - ends[:-lag], (0.005, 0.25))
        spreads.append(low - least)
        if lag > count and least > 1.1 * longest:
            break
        # For one machine the spread only grows with the lag.
        if lag >= count and least > 0.8 * low - visits.resolution and spreads[-1] <= 0.7 * max(spreads):
            return lag
        if lag == count and least > 0.8 * low - visits.resolution:
            break
    return count


def pooled(routes: Routes, findings: Findings) -> tuple[list[str], Ints] | None:
    """New names and numbers, with one station for each set of machines that have names of their own but share a queue.

    None if there is no such set. Machines with queues of their own stay apart: there, a stop holds up several parts.
    """
    visits = routes.visits
    alike: dict[tuple[frozenset[int], frozenset[int]], list[int]] = {}
    for station in range(len(visits.names)):
        before = frozenset(link.source for link in routes.links if link.target == station)
        after = frozenset(link.target for link in routes.links if link.source == station)
        alike.setdefault((before, after), []).append(station)
    names, numbers = list(visits.names), np.arange(len(visits.names))
    for (before, _), members in alike.items():
        if len(members) > 1 and before and _share_a_queue(routes, members):
            members_names = [visits.names[member] for member in members]
            stems = {_MACHINE_MARK.sub("", name) for name in members_names}
            stem = stems.pop() if len(stems) == 1 else ""
            names[members[0]] = stem if len(stem) > 2 and stem not in names else " + ".join(members_names)
            numbers[members] = members[0]
            findings.assumptions.append(
                f"{', '.join(members_names)} take their parts from one queue, so they are the machines of one station, "
                f"{names[members[0]]}."
            )
    kept, numbers = np.unique(numbers, return_inverse=True)
    return None if len(kept) == len(names) else ([names[at] for at in kept], numbers)


def _share_a_queue(routes: Routes, members: list[int]) -> bool:
    visits = routes.visits
    loads = [len(visits.at[member]) for member in members]
    if min(loads) < 0.5 * max(loads):
        return False
    links = [link for link in routes.links if link.target in members]
    puts, takes = (np.concatenate([getattr(link, side) for link in links]) for side in ("puts", "takes"))
    logged = ~visits.guessed[puts] & ~visits.guessed[takes]
    moved = _overtaken(visits.end[puts[logged]], visits.time[takes[logged]])
    return bool(np.mean(moved > (0 if visits.has_starts else len(members) - 1)) < 0.005)
