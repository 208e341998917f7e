"""The choices of upgrades, and those among them that do best if their effects add up."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from evaluator import Floats, Ints
from evaluator.line import Upgrade
from optimizer.searches.dominance import thinned, undominated

#: For each group, which of its offers is bought, counted from 1; or 0 for none.
Basket = tuple[int, ...]
# So many baskets describe the best gain for each cost well enough.
_MOST_EFFICIENT = 300


class Baskets:
    """An offer that has no group is a group of its own."""

    def __init__(self, offers: Sequence[Upgrade]) -> None:
        groups: dict[object, list[Upgrade]] = {}
        for number, offer in enumerate(offers):
            groups.setdefault(number if offer.group is None else offer.group, []).append(offer)
        self.offers, self.groups = tuple(offers), list(groups.values())
        self.empty: Basket = (0,) * len(self.groups)
        self.count = math.prod(len(group) + 1 for group in self.groups)
        #: An array for each group, with an entry for each pick. Other tables by pick have the same form.
        self.costs = [np.array([0, *(offer.cost for offer in group)], dtype=float) for group in self.groups]

    def __iter__(self) -> Iterator[Basket]:
        return product(*(range(len(costs)) for costs in self.costs))

    def bought(self, basket: Basket) -> tuple[Upgrade, ...]:
        """In the order in which the line lists them."""
        names = {group[pick - 1].name for group, pick in zip(self.groups, basket) if pick}
        return tuple(offer for offer in self.offers if offer.name in names)

    def named(self, names: Sequence[str]) -> Basket:
        return tuple(sum(n for n, offer in enumerate(group, 1) if offer.name in names) for group in self.groups)

    def picks(self, basket: Basket, group: int) -> list[Basket]:
        """The basket with each pick of one group, its own included."""
        return [(*basket[:group], pick, *basket[group + 1 :]) for pick in range(len(self.costs[group]))]

    def near(self, basket: Basket) -> Ints:
        """A row for each basket that differs from this one in one or two groups."""
        changes = [(g, pick) for g, costs in enumerate(self.costs) for pick in range(len(costs)) if pick != basket[g]]
        pairs = [*zip(changes, changes), *(pair for pair in combinations(changes, 2) if pair[0][0] != pair[1][0])]
        rows = np.tile(basket, (len(pairs), 1))
        for groups, picks in np.transpose(pairs, (1, 2, 0)):
            rows[np.arange(len(rows)), groups] = picks
        return rows

    def efficient(self, gains: Sequence[Floats]) -> Ints:
        """A row for each basket that gains more than any cheaper one (Nemhauser & Ullmann 1969)."""
        rows, cost, gain = np.zeros((1, 0), dtype=int), np.zeros(1), np.zeros(1)
        for costs, more in zip(self.costs, gains):
            cost, gain = np.add.outer(cost, costs).ravel(), np.add.outer(gain, more).ravel()
            kept = undominated(cost, gain)
            kept = kept[thinned(cost[kept], gain[kept], _MOST_EFFICIENT)]
            rows, cost, gain = np.column_stack([rows[kept // len(costs)], kept % len(costs)]), cost[kept], gain[kept]
        return rows


def totals(table: Sequence[Floats], rows: Ints) -> Floats:
    """For each row of picks, the sum of its entries in a table by pick."""
    return np.asarray(sum(entries[picks] for entries, picks in zip(table, rows.T)))
