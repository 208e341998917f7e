"""Questions that take many evaluations: bounds, what to improve first, rescaling, uncertain figures.

The names here are shared with the other packages, and are not public.
"""

from evaluator.analysis.bounds import Bound, check_demand, throughput_bounds
from evaluator.analysis.calibration.corrections import is_calibrated
from evaluator.analysis.calibration.result import Change, Explanation
from evaluator.analysis.obstacles import simulated_obstacle
from evaluator.analysis.plausible import (
    FULL,
    Sample,
    factors,
    filled,
    in_lanes,
    plausible_lines,
    sample_of,
    uncertain_figures,
    with_uncertainty,
)
from evaluator.analysis.sensitivity import ranking_seconds
from evaluator.analysis.spread import simulate_variation
from evaluator.analysis.staggering import other_counter_offsets
from evaluator.analysis.uncertainty import range_about, range_of
