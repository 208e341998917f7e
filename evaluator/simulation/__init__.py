"""Simulation: four engines (`recursion`, `cycles`, `events`, `fluid`) under one driver (`run`).

The names here are shared with the other packages, and are not public. They load on first use, since Numba is slow to.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluator.simulation.hazards import can_deadlock
    from evaluator.simulation.run import Figures, Run
    from evaluator.simulation.sample import half_width
    from evaluator.simulation.stand_ins import stand_in
    from evaluator.simulation.threads import in_threads
    from evaluator.simulation.trials import Trials
    from evaluator.simulation.worth import Worth, doubtful_worth

_MODULES = {
    "Figures": "run",
    "Run": "run",
    "half_width": "sample",
    "in_threads": "threads",
    "Trials": "trials",
    "stand_in": "stand_ins",
    "Worth": "worth",
    "doubtful_worth": "worth",
    "can_deadlock": "hazards",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
