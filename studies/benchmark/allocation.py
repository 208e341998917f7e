"""The searches on the literature's benchmarks, and beside pymoo."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from evaluator import Line
from optimizer import Solution, optimize, pareto_front
from studies.benchmark.lines import random_line
from studies.benchmark.literature import Case, cases
from studies.benchmark.measure import Figures, require, rounded

_SEARCHES = ("auto", "exhaustive", "milp", "optuna")


def _solve(case: Case, search: str = "auto", time_limit: float | None = None) -> Solution:
    return optimize(case.line, evaluation="ddx", search=search, verify=False, n_jobs=1, time_limit=time_limit)


def _gap(value: float, best: float, objective: str | None = "throughput") -> str:
    shortfall = (value / best - 1) * (1 if objective == "space" else -1)
    return f"{round(shortfall, 5) + 0:.3%}"


def _outcome(case: Case, search: str, time_limit: float) -> str:
    if search == "exhaustive" and len(case.line.machines) > 7:
        return "too large"
    found = _solve(case, search, time_limit)
    gap = "misses a limit" if found.unmet else _gap(found.objective_value, case.best_known, found.problem.objective)
    remark = ", proved" if found.status == "optimal" else ", stopped" * (found.stopped != "finished")
    return f"{gap} ({found.evaluations:,}; {rounded(found.seconds)} s{remark})"


def searches(quick: bool) -> Figures:
    chosen, time_limit = (cases()[:1], 0.2) if quick else (cases(), 3)
    # The first use of a search imports its libraries, and that of a model loads its kernels.
    for case, search in [*((chosen[0], search) for search in _SEARCHES), (chosen[-1], "auto")]:
        _solve(case, search, time_limit=0.2)
    rows = [
        [
            case.name,
            f"{case.best_known:g}",
            f"{_gap(case.published, case.best_known)} ({case.published_seconds:g} s)" if case.published else "",
            *(_outcome(case, search, time_limit) for search in _SEARCHES),
        ]
        for case in chosen
    ]
    return Figures(
        "Searches on the literature's benchmarks",
        f"The shortfall from the best known value (evaluations; time), on `ddx` and one core, stopped after "
        f"{time_limit:g} s. `bufopt example NAME` writes a case with its source.",
        ["Case", "Best known", "Published", *(f"`{search}`" for search in _SEARCHES)],
        rows,
    )


def beside_genetic_algorithm(quick: bool) -> Figures:
    require("pymoo")
    from studies.benchmark.peers import genetic_algorithm

    chosen, longer = (cases()[:1], 0.1) if quick else ([case for case in cases() if case.published], 2)
    _solve(chosen[0])
    genetic_algorithm(chosen[0].line, "ddx", 0.01)
    rows: list[list[str | float]] = []
    for case in chosen:
        own = _solve(case)
        results = [(own.objective_value, own.evaluations)]
        results += [genetic_algorithm(case.line, "ddx", seconds) for seconds in (own.seconds, longer)]
        rows.append([case.name, own.seconds, *(f"{_gap(x, case.best_known)} ({count:,})" for x, count in results)])
    return Figures(
        "Beside a genetic algorithm",
        "The shortfall from the best known throughput (evaluations). pymoo's GA has a population of 50, the same "
        "batched `ddx`, and an encoding in which every design uses exactly the space allowed.",
        ["Case", "Seconds", "`optimize`", "GA, equal time", f"GA, {longer:g} s"],
        rows,
    )


def _planned(machines: int) -> Line:
    return replace(random_line("deterministic", machines), problem={"max_space": 15 * (machines - 1)})


def _hypervolumes(fronts: list[NDArray[np.float64]]) -> list[str]:
    """Each front's share of the area that all of them dominate together, within the ends of their joint front."""
    from pymoo.indicators.hv import HV

    joint = np.vstack(fronts)
    area = HV(ref_point=np.array([joint[joint[:, 1].argmin(), 0], joint[joint[:, 0].argmin(), 1]]))
    return [f"{area(front) / area(joint):.2%}" for front in fronts]


def beside_nsga2(quick: bool) -> Figures:
    require("pymoo")
    from studies.benchmark.peers import nsga2

    trace = partial(pareto_front, against="wip", evaluation="decomposition", verify=False, n_jobs=1)
    trace(_planned(3))
    nsga2(_planned(3), "decomposition", 0.01, 2)
    rows: list[list[str | float]] = []
    for machines in (3,) if quick else (5, 10, 20):
        front = trace(line := _planned(machines))
        own = np.array([(-point.performance.throughput, point.performance.wip) for point in front.solutions])
        peer = nsga2(line, "decomposition", front.seconds, len(own))
        rows.append([machines, front.seconds, len(own), *_hypervolumes([own, peer])])
    return Figures(
        "Fronts beside NSGA-II",
        "Throughput against WIP on a random deterministic line with at most 15 places a buffer on average. The figure "
        "is a front's share of the hypervolume of both together. pymoo's NSGA-II has the same batched `decomposition`, "
        "equal time, and a population as large as our front.",
        ["Machines", "Seconds", "Points", "`pareto_front`", "NSGA-II"],
        rows,
    )
