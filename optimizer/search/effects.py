"""Which configurations are worth sizing, told from a few designs that are scaled from the best one so far.

The effect of each option is measured on those designs. Adding the effects up (a main-effects model) then forecasts
thousands of configurations without building any.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, product

import numpy as np

from evaluator import Floats, Ints
from optimizer.problem import Formulation, Metrics, Picks, Variable, with_pick
from optimizer.search.dominance import thinned, undominated
from optimizer.study import Configuration

# The scaled designs, as multiples of the places that the best design adds.
_SCALES = np.array([0, 0.25, 0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 5, 12, 100])
# An evaluator slower than this gets fewer and smaller ones, and only one of them for other configurations.
_QUICK_SECONDS, _FEW_SCALES = 1e-3, np.array([0, 0.5, 0.75, 1, 1.5, 3])
# Beyond the best design, every buffer also grows by this share a multiple, since other options move the bottleneck.
_EVEN_GROWTH = 0.15
# Between two scales the metrics are taken to be linear, and are looked at in so many points.
_POINTS_BETWEEN = 16
# So many configurations describe the best gain for each cost well enough.
_MOST_EFFICIENT = 300
#: For each variable, an array with an entry for each of its options.
ByOption = Sequence[Floats]


class ScaledDesigns:
    """A configuration's *curve* is its metrics on each of these designs, a row a design."""

    def __init__(self, goal: Formulation, centre: Configuration, best: Floats, metrics: Callable[..., Metrics]) -> None:
        """`metrics(configuration, designs)` evaluates designs, and corrects the result as far as is known."""
        self.goal, self.centre, self._metrics, domain = goal, centre, metrics, centre.domain
        self._quick = centre.cache.evaluator.seconds <= _QUICK_SECONDS
        scales = _SCALES if self._quick else _FEW_SCALES
        self._middle, self.designs_each = int(np.searchsorted(scales, 1)), len(scales) if self._quick else 1
        # Money buys what is added to today's buffers.
        base = domain.floor(domain.owned) if domain.is_priced else domain.low
        growth = np.maximum(best - base, 0) + _EVEN_GROWTH * (best + 1)
        self._designs = base + np.outer(scales.clip(max=1), best - base) + np.outer((scales - 1).clip(0), growth)
        self._own = self._values(centre, self._designs)
        fine = np.linspace(0, len(scales) - 1, _POINTS_BETWEEN * (len(scales) - 1) + 1)
        self._between = np.maximum(1 - np.abs(np.subtract.outer(fine, np.arange(len(scales)))), 0)

    def curve(self, configuration: Configuration) -> Floats:
        if self._quick or configuration is self.centre:
            return self._values(configuration, self._designs)
        return self._own + self._values(configuration, self._designs[[self._middle]]) - self._own[self._middle]

    def effects(self, around: Configuration) -> list[Floats]:
        """What each option adds to the curve, while the other variables are as in `around`."""
        study, picks, own, table = around.study, around.domain.picks, self.curve(around), []
        for j, variable in enumerate(study.choices):
            others = (study.configuration(with_pick(picks, j, pick)) for pick in range(len(variable.options)))
            curves = np.array([self.curve(other) if other and other is not around else own for other in others])
            table.append(curves - curves[0])
        return table

    def gains(self, effects: ByOption) -> list[Floats]:
        """Of all effects, those on the throughput of the best design."""
        return [entries[:, self._middle, 0] for entries in effects]

    def forecast(self, effects: ByOption, rows: Ints) -> Floats:
        """The curves of the configurations with these picks, if effects add up."""
        return self._own + totals(effects, rows) - totals(effects, np.array([self.centre.domain.picks]))

    def order(self, curves: Floats) -> Ints:
        """The positions of the curves, from the one with the best point to the one with the worst."""
        points = self._between @ curves
        # Rounding must not make a limit that is just met look missed.
        misses = np.maximum(points[..., 2:] - 1e-12, 0).sum(axis=-1)
        return np.lexsort((-np.where(misses > 0, -np.inf, points[..., 1]).max(axis=1), misses.min(axis=1)))

    def _values(self, configuration: Configuration, designs: Floats) -> Floats:
        """Only what `order` needs: the throughput, the merit, and then all that must not be above 0."""
        found = self._metrics(configuration, configuration.domain.floor(designs))
        return np.column_stack(
            [found["throughput"], self.goal.merit(found), found["unusable"], self.goal.excess(found)]
        )


def totals(table: ByOption, rows: Ints) -> Floats:
    """For each row of picks, the sum of its entries in the table."""
    return np.asarray(sum(entries[picks] for entries, picks in zip(table, rows.T)))


def costs_of(choices: Sequence[Variable]) -> list[Floats]:
    return [np.array([option.cost for option in variable.options], dtype=float) for variable in choices]


def count_picks(choices: Sequence[Variable]) -> int:
    return math.prod(len(variable.options) for variable in choices)


def all_picks(choices: Sequence[Variable]) -> list[Picks]:
    return list(product(*(range(len(variable.options)) for variable in choices)))


def picks_near(choices: Sequence[Variable], picks: Sequence[int]) -> Ints:
    """A row for each configuration that differs from this one in one or two variables."""
    changes = [(j, pick) for j, each in enumerate(choices) for pick in range(len(each.options)) if pick != picks[j]]
    pairs = [*zip(changes, changes), *(pair for pair in combinations(changes, 2) if pair[0][0] != pair[1][0])]
    rows = np.tile(picks, (len(pairs), 1))
    for variables, others in np.transpose(pairs, (1, 2, 0)):
        rows[np.arange(len(rows)), variables] = others
    return rows


def efficient_picks(costs: ByOption, gains: ByOption) -> Ints:
    """A row for each configuration that gains more than any cheaper one (Nemhauser & Ullmann 1969)."""
    rows, cost, gain = np.zeros((1, 0), dtype=int), np.zeros(1), np.zeros(1)
    for dearer, more in zip(costs, gains):
        cost, gain = np.add.outer(cost, dearer).ravel(), np.add.outer(gain, more).ravel()
        kept = undominated(cost, gain)
        kept = kept[thinned(cost[kept], gain[kept], _MOST_EFFICIENT)]
        rows, cost, gain = np.column_stack([rows[kept // len(dearer)], kept % len(dearer)]), cost[kept], gain[kept]
    return rows
