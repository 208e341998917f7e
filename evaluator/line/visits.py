"""Where the parts that enter an open line go, on average. This follows from the shares alone."""

from functools import lru_cache

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack

# Keeps the system regular where rounding leaves a loop with no way out.
_LEAK = 1e-14


@lru_cache(maxsize=64)
def visits_per_entry(line: Line) -> Floats:
    """How often a part comes to each machine (rows), by the entry at which it came in (columns)."""
    packed, count = pack(line), len(line.machines)
    routing = np.zeros((count, count))
    np.add.at(routing, (packed.target, packed.source), packed.share)
    return np.linalg.solve(np.eye(count) - routing * (1 - _LEAK), np.eye(count)[:, packed.entry]).astype(float)


def flows_per_entry(line: Line) -> Floats:
    """The same for each buffer."""
    packed = pack(line)
    return visits_per_entry(line)[packed.source] * packed.share[:, None]
