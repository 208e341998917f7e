"""What an evaluation method provides."""

import importlib
from collections.abc import Collection, Iterable, Iterator
from typing import Protocol, cast

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.performance import Estimate


class Solver(Protocol):
    """What the module behind a method provides.

    It may also have:

    - `accuracy_warning(line, designs) -> str | None`: why `auto` should pass it over for these designs although it
      covers the line. A decomposition's warning becomes a note on the result when it is asked for by name.
    - `explain_deadlock(line, design) -> DeadlockError`, for a design to which it gave throughput NaN.
    - `solve_scaled(line, designs, mtbf_factors, mttr_factors) -> Estimate`, with `held`, if it can give each design
      failure figures of its own.
    - `CORRECTS_LEVELS`, if both of its solves take `corrected=False` to save time where nobody reads the levels.
    - `GROUP`, the number of designs that it solves for about the price of one.
    - `PLANT_KEYS`: the keys beyond the papers' models that it honours. A line that sets any other is refused. An
      optional key within a list is named as "planned_stops.first".
    """

    def unsupported_reason(self, line: Line) -> str | None:
        """None if it covers the line, else what it is limited to, as in "covers only serial lines"."""

    def solve(self, line: Line, designs: Floats) -> Estimate:
        """A design's answer must not depend on the other rows, or on earlier calls."""


def solvers(modules: Iterable[str]) -> Iterator[Solver]:
    """Modules are imported on demand, which keeps start-up short."""
    return (cast(Solver, importlib.import_module(module)) for module in modules)


def unsupported_reason_of(solver: Solver, line: Line) -> str | None:
    """Why the method does not cover the line, as in "does not support products"; None if it does."""
    return unlisted_keys(line, getattr(solver, "PLANT_KEYS", ())) or solver.unsupported_reason(line)


def unlisted(line: Line, listed: Collection[str]) -> list[str]:
    """The keys that the line sets beyond the papers' models and beyond those `listed`."""
    unknown = [name for name in line.plant_keys if name not in listed]
    # "customers" says enough without "customers.at".
    return [name for name in unknown if "." not in name or name.partition(".")[0] not in unknown]


def unlisted_keys(line: Line, listed: Collection[str]) -> str | None:
    """The unsupported reason for the `unlisted` keys; None if there are none."""
    return f"does not support {', '.join(keys)}" if (keys := unlisted(line, listed)) else None


def accuracy_warning_of(solver: Solver, line: Line, designs: Floats) -> str | None:
    return solver.accuracy_warning(line, designs) if hasattr(solver, "accuracy_warning") else None
