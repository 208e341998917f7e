"""`prioritize_stations`: which station a crew serves first when several wait."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, permutations, product

from evaluator import Faults, InputError, Line, simulation
from evaluator.line import Fault, without_options
from optimizer.staffing.result import Staffing, checked_staffing
from optimizer.staffing.selection import Selection

# The local search makes so many steps, and compares each step's neighbours in so many rounds.
_STEPS, _ROUNDS_OF_A_STEP = 2, 3
Order = tuple[int, ...]


def prioritize_stations(line: Line, *, seed: int = 0, n_jobs: int = -1) -> Staffing:
    """Find the order of repair, and of all other work of the crews, with which the line makes the most.

    All orders are simulated if they are few. Otherwise a local search starts from the best of four rules: the
    bottleneck first, the shortest task first, downstream first and upstream first. Serving the longest wait first, and
    today's priorities, always take part. Today's stay unless another order is clearly better.

    Parameters
    ----------
    line
        A line on which a crew serves several stations. Every buffer needs a capacity.
    seed, n_jobs
        As for `simulate`.

    Returns
    -------
    Staffing
        With the `priorities`. Its `gap` is None unless all orders were simulated.

    Raises
    ------
    InputError
        If no station can have to wait for another's crew, or a buffer has no capacity.

    Examples
    --------
    >>> fails = {"mtbf": 20, "mttr": 5, "crew": "Fitter"}
    >>> line = Line([{"cycle_time": time, **fails} for time in (0.5, 0.5, 1)], [50, 50], crews={"Fitter": 1})
    >>> prioritize_stations(line, n_jobs=1).priorities["M3"]
    1
    """
    with Faults() as faults:
        faults.jobs(n_jobs)
        faults.whole("seed", seed, most=2**64)
    notes = ["The line's upgrades and decisions were left out."] if line.upgrades or line.decisions else []
    line = without_options(line)
    if not (groups := _competing_stations(line)):
        remedy = "give several stations one crew that is smaller than their number"
        raise InputError(Fault("no two stations compete for a crew", remedy, code="missing", key="crew"))
    selection = Selection(line, seed, n_jobs)
    usual = [line, _with_orders(line, [(i,) for group in groups for i in group])]
    if complete := math.prod(math.factorial(len(group)) for group in groups) <= selection.room:
        winner = selection.best([*usual, *(_with_orders(line, each) for each in product(*map(permutations, groups)))])
    else:
        winner = selection.best([*usual, _local_search(line, groups, selection)])
    found = checked_staffing(
        winner, line, selection.compared, selection.gap(winner) if complete else None, notes, seed, n_jobs
    )
    if winner == line or found.throughput - (found.today or 0) > (found.gain_half_width or 0):
        return found
    # What the winner may have gained is now part of the gap.
    gain = max(found.throughput + (found.gain_half_width or 0) - (found.today or 0), 0) / found.throughput
    return checked_staffing(
        line, line, found.compared, None if found.gap is None else found.gap + gain, notes, seed, n_jobs
    )


def _competing_stations(line: Line) -> list[Order]:
    """The groups of stations whose priorities matter to each other, since they share a scarce crew."""
    groups: list[set[int]] = []
    for crew in simulation.scarce_crews(line):
        served = {i for i, machine in enumerate(line.machines) if crew in simulation.crews_needed(machine).values()}
        joined = served.union(*(group for group in groups if group & served))
        groups = [*(group for group in groups if not group & served), joined]
    return [tuple(sorted(group)) for group in groups if len(group) > 1]


def _with_orders(line: Line, orders: Sequence[Order]) -> Line:
    ranks = {i: rank for order in orders for rank, i in enumerate(order, 1)}
    return replace(
        line, machines=tuple(replace(m, priority=ranks.get(i, m.priority)) for i, m in enumerate(line.machines))
    )


def _local_search(line: Line, groups: list[Order], selection: Selection) -> Line:
    def task(i: int) -> float:
        machine = line.machines[i]
        return line.manual_times[i] or machine.mttr or line.setup_times[i]

    rules = (lambda i: line.isolated_rates[i], task, lambda i: -i, lambda i: i)
    candidates = [[tuple(sorted(group, key=rule)) for group in groups] for rule in rules]
    best = None
    for _ in range(_STEPS + 1):
        lines = {_with_orders(line, orders): orders for orders in candidates}
        if (winner := selection.best(list(lines), _ROUNDS_OF_A_STEP)) == best:
            break
        best, candidates = winner, [lines[winner], *_swaps(lines[winner])][: selection.room // _STEPS]
    return winner


def _swaps(orders: list[Order]) -> Iterator[list[Order]]:
    """Each way to swap two stations that follow each other in an order."""
    for g, order in enumerate(orders):
        for k, (one, other) in enumerate(pairwise(order)):
            yield [*orders[:g], (*order[:k], other, one, *order[k + 2 :]), *orders[g + 1 :]]
