"""What an evaluation method provides."""

import importlib
from collections.abc import Iterable, Iterator
from typing import Protocol, cast

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.performance import Estimate


class Solver(Protocol):
    """What the module behind a method provides.

    It may also have:

    - `doubt(line, designs) -> str | None`: why `auto` should pass it over for these designs although it covers the
      line. A decomposition's doubt becomes a note on the result when it is asked for by name.
    - `explain_deadlock(line, design) -> DeadlockError`, for a design to which it gave throughput NaN.
    - `solve_scaled(line, designs, mtbf_factors, mttr_factors) -> Estimate`, with `held`, if it can give each design
      failure figures of its own.
    - `GROUP`, the number of designs that it solves for about the price of one.
    - `PLANT_KEYS`. Of the keys that only plants have, it covers no others.
    """

    def refusal(self, line: Line) -> str | None:
        """None if it covers the line, else what it is limited to, as in "covers only serial lines"."""

    def solve(self, line: Line, designs: Floats) -> Estimate:
        """A design's answer must not depend on the other rows, or on earlier calls."""


def solvers(modules: Iterable[str]) -> Iterator[Solver]:
    """Modules are imported on demand, which keeps start-up short."""
    return (cast(Solver, importlib.import_module(module)) for module in modules)


def refusal_of(solver: Solver, line: Line) -> str | None:
    if unknown := [name for name in line.plant_keys if name not in getattr(solver, "PLANT_KEYS", ())]:
        return f"knows no {', '.join(unknown)}"
    return solver.refusal(line)


def doubt_of(solver: Solver, line: Line, designs: Floats) -> str | None:
    return solver.doubt(line, designs) if hasattr(solver, "doubt") else None
