"""Which designs could deadlock, whether or not an evaluation happens to show it."""

from functools import lru_cache

import numpy as np

from evaluator import Bools, Floats, Line, simulation
from optimizer.problem.choices import Choices


def may_deadlock(choices: Choices, designs: Floats) -> Bools:
    """For designs in which every loop has room for its pallets."""
    if choices.line.shape == "serial":
        return np.zeros(len(designs), dtype=bool)
    pallets = np.tile([float(buffer.pallets or 0) for buffer in choices.line.buffers], (len(designs), 1))
    for loop in choices.loops:
        pallets[:, track_of(choices.line, loop.track)] = loop.pallets(designs)
    return simulation.can_deadlock(choices.line, designs[:, : choices.buffers], pallets)


@lru_cache(maxsize=64)
def track_of(line: Line, track: str | None) -> int:
    """The buffer that a loop's pallets are counted on: its return track, or the last of a closed line."""
    return -1 if track is None else [buffer.name for buffer in line.buffers].index(track)
