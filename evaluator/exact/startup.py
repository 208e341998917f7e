"""The start-up transient: what a line makes before it has reached its long-run state."""

import numpy as np
from numpy.typing import ArrayLike

from evaluator.exact import method
from evaluator.exact.size import excess
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.errors import Faults, InputError
from evaluator.line.packing import pack

# The most transitions that are followed in all, which takes about a minute.
_MAX_WORK = 3e10
# The overhead of one step, as a number of transitions.
_STEP_COST = 10_000
# To detect the steady state, distributions are compared so many steps apart. A synchronous line that never fails goes
# round a cycle of states, and 60 is a multiple of every period up to 6.
_BLOCK = 60


def startup_output(line: Line, times: ArrayLike) -> Floats:
    """The expected number of good parts that a line makes after it starts empty, with all machines up.

    The result is exact. A closed loop starts with its pallets queued before the first machine, and the output of its
    last machine is counted.

    Parameters
    ----------
    line
        A synchronous or exponential line that is small enough for the method "exact".
    times
        One time or an array of them, counted from the start, in the line's time unit.

    Returns
    -------
    numpy.ndarray
        The parts made up to each time, in the shape of `times`.

    Raises
    ------
    InputError
        If a time is negative, the line has another model, its chain is too large, or a time lies too far ahead.

    Examples
    --------
    >>> line = Line([{"cycle_time": 1}] * 2, [4], model="synchronous")
    >>> startup_output(line, [1, 10]).round(6).tolist()
    [0.0, 9.0]
    """
    given = np.asarray(times, dtype=object)
    with Faults() as faults:
        horizons = np.array([faults.number("a time", time, least=0) for time in given.flat]) / pack(line).unit
        if reason := method.unsupported_reason(line):
            faults.add(f"the model is {line.model}, but the start-up output {reason}; describe the line as one.")
        elif size := excess(line, own_design(line)[0]):
            faults.add(f"the exact chain of this line would have {size}; use fewer machines or smaller buffers.")
    made, pace = _output_by_step(line, horizons.max(initial=0))
    if line.model == "synchronous":
        return _extended(made, np.floor(horizons * (1 + 1e-12))).reshape(given.shape)
    return np.array([_poisson_mean(made, pace * horizon) for horizon in horizons]).reshape(given.shape)


def _output_by_step(line: Line, horizon: float) -> tuple[Floats, float]:
    """The expected output after 0, 1, 2, ... steps, until `horizon` or the long-run state; and the steps a time unit.

    A step is a cycle or, by uniformisation, an event of a Poisson process that is faster than every state's.
    """
    from evaluator.exact.chain import build
    from evaluator.exact.measures import counted_machines

    chain = build(line, own_design(line)[0])
    leaving = chain.rates.sum(axis=1)
    pace = 1.0 if line.model == "synchronous" else 1.05 * leaving.max() or 1.0
    arrivals, staying = (chain.rates.T / pace).tocsr(), 1 - leaving / pace
    output = np.sum([chain.output(line, i) for i in counted_machines(line)], axis=0) / pace
    shares, gains = np.eye(1, len(leaving))[0], [0.0]
    while len(gains) <= pace * horizon + _spread(pace * horizon):
        if len(gains) * (arrivals.nnz + _STEP_COST) > _MAX_WORK:
            reach = len(gains) / pace * pack(line).unit
            raise InputError(
                f"the start-up of this line can be followed only to about {reach:.2g}; give earlier times."
            )
        before = shares
        for _ in range(_BLOCK):
            gains.append(shares @ output)
            shares = arrivals @ shares + staying * shares
        if np.abs(shares - before).sum() < 1e-13:
            break
    return np.cumsum(gains), pace


def _spread(mean: float) -> float:
    """A Poisson count is this close to its mean, to within rounding."""
    return 9 * mean**0.5 + 30


def _extended(made: Floats, steps: Floats) -> Floats:
    """The output after `steps`. Past the end of `made`, its last block repeats."""
    blocks = np.maximum(np.ceil((steps - (len(made) - 1)) / _BLOCK), 0)
    within = np.clip(steps - blocks * _BLOCK, 0, len(made) - 1).astype(int)
    return made[within] + blocks * (made[-1] - made[-1 - _BLOCK])


def _poisson_mean(made: Floats, mean: float) -> float:
    """The expected output after a Poisson number of steps with this mean."""
    from scipy.special import gammaln, xlogy

    if mean - _spread(mean) > len(made):
        return made[-1] + (mean - (len(made) - 1)) * (made[-1] - made[-1 - _BLOCK]) / _BLOCK
    steps = np.arange(max(0, int(mean - _spread(mean))), mean + _spread(mean))
    chances = np.exp(xlogy(steps, mean) - mean - gammaln(steps + 1))
    return chances @ _extended(made, steps) / chances.sum()
