"""What the correction of levels reads at each end of a buffer: ratios from its block, and its place in the graph."""

from functools import lru_cache

import numpy as np

from evaluator.decomposition.fluid import block, waits
from evaluator.decomposition.fluid.graph import NONE, SOURCE, TARGET, Origin, graph_of
from evaluator.decomposition.fluid.links import column
from evaluator.decomposition.fluid.pseudo_machine import COUPLED_PACE, ELSEWHERE, LOST, OWN, PACE, SHORTEST
from evaluator.decomposition.fluid.waits import LONG, SHORT, SLOWED
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, Mask, inlined, log, many_zeros, spread, sqrt, view, where
from evaluator.line.description import Line

# The rows of an end's summary. Of the block: its time for a nominal part, its size, and how near this end its level is.
_TIME, _SIZE, _NEARNESS = range(3)
# Of the machine alone: its pace, the time lost to its stops, and their duration.
_OWN_PACE, _OWN_LOST, _OWN_DURATION = range(3, 6)
# Of the machine as the block sees it, with the waits that its other buffers cause.
_PACE, _COUPLED_PACE, _LOST, _SHORT_LOST, _SHORT_DURATION, _LONG_DURATION, _ELSEWHERE = range(6, 13)
# Of its waits for this buffer: the share of its parts that it makes coupled; and the time slowed and stopped.
_COUPLED, _SLOWED, _SHORT_WAIT, _LONG_WAIT = range(13, 17)
SUMMARY_ROWS = 17

_RATIOS, _FLAGS = 22, 6
#: The first rows of an end's `features`, each scaled to vary by about 1 around 0, are what the network reads.
INPUTS = _RATIOS + _FLAGS
#: Then: how near this end the level is; the share of time in which its machine waits for the buffer; and the most, as a
#: share of the buffer, by which bursts can move the level towards this end.
NEARNESS, WAITING, BURST = range(INPUTS, INPUTS + 3)
#: Last: 1 within the range that the network was fitted on, and 0 outside. It falls evenly over the range's last fifth.
IN_RANGE = INPUTS + 3
_FEATURE_ROWS = INPUTS + 4
# The edge of that range, on the lines of tools/cases.py: the parts over which a level swings; the parts that a
# machine's mean stop is worth; and the share of time that a machine alone is down.
_MOST_SWING, _LONGEST_STOP, _MOST_DOWN = 400.0, 400.0, 0.5
# A ratio counts as it is between this and its inverse. Two paces count as far apart if they differ by more than this.
_LEAST_RATIO, _FAR_APART = 0.01, 0.03
# The bound on bursts, in the buffer's swing times the share of time lost. The network takes a part of it.
_MOST_BURST = 2.0


@inlined
def summarise(
    which: int,
    solved: tuple[Lanes, Lanes, Lanes],
    sources: tuple[LaneArray, LaneArray, LaneArray, LaneArray],
    done: Mask,
    summaries: LaneArray,
) -> None:
    """`solved` has the time, size and fill of a block; `sources` the end's machine alone, side, modes and waits."""
    (time, size, fill), (own, side, modes, wait) = solved, sources
    short, long = column(which, SHORT), column(which, LONG)
    values = (
        time,
        size,
        1.0 - fill if which else fill,
        own[PACE],
        own[OWN],
        own[OWN] / own[OWN + 1] - own[SHORTEST],
        side[PACE],
        side[COUPLED_PACE],
        side[LOST],
        modes[block.COUNT, short] * modes[block.DURATION, short],
        modes[block.DURATION, short],
        modes[block.DURATION, long],
        side[ELSEWHERE],
        wait[which, waits.SHARE],
        waits.mean_wait(wait, which, SLOWED),
        waits.mean_wait(wait, which, SHORT),
        waits.mean_wait(wait, which, LONG),
    )
    for row, value in enumerate(values):
        summaries[row] = where(done, summaries[row], value)


def features_of(line: Line, summaries: Floats) -> Floats:
    """The features of each end, for each group of designs."""
    (features,) = many_zeros((*summaries.shape[:2], _FEATURE_ROWS))
    _fill_features(summaries, _flags(line), graph_of(line).flow, features)
    return features


@lru_cache(maxsize=256)
def _flags(line: Line) -> Floats:
    """A row for each end, with the features that are the same for all designs: its model, and its split or merge."""
    graph, flags = graph_of(line), np.zeros((2 * len(line.buffers), _FLAGS))
    flags[:, 0], flags[:, 1], flags[:, 2] = line.model == "synchronous", line.model == "continuous", ~graph.binding
    sources, targets = flags[SOURCE::2], flags[TARGET::2]
    sources[:, 3], targets[:, 3] = np.sqrt(1 - graph.sent.clip(max=1)), np.sqrt(1 - graph.taken)
    targets[:, 4] = graph.ahead != NONE
    targets[:, 5] = (graph.last != NONE) & (graph.origin[graph.last] == Origin.BRANCH)
    return flags


@kernel(no_cfunc_wrapper=True)
def _fill_features(all_summaries: Floats, flags: Floats, flows: Floats, all_features: Floats) -> None:
    summaries, features = view(all_summaries), view(all_features)
    for group in range(len(summaries)):
        for end in range(len(flags)):
            _set_ratios(summaries[group, end], summaries[group, end ^ 1], flows[end // 2], features[group, end])
            for i in range(_FLAGS):
                features[group, end, _RATIOS + i] = spread(flags[end, i])


@inlined
def _root(x: Lanes) -> Lanes:
    return sqrt(max(x, 0.0))


@inlined
def _log_ratio(ratio: Lanes) -> Lanes:
    """Its order of magnitude, within bounds."""
    return 0.5 * log(min(max(ratio, _LEAST_RATIO), 1 / _LEAST_RATIO))


@inlined
def _soft_sign(difference: Lanes) -> Lanes:
    """Its sign, smoothed around 0."""
    return difference / (abs(difference) + _FAR_APART)


@inlined
def _set_ratios(mine: LaneArray, other: LaneArray, flow: float, features: LaneArray) -> None:
    per_time, nearness = 1.0 / mine[_TIME], min(max(mine[_NEARNESS], 0.0), 1.0)
    # The parts over which the level swings. Unlike the size, that stops growing once more places make no difference.
    swing = 1.0 + 4.0 * nearness * (1.0 - nearness) * mine[_SIZE] * flow
    per_swing = per_time * flow / swing
    waiting = max(mine[_SLOWED] + mine[_SHORT_WAIT] + mine[_LONG_WAIT], 0.0) * per_time
    ratios = (
        _log_ratio(2.5 * nearness + _LEAST_RATIO),
        _log_ratio(0.1 * swing),
        3.0 * mine[_OWN_PACE] * per_time - 2.0,
        4.0 * _root(mine[_OWN_LOST] * per_time) - 1.0,
        _log_ratio(mine[_OWN_DURATION] * per_swing),
        _log_ratio(4.0 * max(1.0 - (mine[_OWN_PACE] + mine[_OWN_LOST]) * per_time, 0.0) + _LEAST_RATIO),
        3.0 * mine[_PACE] * per_time - 2.0,
        3.0 * mine[_COUPLED_PACE] * per_time - 2.0,
        3.0 * _root(mine[_LOST] * per_time) - 1.0,
        2.0 * min(mine[_SHORT_LOST] / mine[_LOST], 1.0) - 1.0,
        _log_ratio(mine[_SHORT_DURATION] * per_swing),
        _log_ratio(mine[_LONG_DURATION] * per_swing),
        _log_ratio(0.05 * mine[_LONG_DURATION] * per_time * flow),
        2.0 * mine[_ELSEWHERE] / (1.0 + mine[_ELSEWHERE]) - 1.0,
        2.0 * _root(mine[_COUPLED]) - 1.0,
        2.0 * _root(mine[_SLOWED] * per_time) - 0.5,
        3.0 * _root(mine[_SHORT_WAIT] * per_time) - 0.5,
        3.0 * _root(mine[_LONG_WAIT] * per_time) - 0.5,
        _log_ratio(10.0 * waiting + _LEAST_RATIO),
        _soft_sign((mine[_OWN_PACE] - other[_OWN_PACE]) * per_time),
        _soft_sign((mine[_PACE] - other[_PACE]) * per_time),
        _soft_sign((mine[_COUPLED_PACE] - other[_PACE]) * per_time),
    )
    for row, ratio in enumerate(ratios):
        features[row] = ratio
    # Only stops of the other machine move the level this way, and by no more than the longest stops are worth.
    reach = (swing + max(mine[_LONG_DURATION], other[_LONG_DURATION]) * per_time * flow) / (1.0 + mine[_SIZE] * flow)
    features[NEARNESS], features[WAITING] = nearness, waiting
    extent = max(swing * (1 / _MOST_SWING), mine[_OWN_DURATION] * per_time * flow * (1 / _LONGEST_STOP))
    extent = max(extent, mine[_OWN_LOST] / (mine[_OWN_PACE] + mine[_OWN_LOST]) * (1 / _MOST_DOWN))
    features[IN_RANGE] = min(max(5.0 * (1.0 - extent), 0.0), 1.0)
    features[BURST] = _MOST_BURST * min(other[_LOST] * per_time, 1.0) * min(reach, 1.0)
