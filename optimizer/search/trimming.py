"""Trimming: taking back the places that buy next to nothing."""

from typing import NamedTuple

import numpy as np

from evaluator import Floats
from optimizer.evaluators import Cache
from optimizer.problem import Formulation, Limit, Metrics
from optimizer.search import gradient
from optimizer.search.local import descend
from optimizer.search.moves import Moves


class Params:
    #: Each buffer is tried at so many ever smaller sizes, of which `steps_to_halve` make a factor of 2.
    steps = 16
    steps_to_halve = 4
    #: Half of a buffer of at least `large` places is idle if it adds less than this share of the tolerance. Nobody
    #: would build that half, so it goes first, even where the same throughput would free more places elsewhere.
    idle = 0.25
    large = 12
    #: The losses of cuts are added up. Of the sums up to this multiple of what may be lost, `tried` are evaluated.
    most_forecast = 1.5
    tried = 8
    #: The cuts are worked out afresh for as long as they save more than this share of the space, or any idle places.
    worth_a_pass = 0.02
    #: Lagrangian searches charge the whole tolerance for so many places.
    places_for_tolerance = (10, 40, 160)
    #: Short runs flatter the cuts that they chose, so these shares of them are tried in turn.
    shares_of_a_cut = (1, 0.7, 0.4)
    #: Above this tolerance, a new gradient search saves more than cuts alone do.
    worth_a_search = 0.002


class _Cut(NamedTuple):
    """One step down for one buffer. `use` is the share that it takes of all the room under the limits."""

    rank: float
    column: int
    size: float
    use: float


def as_good_as(goal: Formulation, best: Metrics, tolerance: float) -> Formulation:
    """The least space that keeps the limits, and the objective of `best` to within the share `tolerance`."""
    bound = float(goal.objective.of(best)) - goal.objective.sign * tolerance * goal.scale(best)
    return goal.aiming_at(goal.measure("space"), Limit("objective", goal.objective, bound))


def leanest(cache: Cache, goal: Formulation, best: Metrics, tolerance: float) -> Metrics:
    """Search for the least space among the designs that are as good as `best`.

    Between the objective and a tight limit there is hardly room to move, so the way there is a price on space.
    """
    frugal, domain = as_good_as(goal, best, tolerance), goal.domain
    here = trimmed(cache, frugal, best, tolerance)
    if cache.gradients:
        return gradient.gradient_search(cache, frugal, here.sizes) if tolerance > Params.worth_a_search else here
    if not goal.known.all():
        for places in Params.places_for_tolerance:
            price = tolerance * goal.scale(best) / places / domain.footprint[: domain.buffers].mean()
            priced = goal.charging(frugal.objective, price)
            if frugal.holds(descend(cache, priced, cache.best(priced))):
                break
        here = cache.best(frugal)
    return trimmed(cache, frugal, descend(cache, frugal, here, thorough=False), tolerance)


def trimmed(cache: Cache, frugal: Formulation, here: Metrics, tolerance: float) -> Metrics:
    """Only take places away from the design `here`, those first that are missed least, while `frugal` holds."""
    if cache.gradients:
        # The gradient search has already charged for space, so a smaller tolerance frees no more.
        return _by_short_runs(cache, frugal, here, tolerance) if tolerance >= gradient.Params.space_charge else here
    while cuts := _cuts(cache, frugal, here, tolerance):
        designs: list[Floats] = []
        design, used = here.sizes.copy(), 0.0
        # Cutting idle places can leave others idle, so no room goes to other cuts until none are left.
        idle = [cut for cut in cuts if cut.rank < 0 and tolerance]
        for cut in sorted(idle or cuts, key=lambda cut: cut.rank):
            if used + cut.use > Params.most_forecast and designs:
                break
            design[cut.column], used = cut.size, used + cut.use
            designs.append(design.copy())
        # Ever closer together towards the end, where the room runs out. The first cut alone is known to hold.
        tried = len(designs) - np.unique(np.geomspace(1, len(designs), Params.tried).round().astype(int))
        before, here = here["space"], frugal.best(here, cache.evaluate(np.array(designs)[tried]))
        if before - here["space"] <= (0 if idle else Params.worth_a_pass * before):
            break
    return here


def _by_short_runs(cache: Cache, frugal: Formulation, here: Metrics, tolerance: float) -> Metrics:
    cut = here.sizes - trimmed(gradient.on_short_runs(cache, here), frugal, here, tolerance).sizes
    tried = (cache.evaluate(frugal.domain.ceil(here.sizes - share * cut)) for share in Params.shares_of_a_cut)
    return next(filter(frugal.holds, tried), here)


def _cuts(cache: Cache, frugal: Formulation, here: Metrics, tolerance: float) -> list[_Cut]:
    domain, design = frugal.domain, here.sizes
    kept = 0.5 ** (np.arange(1, Params.steps + 1) / Params.steps_to_halve)
    smaller = domain.floor(domain.low + np.floor(kept[:, None] * (design - domain.low)))
    columns = np.flatnonzero((smaller[0] < design) & (domain.footprint > 0) & frugal.movable(design))
    series = dict.fromkeys(columns.tolist(), here[None])
    # Most buffers cannot spare even one step, so the sizes are evaluated in stages, for as long as the last one holds.
    for sizes in np.split(smaller, [1, 2, 4, 8]):
        found = cache.evaluate(Moves(np.repeat(columns, len(sizes)), sizes[:, columns].T.ravel()).applied(design))
        for i, column in enumerate(columns.tolist()):
            series[column] = Metrics.stack(series[column], found[i * len(sizes) : (i + 1) * len(sizes)])
        columns = columns[frugal.holds(found[len(sizes) - 1 :: len(sizes)])]
    return [cut for column, rows in series.items() for cut in _cuts_of_one(frugal, column, rows, tolerance)]


def _cuts_of_one(frugal: Formulation, column: int, series: Metrics, tolerance: float) -> list[_Cut]:
    """The cuts of one buffer, from the metrics at its present size and at each smaller one."""
    excess, sizes, throughput = frugal.excess(series)[:, ~frugal.known], series.sizes[:, column], series["throughput"]
    use = ((excess - excess[0]) / np.maximum(-excess[0], 1e-12)).max(axis=1, initial=-np.inf).clip(-1e100)
    holds = frugal.holds(series)
    cuts, rank = [], -np.inf
    for i in range(len(series) - 1):
        if not holds[i + 1]:
            break
        if (saved := (sizes[i] - sizes[i + 1]) * frugal.domain.footprint[column]) > 0:
            half = min(i + Params.steps_to_halve, len(series) - 1)
            idle = sizes[i] >= Params.large and throughput[half] >= throughput[i] * (1 - Params.idle * tolerance)
            step = use[i + 1] - use[i]
            # Idle halves rank below 0, those first that take least room. A buffer's cuts must stay in their order.
            rank = max(rank, min(step / saved, -1 / (1 + max(use[half] - use[i], 0))) if idle else step / saved)
            cuts.append(_Cut(rank, column, sizes[i + 1], step))
    return cuts
