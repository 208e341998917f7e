"""The shape of a block: one buffer and its two machines as a Markov chain, without its rates or its capacity.

A state is a level and a *pair*: the phases of the upstream and of the downstream machine, each towards its other
buffer. A machine also has a phase towards this buffer, its *context*, which follows from the state: for each pair the
levels fall into three *zones*, each with one context. So both blocks of a machine can tell both its phases. Each block
measures how the phase that it can derive changes, given the other, and the neighbour runs on those rates. At the fixed
point the two agree on all that the machine does, so flow is conserved.

The level counts the parts that one machine has finished and the next has not. After service that includes parts on
both machines, and the downstream machine's places count as room only while it is not blocked.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.exponential.phases import AMPLE, CLOSE, DOWNSTREAM, UPSTREAM, Phases
from evaluator.kernels.arrays import Bools, Floats, Ints

ZONES = 3
#: The columns of `Chain.edges`: from which pair to which, by how many levels, and which machine makes which move.
ORIGIN, TARGET, SHIFT, SIDE, MOVE = range(5)


class Chain(NamedTuple):
    """The first axis of a table by side is UPSTREAM or DOWNSTREAM. Kernels get several chains padded and stacked."""

    #: The pairs and the edges at each level, and the longest jumps up and down.
    sizes: Ints
    #: A row an edge, by falling target.
    edges: Ints
    #: By edge: a batch that is not a whole number of levels is rounded down or up by chance, which keeps its mean.
    chances: Floats
    #: By side and pair: the machine's phase, and whether its other buffer has stopped it.
    phases: Ints
    stopped: Bools
    #: By side, pair and zone, from the lowest.
    contexts: Ints
    #: By side, a row for each way in which that machine's context can make a move: the edge, the zones in which it
    #: starts and ends, the move, and whether that finishes a batch. Rows of -1 fill the shorter list.
    tallies: Ints


def chain(outer: tuple[Phases, Phases], inner: tuple[Phases, Phases], jumps: tuple[float, float]) -> Chain:
    """For the two machines: their phases away from the buffer and towards it, and the levels that a batch moves."""
    phases = np.indices([side.size for side in outer]).reshape(2, -1)
    stopped = np.array([np.isin(phases[side], outer[side].stopped) for side in range(2)])
    contexts = np.array([_contexts(side, phases, outer, inner[side]) for side in range(2)])
    rows = np.array(sorted(_edges(phases, outer, jumps), key=lambda row: -row[TARGET]))
    edges, finishes, chances = rows[:, :-2].astype(np.int64), rows[:, -2] > 0, rows[:, -1].copy()
    tallies = [_tallies(edges, finishes & (edges[:, SIDE] == side), contexts[side], inner[side]) for side in range(2)]
    sizes = np.array([phases.shape[1], len(edges), *map(math.ceil, jumps)])
    return Chain(sizes, edges, chances, phases, stopped, contexts, stacked(tallies))


def _edges(phases: Ints, outer: tuple[Phases, Phases], jumps: tuple[float, float]) -> list[tuple[float, ...]]:
    """The columns of `Chain.edges`, whether the edge finishes a batch, and its chance."""
    rows: list[tuple[float, ...]] = []
    for side, spacing, direction in ((UPSTREAM, outer[DOWNSTREAM].size, 1), (DOWNSTREAM, 1, -1)):
        whole, rest = divmod(jumps[side], 1)
        for number, move in enumerate(outer[side].moves()):
            outcomes = [(whole, 1 - rest), (whole + 1, rest)] if move.finishes else [(0, 1)]
            rows += [
                (pair, pair + (move.following - move.phase) * spacing, direction * jump, side, number, move.finishes, p)
                for pair in np.flatnonzero(phases[side] == move.phase).tolist()
                for jump, p in outcomes
                if p > 0
            ]
    return rows


def _contexts(side: int, phases: Ints, outer: tuple[Phases, Phases], inner: Phases) -> Ints:
    own, other = phases[side], phases[1 - side]
    stop = np.array(outer[1 - side].left_in(inner))[other]
    contexts = np.stack(np.broadcast_arrays(stop, CLOSE, AMPLE), axis=1)
    down = own >= outer[side].down.start
    contexts[down] = (own - outer[side].down.start + inner.down.start)[down, None]
    return contexts if side == DOWNSTREAM else contexts[:, ::-1]


def _tallies(edges: Ints, finishes: Bools, contexts: Ints, inner: Phases) -> Ints:
    numbers = np.full((inner.size, inner.size, 2), -1)
    for number, move in enumerate(inner.moves()):
        numbers[move.phase, move.following, int(move.finishes)] = number
    edge, start, end = np.indices((len(edges), ZONES, ZONES)).reshape(3, -1)
    finished = finishes[edge].astype(np.int64)
    moves = numbers[contexts[edges[edge, ORIGIN], start], contexts[edges[edge, TARGET], end], finished]
    return np.stack([edge, start, end, moves, finished], axis=1)[moves >= 0]


def stacked(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Arrays of different shapes as one, filled up with -1."""
    result = np.full((len(arrays), *np.max([array.shape for array in arrays], axis=0)), -1, arrays[0].dtype)
    for place, array in zip(result, arrays):
        place[tuple(map(slice, array.shape))] = array
    return result
