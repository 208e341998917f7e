"""The slopes of the figures at one design, by hints and short paired runs; and what those overlook."""

import math

import numpy as np

from evaluator import Floats, Ints
from optimizer.blackbox.box import BlackBox
from optimizer.blackbox.rough import SHORT
from optimizer.blackbox.slopes import Ramp, Slopes, Survey, sizes_of
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal, figure_count
from optimizer.searches.moves import Moves

# A probe moves a column by this share of its size.
_PROBE = 0.25
# A slope that grows by this factor in one step hints at a cliff. It is one if it loses this share of throughput.
_SUDDEN, _CLIFF = 4, 0.004
# An audit adds this share, and puts so much of what it finds, as a share of throughput, down to chance.
_AUDIT, _NOISE = 0.6, 0.0007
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


def cliffs(box: BlackBox, slopes: Slopes, survey: Survey) -> tuple[Ramp, ...]:
    """The columns that have just shrunk by one step too many, which can cost far more than any slope foretells."""
    last, design = slopes.surveys[-1], survey.design
    before, now = (each.rates[:, THROUGHPUT] / each.figures[THROUGHPUT] for each in (last, survey))
    suspect = (design < last.design) & (now > _SUDDEN * np.maximum(before, np.abs(before).mean()))
    for ramp in slopes.ramps:
        suspect[ramp.column] &= design[ramp.column] > ramp.low
    found = _ramps(box, slopes, design, np.flatnonzero(suspect), box.choices.ceil(design + 1), SHORT)
    return tuple(ramp for ramp in found if ramp.gain > _CLIFF)


def audit(box: BlackBox, slopes: Slopes, design: Floats) -> tuple[Ramp, ...]:
    """What long paired runs show of the columns whose hints are doubtful."""
    assert box.hints
    larger = box.choices.ceil(design + np.round(_AUDIT * slopes.sizes))
    found = _ramps(box, slopes, design, box.hints.doubtful, larger, 1)
    return tuple(x._replace(gain=x.gain - math.copysign(_NOISE, x.gain)) for x in found if abs(x.gain) > _NOISE)


def _ramps(box: BlackBox, slopes: Slopes, design: Floats, columns: Ints, larger: Floats, effort: float) -> list[Ramp]:
    """What each of `columns` gains at its `larger` size beyond what the slopes say, by a paired run."""
    columns = columns[larger[columns] > design[columns]]
    if not len(columns):
        return []
    designs = np.vstack([design, Moves(columns, larger[columns]).applied(design)])
    true, said = (x[:, THROUGHPUT] for x in (box.glance(designs, effort, box.fresh_stream), slopes.figures(designs)))
    return [
        Ramp(j, design[j], larger[j], true[row] / true[0] - said[row] / said[0])
        for row, j in enumerate(columns.tolist(), 1)
        if true[0] and true[row]
    ]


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
