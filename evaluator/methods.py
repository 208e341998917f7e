"""The table of evaluation methods, and the choice among them."""

import importlib
from collections.abc import Iterator
from typing import NamedTuple, Protocol, cast

from evaluator.errors import Faults, InputError
from evaluator.line import Line
from evaluator.packing import Floats
from evaluator.performance import Estimate


class Solver(Protocol):
    """What the module behind a method provides.

    It may also have `doubt(line, designs) -> str | None`: why `auto` should pass it over for these designs although it
    covers the line. A decomposition's doubt becomes a note on the result when it is asked for by name.
    It may have `explain_deadlock(line, design) -> DeadlockError`, for a design to which it gave throughput NaN. And it
    may have `GROUP`, the number of designs that it solves for about the price of one.
    """

    def refusal(self, line: Line) -> str | None:
        """None if it covers the line, else what it is limited to, as in "covers only serial lines"."""

    def solve(self, line: Line, designs: Floats) -> Estimate:
        """A design's answer must not depend on the other rows, or on earlier calls."""


# Method, module. `auto` takes the first row of exact, decomposition and simulation that has no refusal and no doubt.
# Modules are imported on demand, which keeps start-up short.
_TABLE = (
    ("exact", "evaluator.exact.method"),
    ("decomposition", "evaluator.serial.decomposition"),
    ("decomposition", "evaluator.exponential.method"),
    ("decomposition", "evaluator.loop.method"),
    ("decomposition", "evaluator.network.method"),
    ("simulation", "evaluator.simulation.method"),
    ("ddx", "evaluator.serial.ddx"),
    ("aggregation", "evaluator.serial.aggregation"),
)
_AUTO = ("exact", "decomposition", "simulation")
METHODS = ("auto", *dict.fromkeys(name for name, _ in _TABLE))


class Choice(NamedTuple):
    name: str
    solver: Solver
    notes: tuple[str, ...] = ()


def _rows(*names: str) -> Iterator[tuple[str, Solver]]:
    for name, module in _TABLE:
        if name in names:
            yield name, cast(Solver, importlib.import_module(module))


def _doubt(solver: Solver, line: Line, designs: Floats) -> str | None:
    return solver.doubt(line, designs) if hasattr(solver, "doubt") else None


def decomposes(line: Line, designs: Floats) -> bool:
    """Whether a decomposition covers the line and can be trusted with these designs."""
    solvers = (solver for _, solver in _rows("decomposition"))
    return any(solver.refusal(line) is None and _doubt(solver, line, designs) is None for solver in solvers)


def choose(line: Line, designs: Floats, method: str) -> Choice:
    """The solver that answers `method` for these designs."""
    with Faults() as faults:
        faults.choice("method", method, METHODS)
    if method == "auto":
        return _choose_automatically(line, designs)
    refusals = []
    for name, solver in _rows(method):
        if (refusal := solver.refusal(line)) is None:
            doubt = _doubt(solver, line, designs) if name != "exact" else None
            return Choice(
                name, solver, (f"This {name} may be far off: {doubt}. Check it by simulation.",) * bool(doubt)
            )
        refusals.append(refusal)
    reason = f"it {refusals[0]}" if len(refusals) == 1 else "none is known for it"
    raise InputError(
        f"method {method!r} does not cover this {line.model} {line.shape} line: {reason}; "
        f"use {_choose_automatically(line, designs).name!r}."
    )


def _choose_automatically(line: Line, designs: Floats) -> Choice:
    reason = f"no decomposition covers this {line.model} {line.shape} line"
    for name, solver in _rows(*_AUTO):
        if solver.refusal(line) is None:
            if (doubt := _doubt(solver, line, designs)) is None:
                return Choice(name, solver, (f"Simulated, because {reason}.",) * (name == "simulation"))
            if name == "decomposition":
                reason = f"the decomposition may be far off: {doubt}"
    raise InputError(f"no method covers this {line.model} {line.shape} line.")
