"""Cheaper boxes made of a box's hints, on which any search can look for proposals."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from evaluator import Floats, Performance
from optimizer.blackbox.box import BlackBox
from optimizer.blackbox.evaluators import Method
from optimizer.problem.choices import Choices
from optimizer.problem.goal import LEAD_TIME, THROUGHPUT, UNCONVERGED, UNUSABLE, WIP, figure_count

#: A short run's share of a full evaluation.
SHORT = 0.2


def glancing(box: BlackBox, anchor: Floats | None = None) -> BlackBox:
    """Short paired runs, whose work `box` counts. They are scaled to agree with the figures `anchor`."""
    glance = partial(box.glance, effort=SHORT, stream=box.fresh_stream)
    return BlackBox(box.choices, _Scaled(box.choices, glance, SHORT * box.evaluator.seconds, anchor))


def standing_in(box: BlackBox, anchor: Floats) -> BlackBox | None:
    """The decomposition of a simpler line, if there is one, scaled likewise."""
    if not box.hints or anchor[UNUSABLE] or (line := box.hints.stand_in(anchor[: len(box.choices)])) is None:
        return None
    choices = copy.copy(box.choices)
    choices.line = line
    method = Method(choices, "decomposition", n_jobs=1)
    return box.successor(_Scaled(box.choices, method.figures, method.seconds, anchor), counted=False)


class _Scaled:
    name, monotone, resolution = "rough", False, 1e-4

    def __init__(
        self, choices: Choices, evaluate: Callable[[Floats], Floats], seconds: float, anchor: Floats | None
    ) -> None:
        self._evaluate, self.seconds, self._factors = evaluate, seconds, np.ones(figure_count(choices))
        self._factors[UNCONVERGED] = 0
        if anchor is not None:
            own, first = evaluate(anchor[None, : len(choices)])[0], 2 * len(choices)
            scaled = np.array([*range(first, first + choices.buffers), THROUGHPUT, WIP, LEAD_TIME])
            scaled = scaled[own[scaled] > 0]
            self._factors[scaled] = anchor[scaled] / own[scaled]

    def figures(self, designs: Floats) -> Floats:
        return self._factors * self._evaluate(designs)

    def performances(self, designs: Floats) -> list[Performance | None]:
        return [None] * len(designs)
