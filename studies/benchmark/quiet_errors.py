"""How often `auto` answers with a decomposition that is far off, and does not say so."""

import itertools
from collections.abc import Iterator

import numpy as np

from evaluator import DeadlockError, Line, choose_method, evaluate, simulate
from studies.benchmark.lines import FAMILIES, random_line
from studies.benchmark.measure import Figures
from studies.benchmark.variations import varied

_FAR_OFF = 0.03
_SIZES = (5, 6, 8, 11, 15)
# Neither the constants nor the accuracy warnings were set on these seeds.
_SEEDS = range(5000, 5016)
# A line is simulated for longer and longer, in parts for each replication, until it is clearly not far off.
_RUNS, _REPLICATIONS = (3_000, 15_000, 100_000), 6


def lines_of(family: str, sizes: tuple[int, ...], seeds: range) -> Iterator[Line]:
    for size, seed in itertools.product(sizes, seeds):
        yield (line := random_line(family, size, seed))
        yield varied(line, seed)


def quiet_error(line: Line) -> float | None:
    """The relative error in throughput of what `auto` decomposes without a warning; None for any other line."""
    if choose_method(line) != "decomposition" or (found := evaluate(line)).notes or not found.converged:
        return None
    for parts in _RUNS:
        try:
            truth = simulate(line, parts=parts, replications=_REPLICATIONS, n_jobs=1)
        except DeadlockError:
            return np.inf
        error = found.throughput / truth.throughput - 1
        if abs(error) + (truth.half_width or 0) / truth.throughput < _FAR_OFF:
            break
    return error


def count(quick: bool) -> Figures:
    families, sizes, seeds = (("paced",), _SIZES[:1], _SEEDS[:1]) if quick else (FAMILIES, _SIZES, _SEEDS)
    errors = {family: [quiet_error(line) for line in lines_of(family, sizes, seeds)] for family in families}
    errors["all"] = list(itertools.chain(*errors.values()))
    rows: list[list[str | float]] = []
    for family, each in errors.items():
        quiet = np.abs([error for error in each if error is not None])
        rows.append([family, len(each), len(quiet), int((quiet > _FAR_OFF).sum()), f"{quiet.max(initial=0):.1%}"])
    return Figures(
        "Quiet errors",
        f"Random lines of {sizes[0]} to {sizes[-1]} machines. Each comes once as it is, and once with a third of its "
        "stations and buffers changed: faster, parallel, manual or never failing, with scrap, tool changes, conveyors "
        f"or more room. A line is simulated until its error in throughput is clearly below {_FAR_OFF:.0%}, or for "
        f"{_RUNS[-1] * _REPLICATIONS:,} parts.",
        ["Family", "Lines", "Decomposed by `auto`", f"Off by more than {_FAR_OFF:.0%}", "Worst error"],
        rows,
    )
