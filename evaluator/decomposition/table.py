"""The modules behind the method "decomposition". A line is covered by at most one."""

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.solver import accuracy_warning_of, solvers, unsupported_reason_of

DECOMPOSITIONS = (
    "evaluator.decomposition.fluid.method",
    "evaluator.decomposition.exponential.method",
)


def decomposes(line: Line, designs: Floats) -> bool:
    """Whether a decomposition covers the line and can be trusted with these designs."""
    return any(
        unsupported_reason_of(each, line) is None and accuracy_warning_of(each, line, designs) is None
        for each in solvers(DECOMPOSITIONS)
    )
