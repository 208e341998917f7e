"""The table of evaluation methods, and the choice among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from evaluator.decomposition.table import DECOMPOSITIONS
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import Faults, InputError
from evaluator.solver import Solver, accuracy_warning_of, solvers, unlisted, unsupported_reason_of


@dataclass(frozen=True)
class MethodInfo:
    """What a method declares about itself. Code that uses a method asks this, and never branches on the name."""

    #: How a report names it, after "Method:".
    description: str
    #: The modules that are its `Solver`s. The first that covers a line answers.
    modules: tuple[str, ...]
    #: Its figures are the model's own, so there is nothing to check.
    exact: bool = False
    #: Its figures come from random numbers, and have a confidence interval.
    noisy: bool = False
    #: An approximation that is tuned to match the simulation, and not kept as a paper published it.
    calibrated: bool = False

    @property
    def approximate(self) -> bool:
        """Its figures have a systematic error, which a simulation can show. Such methods are also the quick ones."""
        return not (self.exact or self.noisy)


METHOD_INFO = {
    "exact": MethodInfo("the exact Markov chain", ("evaluator.exact.method",), exact=True),
    "decomposition": MethodInfo("decomposition, an approximation", DECOMPOSITIONS, calibrated=True),
    "simulation": MethodInfo("simulation", ("evaluator.simulation.method",), noisy=True),
    "ddx": MethodInfo("the classic decomposition (ddx), an approximation", ("evaluator.decomposition.classic.ddx",)),
    "aggregation": MethodInfo("aggregation, a rough approximation", ("evaluator.decomposition.classic.aggregation",)),
}
#: "auto" takes the first of these that covers the line and has no warning about the designs.
AUTO_METHODS = ("exact", "decomposition", "simulation")
METHODS = ("auto", *METHOD_INFO)
_WARNING = "This {} may be far off: {}. Check it by simulation."


class Choice(NamedTuple):
    """A method, the module of it that covers the line, and what the result must say about the choice."""

    name: str
    solver: Solver
    notes: tuple[str, ...] = ()


def _rows(*names: str) -> Iterator[tuple[str, Solver]]:
    return ((name, solver) for name in names for solver in solvers(METHOD_INFO[name].modules))


def choose(line: Line, designs: Floats, method: str) -> Choice:
    """The solver that answers `method` for these designs."""
    with Faults() as faults:
        faults.choice("method", method, METHODS)
    if method == "auto":
        return _choose_automatically(line, designs)
    reasons = []
    for name, solver in _rows(method):
        if (unsupported := unsupported_reason_of(solver, line)) is None:
            warning = accuracy_warning_of(solver, line, designs) if METHOD_INFO[name].approximate else None
            return Choice(name, solver, (_WARNING.format(name, warning),) if warning else ())
        reasons.append(unsupported)
    reason = f"it {reasons[0]}" if len(set(reasons)) == 1 or line.plant_keys else "none is known for it"
    raise InputError(
        f"method {method!r} does not cover this {line.model} {line.shape} line: {reason}; "
        f"use {_choose_automatically(line, designs).name!r}."
    )


def _choose_automatically(line: Line, designs: Floats) -> Choice:
    """The first method that covers the line and has no doubt. A simulation gets a note that says why it is needed."""
    reason = f"no decomposition covers this {line.model} {line.shape} line"
    if line.plant_keys:
        # Only the first decomposition knows any of these keys, so its reason is the one that tells.
        decomposition = next(_rows("decomposition"))[1]
        if keys := unlisted(line, getattr(decomposition, "PLANT_KEYS", ())):
            reason = f"the decomposition does not support {_in_words(keys)}"
        else:
            reason = f"the decomposition {unsupported_reason_of(decomposition, line)}"
    for name, solver in _rows(*AUTO_METHODS):
        if unsupported_reason_of(solver, line) is None:
            if (warning := accuracy_warning_of(solver, line, designs)) is None:
                return Choice(name, solver, (f"Simulated, because {reason}.",) if METHOD_INFO[name].noisy else ())
            if METHOD_INFO[name].approximate:
                reason = f"the {name} may be far off: {warning}"
    unsupported = unsupported_reason_of(next(_rows("simulation"))[1], line)
    raise InputError(f"no method covers this {line.model} {line.shape} line: even the simulator {unsupported}.")


def _in_words(keys: list[str]) -> str:
    """Keys as a reader says them, as in "products, cycle times and changeover". "crews" says enough without "crew"."""
    *others, last = (key.replace("_", " ").replace(".", ": ") for key in keys if f"{key}s" not in keys)
    return f"{', '.join(others)} and {last}" if others else last
