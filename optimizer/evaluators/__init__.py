"""Designs to metrics: one protocol, the evaluators that keep it, and the cache through which searches use them."""

from optimizer.evaluators.analytic import TYPICAL_PLACES, Analytic, automatic_method
from optimizer.evaluators.budget import Budget, Progress, Stop
from optimizer.evaluators.cache import Cache
from optimizer.evaluators.correction import Corrected, Correction
from optimizer.evaluators.custom import Custom
from optimizer.evaluators.protocol import Evaluator
from optimizer.evaluators.scenarios import ChanceConstrained, Scenarios
from optimizer.evaluators.simulated import SHORT, Simulated
from optimizer.evaluators.surrogate import GradientEstimate, Ramp, Surrogate, on_model_scale, scales_of
