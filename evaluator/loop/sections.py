"""Cuts a loop's buffers into sections in which every machine acts from one side only.

While a machine is down for long, the parts pile up behind it and the free places gather ahead of it. So it can starve
the buffers up to the tail of that pile, and block those from there on. Gershwin & Werner (2003), section 2.2, cut each
buffer where such a tail ends, and join the pieces by machines that never fail.
"""

from typing import NamedTuple

import numpy as np

from evaluator.packing import Floats, Ints

# A stop takes a cycle to pass each machine, so stops overlap even where nothing is stored. That acts like extra room
# in each buffer, and like extra parts and extra free places, in proportion to the share of time that machines are down.
_EXTRA_ROOM = 2.3
_EXTRA_PARTS = 1.8


class Sections(NamedTuple):
    """In the order of flow, starting after the first machine."""

    length: Floats
    buffer: Ints
    #: How many of the machines that follow can block the section. All the others can starve it.
    blockers: Ints


def cut(capacities: Floats, population: int, down: Floats) -> Sections:
    """`down` is the share of time that each machine is down when it runs alone."""
    count = len(capacities)
    # Each machine needs a part and a free place to run at full pace; only the rest can absorb stops.
    extra = _EXTRA_ROOM * (down + np.roll(down, -1)) / 2 + 1e-6
    ends = np.cumsum(capacities - 2 + extra)
    room, starts = ends[-1], np.concatenate(([0], ends[:-1]))
    parts = min(max(population - count, 0), capacities.sum() - 2 * count) + extra.sum() / 2
    lead = _EXTRA_PARTS * down.sum() * (1 - 2 / count)
    parts = (parts + lead) * room / (room + 2 * lead)

    cuts = np.sort(np.concatenate((starts, (starts - parts) % room, [room])))
    length = np.diff(cuts)
    kept = length > 1e-14 * room
    middle = (cuts[:-1] + length / 2)[kept]
    buffer = np.searchsorted(ends, middle)
    blockers = np.searchsorted(np.concatenate((ends, ends + room)), middle + parts) - buffer
    return Sections(length[kept], buffer, blockers)
