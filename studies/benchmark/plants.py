"""The search on lines that only simulation covers: beside Optuna's TPE, and a whole front."""

from dataclasses import replace
from functools import partial

import numpy as np

from evaluator import Line, simulate_many
from evaluator.line import Product
from optimizer import Problem, Solution, optimize
from studies.benchmark.lines import random_line
from studies.benchmark.measure import Figures
from studies.benchmark.resources import measure_command
from studies.examples import example

# TPE also gets this multiple of the time.
_LONGER = 4
# The parts in each of 16 replications that judge a design.
_JUDGED_PARTS = 60_000


def _with_crew(line: Line) -> Line:
    return replace(line, machines=tuple(replace(m, crew="Fitters") for m in line.machines), crews={"Fitters": 1})


def _with_products(line: Line) -> Line:
    """Every other station takes 15% longer for the second product, and all change over in five minutes."""
    machines = [
        replace(m, changeover=300, cycle_times={"B": 1.15 * m.cycle_time} if i % 2 else {})
        for i, m in enumerate(line.machines)
    ]
    return replace(line, machines=tuple(machines), products=(Product("A", 120), Product("B", 80)))


def _lines() -> dict[str, Line]:
    return {
        **{f"`{name}`": example(name) for name in ("machining", "bottling", "pump-assembly")},
        "10 stations, two products": _with_products(random_line("deterministic", 10)),
        "10 stations, rework, one fitter": _with_crew(random_line("rework", 10)),
        "20 stations, assembly, one fitter": _with_crew(random_line("assembly", 20)),
    }


def _throughput(design: Solution, parts: int) -> float:
    line = design.line
    return float(simulate_many(line, [design.capacities], parts=parts, replications=16, seed=99).throughput[0])


def beside_tpe(quick: bool) -> Figures:
    lines, parts = list(_lines().items())[: 1 if quick else None], 1000 if quick else _JUDGED_PARTS
    rows: list[list[str | float]] = []
    for name, line in lines:
        problem = Problem(max_space=sum(line.capacities or ()))
        search = partial(optimize, line, problem, evaluation="simulation", verify=False, alternatives=False, n_jobs=1)
        # The first use of a search imports its libraries, and that of a line loads its kernels.
        search(search="optuna", time_limit=0)
        own = search(max_evaluations=35, time_limit=0.1)
        own = own if quick else search()
        times = (0, 0) if quick else (own.seconds, _LONGER * own.seconds)
        found = [own, *(search(search="optuna", time_limit=seconds, max_evaluations=2000) for seconds in times)]
        rates = np.array([_throughput(each, parts) for each in found])
        losses = [f"{loss:.2%} ({each.evaluations:,})" for loss, each in zip(1 - rates / rates.max(), found)]
        rows.append([name, own.seconds, *losses])
    return Figures(
        "Simulated lines beside Optuna's TPE",
        "The most throughput from today's space, on one core and without the final check. A figure is the shortfall "
        "from the best of its row (runs), by a million parts on common random numbers that no search has seen. TPE "
        "has the same simulator and length of run, and an encoding in which every design keeps the limit.",
        ["Line", "Seconds", "`optimize`", "TPE, equal time", f"TPE, {_LONGER} times as long"],
        rows,
    )


def simulated_fronts(quick: bool) -> Figures:
    rows: list[list[str | float]] = []
    for name in ("machining",) if quick else ("machining", "pump-assembly"):
        brief = ("pareto", name, "--time-limit", "0", "--no-verify")
        first = measure_command(*brief)
        rows.append([f"`{name}`", *(first if quick else measure_command("pareto", name, "--points", "15"))])
    return Figures(
        "Fronts of simulated lines",
        "`bufopt pareto NAME --points 15` on all cores: start-up and check included, after compilation.",
        ["Line", "Seconds", "Peak MB"],
        rows,
    )
