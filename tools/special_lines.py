"""Seeded lines of kinds that the benchmark's families hardly have, for the constants that act only there."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from evaluator import Line
from studies.benchmark.lines import random_line


def heavy_stops(count: int, seed: int) -> Line:
    """Up to ten stations in a row, with planned stops of 3 to 30% and buffers of 0.15 to 3 times such a stop.

    The stops of a line all have one period, or multiples of one, or unrelated periods.
    """
    random, count = np.random.default_rng([seed, count]), min(count, 10)

    def between(least: float, most: float) -> float:
        return float(least * (most / least) ** random.random())

    periods = random.choice(["same", "same", "multiples", "unrelated", "unrelated"])
    every, lost, down, repair = int(between(20, 300)), between(0.03, 0.3), between(0.006, 0.15), between(100, 1200)
    spread, balanced, unequal = random.choice([0, 0.05, 0.15, 0.4]), random.random() < 0.5, random.random() < 0.6
    stopping = random.random(count) < random.choice([0.2, 0.5, 1])
    stopping[random.integers(count)] = True
    machines = []
    for stops in stopping:
        cycle, mttr = 60 * (1 - spread * random.random()), repair * between(0.5, 2)
        machine: dict[str, Any] = {"cycle_time": cycle, "mtbf": mttr / (down * random.uniform(0.3, 1.5)), "mttr": mttr}
        if stops:
            period = int(
                every * {"same": 1, "multiples": 2 ** random.integers(3), "unrelated": between(0.5, 2)}[periods]
            )
            duration = 60 * every * lost * (between(0.4, 1.5) if unequal else 1)
            machine["planned_stops"] = [{"every": period, "duration": duration}]
            machine["cycle_time"] = max(cycle - duration / period, 20) if balanced else cycle
        machines.append(machine)
    size, jitter = every * lost * between(0.15, 3), random.choice([1, 1.5, 4])
    return Line(machines, [round(size * between(1 / jitter, jitter)) for _ in range(count - 1)], time_unit="s")


def handover(count: int, seed: int) -> Line:
    """Benches, scrap or rework on up to eight stations, mostly with no place between them, and often few failures."""
    random, family = np.random.default_rng([seed, count]), ("deterministic", "scrap", "rework")[seed // 12 % 3]
    line, rarer = random_line(family, min(count, 8), seed), random.choice([1, 5, 1e6])
    machines = [replace(m, failures=tuple(replace(f, mtbf=f.mtbf * rarer) for f in m.failures)) for m in line.machines]
    if family == "deterministic":
        machines = [replace(m, cycle_cv=random.uniform(0.08, 0.6) * (random.random() < 0.8)) for m in machines]
    sizes = [0 if (b.share or family != "rework") and random.random() < 0.8 else b.capacity or 0 for b in line.buffers]
    return replace(line, machines=tuple(machines)).with_capacities(sizes)


SPECIAL: dict[str, Callable[[int, int], Line]] = {"heavy stops": heavy_stops, "handover": handover}
