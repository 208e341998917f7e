"""Evaluations a second, the simulator beside SimPy, and two cores against one."""

import statistics
import time
from collections.abc import Callable
from functools import partial

from scipy.stats import sem, t

from evaluator import Line, evaluate, evaluate_many, simulate
from studies.benchmark.lines import DDX_FAMILIES, FAMILIES, random_designs, random_line
from studies.benchmark.measure import Figures, in_turn, require, rounded, seconds

#: Ten equal machines, on which simulators are timed.
BALANCED = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 10, [10] * 9)
# Designs are solved side by side, so fewer than this cost as much.
_LEAST_BATCH = 8


def _rate(line: Line, method: str, least_seconds: float) -> tuple[float, bool]:
    """Designs a second on one core, in a batch that is large enough to be timed, and whether they all converged."""
    count = _LEAST_BATCH
    while True:
        designs, start = random_designs(line, count), time.perf_counter()
        results = evaluate_many(line, designs, method, n_jobs=1)
        if (taken := time.perf_counter() - start) >= least_seconds:
            return count / taken, bool(results.converged.all())
        count = int(count * min(100, 1.5 * least_seconds / taken)) + 1


def evaluations(quick: bool) -> Figures:
    sizes, seeds, least_seconds = ((5,), 1, 0.002) if quick else ((5, 10, 30, 100), 3, 0.08)

    def cell(family: str, method: str, size: int) -> str:
        rates, converged = zip(*(_rate(random_line(family, size, s), method, least_seconds) for s in range(seeds)))
        return rounded(statistics.median(rates)) + " (not all converged)" * (not all(converged))

    rows = []
    for method, families in (("decomposition", FAMILIES), ("ddx", DDX_FAMILIES)):
        for family in families:
            evaluate(random_line(family, 5), method)
            rows.append([family, method, *(cell(family, method, size) for size in sizes)])
    return Figures(
        "Evaluations a second",
        f"`evaluate_many` on one core, on batches of random designs; the median of {seeds} random lines.",
        ["Family", "Method", *(f"{size} machines" for size in sizes)],
        rows,
    )


def beside_simpy(quick: bool) -> Figures:
    require("simpy")
    from studies.benchmark.simpy_model import simpy_throughput

    horizon, runs = (500, 2) if quick else (20_000, 8)
    found: list[float] = []
    taken = seconds(lambda: found.extend(simpy_throughput(BALANCED, horizon, seed) for seed in range(runs)))
    mean = statistics.mean(found)
    peer = mean * horizon * runs / taken

    parts = 10_000 if quick else 500_000
    ours = partial(simulate, BALANCED, parts=parts, replications=16, n_jobs=1)
    (our_time,) = in_turn(ours, quick=quick)
    result, rate = ours(), 16 * parts / our_time
    return Figures(
        "The simulator beside SimPy",
        "Ten machines with cycle time 1, MTBF 100, MTTR 10 and buffers of 10, on one core; 95% intervals.",
        ["Simulator", "Throughput", "Seconds", "Parts a second", "Times SimPy"],
        [
            ["SimPy", f"{mean:.4f} ± {t.ppf(0.975, runs - 1) * sem(found):.4f}", taken, peer, 1],
            ["`simulate`", f"{result.throughput:.4f} ± {result.half_width:.4f}", our_time, rate, rate / peer],
        ],
    )


def two_cores(quick: bool) -> Figures:
    scale = 1 if quick else 100
    plant, paper = random_line("deterministic", 10), random_line("synchronous", 30)
    jobs: dict[str, Callable[..., object]] = {
        f"`decomposition`, {300 * scale:,} designs of 10 machines": partial(
            evaluate_many, plant, random_designs(plant, 300 * scale), "decomposition"
        ),
        f"`ddx`, {500 * scale:,} designs of 30 machines": partial(
            evaluate_many, paper, random_designs(paper, 500 * scale), "ddx"
        ),
        f"`simulate`, 32 runs of {10_000 * scale:,} parts": partial(
            simulate, BALANCED, parts=10_000 * scale, replications=32
        ),
    }
    rows: list[list[str | float]] = []
    for name, job in jobs.items():
        one, two = in_turn(partial(job, n_jobs=1), partial(job, n_jobs=2), quick=quick, repeats=3)
        rows.append([name, one, two, one / two])
    return Figures(
        "One core against two",
        "Median seconds with `n_jobs=1` and `n_jobs=2`, run in turn.",
        ["Job", "One core", "Two cores", "Speed-up"],
        rows,
    )
