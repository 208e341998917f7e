"""Perturbation analysis: what one more place or pallet would gain, read from the critical path of a single run.

Each start of a cycle has one cause: the machine's own last part, a part that arrived, or a place that came free. The
chain of causes that ends at the last part accounts for the whole run. Each time that it goes backwards through a full
buffer, one more place there would let it skip a part; each time that it goes forwards along a return track, so would
one more pallet; and each time that it rides a conveyor, a longer one would delay it. This is the slope at today's
design. It overstates the gain where another chain is nearly as long.

After a wait for an operator or a setter, the chain passes to the machine that held the member. A wait for a repair
counts as part of the repair, and the chain does not pass to the machine that held the crew. Had that
one failed a little sooner, this wait would be shorter, but now and then it would have got ahead of another machine
instead. On average the two cancel, and a single run shows only the first.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Bools, Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.simulation.engine import Tally


class Gradient(NamedTuple):
    """Gains as shares of the throughput, by buffer. They can be below 0."""

    places: Floats
    #: Of a pallet on each return track, or on the last buffer of a closed loop; 0 for the other buffers.
    pallets: Floats


def gradient_of(line: Line, rates: Tally) -> Gradient | None:
    if rates.crossings.shape[1] != 2 * len(line.buffers) or line.model == "continuous":
        return None
    backward, forward = np.split(np.maximum(rates.crossings.mean(axis=0), 0), 2)
    flows = np.maximum(rates.flows.mean(axis=0), 1e-300)
    longer = np.array([buffer.travel_per_place for buffer in line.buffers]) / pack(line).unit
    pallets, tracks = np.zeros(len(flows)), [-1] if line.population else list(line.tracks)
    pallets[tracks] = ((forward - backward) / flows)[tracks]
    return Gradient(backward / flows - forward * longer, pallets)


def unreliable_gradients(line: Line) -> Bools:
    """The buffers whose gradient the critical path may misjudge altogether.

    It takes the order of the parts as given. But a place before a merge changes that order, and so does a longer
    conveyor anywhere in a line that has one.
    """
    merges = [inputs for m, inputs in zip(line.machines, line.inputs) if len(inputs) > 1 and not m.assembly]
    doubtful = np.array([bool(merges and buffer.travel_per_place) for buffer in line.buffers], dtype=bool)
    # Where a supplier or a customer sets the pace, the path says nothing about service.
    doubtful |= bool(line.callers)
    doubtful[[b for inputs in merges for b in inputs]] = True
    return doubtful
