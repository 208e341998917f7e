"""Line -> performance: the description of a line, decompositions, exact chains and simulation."""

from evaluator.bounds import throughput_ceiling, throughput_without_buffers
from evaluator.buffer import Buffer
from evaluator.errors import DeadlockError, Faults, InputError
from evaluator.evaluation import choose_method, evaluate, evaluate_many
from evaluator.exact.startup import startup_output
from evaluator.line import Line
from evaluator.machine import Failure, Machine
from evaluator.performance import Performance, Performances
from evaluator.rescaling import rescale
from evaluator.sensitivity import Improvement, improvements
from evaluator.simulation.api import simulate, simulate_many, simulation_seconds

__all__ = [
    "Buffer",
    "DeadlockError",
    "Failure",
    "Faults",
    "Improvement",
    "InputError",
    "Line",
    "Machine",
    "Performance",
    "Performances",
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
    "throughput_without_buffers",
]
