"""How long it takes to choose upgrades, and to size buffers for uncertain figures; and how good the choice is."""

import statistics
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from evaluator import Line, evaluate, throughput_ceiling
from evaluator.analysis import with_uncertainty
from evaluator.line import Upgrade, upgraded
from optimizer import Problem, optimize, pareto_front
from studies.benchmark.lines import random_line
from studies.benchmark.measure import Figures, seconds

_PLACE_COST, _BUDGET_SHARE, _TARGET_GAIN = 900, 0.4, 1.05
_ERROR, _CONFIDENCE, _SAFE_SHARE = 0.3, 0.9, 0.97
# What an offer multiplies its figure by lies between these.
_FACTORS = {"cycle_time": (0.85, 0.95), "mttr": (0.4, 0.7), "mtbf": (1.5, 2.5)}


def line_with_offers(machines: int, offers: int, seed: int) -> Line:
    """A random line whose stations get an offer each, the slowest first, and then a second one."""
    line, random, listed = random_line("deterministic", machines, seed), np.random.default_rng([seed, offers]), []
    slowest = sorted(line.machines, key=lambda machine: machine.isolated_rate)
    for number in range(offers):
        turn, place = divmod(number, machines)
        machine, figure = slowest[place], list(_FACTORS)[(turn + place + seed) % len(_FACTORS)]
        settings = {f"{machine.name}.{figure}": getattr(machine, figure) * random.uniform(*_FACTORS[figure])}
        listed.append(Upgrade(f"{machine.name} {figure}", 1000 * int(random.integers(10, 51)), settings))
    return replace(line, upgrades=tuple(listed))


def _within_budget(line: Line) -> Problem:
    return Problem(budget=_BUDGET_SHARE * sum(offer.cost for offer in line.upgrades), place_cost=_PLACE_COST)


def _loss(line: Line) -> float:
    """The percentage of throughput that the choice loses against sizing the buffers of every choice."""
    problem = replace(_within_budget(line), tolerance=0)
    solve = partial(optimize, evaluation="decomposition", verify=False, n_jobs=1, alternatives=False)
    best = found = solve(line, problem).objective_value
    for count in range(len(line.upgrades) + 1):
        for offers in combinations(line.upgrades, count):
            left, other = (problem.budget or 0) - sum(x.cost for x in offers), upgraded(line, [x.name for x in offers])
            if left >= 0 and throughput_ceiling(other).throughput > best:
                best = max(best, solve(other, replace(problem, budget=left), search="exchange").objective_value)
    return 100 * (1 - found / best)


def upgrades_and_confidence(quick: bool) -> Figures:
    size, small, count = (3, 2, 1) if quick else (20, 8, 2)
    large = [line_with_offers(size, size, seed) for seed in range(count)]
    doubtful = [
        with_uncertainty(random_line("deterministic", max(size // 2, 2), seed), _ERROR) for seed in range(count)
    ]
    solve, offered = partial(optimize, n_jobs=1, verify=not quick), f"{size} upgrades on {size} stations"

    def target(line: Line, share: float) -> float:
        return share * evaluate(line).throughput

    # The first call loads the kernels.
    solve(doubtful[0], Problem(max_space=size))
    calls: dict[str, list[Callable[[], object]]] = {
        f"{offered}: the most throughput within a budget": [partial(solve, x, _within_budget(x)) for x in large],
        f"{offered}: the least investment for a target": [
            partial(solve, x, Problem(min_throughput=target(x, _TARGET_GAIN), place_cost=_PLACE_COST)) for x in large
        ],
        f"{offered}: the curve against investment": [
            partial(pareto_front, large[0], _within_budget(large[0]), against="investment", n_jobs=1, verify=not quick)
        ],
        f"{len(doubtful[0].machines)} stations: the least space at {_CONFIDENCE:.0%} confidence": [
            partial(solve, x, Problem(min_throughput=target(x, _SAFE_SHARE), confidence=_CONFIDENCE)) for x in doubtful
        ],
    }
    rows: list[list[str | float]] = [
        [question, f"{statistics.mean(map(seconds, each)):.1f} s"] for question, each in calls.items()
    ]
    losses = [_loss(line_with_offers(small, small, seed)) for seed in range(count)]
    rows.append(
        [f"{small} upgrades on {small} stations: the worst loss against trying every choice", f"{max(losses):.3f}%"]
    )
    return Figures(
        "Upgrades and uncertain figures",
        f"One core and default settings, the check by simulation included; the mean of {count} random deterministic "
        f"lines, and one for the curve. An upgrade costs 10,000 to 50,000 and a place {_PLACE_COST}. The budget is "
        f"{_BUDGET_SHARE:.0%} of their sum, and the target {_TARGET_GAIN - 1:.0%} above today's throughput. Under the "
        f"confidence, every MTBF and MTTR is known to ±{_ERROR:.0%} and the target is {_SAFE_SHARE:.0%} of today's.",
        ["Question", "Figure"],
        rows,
    )
