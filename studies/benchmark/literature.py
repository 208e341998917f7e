"""What is known about the allocation benchmarks of the literature. Each is a bundled line that carries its problem."""

from typing import NamedTuple

from evaluator import Line
from studies.examples import example


class Case(NamedTuple):
    name: str
    #: The best value of the objective that is known with `ddx` run to convergence.
    best_known: float
    #: The value that the source prints, and the time that its search took.
    published: float | None = None
    published_seconds: float | None = None

    @property
    def line(self) -> Line:
        return example(self.name)


def cases() -> list[Case]:
    return [
        # Zhou, Liu, Yu & Tao (2018), Optimal Control Applications and Methods 39, timed on a 2 GHz Core 2 Duo.
        Case("zhou-5", 0.616059, 0.616059, 10.13),
        Case("zhou-7", 0.576695, 0.576695, 25.78),
        Case("zhou-9", 0.521206, 0.521154, 42.09),
        Case("zhou-10", 0.582663, 0.582231, 48.92),
        Case("zhou-20", 0.556409, 0.552381, 47.11),
        Case("zhou-30", 0.558869, 0.555844, 129.77),
        Case("ho-5", 0.494333),
        Case("twelve", 87),
        Case("shi-5", 1798.08),
    ]
