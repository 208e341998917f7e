"""The decompositions against simulation."""

import numpy as np

from evaluator import Performance, evaluate, simulate
from studies.benchmark.lines import DDX_FAMILIES, FAMILIES, random_line
from studies.benchmark.measure import Figures

# Long lines of these families take minutes to simulate closely enough.
_SLOW_TO_SIMULATE = ("continuous", "batch", "network", "scrap", "rework", "branches", "feeders", "tangle")
_REPLICATIONS = 4


def against_simulation(quick: bool) -> Figures:
    seeds, parts = (1, 2000) if quick else (5, 200_000)
    rows = []
    for family in FAMILIES:
        sizes = (5,) if quick else (5, 7, 10) if family in _SLOW_TO_SIMULATE else (5, 10, 20, 30)
        lines = [random_line(family, size, seed) for size in sizes for seed in range(seeds)]
        truths = [simulate(line, parts=parts, replications=_REPLICATIONS) for line in lines]
        for method in ("decomposition", "ddx") if family in DDX_FAMILIES else ("decomposition",):
            errors = _errors([evaluate(line, method) for line in lines], truths)
            rows.append([family, ", ".join(map(str, sizes)), method, *errors])
    return Figures(
        "Accuracy against simulation",
        f"{seeds} random lines of each family and length, simulated for "
        f"{_REPLICATIONS * parts:,} parts. The errors are those of throughput, and a positive bias is optimism. "
        "The error of a mean level is a share of its buffer's capacity.",
        [
            "Family",
            "Machines",
            "Method",
            "Mean error",
            "Worst error",
            "Bias",
            "Mean level error",
            "Mean WIP error",
            "Worst WIP error",
            "Converged",
        ],
        rows,
    )


def _errors(results: list[Performance], truths: list[Performance]) -> list[str]:
    errors = np.array([result.throughput / truth.throughput - 1 for result, truth in zip(results, truths)])
    wip = np.abs([result.wip / truth.wip - 1 for result, truth in zip(results, truths)])
    levels = [
        np.mean(abs(np.subtract(result.levels, truth.levels)) / np.maximum(truth.capacities, 1))
        for result, truth in zip(results, truths)
    ]
    return [
        f"{abs(errors).mean():.2%}",
        f"{abs(errors).max():.2%}",
        f"{errors.mean():+.2%}",
        f"{np.mean(levels):.1%}",
        f"{wip.mean():.1%}",
        f"{wip.max():.1%}",
        f"{sum(result.converged for result in results)} of {len(results)}",
    ]
