"""The table of evaluation methods, and the choice among them."""

from collections.abc import Iterator
from typing import NamedTuple

from evaluator.decomposition.table import DECOMPOSITIONS
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import Faults, InputError
from evaluator.solver import Solver, doubt_of, inventory_doubt_of, refusal_of, solvers

# Each method's modules. `auto` takes the first of exact, decomposition and simulation that has no refusal and no doubt.
_TABLE = {
    "exact": ["evaluator.exact.method"],
    "decomposition": list(DECOMPOSITIONS),
    "simulation": ["evaluator.simulation.method"],
    "ddx": ["evaluator.decomposition.classic.ddx"],
    "aggregation": ["evaluator.decomposition.classic.aggregation"],
}
_AUTO = ("exact", "decomposition", "simulation")
METHODS = ("auto", *_TABLE)
_WARNING = "This {} may be far off: {}. Check it by simulation."


class Choice(NamedTuple):
    name: str
    solver: Solver
    notes: tuple[str, ...] = ()


def _rows(*names: str) -> Iterator[tuple[str, Solver]]:
    return ((name, solver) for name in names for solver in solvers(_TABLE[name]))


def choose(line: Line, designs: Floats, method: str) -> Choice:
    """The solver that answers `method` for these designs."""
    with Faults() as faults:
        faults.choice("method", method, METHODS)
    if method == "auto":
        return _choose_automatically(line, designs)
    refusals = []
    for name, solver in _rows(method):
        if (refusal := refusal_of(solver, line)) is None:
            doubt = doubt_of(solver, line, designs) if name != "exact" else None
            return Choice(name, solver, (_WARNING.format(name, doubt),) if doubt else ())
        refusals.append(refusal)
    reason = f"it {refusals[0]}" if len(set(refusals)) == 1 or line.plant_keys else "none is known for it"
    raise InputError(
        f"method {method!r} does not cover this {line.model} {line.shape} line: {reason}; "
        f"use {_choose_automatically(line, designs).name!r}."
    )


def choose_for_one(line: Line, design: Floats, method: str) -> Choice:
    """As `choose`, for a design whose inventory is to be as right as its throughput."""
    choice = choose(line, design, method)
    if choice.notes or not (doubt := inventory_doubt_of(choice.solver, line, design)):
        return choice
    if method == "auto":
        for name, solver in _rows("simulation"):
            if refusal_of(solver, line) is None:
                return Choice(name, solver, (f"Simulated, because the {choice.name} may be far off: {doubt}.",))
    return choice._replace(notes=(_WARNING.format(choice.name, doubt),))


def _choose_automatically(line: Line, designs: Floats) -> Choice:
    reason = f"no decomposition covers this {line.model} {line.shape} line"
    if line.plant_keys:
        # Only the first decomposition knows any of these keys, so its refusal is the one that tells.
        reason = f"the decomposition {refusal_of(next(_rows('decomposition'))[1], line)}"
    for name, solver in _rows(*_AUTO):
        if refusal_of(solver, line) is None:
            if (doubt := doubt_of(solver, line, designs)) is None:
                return Choice(name, solver, (f"Simulated, because {reason}.",) if name == "simulation" else ())
            if name == "decomposition":
                reason = f"the decomposition may be far off: {doubt}"
    raise InputError(f"no method covers this {line.model} {line.shape} line.")
