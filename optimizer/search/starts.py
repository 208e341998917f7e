"""Where searches begin: even splits of more and more space, and today's design."""

import numpy as np

from evaluator import Floats
from optimizer.evaluators import Cache
from optimizer.problem import DesignSpace, Formulation, Metrics, is_open_ended, roomiest, spread

# The shares of a loop that its pallets fill, where they are a decision.
_LOADS = (0.15, 0.3, 0.5)
# With an evaluator this quick, so many doublings of the space may fail before it ends; otherwise the first does.
_QUICK_PACE, _IDLE_DOUBLINGS = 2000, 3
# Where service counts, a finished stock starts with these multiples of another buffer's share.
_STOCK_WEIGHTS = (2, 6, 18)
# A service below this share may be none at all, unless there are more places than this.
_NO_SERVICE, _MOST_STOCK = 0.05, 100_000


def start(cache: Cache, goal: Formulation) -> Metrics:
    """Evaluate the first designs, and return the best so far.

    Large buffers can be slow to evaluate, so unless they are the aim, space is doubled only for as long as that helps.
    """
    domain, fullest = goal.domain, spread(goal)
    aims_at_fullest = goal.aims_at_output and not is_open_ended(goal)
    first = np.array([*([fullest] if aims_at_fullest else []), *domain.near_today, domain.low])
    cache.evaluate(first[goal.fits(first)])

    least, extra = domain.low @ domain.footprint, domain.footprint.sum()
    by_service = goal.main_metric != "throughput"
    splits = [_stock_weighted(domain, times) for times in _STOCK_WEIGHTS] if by_service else [None]
    loads = _LOADS if domain.decided_loops else _LOADS[-1:]
    best, idle, patience = None, 0, _IDLE_DOUBLINGS if cache.pace > _QUICK_PACE else 1
    while idle < patience and extra / 2 < fullest @ domain.footprint - least:
        tried = cache.evaluate(
            np.array([spread(goal, shares, least + extra, load) for load in loads for shares in splits])
        )
        ranked = tried if best is None else Metrics.stack(best, tried)
        winner = goal.argbest(ranked)
        # Until the stock holds a whole call, more space need not raise the service at all.
        hopeless = by_service and extra < _MOST_STOCK and ranked[winner][goal.main_metric] < _NO_SERVICE
        idle = 0 if winner or best is None or not best.usable or hopeless else idle + 1
        best, extra = ranked[winner], 2 * extra
    if not cache.seen().usable.any():
        cache.evaluate(np.array([fullest, *(roomiest(goal, loop) for loop in domain.loops)]))
    return goal.best(cache.seen())


def _stock_weighted(domain: DesignSpace, times: float) -> Floats:
    return np.where(np.isin(np.arange(len(domain)), domain.stocks), times, 1.0)
