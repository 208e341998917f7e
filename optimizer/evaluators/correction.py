"""Correcting a cheap model by a better one (output space mapping). Every such correction in the optimiser is this."""

from collections.abc import Callable

import numpy as np

from evaluator import Floats
from optimizer.evaluators.protocol import Evaluator
from optimizer.problem import SERVICES, Formulation, Limit, Measure, Metrics


class Correction:
    """Each evaluated metric of the model is off by a factor, which was measured at one design or at several.

    It is used in both directions: `expected` corrects the metrics that the model gives, and `aim` shifts the limits so
    that a search on the uncorrected model lands on the user's limits.
    """

    def __init__(self, estimated: Metrics, true: Metrics) -> None:
        self.estimated, self.true = estimated, true
        model, truth = estimated.evaluated, true.evaluated
        self.factors = np.divide(truth, model, out=np.ones(model.shape), where=model * truth > 0)

    def factor(self, name: str) -> float:
        columns = self.estimated.columns
        return float(self.factors[columns.index[name] - columns.evaluated.start])

    def expected(self, metrics: Metrics, along: Measure | None = None) -> Metrics:
        """The corrected metrics. Factors from several designs are interpolated `along` a cost."""
        factors, metrics = self.factors, metrics.copy()
        if along is not None:
            factors = np.transpose([np.interp(along.of(metrics), along.of(self.estimated), each) for each in factors.T])
        metrics.evaluated[:] *= factors
        return metrics

    def towards(self, other: "Correction", noise: Floats) -> "Correction":
        """With factors as close to those of `other` as their relative `noise` allows."""
        true = self.true.copy()
        factors = np.clip(other.factors, self.factors * (1 - noise), self.factors * (1 + noise))
        true.evaluated[:] = self.estimated.evaluated * factors
        return Correction(self.estimated, true)

    def aim(self, goal: Formulation, ceiling: float = 0, margins: Floats | None = None, push: float = 1) -> Formulation:
        """The goal for the model, which puts the true metrics inside each limit by its margin.

        Below a `ceiling`, the model is taken to err by a share of the throughput that is lost, so that its error fades
        as buffers grow. A `push` above 1 overshoots a limit that is missed, for when earlier corrections fell short.
        """

        def shifted(limit: Limit, margin: float) -> Limit:
            measure, bound = limit.measure, limit.bound
            estimate, true = float(measure.of(self.estimated)), float(measure.of(self.true) - measure.sign * margin)
            power = push if measure.sign * (bound - true) > 0 else 1
            top = ceiling if measure.kind == "throughput" else float(measure.kind in SERVICES)
            if top > max(estimate, true, bound):
                return limit._replace(bound=top - (top - estimate) * ((top - bound) / (top - true)) ** power)
            if min(estimate, true) > 0:
                return limit._replace(bound=estimate * (bound / true) ** power)
            return limit._replace(bound=estimate + power * (bound - true))

        pairs = zip(goal.limits, np.zeros(len(goal.limits)) if margins is None else margins)
        return goal.under([limit if limit.measure.known else shifted(limit, margin) for limit, margin in pairs])


class Corrected(Evaluator):
    """A rough model, such as short runs, corrected to agree with the metrics `anchor`. It only proposes designs."""

    resolution = 1e-4

    def __init__(self, model: Callable[[Floats], Metrics], seconds: float, anchor: Metrics | None) -> None:
        self._model, self.seconds = model, seconds
        self._correction = None if anchor is None else Correction(model(anchor.sizes[None])[0], anchor)

    def metrics(self, designs: Floats) -> Metrics:
        metrics = self._model(designs)
        metrics["unconverged"] = 0
        return self._correction.expected(metrics) if self._correction else metrics
