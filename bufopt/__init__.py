"""Buffer allocation for production lines whose machines break down. This is every public name under one import."""

from typing import TYPE_CHECKING

from bufopt._packages import check_not_hidden, public_name

check_not_hidden()

from studies.version import VERSION  # noqa: E402

__version__ = VERSION

if TYPE_CHECKING:
    from evaluator import (
        Buffer,
        Calibration,
        Check,
        DeadlockError,
        Failure,
        Faults,
        Improvement,
        InputError,
        Line,
        Machine,
        OverloadError,
        Performance,
        Performances,
        Service,
        ThroughputRange,
        Variation,
        calibrate,
        choose_method,
        evaluate,
        evaluate_many,
        improvements,
        rescale,
        simulate,
        simulate_many,
        simulation_seconds,
        startup_output,
        throughput_ceiling,
        throughput_range,
        throughput_without_buffers,
        variation,
    )
    from optimizer import (
        Baseline,
        Front,
        InfeasibleError,
        Problem,
        Solution,
        Staffing,
        assign_operators,
        optimize,
        pareto_front,
        prioritize_stations,
    )
    from studies import (
        Discovery,
        Fit,
        Sweep,
        discover,
        example,
        figures,
        fit,
        read_line,
        sweep,
        write_line,
        write_log,
        write_report,
    )
else:
    # Each name is imported at its first use, so that importing this package takes no time.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'bufopt' has no attribute {name!r}")
        return globals().setdefault(name, public_name(name))

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])


__all__ = [
    "Baseline",
    "Buffer",
    "Calibration",
    "Check",
    "DeadlockError",
    "Discovery",
    "Failure",
    "Faults",
    "Fit",
    "Front",
    "Improvement",
    "InfeasibleError",
    "InputError",
    "Line",
    "Machine",
    "OverloadError",
    "Performance",
    "Performances",
    "Problem",
    "Service",
    "Solution",
    "Staffing",
    "Sweep",
    "ThroughputRange",
    "Variation",
    "assign_operators",
    "calibrate",
    "choose_method",
    "discover",
    "evaluate",
    "evaluate_many",
    "example",
    "figures",
    "fit",
    "improvements",
    "optimize",
    "pareto_front",
    "prioritize_stations",
    "read_line",
    "rescale",
    "simulate",
    "simulate_many",
    "simulation_seconds",
    "startup_output",
    "sweep",
    "throughput_ceiling",
    "throughput_range",
    "throughput_without_buffers",
    "variation",
    "write_line",
    "write_log",
    "write_report",
]
