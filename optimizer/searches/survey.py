"""The slopes of the figures at one design, by hints and short paired runs."""

import numpy as np

from evaluator import Floats, Ints
from optimizer.blackbox.box import BlackBox
from optimizer.blackbox.rough import SHORT
from optimizer.blackbox.slopes import Survey, sizes_of
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal, figure_count
from optimizer.searches.moves import Moves

# A probe moves a column by this share of its size.
_PROBE = 0.25
# The probes of one survey are shortened to take about this long together, but not below this share of an evaluation.
_PROBING_SECONDS, _LEAST_EFFORT = 0.15, 0.03


def surveyed(box: BlackBox, goal: Goal, design: Floats, *, upwards: bool) -> Survey | None:
    """None if the design turns out not to run. Only what the hints do not tell, and the goal needs, is probed.

    Probes go `upwards` or down where they can. Taking turns keeps a blend of surveys from being one-sided.
    """
    level, worth = box.trace(design, SHORT, box.fresh_stream)
    if level[UNUSABLE] or level[THROUGHPUT] <= 0:
        return None
    unknown = np.isnan(worth)
    rates = _probed(box, design, np.flatnonzero(unknown | goal.minds_inventory), upwards)
    rates[~unknown, THROUGHPUT] = worth[~unknown] * level[THROUGHPUT]
    return Survey(design, level, rates)


def _probed(box: BlackBox, design: Floats, columns: Ints, upwards: bool) -> Floats:
    """What one more in each of `columns` adds to each figure, by a paired run."""
    choices = box.choices
    rates = np.zeros((len(design), figure_count(choices)))
    step = np.maximum(np.round(_PROBE * sizes_of(choices, design)), 1)
    down, up = (
        Moves(columns, to[columns]).applied(design)
        for to in (choices.floor(design - step), choices.ceil(design + step))
    )
    first, second = (up, down) if upwards else (down, up)
    probes = np.where(((first != design).any(axis=1) & box.can_run(first))[:, None], first, second)
    moved = (probes != design).any(axis=1)
    if moved.any():
        effort = float(np.clip(_PROBING_SECONDS / box.evaluator.seconds / moved.sum(), _LEAST_EFFORT, 1))
        figures = box.glance(np.vstack([design, probes[moved]]), effort, box.fresh_stream)
        usable = (figures[1:, UNUSABLE] == 0) & (figures[0, UNUSABLE] == 0)
        changes = (figures[1:] - figures[0]) / (probes[moved] - design).sum(axis=1)[:, None]
        rates[columns[moved][usable]] = changes[usable]
    return rates
