"""What a basket may achieve, told from a few designs that are scaled from the best one so far."""

import numpy as np

from evaluator import Floats, Ints
from optimizer.buying.baskets import totals
from optimizer.buying.contest import Contest
from optimizer.buying.market import Variant
from optimizer.problem.goal import THROUGHPUT, UNUSABLE

# The designs of a ray, as multiples of the places that the best design adds.
_RUNGS = np.array([0, 0.25, 0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 5, 12, 100])
# A slow evaluator is slower still with large buffers, so its ray has these. It is given only the middle one for any
# variant but the first.
_FEW_RUNGS = np.array([0, 0.5, 0.75, 1, 1.5, 3])
_QUICK_SECONDS = 1e-3
# Beyond the best design, every buffer also grows by this share a multiple, since another basket has other bottlenecks.
_EVEN_GROWTH = 0.15
# Between two rungs the figures are taken to be linear, and are looked at in so many points.
_POINTS_BETWEEN = 16
# The columns of a curve. The excess over each limit follows.
_MERIT, _THROUGHPUT, _UNUSABLE = range(3)


class Ray:
    """A variant's *curve* has its merit, its throughput and its excess over each limit, at each rung."""

    def __init__(self, contest: Contest, centre: Variant) -> None:
        self.contest, self.centre, goal = contest, centre, contest.goal(centre)
        box, choices = centre.scout.box, goal.choices
        self._quick = box.evaluator.seconds <= _QUICK_SECONDS
        rungs = _RUNGS if self._quick else _FEW_RUNGS
        self._middle = int(np.searchsorted(rungs, 1))
        seen = box.answers() if len(box.answers()) else box.seen()
        best = centre.scout.design(seen[contest.aim(centre).best(seen)])
        # Money buys what is added to today's buffers.
        base = choices.floor(choices.owned) if choices.is_priced else choices.low
        growth = np.maximum(best - base, 0) + _EVEN_GROWTH * (best + 1)
        self._designs = base + np.outer(rungs.clip(max=1), best - base) + np.outer((rungs - 1).clip(0), growth)
        self._labels = [limit.label for limit in goal.limits]
        self._own = self._values(centre, self._designs)
        nothing, one = np.zeros((2, seen.shape[1]))
        one[THROUGHPUT] = 1
        #: What a unit of throughput adds to each column.
        self._rates = np.r_[contest.merit(centre, one), 1, 0, goal.excess(one) - goal.excess(nothing)]
        fine = np.linspace(0, len(rungs) - 1, _POINTS_BETWEEN * (len(rungs) - 1) + 1)
        self._between = np.maximum(1 - np.abs(np.subtract.outer(fine, np.arange(len(rungs)))), 0)

    @property
    def designs_each(self) -> int:
        return len(self._designs) if self._quick else 1

    def curve(self, variant: Variant) -> Floats:
        if self._quick or variant is self.centre:
            return self._values(variant, self._designs)
        return self._own + self._values(variant, self._designs[[self._middle]]) - self._own[self._middle]

    def effects(self, around: Variant) -> list[Floats]:
        """A table by pick: what each adds to the curve, while the other groups are as in `around`."""
        market, table, own = self.contest.market, [], self.curve(around)
        for group in range(len(around.basket)):
            variants = map(market.variant, market.baskets.picks(around.basket, group))
            curves = np.array([self.curve(variant) if variant else own for variant in variants])
            table.append(curves - curves[0])
        return table

    def gains(self, effects: list[Floats]) -> list[Floats]:
        """Of a table of effects, those on the throughput of the best design."""
        return [entries[:, self._middle, _THROUGHPUT] for entries in effects]

    def forecast(self, effects: list[Floats], rows: Ints) -> Floats:
        """The curves of baskets, if effects add up."""
        return self._own + totals(effects, rows) - totals(effects, np.array([self.centre.basket]))

    def order(self, curves: Floats, optimism: float = 0) -> Ints:
        """The positions of the curves, from the one with the best point to the one with the worst.

        The ray suits the centre. The more a basket changes the throughput, the more it stands to gain from buffers of
        its own; `optimism` credits it with that share of the change.
        """
        change = np.abs(curves - self._own)[..., _THROUGHPUT, None]
        points = self._between @ (curves + optimism * change * self._rates)
        # Rounding must not make a limit that is just met look missed.
        misses = np.maximum(points[..., _UNUSABLE:] - 1e-12, 0).sum(axis=-1)
        merits = np.where(misses > 0, -np.inf, points[..., _MERIT])
        return np.lexsort((-merits.max(axis=1), misses.min(axis=1)))

    def _values(self, variant: Variant, designs: Floats) -> Floats:
        contest, goal = self.contest, self.contest.goal(variant)
        contest.market.carry_on()
        with contest.market.spending(variant.scout) as box:
            figures = box.evaluate(variant.adapted(designs))
        if variant not in contest.standings:
            contest.market.gauge(variant, figures[min(self._middle, len(figures) - 1)])
        figures = contest.expected(variant, figures)
        excess = dict(zip((limit.label for limit in goal.limits), goal.excess(figures).T))
        limits = [excess.get(label, np.zeros(len(designs))) for label in self._labels]
        return np.column_stack([contest.merit(variant, figures), figures[:, THROUGHPUT], figures[:, UNUSABLE], *limits])
