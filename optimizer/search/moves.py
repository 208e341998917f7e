"""Changes to one size of a design, and the combinations of them that promise most."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Ints
from optimizer.problem import Formulation, Metrics

# A beam search ends after so many more moves that all promise less than its best so far.
_IDLE_DEPTHS = 3
# Room under a limit counts for this share of its price, as does the objective while a limit is broken: it breaks ties.
_TIE_BREAK = 1e-3


class Moves(NamedTuple):
    """Move i sets `column[i]` of a design to `value[i]`."""

    column: Ints
    value: Floats

    @staticmethod
    def towards(design: Floats, targets: Floats) -> "Moves":
        """The distinct changes that rows of `targets` make to `design`."""
        ordered = np.sort(targets, axis=0)
        keep = ordered != design
        keep[1:] &= ordered[1:] != ordered[:-1]
        return Moves(np.nonzero(keep)[1], ordered[keep])

    def only(self, keep: Bools | Ints) -> "Moves":
        return Moves(self.column[keep], self.value[keep])

    def applied(self, designs: Floats) -> Floats:
        """A row a move: one design with each move made, or each of as many designs with its own."""
        moved = np.empty((len(self.column), designs.shape[-1]))
        moved[:] = designs
        moved[np.arange(len(moved)), self.column] = self.value
        return moved


class Forecast:
    """Takes the effects of single moves, as probed around one design, to add up.

    A combination's promise is its gain in the objective less a price on each limit that it exceeds. The price is about
    twice what the limit is worth, so that one move may exceed a limit and the next may mend it.
    """

    def __init__(self, goal: Formulation, centre: Metrics, moves: Moves, probes: Metrics) -> None:
        self.design, self.moves, self.known = centre.sizes, moves, goal.known
        self.excess, self.gains = goal.excess(centre), goal.merit(probes) - goal.merit(centre)
        self.effects = goal.excess(probes) - self.excess
        sizes = np.abs(self.effects).sum(axis=0) + 1e-100
        if (broken := self.excess > 0).any():
            # Mending the broken limits comes first: they are priced like an objective, and the objective hardly counts.
            worth = sizes[broken].sum()
            scale = _TIE_BREAK * worth / (np.abs(self.gains).sum() + 1e-100)
            self.gains = scale * self.gains
            self.prices = np.where(broken, 1, np.where(self.known, 2 * worth / sizes, 1))
        else:
            self.prices = 2 * (np.abs(self.gains).sum() or 1) / sizes

    def combinations(self, width: int, keep: Sequence[int]) -> Floats:
        """Beam search for the most promising designs that fit: `keep[0]` of two moves, `keep[1]` of three and so on."""
        column = self.moves.column
        labels = _labels(len(column))
        designs, gain, excess, label = self.design[None], np.zeros(1), self.excess[None], np.zeros(1)
        room_counts = _TIE_BREAK * ~self.known
        found, record, idle = [designs], -np.inf, 0
        for made, wanted in enumerate([0, *keep], 1):
            parent, move = np.nonzero((designs == self.design)[:, column])
            if not len(move) or idle > _IDLE_DEPTHS:
                break
            gain, excess = gain[parent] + self.gains[move], excess[parent] + self.effects[move]
            label = label[parent] + labels[move]
            promise = gain - np.maximum(excess, excess * room_counts) @ self.prices
            if wanted:
                fitting = np.flatnonzero((excess > 0) @ self.known == 0)
                top = fitting[_top(promise[fitting], label[fitting], wanted, made)]
                found.append(self.moves.only(move[top]).applied(designs[parent[top]]))
            top = _top(promise, label, width, made)
            record, idle = (promise[top[0]], 0) if promise[top[0]] > record else (record, idle + 1)
            designs = self.moves.only(move[top]).applied(designs[parent[top]])
            gain, excess, label = gain[top], excess[top], label[top]
        return np.vstack(found)


@lru_cache(maxsize=256)
def _labels(count: int) -> Floats:
    """Whole numbers, whose sums identify a set of moves in any order."""
    return np.round(np.random.default_rng(0).random(count) * 2**40)


def _top(promise: Floats, label: Floats, count: int, copies: int) -> Ints:
    """The `count` most promising entries with distinct labels, best first. A label occurs at most `copies` times."""
    if count == 1 and len(promise):
        return np.array([promise.argmax()])
    most = count * copies
    rows = np.argpartition(-promise, most)[:most] if len(promise) > most else np.arange(len(promise))
    rows = rows[np.argsort(-promise[rows], kind="stable")]
    distinct = dict(zip(label[rows].tolist(), rows.tolist()))
    return np.array(list(distinct.values())[:count], dtype=int)
