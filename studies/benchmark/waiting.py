"""How long a user waits for an answer with default settings, the check by simulation included."""

import statistics
from collections.abc import Callable

from evaluator import Line, evaluate
from optimizer import Problem, optimize, pareto_front
from studies.benchmark.lines import random_line
from studies.benchmark.measure import Figures, seconds

_LEANER = 0.6


def _questions(line: Line) -> list[Callable[[], object]]:
    today, space = evaluate(line), int(sum(line.capacities or ()))
    return [
        lambda: optimize(line, Problem(max_space=space), n_jobs=1),
        lambda: optimize(line, Problem(min_throughput=today.throughput), n_jobs=1),
        lambda: optimize(line, Problem(max_space=space, max_wip=_LEANER * today.wip), n_jobs=1),
        lambda: pareto_front(line, Problem(max_space=space), n_jobs=1),
    ]


def default_times(quick: bool) -> Figures:
    lengths, lines = ((3,), 1) if quick else ((5, 10, 30), 5)
    if not quick:
        for load_kernels in _questions(random_line("deterministic", 4)):
            load_kernels()
    rows: list[list[str | float]] = []
    for machines in lengths:
        asked = [_questions(random_line("deterministic", machines, seed)) for seed in range(lines)]
        times = [[seconds(question) for question in same_kind] for same_kind in zip(*asked)]
        rows.append([machines, *(f"{statistics.median(each):.1f} ({max(each):.1f})" for each in times)])
    return Figures(
        "Time to an answer",
        f"Seconds on one core with default settings, the check by simulation included: the median (and the longest) of "
        f"{lines} random deterministic lines. The target is the line's own throughput, and the limit on WIP is "
        f"{_LEANER:.0%} of its own. A command adds its start-up.",
        ["Machines", "The same space, better placed", "Least space for a target", "Under a WIP limit", "A front"],
        rows,
    )
