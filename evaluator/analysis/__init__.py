"""Questions that take many evaluations: bounds, what to improve first, rescaling."""
