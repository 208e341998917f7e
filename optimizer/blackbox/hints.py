"""What a costly evaluator may offer beside its figures. Hints only propose; no answer rests on them."""

from typing import Protocol

from evaluator import Floats, Ints, Line


class Hints(Protocol):
    """`effort` is a share of what a full evaluation takes. Equal efforts on one `stream` have the same luck."""

    #: The columns whose worth is so doubtful that long paired runs should look at it too.
    doubtful: Ints

    def glance(self, designs: Floats, effort: float, stream: int) -> Floats:
        """Rough figures."""

    def trace(self, design: Floats, effort: float, stream: int) -> tuple[Floats, Floats]:
        """Rough figures, and the share of throughput that one more in each column gains; NaN where it cannot tell."""

    def stand_in(self, design: Floats) -> Line | None:
        """A simpler line with the same buffers, if a decomposition covers it near this design."""
