"""What the capacities of a group of designs mean for each block: its levels, its zones, and how it is best solved."""

from typing import NamedTuple

import numpy as np

from evaluator.decomposition.exponential.chain import ZONES
from evaluator.decomposition.exponential.phases import DOWNSTREAM, UPSTREAM
from evaluator.decomposition.exponential.relaxation import passes_needed
from evaluator.decomposition.exponential.stations import Stations
from evaluator.kernels.arrays import Bools, Floats, Ints

# A machine is CLOSE within this share of the buffer, but within no more than this many of its batches.
_CLOSE_SHARE, _CLOSE_BATCHES = 0.35, 4
# The fewest tiers, each as high as the longest jump, that it pays to bridge.
_BRIDGED = 40
# Beyond so many tiers a bridge is quicker than lanes, and beyond so many steps these would take too much memory.
_MOST_TIERS, _MOST_STEPS = 200, 4_000_000
# What an edge costs in a pass, in steps of an elimination.
_PASS_COST = 1.5
#: The columns of `Zones.extents`.
LEAST, MOST = range(2)


class Zones(NamedTuple):
    """The first axis is the buffer. The last axis of an array of floats is the design."""

    #: By side and pair: the levels at which the zones start, and the level after the last.
    cuts: Floats
    #: For each cut, its least and its greatest value among the designs.
    extents: Ints
    #: The capacity in levels, less those skipped.
    places: Floats
    #: The passes of relaxation; 0 where the block is solved in another way.
    passes: Floats
    #: The levels where the block is eliminated in lanes, and where as a band; 0 elsewhere.
    eliminated: Floats
    banded: Floats
    #: The first level from which all behave alike, and how many tiers from there a bridge spans; 0 for no bridge.
    floors: Ints
    spans: Floats


def zones(stations: Stations, capacities: Floats) -> Zones:
    """`capacities` has a row a buffer and a column a design. A design's zones do not depend on the others."""
    _, edges, up, down = stations.chains.sizes[stations.kinds].T[..., None]
    places = capacities / stations.grain[:, None]
    top = np.maximum(np.floor(places + 1e-9) + stations.after_service * (up + down), up + down - 1)
    steps = stations.steps[:, None]
    passes, height = passes_needed(top + 1, up, down, stations.events_per_jump[:, None]), np.maximum(up, down)
    relaxed = (passes * edges * _PASS_COST < steps) & (passes * edges * top < _MOST_STEPS) & _can_relax(top, up, down)
    eliminated = ~relaxed & stations.planned[:, None] & (top < _MOST_TIERS * height) & (steps * top < _MOST_STEPS)
    banded = ~relaxed & ~eliminated
    # Enough levels stay in sight at either end for every change of context.
    floors = (_CLOSE_BATCHES + 3) * height
    spans = (top - 2 * floors) // height - 1
    spans = np.where(banded & (spans > _BRIDGED), spans, 0)
    skipped = np.maximum(spans - 1, 0) * height
    cuts = _cuts(stations, top - skipped, up, down)
    extents = np.stack([cuts.min(axis=-1), cuts.max(axis=-1)], axis=-1).astype(np.int64)
    levels = top - skipped + 1
    return Zones(
        cuts, extents, places - skipped, passes * relaxed, levels * eliminated, levels * banded, floors[:, 0], spans
    )


def _can_relax(top: Floats, up: Ints, down: Ints) -> Bools:
    """By design. Relaxation improves on the last visit, so it is no use to a single block, which has only one.

    Nor is it where a buffer is so small that unequal batches take turns. Their rhythm can lock with a level, and of a
    chain's separate parts only elimination finds the one that is reached from an empty buffer.
    """
    in_turns = (top < up + down) & (up != down)
    return ~in_turns.any(axis=0) & (len(top) > 1)


def _cuts(stations: Stations, top: Floats, up: Ints, down: Ints) -> Floats:
    blocked = stations.chains.stopped[stations.kinds, DOWNSTREAM, :, None]
    top, up, down = top[:, None], up[:, None], down[:, None]
    # The lowest level at which a batch no longer fits. Rounding the occupied places down ensures that only the upstream
    # machine's own batches use up its room.
    full = top + 1 - up - blocked * stations.after_service * np.floor(stations.jumps[DOWNSTREAM, :, None, None])
    cuts = np.zeros((len(top), 2, full.shape[1], ZONES + 1, top.shape[-1]))
    cuts[:, UPSTREAM, :, 1], cuts[:, UPSTREAM, :, 2] = full - _close(top, up), full
    cuts[:, DOWNSTREAM, :, 1], cuts[:, DOWNSTREAM, :, 2] = down, down + _close(top, down)
    cuts[:, :, :, ZONES] = np.inf
    return cuts.clip(0, top[:, None, None] + 1)


def _close(top: Floats, batch: Ints) -> Floats:
    return np.ceil(np.minimum(np.maximum(_CLOSE_SHARE * top, batch), _CLOSE_BATCHES * batch))
