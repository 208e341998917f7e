"""Fit the fluid decomposition to simulations of generated lines: `python -m tools.calibrate [STEP ...]`.

Each group of constants is fitted on the families in which it acts, with the earlier groups held, and written to
constants.py. The last step, `levels`, fits the correction of the levels, and needs the extra "calibrate".
"""

import argparse
import inspect
import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from evaluator import Floats
from evaluator.decomposition.fluid.constants import FITTED, Constants
from evaluator.decomposition.fluid.estimates import estimate
from evaluator.decomposition.fluid.sweeps import GROUP
from tools.cases import KINDS, LEAST_ROOM, Case, to_check, to_fit
from tools.level_network import example, save_weights


class Group(NamedTuple):
    #: How the names of its constants start.
    prefixes: tuple[str, ...]
    families: tuple[str, ...]
    #: The share of each family's lines that is enough for so few constants.
    share: float


_GROUPS = {
    "serial": Group(
        ("resolution", "longest", "cluster", "uncoupling", "takeover", "spell", "overlap", "idle"),
        ("mixed", "uneven", "paced", "lean", "deterministic", "synchronous", "assembly", "conveyors"),
        0.06,
    ),
    "routes": Group(
        ("split", "merge", "branch", "turn"),
        ("scrap", "network", "merge", "parallel", "rework", "branches", "feeders"),
        0.2,
    ),
    "planned": Group(("planned",), ("tool changes", "heavy stops"), 0.5),
    "handover": Group(("handover",), ("handover",), 1),
    "rings": Group(("ring",), ("loop", "ring", "stretches"), 0.5),
}
_NOT_CORRECTED = (*_GROUPS["rings"].families, "heavy stops", "handover")
_STEPS = (*_GROUPS, "levels")
# Errors below this, in percent of throughput, count by their square; larger ones less.
_OUTLIER = 3.0
# What an error of 1% weighs: in throughput, in the parts in the line, in a line's worst level, and as the throughput
# that one more place seems to lose. Levels weigh little, since they are corrected afterwards.
_WEIGHTS = (1, 0.06, 0.025, 20)
# Larger losses are so rare that one of them would decide the fit.
_MOST_LOST = 5e-4
# Each constant is drawn this lightly towards its start, so that one which hardly matters does not wander off.
_RESTRAINT = 2.0
# The relative change of a constant from which its effect is found.
_NUDGE = 0.01


def errors(constants: Constants, sample: Iterable[Case], *, corrected: bool = False) -> Floats:
    """A row for each line, in percent, with the columns of `_WEIGHTS`."""
    rows = []
    for case in sample:
        # A group of designs is solved at once, so these come free. Only on a serial line is more room sure to help.
        larger = case.design + np.eye(len(case.levels))[np.argsort(case.design[0])[: GROUP - 1]]
        found = estimate(case.line, np.vstack([case.design, larger]), constants=constants, corrected=corrected)
        assert found.held is not None
        off, parts = found.levels[0] - case.levels, case.levels.sum() + max(found.held[0], 1)
        worst = max(abs(off) / np.maximum(case.design[0], LEAST_ROOM))
        comparable = case.line.shape == "serial" and found.converged.all()
        lost = min(1 - found.throughput.min() / found.throughput[0], _MOST_LOST) if comparable else 0
        rows.append([found.throughput[0] / case.throughput - 1, off.sum() / parts, worst, lost])
    return 100 * np.array(rows)


def fit(start: Constants, names: list[str], sample: list[Case]) -> Constants:
    def with_values(logarithms: Floats) -> Constants:
        return start._replace(**{name: getattr(start, name) * x for name, x in zip(names, np.exp(logarithms).tolist())})

    def misfit(logarithms: Floats) -> Floats:
        return np.append(errors(with_values(logarithms), sample) * _WEIGHTS, _RESTRAINT * logarithms)

    def slopes(logarithms: Floats) -> Floats:
        # Line by line, so that each is prepared only once.
        trials = [with_values(logarithms + step) for step in _NUDGE * np.eye(len(names) + 1, len(names), -1)]
        found = np.hstack([[(errors(trial, [case]) * _WEIGHTS).ravel() for trial in trials] for case in sample])
        return np.vstack([(found[1:] - found[0]).T / _NUDGE, _RESTRAINT * np.eye(len(names))])

    # The solver's first step is as long as its start, so that is moved from 0 to 1.
    options = {"loss": "soft_l1", "f_scale": _OUTLIER, "max_nfev": 3}
    best = least_squares(lambda x: misfit(x - 1), np.ones(len(names)), lambda x: slopes(x - 1), **options)
    return Constants(*(float(f"{value:.2g}") for value in with_values(best.x - 1)))


def _save(constants: Constants) -> None:
    file = Path(inspect.getfile(Constants))
    source = file.read_text("utf-8")
    for name, value in constants._asdict().items():
        source = re.sub(rf"\b{name}: float = .*", f"{name}: float = {value}", source)
    file.write_text(source, "utf-8")


def _report(family: str, before: Floats, after: Floats) -> None:
    for label, found in ("before", abs(before)), ("after", abs(after)):
        print(f"  {family:16} {label:7}", *(f"{column.mean():7.2f} {column.max():6.2f}" for column in found.T))


def _fit_group(group: Group, start: Constants, cache: Path | None) -> Constants:
    names = [name for name in Constants._fields if name.startswith(group.prefixes)]
    constants = fit(start, names, [case for family in group.families for case in to_fit(family, cache, group.share)])
    _save(constants)
    for family in group.families:
        sample = list(to_check(family, cache))
        _report(family, errors(start, sample), errors(constants, sample))
    return constants


def _fit_levels(constants: Constants, cache: Path | None) -> None:
    from tools import level_training

    families = [family for family in KINDS if family not in _NOT_CORRECTED]
    sample = itertools.chain.from_iterable(to_fit(family, cache) for family in families)
    save_weights(level_training.fit(example(case, constants) for case in sample), constants)
    for family in families:
        checked = list(to_check(family, cache))
        _report(family, errors(constants, checked), errors(constants, checked, corrected=True))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.calibrate", description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"any of {', '.join(_STEPS)}; default: all")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the simulations for the next run")
    options, constants = parser.parse_args(), FITTED
    if unknown := set(options.steps) - set(_STEPS):
        parser.error(f"unknown step {unknown.pop()!r}; use {', '.join(_STEPS)}.")
    print("Mean and worst errors in percent, on lines that were not fitted:")
    print("throughput, parts in the line, worst level, and throughput lost by one more place")
    for step in (step for step in _STEPS if step in options.steps or not options.steps):
        if step in _GROUPS:
            constants = _fit_group(_GROUPS[step], constants, options.cache)
        else:
            _fit_levels(constants, options.cache)


if __name__ == "__main__":
    main()
