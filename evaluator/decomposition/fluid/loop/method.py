"""The decomposition of a synchronous closed loop, as a row of the method table."""

from functools import lru_cache

import numpy as np

from evaluator.decomposition.fluid.blocks.stops import ladder, own_stops, stop_durations, typical_stop
from evaluator.decomposition.fluid.loop.sections import cut
from evaluator.decomposition.fluid.loop.sweeps import BLOCKED, LEVEL, STARVED, TIME, balance
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate

# The time to converge grows with the cube of the length: a long loop is simulated sooner, and a very long one must be.
_LONG, _MOST_MACHINES = 50, 100


def refusal(line: Line) -> str | None:
    if (line.model, line.shape) == ("synchronous", "loop") and len(line.machines) <= _MOST_MACHINES:
        return None
    return f"covers only synchronous closed loops of up to {_MOST_MACHINES} machines"


def doubt(line: Line, designs: Floats) -> str | None:
    population, count = line.population or 0, len(line.machines)
    if population < 2 * count:
        return "the loop has fewer than two pallets for each machine"
    if (designs.sum(axis=1) - population < 2 * count).any():
        return "the loop has fewer than two free places for each machine"
    return f"the loop has more than {_LONG} machines" if count > _LONG else None


def solve(line: Line, designs: Floats) -> Estimate:
    rungs, own = _stops(line)
    time, converged = np.empty(len(designs)), np.empty(len(designs), dtype=bool)
    levels, starved, blocked = np.empty((3, *designs.shape))
    for i, design in enumerate(designs):
        time[i], levels[i], starved[i], blocked[i], converged[i] = _solve(rungs, own, design, line.population or 0)
    return Estimate(1 / (time * pack(line).unit), levels, starved, blocked, converged)


@lru_cache(maxsize=64)
def _stops(line: Line) -> tuple[Floats, Floats]:
    durations = stop_durations(pack(line))
    rungs = ladder(durations.min(), durations.max()) if len(durations) else np.ones(1)
    return rungs, own_stops(pack(line), rungs)


def _solve(rungs: Floats, own: Floats, design: Floats, population: int) -> tuple[float, Floats, Floats, Floats, bool]:
    """Cycles per part, the levels, each machine's starved and blocked time per part, and whether it converged."""
    count, lost = len(design), own.sum(axis=1)
    sections = cut(design, population, lost, typical_stop(rungs, own))
    figures = np.empty((4, len(sections.length)))
    converged = balance(rungs, own, sections, figures)

    # The sections differ a little in their time per part. Weights by length keep the mean continuous as cuts move.
    time = max(sections.usable @ figures[TIME] / sections.usable.sum(), 1 + lost.max())

    first = np.searchsorted(sections.buffer, np.arange(count))
    starved, blocked = figures[STARVED, first - 1], figures[BLOCKED, first]
    fill = np.bincount(sections.buffer, figures[LEVEL]) / np.bincount(sections.buffer, sections.length)
    levels = 1 + fill * (design - 2) + (blocked - np.roll(starved, -1)) / time

    free = design.sum() - population
    if (movers := min(population, free)) < count:
        # Between a part for each machine and a single one, which takes exactly a lap, time is close to linear in 1 / n.
        waiting = (count + lost.sum() - time) * (count / movers - 1) / (count - 1)
        time += waiting
        starved = starved + waiting * (population < free)
    # A machine that is starved and blocked at once counts as starved.
    blocked = time - 1 - lost - starved
    return time, _add_up(levels, design, population), starved, blocked, converged


def _add_up(levels: Floats, capacities: Floats, population: int) -> Floats:
    """The levels with the odds of every place being taken scaled alike, so that they add up to the population."""
    least, most = np.maximum(population - capacities.sum() + capacities, 0), np.minimum(capacities, population)
    span = most - least
    taken = np.clip((levels - least) / span, 1e-9, 1 - 1e-9)
    for _ in range(100):
        excess = least.sum() + taken @ span - population
        if abs(excess) <= 1e-13 * population:
            break
        scaled = taken * np.exp(min(max(-excess / (taken * (1 - taken) @ span), -1), 1))
        taken = scaled / (scaled + 1 - taken)
    return least + taken * span
