"""Baskets that keep a user's own constraints, from the Pyomo model that has them."""

import numpy as np
import pyomo.environ as pyo

from evaluator import Floats, Ints
from optimizer.buying.contest import Contest
from optimizer.problem.goal import INVESTMENT
from optimizer.searches.milp import bounds_around
from optimizer.searches.pyomo_model import BUILDING, Designs

# The model is solved for so many sums of money, each of which gives so many baskets.
_SUMS, _BASKETS_EACH = 6, 2


def allowed_baskets(contest: Contest, gains: list[Floats]) -> Ints:
    """Those that gain most for various sums, if the `gains` of their picks add up. A row is a basket."""
    market, goal = contest.market, contest.goal(contest.market.bare)
    baskets, choices = market.baskets, goal.choices
    # Whether a basket leaves enough money for places shows when its buffers are sized.
    sizes = goal.under([limit for limit in goal.limits if not limit.measure.weights[INVESTMENT]])
    high = bounds_around(sizes, choices.floor(choices.owned))
    designs = Designs(sizes, high, market.request.constraints, buying=True)
    bought = [[designs.upgrades[offer.name] for offer in group] for group in baskets.groups]

    def total(table: list[Floats]) -> object:
        scale = max(np.abs(entries).max() for entries in table) or 1
        return sum(
            float(x / scale) * each for entries, picks in zip(table, bought) for x, each in zip(entries[1:], picks)
        )

    dearest = max(costs.max() for costs in baskets.costs) or 1
    with BUILDING:
        model = pyo.ConcreteModel()
        model.cost, model.rules = pyo.Var(), pyo.ConstraintList()
    model.rules.add(total(baskets.costs) <= model.cost)
    for picks in bought:
        model.rules.add(sum(picks) <= 1)
    found = []
    most = min(contest.most_cost, sum(costs.max() for costs in baskets.costs))
    for money in np.repeat(np.linspace(0, most, _SUMS + 1), _BASKETS_EACH):
        market.carry_on()
        model.cost.setub(float(money / dearest))
        if designs.best(model, total(gains), choices.low, high, np.inf) is not None:
            found.append(baskets.named([name for name, each in designs.upgrades.items() if each.value]))
            model.rules.add(sum(1 - each if each.value else each for each in designs.upgrades.values()) >= 1)
    return np.array(found, dtype=int).reshape(-1, len(baskets.groups))
