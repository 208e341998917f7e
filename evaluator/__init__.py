"""Line -> performance: the description of a line, decompositions, exact chains and simulation."""

from evaluator.analysis.bounds import throughput_ceiling, throughput_without_buffers
from evaluator.analysis.calibration.api import calibrate
from evaluator.analysis.calibration.result import Calibration
from evaluator.analysis.rescaling import rescale
from evaluator.analysis.sensitivity import Improvement, improvements
from evaluator.analysis.spread import Variation, variation
from evaluator.analysis.uncertainty import ThroughputRange, throughput_range
from evaluator.checking import check_by_simulation, comparison_method, simulate_fully
from evaluator.evaluation import Scaled, choose_method, evaluate, evaluate_many, evaluate_scaled, scaled
from evaluator.exact.startup import startup_output
from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.line.buffer import Buffer
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError, Faults, InputError, OverloadError
from evaluator.line.failures import Failure
from evaluator.line.machine import Machine
from evaluator.methods import AUTO_METHODS, METHOD_INFO, METHODS, MethodInfo
from evaluator.notebook import html_table
from evaluator.performance import Check, Performance, Performances, Service
from evaluator.simulation.api import simulate, simulate_many, simulation_seconds

# The public names. The others above are only shared with the other packages.
__all__ = [
    "Buffer",
    "Calibration",
    "Check",
    "DeadlockError",
    "Failure",
    "Faults",
    "Improvement",
    "InputError",
    "Line",
    "Machine",
    "OverloadError",
    "Performance",
    "Performances",
    "Service",
    "ThroughputRange",
    "Variation",
    "calibrate",
    "choose_method",
    "evaluate",
    "evaluate_many",
    "improvements",
    "rescale",
    "simulate",
    "simulate_many",
    "simulation_seconds",
    "startup_output",
    "throughput_ceiling",
    "throughput_range",
    "throughput_without_buffers",
    "variation",
]
