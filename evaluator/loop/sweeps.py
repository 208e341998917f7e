"""The fixed point of a loop's sections: which share of each stop crosses each section."""

import numpy as np

from evaluator.blocks.algebra import dot, total
from evaluator.blocks.fixed_point import mix, settle, start_mixing
from evaluator.blocks.stops import bunching
from evaluator.blocks.two_machines import DOWN, UP, solve_block
from evaluator.compiled import kernel
from evaluator.loop.sections import Sections
from evaluator.packing import Floats

_BUNCHING_WEIGHT = 0.7

#: Rows of the figures that `balance` finds for each section. Times are per part.
TIME, LEVEL, STARVED, BLOCKED = range(4)


def balance(rungs: Floats, own: Floats, sections: Sections, figures: Floats) -> bool:
    """Solve the sections until they agree, fill `figures`, and say whether they came to."""

    def iterate(length: Floats, passed: Floats, tolerance: float, sweeps: int) -> bool:
        return _iterate(rungs, own, sections._replace(length=length), passed, tolerance, sweeps, figures)

    return settle(iterate, np.zeros((len(sections.length), 3, len(rungs))), sections.length)


@kernel()
def _iterate(
    rungs: Floats, own: Floats, sections: Sections, passed: Floats, tolerance: float, sweeps: int, figures: Floats
) -> bool:
    count, state = len(passed), passed.reshape(-1)
    history = start_mixing(state)
    for _ in range(sweeps):
        for step in range(2 * count - 1):
            _solve_section(rungs, own, sections, min(step, 2 * count - 2 - step), passed, figures)
        if mix(state, history) < tolerance:
            return True
    return False


@kernel()
def _solve_section(rungs: Floats, own: Floats, sections: Sections, at: int, passed: Floats, figures: Floats) -> None:
    stops, blockers = np.zeros((4, len(rungs))), sections.blockers[at]
    bunched = 0.0
    for side in (UP, DOWN):
        reach = blockers if side == DOWN else len(own) - blockers
        bunched += _gather(rungs, own, sections, at, side, reach, passed, stops[side])
    spread = dot(stops[UP], rungs) + dot(stops[DOWN], rungs) + 1e-100
    shrink = 1 + _BUNCHING_WEIGHT * bunched / spread / (1 + total(stops[UP]) + total(stops[DOWN]))
    figures[LEVEL, at] = shrink * solve_block(rungs, stops, sections.length[at] / shrink, passed[at])
    figures[STARVED, at] = dot(stops[UP], passed[at, UP])
    figures[BLOCKED, at] = dot(stops[DOWN], passed[at, DOWN])
    figures[TIME, at] = 1 + total(stops[UP]) + figures[BLOCKED, at]


@kernel()
def _gather(
    rungs: Floats, own: Floats, sections: Sections, at: int, side: int, reach: int, passed: Floats, stops: Floats
) -> float:
    """Add to `stops` what arrives from the nearest `reach` machines on one side; return its bunching, by variance."""
    arriving, bunched = np.ones(len(rungs)), 0.0
    while reach > 0:
        beyond = (at + (1 if side == DOWN else -1)) % len(sections.buffer)
        if sections.buffer[beyond] != sections.buffer[at]:
            machine = sections.buffer[beyond if side == DOWN else at]
            for j in range(len(rungs)):
                stops[j] += own[machine, j] * arriving[j]
                bunched += own[machine, j] * arriving[j] * rungs[j] * bunching(arriving[j])
            reach -= 1
        at = beyond
        for j in range(len(rungs)):
            arriving[j] *= passed[at, side, j]
    return bunched
