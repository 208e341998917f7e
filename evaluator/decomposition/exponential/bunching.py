"""By how much the blocks overrate a long line.

A long repair empties many buffers at once, and the next stops then pass through all of them. A block sees only one
buffer beyond its own, and so spreads those stops too evenly. That matters between two machines that both hold the line
back, and whose distance in places is a few repairs' worth: nearer ones stop together anyway, as the blocks know, and
further ones do not feel each other. So each pair of machines counts with z exp(-z), for a distance of z reaches.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.line.description import Line
from evaluator.line.packing import pack


class Bunching(NamedTuple):
    """The constants of the correction."""

    #: The share of throughput lost for each partner of a machine.
    strength: float
    #: How far stops are felt, in repairs' worth of parts.
    reach: float
    #: Repairs of this many cycles have half the effect: shorter ones drown in the spread of the cycle times.
    cycles: float


#: Fitted by `python -m tools.calibrate_exponential`.
BUNCHING = Bunching(strength=0.0066, reach=2.6, cycles=1.6)


def involvement(starved: Floats, blocked: Floats) -> Floats:
    """1 for a machine that waits as much for either side, and 0 for one that merely follows a bottleneck elsewhere."""
    return 4 * starved * blocked / ((starved + blocked) ** 2 + 1e-300)


def excess(line: Line, designs: Floats, involved: Floats, bunching: Bunching = BUNCHING) -> Floats:
    """By design: the blocks' throughput over the true one, less 1. `involved` has a column for each inner machine."""
    packed = pack(line)
    if not len(packed.repair_rate):
        return np.zeros(len(designs))
    downtime = packed.failure_rate / packed.repair_rate
    parts = np.average((packed.batch / packed.cycle)[packed.owner] / packed.repair_rate, weights=downtime)
    places = designs + (line.blocking == "after_service") * (packed.batch[:-1] + packed.batch[1:])
    partners = _partners(places / (bunching.reach * parts), np.ascontiguousarray(involved))
    return bunching.strength * partners * parts / (parts + bunching.cycles * packed.batch.mean())


@kernel()
def _partners(distances: Floats, involved: Floats) -> Floats:
    """The weighted pairs for each involved machine, summed in one walk along the line."""
    partners = np.empty(len(distances))
    for row in range(len(distances)):
        # Over the machines passed so far, the sums of exp(-z) and of z exp(-z).
        near = weighted = pairs = 0.0
        machines = 1.0
        for i in range(involved.shape[1]):
            weight, z = involved[row, i], distances[row, i]
            weighted = (weighted + z * near) * math.exp(-z)
            near = near * math.exp(-z) + weight
            pairs += 2 * weight * weighted
            machines += weight
        partners[row] = pairs / machines
    return partners
