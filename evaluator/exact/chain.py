"""The states that a line can reach from its start, and the transitions between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from evaluator.exact.moves import (
    AFTER_SERVICE,
    BEFORE_SERVICE,
    EMPTY,
    FREE,
    NONE,
    SYNCHRONOUS,
    UP,
    States,
    hindrance,
    settle,
    successors,
)
from evaluator.exact.size import MAX_STATES, MAX_TRANSITIONS, most_successors
from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.compiled import kernel
from evaluator.line.description import Line
from evaluator.line.errors import InputError
from evaluator.line.packing import Packed, pack

_RULES = {None: SYNCHRONOUS, "before_service": BEFORE_SERVICE, "after_service": AFTER_SERVICE}
_STATES_A_CALL = 20_000


class Chain(NamedTuple):
    """Every array has a row a state, and state 0 is the start. Times are in the line's packed unit."""

    #: From row to column: rates, or a synchronous line's chances per cycle. Staying put is left out.
    rates: csr_array
    levels: States
    # By machine.
    modes: States
    finished: States
    #: The full buffer for which a finished part waits, or NONE.
    routes: States
    hindrances: NDArray[np.int8]

    def output(self, line: Line, i: int) -> Floats:
        """The parts per unit of time that machine i is expected to finish, in each state."""
        packed = pack(line)
        own = slice(*packed.first_mode[i : i + 2])
        if line.model == "synchronous":
            pace = np.r_[1 - packed.failure_rate[own].sum(), packed.repair_rate[own]][self.modes[:, i]]
        else:
            pace = (self.modes[:, i] == UP) * (packed.batch[i] / packed.cycle[i])
        return pace * (self.hindrances[:, i] == FREE)


def build(line: Line, design: Floats) -> Chain:
    """Search breadth first from the start. The kernel returns whenever an array must grow."""
    packed, capacity, rule = pack(line), design.astype(np.int64), _RULES[line.blocking]
    start, fan = _start(line, capacity), most_successors(line, design)
    following, weights = np.tile(start, (fan + 1, 1)), np.ones(fan + 1)
    settle(packed, capacity, following, weights, 1)
    states, hindrances = following[:1].copy(), np.zeros((1, len(line.machines)), np.int8)
    ends, targets, rates = np.zeros(2, np.int32), np.zeros(0, np.int32), np.zeros(0)
    done, found = 0, 1
    while done < found:
        if found > 2 * MAX_STATES or ends[done] > MAX_TRANSITIONS:
            raise InputError(f"the exact chain of this line grew past {found:,} states; use method 'simulation'.")
        if found + fan > len(states):
            room = 1 << max(9, (found + fan).bit_length())
            states, hindrances, ends = _grown(states, room), _grown(hindrances, room), _grown(ends, room + 1)
            table = np.full(2 * room, NONE, np.int32)
            _index(table, states, found)
        if ends[done] + fan > len(targets):
            room = 2 * (int(ends[done]) + fan) + 4096
            targets, rates = _grown(targets, room), _grown(rates, room)
        done, found = _explore(
            packed, capacity, rule, following, weights, table, states, hindrances, ends, targets, rates, done, found
        )
    matrix = csr_array((rates[: ends[done]], targets[: ends[done]], ends[: done + 1]), shape=(done, done))
    matrix.sum_duplicates()  # SciPy's graph search can hang on them.
    columns = np.split(states[:done], len(capacity) + len(line.machines) * np.arange(3), axis=1)
    levels, modes, finished, routes = columns
    return Chain(matrix, levels, modes, finished, routes, hindrances[:done])


def _start(line: Line, capacity: Ints) -> States:
    """Empty buffers and machines that are up. A loop's pallets queue before the first machine, against the flow."""
    packed, count, after = pack(line), len(line.machines), line.blocking == "after_service"
    levels, finished, left = np.zeros_like(capacity), np.zeros(count, np.int64), line.population or 0
    # Before service, a remainder that no batch can use is put in a buffer only if it fits nowhere else.
    steps = np.array(line.level_steps, dtype=np.int64)
    for usable in (capacity if after else capacity // steps * steps, capacity) if left else ():
        for b in reversed(range(count)):
            queued = min(left, usable[b] - levels[b])
            held = min(left - queued, after * packed.batch[b])
            levels[b], finished[b], left = levels[b] + queued, finished[b] + held, left - queued - held
    return np.r_[levels, np.full(count, EMPTY if after else UP), finished, np.full(count, NONE)].astype(np.int32)


def _grown(array: np.ndarray, rows: int) -> np.ndarray:
    larger = np.zeros((rows, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


@kernel()
def _slot(table: States, states: States, state: States) -> int:
    """Where `state` is, or belongs, in a hash table of rows of `states`. The table's length is a power of 2."""
    code = 0
    for value in state:
        code = (code + value) * 0x5851F42D4C957F2D
        code ^= code >> 29
    while True:
        slot = code & (len(table) - 1)
        if table[slot] == NONE:
            return slot
        for column in range(len(state)):
            if states[table[slot], column] != state[column]:
                break
        else:
            return slot
        code += 1


@kernel()
def _index(table: States, states: States, count: int) -> None:
    for s in range(count):
        table[_slot(table, states, states[s])] = s


@kernel()
def _explore(
    line: Packed,
    capacity: Ints,
    rule: int,
    following: States,
    weights: Floats,
    table: States,
    states: States,
    hindrances: NDArray[np.int8],
    ends: States,
    targets: States,
    rates: Floats,
    done: int,
    found: int,
) -> tuple[int, int]:
    """List the transitions of the states from `done` on, while there is room; returns how many are done and found."""
    fan, stop = len(following) - 1, done + _STATES_A_CALL
    while done < min(found, stop) and found + fan <= len(states) and ends[done] + fan <= len(targets):
        end = ends[done]
        for j in range(successors(line, capacity, rule, states[done], following, weights)):
            slot = _slot(table, states, following[j])
            if table[slot] == NONE:
                for column in range(states.shape[1]):
                    states[found, column] = following[j, column]
                table[slot] = found
                found += 1
            if table[slot] != done:
                targets[end], rates[end] = table[slot], weights[j]
                end += 1
        for i in range(len(line.batch)):
            hindrances[done, i] = hindrance(line, capacity, rule, states[done], i)
        done += 1
        ends[done] = end
    return done, found
