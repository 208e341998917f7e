"""How large a line's chain is, estimated without building it."""

import math

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack

MAX_STATES = 2_000_000
MAX_TRANSITIONS = 100_000_000


def log_states(line: Line, design: Floats) -> float:
    """The logarithm of the number of states: the combinations of levels, times the modes of the machines free to fail.

    After service a buffer has the extra levels of a blocked machine before it and of a busy one after it.
    """
    packed = pack(line)
    up, down = packed.batch[packed.source], packed.batch[packed.target]
    step = np.array(line.level_steps, dtype=np.int64)
    levels = (design + (up + down if line.blocking == "after_service" else 0)) // step + 1
    combinations, scarcity = float(np.log(levels).sum()), 1.0
    if line.population is not None:
        movers, gaps = _movers(line, design) / step.min(), len(levels) - 1
        spreads = math.lgamma(movers + gaps + 1) - math.lgamma(movers + 1) - math.lgamma(gaps + 1)
        combinations, scarcity = min(combinations - math.log(levels.max()), spreads), movers / (movers + gaps)
    free = np.ones(len(packed.batch))
    np.multiply.at(free, np.r_[packed.source, packed.target], np.tile(1 - 1 / levels, 2))
    return combinations + float(np.log1p(np.diff(packed.first_mode) * np.minimum(free, scarcity)).sum())


def most_successors(line: Line, design: Floats) -> int:
    """A bound on the transitions out of one state."""
    packed = pack(line)
    events = sorted((np.diff(packed.first_mode) + 1).tolist(), reverse=True)
    if line.population is not None:
        events = events[: _movers(line, design)]
    draws = math.prod(
        int(routes) ** int(batch) for routes, batch in zip(np.bincount(packed.source), packed.batch) if routes
    )
    return draws * (math.prod(events) if line.model == "synchronous" else sum(events))


def _movers(line: Line, design: Floats) -> int:
    """A loop's pallets or its free places, whichever are fewer: no more machines than this can be busy at once.

    After service a machine works without a free place after it, as if it had one more of its own.
    """
    population = line.population or 0
    return min(population, int(design.sum()) + 2 * line.places_on_machines - population)


def excess(line: Line, design: Floats, states: float = MAX_STATES) -> str | None:
    """None if the chain has at most `states` states, and transitions in proportion; else how it is too large."""
    count = log_states(line, design)
    if count > math.log(states):
        return f"about {_rounded(count)} states, and the limit is {states:,.0f}"
    # Each state is also stored as a row, which on a long loop costs more than its transitions.
    count += math.log(max(most_successors(line, design), len(line.machines)))
    if count > math.log(transitions := states * MAX_TRANSITIONS / MAX_STATES):
        return f"up to {_rounded(count)} transitions, and the limit is {transitions:,.0f}"
    return None


def _rounded(logarithm: float) -> str:
    return f"{float(f'{math.exp(logarithm):.2g}'):,.0f}" if logarithm < 27 else f"10^{logarithm / math.log(10):.0f}"
