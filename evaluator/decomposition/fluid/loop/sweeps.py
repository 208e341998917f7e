"""The fixed point of a loop's sections: which share of each stop crosses each section."""

from functools import partial

import numpy as np

from evaluator.decomposition.fluid.blocks.fixed_point import settle
from evaluator.decomposition.fluid.blocks.stops import bunching, shrinkage
from evaluator.decomposition.fluid.blocks.two_machines import DOWN, UP, solve_block
from evaluator.decomposition.fluid.loop.sections import Sections
from evaluator.kernels.algebra import dot, total
from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.compiled import kernel

#: Rows of the figures that `balance` finds for each section. Times are per part.
TIME, LEVEL, STARVED, BLOCKED = range(4)


def balance(rungs: Floats, own: Floats, sections: Sections, figures: Floats) -> bool:
    """Solve the sections until they agree, fill `figures`, and say whether they came to."""
    start = np.zeros((len(sections.length), 3, len(rungs)))
    return settle(partial(_sweep, rungs, own, sections, figures), start, sections.length)


@kernel()
def _sweep(rungs: Floats, own: Floats, sections: Sections, figures: Floats, length: Floats, passed: Floats) -> None:
    """Solve each section in turn, forwards and then backwards, at the given lengths."""
    buffer, blockers = sections.buffer, sections.blockers
    for step in range(2 * len(length) - 1):
        at = min(step, 2 * len(length) - 2 - step)
        stops, bunched = np.zeros((4, len(rungs))), 0.0
        for side in (UP, DOWN):
            reach = blockers[at] if side == DOWN else len(own) - blockers[at]
            bunched += _gather(rungs, own, buffer, at, side, reach, passed, stops[side])
        shrink = shrinkage(rungs, stops[UP], stops[DOWN], sections.bunching[at] * bunched)
        figures[LEVEL, at] = shrink * solve_block(rungs, stops, length[at] / shrink, passed[at])
        figures[STARVED, at] = dot(stops[UP], passed[at, UP])
        figures[BLOCKED, at] = dot(stops[DOWN], passed[at, DOWN])
        figures[TIME, at] = 1 + total(stops[UP]) + figures[BLOCKED, at]


@kernel()
def _gather(
    rungs: Floats, own: Floats, buffer: Ints, at: int, side: int, reach: int, passed: Floats, stops: Floats
) -> float:
    """Add to `stops` what arrives from the nearest `reach` machines on one side; return its bunching, by variance."""
    arriving, bunched = np.ones(len(rungs)), 0.0
    while reach > 0:
        beyond = (at + (1 if side == DOWN else -1)) % len(buffer)
        if buffer[beyond] != buffer[at]:
            machine = buffer[beyond if side == DOWN else at]
            for j in range(len(rungs)):
                stops[j] += own[machine, j] * arriving[j]
                bunched += own[machine, j] * arriving[j] * rungs[j] * bunching(arriving[j])
            reach -= 1
        at = beyond
        for j in range(len(rungs)):
            arriving[j] *= passed[at, side, j]
    return bunched
