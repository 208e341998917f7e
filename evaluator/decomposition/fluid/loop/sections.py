"""Cuts a loop's buffers into sections in which every machine acts from one side only.

While a machine is down for long, the parts pile up behind it and the free places gather ahead of it. So it can starve
the buffers up to the tail of that pile, and block those from there on. Gershwin & Werner (2003), section 2.2, cut each
buffer where such a tail ends, and join the pieces by machines that never fail.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats, Ints

# The constants are calibrated against simulation of generated loops.
# A stop takes a cycle to pass each machine, so stops overlap even where nothing is stored. That acts like extra room
# in each buffer, and like extra parts and extra free places, in proportion to the share of time that machines are down.
_EXTRA_ROOM = 1.75
_EXTRA_PARTS = 1.45
# Bunched stops matter more to a buffer that is cut, and to one that holds more than about this many stops' worth.
_BUNCHING, _BUNCHING_OF_CUTS, _STOPS_HELD = 0.55, 0.95, 1.3


class Sections(NamedTuple):
    """In the order of flow, starting after the first machine."""

    length: Floats
    buffer: Ints
    #: How many of the machines that follow can block the section. All the others can starve it.
    blockers: Ints
    #: The length, or 0 for a section that is always empty or always full.
    usable: Floats
    #: How much the bunching of stops counts.
    bunching: Floats


def cut(capacities: Floats, population: int, lost: Floats, duration: float) -> Sections:
    """`lost` is the time per part that each machine loses to its own stops, and `duration` that of a typical stop."""
    count, down = len(capacities), lost / (1 + lost)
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
    middle, length = (cuts[:-1] + length / 2)[kept], length[kept]
    buffer = np.searchsorted(ends, middle)
    blockers = np.searchsorted(np.concatenate((ends, ends + room)), middle + parts) - buffer
    usable = length * ((blockers > 0) & (blockers < count))
    return Sections(length, buffer, blockers, usable, _bunching(buffer, usable, duration))


def _bunching(buffer: Ints, usable: Floats, duration: float) -> Floats:
    whole = np.bincount(buffer, usable) + 1e-100
    divided = 1 - np.bincount(buffer, usable**2) / whole**2
    return ((_BUNCHING + _BUNCHING_OF_CUTS * divided) * whole / (whole + _STOPS_HELD * duration))[buffer]
