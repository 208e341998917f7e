"""A line as the blocks see it: failure modes grouped by time scale, and batches in a bounded number of levels."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.exponential.chain import Chain, chain, stacked
from evaluator.decomposition.exponential.elimination import NO_PLAN, Plan, plan
from evaluator.decomposition.exponential.phases import AMPLE, CLOSE, WAITING, Phases
from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.line.description import Line
from evaluator.line.packing import pack

# Repairs within this factor of each other share a time scale, as long as no more scales than this are needed.
_SCALE_WIDTH, _MAX_SCALES = 8, 3
# A wait for repairs shorter than this many of the longest cycle counts as a wait for work, which saves a phase.
# On a line that is not short, even those add up to long stalls.
_BRIEF, _BRIEF_ON_LONG_LINES, _SHORT_LINE = 4, 2, 12
# A two-machine line is one block, so it can afford to keep this many modes of each machine, and be exact.
_KEPT_MODES = 6
# A block's cost grows with its longer jump, and with the product of both.
_MAX_JUMP, _MAX_PRODUCT = 20, 48
# An elimination takes about this many steps a level, times pairs² and the two jumps. Beyond the limit, none is planned.
_STEPS, _PLANNED_STEPS = 3, 50_000

#: A failure mode: its failure rate, its repair rate and its time scale.
Mode = tuple[float, float, int]


class Stations(NamedTuple):
    """What the blocks need to know of a line. The arrays are shared between calls: read them, never write."""

    after_service: bool
    #: Each different chain and its plan, stacked; and by buffer, which of them it has.
    chains: Chain
    plans: Plan
    kinds: Ints
    #: By buffer: the steps of an elimination for each level, and whether it has a plan.
    steps: Floats
    planned: Bools
    #: By buffer: about how many events there are for each that changes the level.
    events_per_jump: Floats
    #: By side and buffer: the levels that a batch of the machine on that side fills or empties, on average.
    jumps: Floats
    #: By buffer: the parts in one level.
    grain: Floats
    #: By side, machine and move: the phase in which it starts, or -1 after the last.
    starts: Ints
    #: By side, machine and move: the first of the moves with which it adds up to a speed or a repair rate, or -1.
    sums: Ints
    #: By side, machine, context and move: the rates of a machine that works as if alone.
    alone: Floats
    #: By machine and downstream move: 1 if a higher rate makes it wait more for room, -1 if less, and else 0.
    blocking_signs: Floats


@lru_cache(maxsize=16)
def prepare(line: Line) -> Stations:
    """All that does not depend on the capacities, so that it is worked out once for a line."""
    packed, count = pack(line), len(line.machines)
    scales = _time_scales(packed.repair_rate)
    own = [slice(*ends) for ends in zip(packed.first_mode, packed.first_mode[1:])]
    modes = [_grouped(packed.failure_rate[i], packed.repair_rate[i], scales[i], count == 2) for i in own]
    shortest = _mean_repair(packed.failure_rate[scales == 0], packed.repair_rate[scales == 0]) if len(scales) else 0
    brief = shortest < (_BRIEF if count <= _SHORT_LINE else _BRIEF_ON_LONG_LINES)
    upstream, downstream = _phases(modes, brief), _phases(modes[::-1], brief)[::-1]

    pairs = np.array([packed.batch[:-1], packed.batch[1:]])
    levels = np.array([levels_in_batch(up, down) for up, down in pairs.T.tolist()])
    largest = pairs.max(axis=0)
    jumps = pairs * levels / largest
    shapes = list(zip(zip(upstream, downstream[1:]), zip(downstream, upstream[1:]), map(tuple, jumps.T.tolist())))
    numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    kinds = np.array([numbers[shape] for shape in shapes])
    chains, plans, steps = zip(*(_planned(*shape) for shape in numbers))

    sides = (upstream, downstream), (downstream, upstream)
    alone = [list(map(_alone, phases, contexts, modes, packed.cycle)) for phases, contexts in sides]
    starts, sums = (stacked([stacked(list(map(get, phases))) for phases, _ in sides]) for get in (_starts, _sums))
    return Stations(
        after_service=line.blocking == "after_service",
        chains=Chain(*map(stacked, zip(*chains))),
        plans=Plan(*map(stacked, zip(*plans))),
        kinds=kinds,
        steps=np.array(steps, float)[kinds],
        planned=np.array([each is not NO_PLAN for each in plans])[kinds],
        events_per_jump=(1 + np.bincount(packed.owner, packed.failure_rate, count).max())
        / jumps.min(axis=0).clip(max=1),
        jumps=jumps,
        grain=largest / levels,
        starts=starts,
        sums=sums,
        alone=stacked(list(map(stacked, alone))).clip(0),
        blocking_signs=stacked(list(map(_blocking_signs, downstream))),
    )


@lru_cache(maxsize=256)
def _planned(
    outer: tuple[Phases, Phases], inner: tuple[Phases, Phases], jumps: tuple[float, float]
) -> tuple[Chain, Plan, int]:
    """A chain, its plan, and the steps of its elimination for each level."""
    shape = chain(outer, inner, jumps)
    pairs, _, up, down = shape.sizes
    if (steps := _STEPS * pairs**2 * up * down) > _PLANNED_STEPS:
        return shape, NO_PLAN, steps
    planned = plan(shape)
    return shape, planned, len(planned.updates) + len(planned.sources)


def _phases(modes: list[list[Mode]], brief: bool) -> list[Phases]:
    """Each machine's phases towards the first. If repairs of scale 0 are `brief`, they stall no other machine."""
    phases, remote = [], None
    for listed in modes:
        scales = tuple(int(scale) for _, _, scale in listed)
        phases.append(Phases(scales, remote))
        remote = tuple(sorted({*(remote or ()), *(scale for scale in scales if scale > 0 or not brief)}))
    return phases


def _starts(phases: Phases) -> Ints:
    return np.array([move.phase for move in phases.moves()])


def _sums(phases: Phases) -> Ints:
    keys = [move.phase if move.finishes or move.phase in phases.down else None for move in phases.moves()]
    return np.array([-1 if key is None else keys.index(key) for key in keys])


def _blocking_signs(phases: Phases) -> Floats:
    nearer = [move[:2] == (AMPLE, CLOSE) for move in phases.moves()]
    freed = [move.phase in phases.stopped and move.following in phases.working for move in phases.moves()]
    return np.subtract(nearer, freed, dtype=float)


def _alone(phases: Phases, contexts: Phases, modes: list[Mode], cycle: float) -> Floats:
    moves, working = phases.moves(), slice(len(contexts.working))
    table = np.zeros((contexts.size, len(moves)))
    for number, (phase, following, finishes) in enumerate(moves):
        if finishes:
            table[working, number] = (following == phase) / cycle
        elif following in phases.down:
            table[working, number] = modes[phases.down.index(following)][0]
        elif phase in phases.down:
            table[:, number] = modes[phases.down.index(phase)][1] / len(phases.working)
        elif following <= WAITING:
            # Every phase ends in time: one that is too rare for the blocks to measure must not trap the machine.
            table[:, number] = 1
    return table


def levels_in_batch(up: int, down: int) -> int:
    """Into how many levels the larger of two batches is cut: as many as make both whole, if that is affordable."""
    small, large = sorted((up, down))
    levels = min(large // math.gcd(up, down), _MAX_JUMP)
    while levels * math.ceil(levels * small / large) > _MAX_PRODUCT:
        levels -= 1
    return levels


def _time_scales(repair_rates: Floats) -> Ints:
    """Number the repairs' time scales from 0, by cutting the range of their logarithms into equal parts."""
    if not len(repair_rates):
        return np.zeros(0, np.int64)
    spread = np.log(repair_rates.max() / repair_rates)
    count = min(spread.max() // math.log(_SCALE_WIDTH) + 1, _MAX_SCALES)
    return np.unique(np.floor(spread * count / (spread.max() + 1e-9)), return_inverse=True)[1]


def _grouped(failure_rates: Floats, repair_rates: Floats, scales: Ints, keep: bool) -> list[Mode]:
    """(failure rate, repair rate, time scale) of a mode for each scale, with the mean and variance of its downtime."""
    groups = np.arange(len(scales)) if keep and len(scales) <= _KEPT_MODES else scales
    modes = []
    for group in np.unique(groups):
        chosen = groups == group
        repair_rate = 1 / _mean_repair(failure_rates[chosen], repair_rates[chosen])
        modes.append(((failure_rates / repair_rates)[chosen].sum() * repair_rate, repair_rate, scales[chosen][0]))
    return modes


def _mean_repair(failure_rates: Floats, repair_rates: Floats) -> float:
    """The mean repair time, with each mode weighted by the downtime that it causes."""
    downtime = failure_rates / repair_rates
    return (downtime / repair_rates).sum() / downtime.sum()
