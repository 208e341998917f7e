"""The exchange search: move blocks of places between buffers, and halve the blocks down to one place."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import UNUSABLE, Goal
from optimizer.searches.moves import Forecast, Moves
from optimizer.searches.starts import start

_IDLE_RESTARTS = 12


def exchange(box: BlackBox, goal: Goal, seed: int) -> bool:
    """Limits and fixed costs make local optima, so the search then starts afresh from large random exchanges."""
    best = descend(box, goal, start(box, goal))
    if _is_smooth(goal):
        return False
    rng, idle = np.random.default_rng(seed), 0
    while box.evaluations < 2 * box.pace + 100 * len(goal.choices) and idle < _IDLE_RESTARTS:
        found = descend(box, goal, box.evaluate(_shaken(goal, best, rng))[0], thorough=False)
        if _better(goal, best, found) is None:
            idle += 1
        else:
            best, idle = descend(box, goal, found, block=1), 0
    return False


def _is_smooth(goal: Goal) -> bool:
    """Whether places are all alike, and throughput is traded against their number alone."""
    choices, n = goal.choices, len(goal.choices)
    alike = not choices.listed and len(set(zip(choices.step, choices.footprint))) == 1
    counts_buffers = goal.uses[n : 2 * n].any()
    return choices.buffers < 2 or (alike and not counts_buffers and not goal.minds_inventory)


def _shaken(goal: Goal, figures: Floats, rng: np.random.Generator) -> Floats:
    """Move all or half of one buffer's space to another, most often to one nearby."""
    choices = goal.choices
    design = figures[: len(choices)].copy()
    spare = (design - choices.low)[: choices.buffers]
    giver = rng.choice(np.flatnonzero(spare) if spare.any() else choices.buffers)
    nearness = 1 / np.maximum(np.abs(np.arange(choices.buffers) - giver), 1)
    nearness[giver] = 0
    taker = rng.choice(choices.buffers, p=nearness / nearness.sum())
    moved = (spare[giver] or choices.high[taker] ** 0.3) * rng.choice([0.5, 1])
    design[giver] -= moved
    design[taker] += moved * choices.footprint[giver] / choices.footprint[taker]
    return choices.floor(design)[None]


def descend(
    box: BlackBox, goal: Goal, here: Floats, *, block: int | None = None, thorough: bool = True, grow: bool = True
) -> Floats:
    """Improve on the design with the figures `here` until no exchange helps, and return the figures reached.

    Each round probes every column one block up and down, and then tries several of those moves at once. A `thorough`
    descent ends with blocks of every size together. Without `grow` it only takes places away.
    """
    n = len(goal.choices)
    if not n or here[UNUSABLE]:
        return here
    block = block or 1 << int(np.log2(max(np.mean(here[:n] - goal.choices.low) / 2, 1)))
    wins = 0
    while True:
        found = _quick_round(box, goal, here, block, grow)
        if found is None and block == 1 and thorough:
            found = _wide_round(box, goal, here)
        if found is not None:
            here, wins = found, wins + 1
            if wins == 4:
                block, wins = 2 * block, 0
        elif block > 1:
            block, wins = block // 2, 0
        else:
            return here


def _steps(goal: Goal, design: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """A row a block: each column's value with that block less, and with it more.

    A block is the same space in every buffer, and at least one step to the next allowed size.
    """
    choices = goal.choices
    unit = choices.footprint[: choices.buffers].min()
    places = np.maximum(np.round(blocks[:, None] * unit / np.maximum(choices.footprint, unit)), 1)
    return choices.floor(design - places), choices.ceil(np.clip(choices.useful(design), design, design + places))


def _probe(box: BlackBox, goal: Goal, here: Floats, targets: Floats) -> tuple[Floats, Forecast]:
    design = here[: len(goal.choices)]
    moves = Moves.towards(design, targets)
    probes = box.evaluate(moves.applied(design))
    usable = probes[:, UNUSABLE] == 0
    return probes, Forecast(goal, here, moves.only(usable), probes[usable])


def _quick_round(box: BlackBox, goal: Goal, here: Floats, block: int, grow: bool) -> Floats | None:
    """Try the best few combinations of each number of moves: a line search, in effect."""
    design = here[: len(goal.choices)]
    less, more = _steps(goal, design, np.array([block]))
    probes, forecast = _probe(box, goal, here, np.vstack([less, more]) if grow else less)
    combinations = forecast.combinations(width=8, depth=len(design), keep=3 if box.pace > 200 else 1)
    # Among long combinations one more move changes little, so only some lengths are tried, both odd and even.
    tried = [best[: 1 if made > 6 else None] for made, best in enumerate(combinations, 2) if made % (1 + made // 8) < 2]
    return _better(goal, here, probes, box.evaluate(np.vstack([design, *tried])))


def _wide_round(box: BlackBox, goal: Goal, here: Floats) -> Floats | None:
    """Try many combinations of a few moves, because close to the optimum forecasts no longer tell them apart.

    Buffers that lie close together stand in for one another, which forecasts miss, so those exchanges are all tried.
    """
    n = len(goal.choices)
    design = here[:n]
    blocks = np.array([1, 2, 3, *4 << np.arange(int(np.log2(design.max() + 4)))])[: max(2, box.pace // (8 * n))]
    less, more = _steps(goal, design, blocks)
    probes, forecast = _probe(box, goal, here, np.vstack([less, more]))
    keep = int(np.clip(box.pace // 40, n, 300))
    pairs = [_pairs(design, less[i], more[i], 1 if i else max(1, box.pace // (10 * n))) for i in range(len(blocks))]
    tried = np.vstack([*pairs, *forecast.combinations(width=min(keep, 100), depth=4, keep=keep)])
    return _better(goal, here, probes, box.evaluate(tried[goal.fits(tried)]))


def _pairs(design: Floats, less: Floats, more: Floats, distance: int) -> Floats:
    """Every design in which one column gives a block to another that is at most `distance` away."""
    apart = np.abs(np.subtract.outer(*2 * [np.arange(len(design))]))
    giver, taker = np.nonzero((apart > 0) & (apart <= distance) & np.outer(less < design, more > design))
    return Moves(taker, more[taker]).applied(Moves(giver, less[giver]).applied(design))


def _better(goal: Goal, here: Floats, *tried: Floats) -> Floats | None:
    figures = np.vstack([here, *tried])
    best = goal.best(figures)
    return figures[best] if best else None
