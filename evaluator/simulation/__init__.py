"""Simulation: four engines (`recursion`, `cycles`, `events`, `fluid`) under one driver (`run`).

The names here are shared with the other packages, and are not public. They load on first use, since Numba is slow to.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluator.simulation.crews import crews_needed, scarce_crews
    from evaluator.simulation.deadlock_analysis import can_deadlock
    from evaluator.simulation.demand import demand_loads
    from evaluator.simulation.history import LogChunk, SampleWeek, part_log, sample_week
    from evaluator.simulation.paired import PairedRuns
    from evaluator.simulation.perturbation import Gradient, unreliable_gradients
    from evaluator.simulation.run import Run, RunMetrics
    from evaluator.simulation.sample import half_width
    from evaluator.simulation.service_curve import ServiceCurve
    from evaluator.simulation.surrogate import surrogate_line
    from evaluator.simulation.threads import in_threads
    from evaluator.simulation.trials import Trials
    from evaluator.simulation.variation_run import VariationRun

_MODULES = {
    "RunMetrics": "run",
    "Run": "run",
    "crews_needed": "crews",
    "scarce_crews": "crews",
    "VariationRun": "variation_run",
    "LogChunk": "history",
    "SampleWeek": "history",
    "part_log": "history",
    "sample_week": "history",
    "ServiceCurve": "service_curve",
    "demand_loads": "demand",
    "half_width": "sample",
    "in_threads": "threads",
    "PairedRuns": "paired",
    "Trials": "trials",
    "surrogate_line": "surrogate",
    "Gradient": "perturbation",
    "unreliable_gradients": "perturbation",
    "can_deadlock": "deadlock_analysis",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
