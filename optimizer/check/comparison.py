"""The answer beside the design that it would replace: is the gain real, and worth any work?"""

from evaluator import Floats
from optimizer.answer.advice import WORTH_REBUILDING
from optimizer.check.simulations import Simulations
from optimizer.problem.goal import Goal

# Runs that have taken no longer than this are paired even where the comparison is plain without.
_CHEAP_SECONDS = 0.2
# A gain that may or may not be worth rebuilding is simulated on, up to this precision and work.
_PRECISION, _SECONDS = 0.0005, 0.5


def compare(goal: Goal, simulations: Simulations, design: Floats, baseline: Floats) -> None:
    """Simulate the baseline of a checked design, for as long as it takes to tell the two apart."""

    def is_plain() -> bool:
        if not (simulations.result(design) and simulations.result(baseline)):
            return True
        new, old = simulations.figures(design), simulations.figures(baseline)
        gain, noise = abs(goal.merit(new) - goal.merit(old)), simulations.noise(design, goal.objective, baseline)
        return bool(gain > noise or noise <= _worth_rebuilding(goal, old))

    def is_plain_when_paired() -> bool:
        simulations.pair([design, baseline])
        return is_plain()

    simulations.check([baseline])
    if simulations.seconds(design) <= _CHEAP_SECONDS or not is_plain():
        simulations.sharpen(design, _PRECISION, _SECONDS, is_plain_when_paired)


def is_as_good(goal: Goal, old: Floats, new: Floats, noise: float) -> bool:
    """Whether the design with the figures `old` keeps the limits, and `new` gains too little on it, or only noise."""
    gain = goal.merit(new) - goal.merit(old)
    allowed = goal.choices.allows(old[: len(goal.choices)])
    return bool(allowed and goal.holds(old) and gain <= max(noise, _worth_rebuilding(goal, old)))


def _worth_rebuilding(goal: Goal, old: Floats) -> float:
    return WORTH_REBUILDING * abs(float(goal.merit(old)))
