"""The limits on the search's figures that should put the true figures on the user's limits."""

import numpy as np

from evaluator import Floats
from optimizer.problem.goal import Goal, Limit
from optimizer.problem.infeasible import ceiling_of


def corrected(goal: Goal, estimated: Floats, true: Floats, margins: Floats, push: float = 1) -> Goal:
    """Shift each limit by the evaluator's error at one design, and by its margin for the simulation's noise.

    `push` above 1 overshoots a limit that is missed, for when earlier corrections have fallen short.
    """
    return goal.under(
        [
            limit if limit.measure.known else _shifted(goal, limit, estimated, true, margin, push)
            for limit, margin in zip(goal.limits, margins)
        ]
    )


def _shifted(goal: Goal, limit: Limit, estimated: Floats, simulated: Floats, margin: float, push: float) -> Limit:
    weights, sign = limit.measure.weights, limit.measure.sign
    estimate, true = float(estimated @ weights), float(simulated @ weights - sign * margin)
    push = push if sign * (limit.bound - true) > 0 else 1
    ceiling = ceiling_of(goal)[0] if limit.measure.kind == "throughput" else -np.inf
    if ceiling > max(estimate, true, limit.bound):
        # The evaluator errs by a share of the throughput that is lost, so its error fades as buffers grow.
        allowed_share = (ceiling - limit.bound) / (ceiling - true)
        return limit._replace(bound=ceiling - (ceiling - estimate) * allowed_share**push)
    return limit._replace(bound=estimate + push * (limit.bound - true))
