"""What a summary needs of a sweep of any size, gathered in one pass and in bounded memory."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from studies.sweeps.points import Floats
from studies.sweeps.result import Sweep, pieces, thinned

_SAMPLE_SIZE = 100_000
# An error may quote its point's values, so there can be as many texts as points.
_MOST_TEXTS = 1000


class Digest(NamedTuple):
    """Numbers by column: a `sample` of the points in their order, which is all of a small sweep, and the `best` ones.

    `extremes` are the least and greatest value of the goal. `counts` says how often each label occurs, by column.
    """

    sample: dict[str, Floats]
    best: dict[str, Floats]
    extremes: tuple[float, float]
    counts: dict[str, Counter[Any]]


def digest(sweep: Sweep, columns: Sequence[str], goal: str, sign: int, top: int) -> Digest:
    """The `top` best points are those with the greatest `goal` times `sign`; of equal ones, the first."""
    done, at = 0, columns.index(goal)
    sample, best, low, high = [], np.empty((0, len(columns))), np.nan, np.nan
    counts: dict[str, Counter[Any]] = {label: Counter() for label in ("method", "converged", "notes", "error")}
    for piece in pieces(sweep):
        rows = np.column_stack([piece[column] for column in columns])
        sample.append(rows[thinned(sweep, done + np.arange(len(rows)), _SAMPLE_SIZE)])
        done += len(rows)
        best = np.vstack([best, rows])
        best = best[np.argsort(-sign * best[:, at], kind="stable")[:top]]
        low, high = np.fmin.reduce(rows[:, at], initial=low), np.fmax.reduce(rows[:, at], initial=high)
        for label, counter in counts.items():
            for value, count in Counter(piece[label]).items():
                if value is not None and (value in counter or len(counter) < _MOST_TEXTS):
                    counter[value] += count
    return Digest(dict(zip(columns, np.vstack(sample).T)), dict(zip(columns, best.T)), (low, high), counts)
