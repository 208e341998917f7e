"""Seeded random lines of each family: nearly balanced, 85-98% available, with buffers of about a repair's worth."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluator import Line

Table = dict[str, Any]


def _failures(random: Generator, shortest: float, longest: float, most_modes: int) -> list[Table]:
    """Modes whose repair times spread evenly on a log scale, and which share the machine's downtime at random."""
    count = int(random.integers(1, most_modes + 1))
    repairs = np.exp(random.uniform(np.log(shortest), np.log(longest), count))
    downtimes = random.uniform(0.02, 0.18) * random.dirichlet([2] * count)
    return [{"mtbf": mttr / downtime, "mttr": mttr} for mttr, downtime in zip(repairs.tolist(), downtimes.tolist())]


def _sizes(random: Generator, count: int, least: int, most: int) -> list[int]:
    """Some lines are lean throughout and others roomy, as plants are."""
    return random.integers(least, random.integers(least + most // 4, most + 1) + 1, count).tolist()


def _deterministic(random: Generator, count: int, model: str = "deterministic") -> Line:
    spread = random.choice([0, 0.05, 0.15])
    machines = [
        {"cycle_time": 60 * (1 + random.uniform(-spread, spread)), "failures": _failures(random, 90, 2400, 3)}
        for _ in range(count)
    ]
    return Line(machines, _sizes(random, count - 1, 0, 30), model=model, time_unit="s")


def _synchronous_machines(random: Generator, count: int) -> list[Table]:
    return [{"failures": _failures(random, 5, 20, 1)} for _ in range(count)]


def _synchronous(random: Generator, count: int) -> Line:
    return Line(_synchronous_machines(random, count), _sizes(random, count - 1, 4, 50), model="synchronous")


def _exponential(random: Generator, count: int, largest_batch: int = 1) -> Line:
    batches = random.integers(1, largest_batch + 1, count).tolist()
    machines = [
        {"cycle_time": batch * random.uniform(0.85, 1.15), "batch": batch, "failures": _failures(random, 4, 20, 3)}
        for batch in batches
    ]
    sizes = [up + down + extra for up, down, extra in zip(batches, batches[1:], _sizes(random, count - 1, 0, 16))]
    blocking = "before_service" if largest_batch > 1 or random.random() < 0.5 else "after_service"
    return Line(machines, sizes, model="exponential", blocking=blocking)


def _loop(random: Generator, count: int) -> Line:
    sizes = _sizes(random, count, 8, 50)
    population = round(sum(sizes) * random.uniform(0.3, 0.7))
    return Line(_synchronous_machines(random, count), sizes, model="synchronous", population=population)


def _network(random: Generator, count: int) -> Line:
    """A main line with a side station for about every five machines, which scraps, reworks or bypasses."""
    sides = max(1, count // 5)
    main, machines = count - sides, _synchronous_machines(random, count)
    buffers: list[Table] = [{"from": f"M{i}", "to": f"M{i + 1}", "priority": 2} for i in range(1, main)]
    for side in range(sides):
        name, split = f"M{main + side + 1}", 4 * side + 3
        kind, share = random.choice(["scrap", "rework", "bypass"]), random.uniform(0.03, 0.15)
        split -= kind == "bypass"
        buffers[split - 1]["share"] = 1 - share
        buffers.append({"from": f"M{split}", "to": name, "share": share})
        if kind == "scrap":
            machines[main + side]["scrap"] = True
        else:
            buffers.append({"from": name, "to": f"M{split - 1 if kind == 'rework' else split + 2}", "priority": 1})
    sized = [buffer | {"capacity": size} for buffer, size in zip(buffers, _sizes(random, len(buffers), 6, 40))]
    return Line(machines, sized, model="synchronous")


FAMILIES: dict[str, Callable[[Generator, int], Line]] = {
    "deterministic": _deterministic,
    "continuous": lambda random, count: _deterministic(random, count, "continuous"),
    "synchronous": _synchronous,
    "exponential": _exponential,
    "batch": lambda random, count: _exponential(random, count, 4),
    "loop": _loop,
    "network": _network,
}
#: The families that the classic method covers.
DDX_FAMILIES = ("deterministic", "continuous", "synchronous")


def random_line(family: str, machines: int, seed: int = 0) -> Line:
    """A line of one of `FAMILIES`; a network needs five machines or more."""
    return FAMILIES[family](np.random.default_rng([seed, machines, *family.encode()]), machines)


def random_designs(line: Line, count: int) -> NDArray[np.int64]:
    """Designs with up to ten more places in each buffer than the line has."""
    return np.array(line.capacities, dtype=np.int64) + np.random.default_rng(0).integers(
        0, 11, (count, len(line.buffers))
    )
