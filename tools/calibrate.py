"""Fit the constants of the fluid decomposition to simulations: `python -m tools.calibrate [GROUP ...]`.

The lines are generated from seeds that the benchmark does not use. Some are fitted, and others check the fit. Each
group of constants is fitted on the families in which it acts, with the earlier groups held.
"""

import argparse
import itertools
from functools import cache
from pathlib import Path

import numpy as np
from joblib import Memory
from scipy.optimize import least_squares

from evaluator import Floats, Line, simulate
from evaluator.decomposition.fluid.constants import FITTED, Constants
from evaluator.decomposition.fluid.estimates import estimate
from studies.benchmark.lines import random_line

#: A line, with its simulated throughput and levels.
Case = tuple[Line, float, Floats]
#: By group: how the names of its constants start, and its families.
_GROUPS = {
    "serial": (
        ("resolution", "longest", "cluster", "parting", "takeover", "spell", "catch_up", "remote", "planned"),
        ("deterministic", "synchronous", "paced", "uneven", "lean", "assembly", "conveyors", "tool changes"),
    ),
    "routes": (
        ("split", "merge", "branch", "turn"),
        ("scrap", "network", "merge", "parallel", "rework", "branches", "feeders"),
    ),
    "rings": (("ring",), ("loop", "ring", "stretches")),
}
_LENGTHS = (5, 6, 8, 12, 20)
_FITTED_ON, _CHECKED_ON = range(1000, 1016), range(2000, 2008)
# Levels need a run of fixed length: one that stops when the throughput is known leaves them several percent off.
_PARTS, _REPLICATIONS = 150_000, 4
# Errors below this, in percent of throughput, count by their square; larger ones less.
_OUTLIER = 3.0
# What an error of 1% weighs: in throughput, in the parts in the line, and in a line's worst level.
_WEIGHTS = (1, 0.25, 0.06)
# A level's error is a share of its capacity, or of this many places if that is more.
_LEAST_ROOM = 4


def _simulated(family: str, length: int, seed: int, parts: int) -> tuple[float, Floats]:
    result = simulate(random_line(family, length, seed), parts=parts, replications=_REPLICATIONS)
    return result.throughput, np.array(result.levels)


@cache
def cases(family: str, seeds: range, folder: Path | None) -> list[Case]:
    simulated = Memory(folder, verbose=0).cache(_simulated)
    return [
        (random_line(family, length, seed), *simulated(family, length, seed, _PARTS))
        for length, seed in itertools.product(_LENGTHS, seeds)
    ]


def errors(constants: Constants, sample: list[Case]) -> Floats:
    """A row for each line, in percent, with the columns of `_WEIGHTS`."""
    rows = []
    for line, throughput, levels in sample:
        found = estimate(line, np.array([line.capacities], float), constants=constants)
        assert found.held is not None
        off, parts = found.levels[0] - levels, levels.sum() + found.held[0]
        worst = max(abs(off) / np.maximum(line.capacities, _LEAST_ROOM))
        rows.append([found.throughput[0] / throughput - 1, off.sum() / parts, worst])
    return 100 * np.array(rows)


def fit(start: Constants, names: list[str], sample: list[Case]) -> Constants:
    def with_values(logarithms: Floats) -> Constants:
        return start._replace(**{name: getattr(start, name) * x for name, x in zip(names, np.exp(logarithms).tolist())})

    def misfit(logarithms: Floats) -> Floats:
        # Each constant is drawn lightly towards its start, so that one which hardly matters does not wander off.
        return np.append(errors(with_values(logarithms - 1), sample) * _WEIGHTS, logarithms - 1)

    best = least_squares(misfit, np.ones(len(names)), diff_step=0.01, loss="soft_l1", f_scale=_OUTLIER, max_nfev=6)
    return with_values(best.x - 1)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.calibrate", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(_GROUPS)}; default: all")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the simulations for the next run")
    options, constants = parser.parse_args(), FITTED
    if unknown := set(options.groups) - set(_GROUPS):
        parser.error(f"unknown group {unknown.pop()!r}; use {', '.join(_GROUPS)}.")
    for group in options.groups or _GROUPS:
        prefixes, families = _GROUPS[group]
        names = [name for name in Constants._fields if name.startswith(prefixes)]
        sample = [case for family in families for case in cases(family, _FITTED_ON, options.cache)]
        constants = fit(constants, names, sample)
        print(", ".join(f"{name} = {getattr(constants, name):.2g}" for name in names))
        print("Mean and worst errors in percent on other lines: throughput, parts in the line, worst level")
        for family, (label, each) in itertools.product(families, (("shipped", FITTED), ("fitted", constants))):
            found = abs(errors(each, cases(family, _CHECKED_ON, options.cache)))
            print(f"  {family:14} {label:8}", *(f"{column.mean():7.2f} {column.max():5.1f}" for column in found.T))


if __name__ == "__main__":
    main()
