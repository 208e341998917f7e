"""Questions that take many evaluations: bounds, what to improve first, rescaling."""

from evaluator.analysis.sensitivity import ranking_seconds
