"""`simulate` and `simulate_many`. The engines are imported on first use, since Numba is slow to load."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from evaluator.line.description import Line
from evaluator.line.designs import checked_designs, own_design
from evaluator.line.errors import Faults
from evaluator.performance import Performance, Performances
from evaluator.solver import unsupported_reason_of

if TYPE_CHECKING:
    from evaluator.simulation.experiment import Experiment

_SECONDS = 50.0


def simulate(
    line: Line,
    *,
    precision: float = 0.0025,
    seed: int = 0,
    parts: int | None = None,
    replications: int | None = None,
    n_jobs: int = -1,
    progress: Callable[[float], object] | None = None,
) -> Performance:
    """The long-run performance of a line with its own capacities, by simulation.

    Parameters
    ----------
    line
        Any valid line. Every buffer needs a capacity.
    precision
        The run goes on until the 95% half-width of the throughput is at most this share of it.
    seed
        The result depends on it, and never on `n_jobs`.
    parts
        In place of `precision`: the parts to measure in each replication, after its warm-up.
    replications
        The number of independent runs; by default 32, or 8 where each must be long anyway.
    n_jobs
        The number of threads; -1 is all cores.
    progress
        It is called with the fraction done, possibly from another thread.

    Returns
    -------
    Performance
        If the limit on work ended the run early, `converged` is false and `notes` says why.

    Raises
    ------
    DeadlockError
        If some machines come to wait for one another for good.
    InputError
        If an option is out of range, or a capacity is missing.

    Examples
    --------
    >>> line = Line([{"cycle_time": 1, "mtbf": 90, "mttr": 10}] * 2, [50])
    >>> round(simulate(line, n_jobs=1).throughput, 2)
    0.88
    """
    design, meter = own_design(line), _Meter(progress)
    experiment = _experiment(line, precision, seed, parts, replications, n_jobs)
    run = experiment.run(design[0], n_jobs, meter.gain)
    meter.gain(1)
    return run.performance()


def simulate_many(
    line: Line,
    capacities: ArrayLike,
    *,
    precision: float = 0.0025,
    seed: int = 0,
    parts: int | None = None,
    replications: int | None = None,
    n_jobs: int = -1,
    progress: Callable[[float], object] | None = None,
) -> Performances:
    """Simulate several designs of a line on common random numbers, so that their differences are precise.

    Parameters
    ----------
    line
        Its own capacities are ignored.
    capacities
        A row for each design, and a column for each buffer.
    precision, seed, parts, replications, n_jobs, progress
        As for `simulate`. With `parts`, all designs run equally long, which makes their differences most precise.

    Returns
    -------
    Performances
        A design that deadlocks has throughput NaN.

    Raises
    ------
    InputError
        If an option is out of range, or the line cannot run with one of the capacities.

    Examples
    --------
    >>> line = Line([{"cycle_time": 1, "mtbf": 90, "mttr": 10}] * 2)
    >>> simulate_many(line, [[0], [50]], n_jobs=1).throughput.round(2).tolist()
    [0.82, 0.88]
    """
    designs, meter = checked_designs(line, capacities), _Meter(progress)
    estimate = _experiment(line, precision, seed, parts, replications, n_jobs).run_all(designs, n_jobs, meter.gain)
    meter.gain(1)
    return Performances(line, designs, estimate, "simulation")


def simulation_seconds(line: Line, precision: float = 0.0025) -> float:
    """Roughly how long one core takes to simulate one design of a line, without running it.

    Parameters
    ----------
    line, precision
        As for `simulate`.

    Returns
    -------
    float
        Seconds on a typical computer. They are counted from the planned work, so they are the same everywhere.

    Raises
    ------
    InputError
        If the precision is out of range, or the line cannot be simulated.

    Examples
    --------
    >>> bool(simulation_seconds(Line([{"cycle_time": 1, "mtbf": 90, "mttr": 10}] * 5)) < 1)
    True
    """
    return _experiment(line, precision, 0, None, None, 1).planned_seconds()


def _experiment(
    line: Line, precision: float, seed: int, parts: int | None, replications: int | None, n_jobs: int
) -> "Experiment":
    from evaluator.simulation import method
    from evaluator.simulation.experiment import Experiment

    with Faults() as faults:
        faults.jobs(n_jobs)
        if reason := unsupported_reason_of(method, line):
            faults.add(f"the simulator {reason}.")
        faults.whole("seed", seed, most=2**64)
        return Experiment(
            line,
            faults.number("precision", precision, least=1e-6, most=0.5),
            _SECONDS,
            0 if faults.found else int(seed),
            None if parts is None else faults.whole("parts", parts, least=1, most=1e12),
            None if replications is None else faults.whole("replications", replications, least=1, most=1000),
        )


class _Meter:
    """Adds up the shares of work that threads report."""

    def __init__(self, progress: Callable[[float], object] | None) -> None:
        self._progress, self._done, self._lock = progress, 0.0, threading.Lock()

    def gain(self, share: float) -> None:
        if self._progress:
            with self._lock:
                self._done = min(self._done + share, 1.0)
                self._progress(self._done)
