"""Seeded random lines of each family: nearly balanced, 85-98% available, with buffers of about a repair's worth."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluator import Line

Table = dict[str, Any]


def _failures(random: Generator, shortest: float, longest: float, most_modes: int) -> list[Table]:
    """Modes whose repair times spread evenly on a log scale, and which share the machine's downtime at random."""
    count = int(random.integers(1, most_modes + 1))
    repairs = _log_uniform(random, shortest, longest, count)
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
    sizes = _sizes(random, count, 4, 50)
    population = count + round((sum(sizes) - 2 * count) * random.uniform(0.03, 0.97))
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


def _stations(random: Generator, count: int, loads: Sequence[float] | None = None) -> list[Table]:
    """Machines that are about equally busy when each makes its `load` of parts for one that leaves the line."""
    spread = random.choice([0, 0.05, 0.15])
    return [
        {"cycle_time": 60 * (1 + random.uniform(-spread, spread)) / load, "failures": _failures(random, 60, 3600, 3)}
        for load in loads or [1.0] * count
    ]


def _plant(random: Generator, machines: list[Table], routes: list[Table], **settings: Any) -> Line:
    """Gives the routes their capacities, which are at least a route's own `capacity`."""
    sizes = _sizes(random, len(routes), 1, 32)
    buffers = [route | {"capacity": max(size, route.get("capacity", 0))} for route, size in zip(routes, sizes)]
    return Line(machines, buffers, time_unit="s", **settings)


def _synchronous_network(random: Generator, count: int, routes: list[Table]) -> Line:
    buffers = [route | {"capacity": size} for route, size in zip(routes, _sizes(random, len(routes), 4, 50))]
    return Line(_synchronous_machines(random, count), buffers, model="synchronous")


def _route(source: int, target: int, **keys: Any) -> Table:
    return {"from": f"M{source + 1}", "to": f"M{target + 1}", **keys}


def _chain(machines: Iterable[int]) -> list[Table]:
    return [_route(source, target) for source, target in itertools.pairwise(machines)]


def _paced(random: Generator, count: int) -> Line:
    """About half of the stations run at the line's takt, and the rest are much faster."""
    machines = [
        {"cycle_time": random.choice([60, random.uniform(12, 50)]), "failures": _failures(random, 120, 1800, 1)}
        for _ in range(count)
    ]
    return Line(machines, _log_sizes(random, count - 1, 3, 50), time_unit="s")


def _uneven(random: Generator, count: int) -> Line:
    """Repair times span three orders of magnitude, and nothing is balanced."""
    repairs, lost = _log_uniform(random, 18, 18_000, count), random.uniform(0.01, 0.42, count)
    machines = [
        {"cycle_time": random.uniform(24, 58), "mtbf": mttr / ratio, "mttr": mttr} for mttr, ratio in zip(repairs, lost)
    ]
    return Line(machines, [size - 1 for size in _log_sizes(random, count - 1, 1, 120)], time_unit="s")


def _mixed(random: Generator, count: int) -> Line:
    """Each line draws its own ranges, from those of a balanced line to those of a paced or an uneven one."""
    spread, at_takt = random.choice([0.05, 0.15, 0.3, 0.6, 0.8]), random.choice([0, 0, 0.3, 0.6, 1])
    cycles = np.where(random.random(count) < at_takt, 60, 60 * (1 - spread * random.random(count)))
    shortest, longest = np.sort(_log_uniform(random, 15, 15_000, 3))[[0, 2]]
    most_lost, most_modes, machines = _log_uniform(random, 0.04, 0.5, 1), random.choice([1, 1, 3]), []
    for cycle in cycles.tolist():
        repairs = _log_uniform(random, shortest, longest, int(random.integers(1, most_modes + 1)))
        lost = random.uniform(0.02, 1) * most_lost * random.dirichlet([2] * len(repairs))
        machines.append({"cycle_time": cycle, "failures": [{"mtbf": d / x, "mttr": d} for d, x in zip(repairs, lost)]})
    least = int(random.choice([1, 1, 1, 4, 10]))
    sizes = _log_sizes(random, count - 1, least, int(_log_uniform(random, 3 * least, 200 * least**0.5, 1)[0]))
    return Line(machines, [size - 1 for size in sizes], time_unit="s")


def _log_uniform(random: Generator, least: float, most: float, count: int) -> NDArray[np.float64]:
    return np.exp(random.uniform(np.log(least), np.log(most), count))


def _log_sizes(random: Generator, count: int, least: int, most: int) -> list[int]:
    return _log_uniform(random, least, most + 1, count).astype(int).tolist()


def _lean(random: Generator, count: int) -> Line:
    """Stations that pass parts almost from hand to hand, with an occasional store."""
    return Line(_stations(random, count), random.choice([0, 0, 0, 1, 2, 30], count - 1).tolist(), time_unit="s")


def _assembly(random: Generator, count: int) -> Line:
    """A tree of feeders. Some supply several parts for one."""
    targets = [i + 1 if random.random() < 0.65 else int(random.integers(i + 1, count)) for i in range(count - 1)]
    loads, routes = [1.0] * count, []
    for source, target in reversed(list(enumerate(targets))):
        quantity = int(random.choice([1, 1, 1, 1, 2, 4])) if targets.count(target) > 1 and loads[target] == 1 else 1
        loads[source] = loads[target] * quantity
        routes.append(_route(source, target, quantity=quantity, capacity=quantity))
    machines = [m | {"assembly": targets.count(i) > 1} for i, m in enumerate(_stations(random, count, loads))]
    return _plant(random, machines, routes[::-1])


def _conveyors(random: Generator, count: int) -> Line:
    buffers: list[Table] = []
    for size in _sizes(random, count - 1, 2, 40):
        per_place = random.uniform(3, 27)
        travel = [{}, {"travel_per_place": per_place}, {"travel_time": per_place * size}][random.integers(3)]
        buffers.append({"capacity": size, **travel})
    return Line(_stations(random, count), buffers, time_unit="s")


def _scrap(random: Generator, count: int) -> Line:
    rates = random.uniform(0.005, 0.1, count) * (random.random(count) < 0.6)
    loads = np.cumprod(np.r_[1, 1 - rates[:-1]]).tolist()
    machines = [machine | {"scrap_rate": rate} for machine, rate in zip(_stations(random, count, loads), rates)]
    return _plant(random, machines, _chain(range(count)))


def _tool_changes(random: Generator, count: int) -> Line:
    machines = _stations(random, count)
    for i in random.choice(count, (count + 2) // 3, replace=False):
        every = int(random.integers(20, 400))
        machines[i]["planned_stops"] = [{"every": every, "duration": 60 * every * random.uniform(0.02, 0.1)}]
    return _plant(random, machines, _chain(range(count)))


def _ring(random: Generator, count: int) -> Line:
    sizes = _sizes(random, count, 1, 32)
    population = count + round((sum(sizes) - 1) * random.uniform(0.03, 0.97))
    return Line(_stations(random, count), sizes, population=population, time_unit="s")


def _stretches(random: Generator, count: int) -> Line:
    """An open line with pallets on one stretch of it, or on two."""
    sizes, start = _sizes(random, count - 1, 1, 32), int(random.integers(2))
    ends = [start, count // 2, count] if count >= 10 else [start, count - int(random.integers(2))]
    buffers = [route | {"capacity": size} for route, size in zip(_chain(range(count)), sizes)]
    for first, beyond in itertools.pairwise(ends):
        track, machines = int(random.integers(2, 30)), beyond - first
        pallets = machines + round((sum(sizes[first : beyond - 1]) + track) * random.uniform(0.1, 0.8))
        buffers.append(_route(beyond - 1, first, capacity=track, pallets=pallets))
    return Line(_stations(random, count), buffers, time_unit="s")


def _rework(random: Generator, count: int) -> Line:
    """The last machine mends the parts that fail a test, and sends them back by up to three stations."""
    test, share = int(random.integers(1, count - 2)), random.uniform(0.04, 0.2)
    merge = max(1, test - int(random.integers(4)))
    loads = [1 / (1 - share) if merge <= i <= test else 1.0 for i in range(count - 1)]
    machines = _stations(random, count, [*loads, share * random.uniform(1.5, 4)])
    routes = _chain(range(count - 1))
    routes[merge - 1]["priority"], routes[test]["share"] = 2, 1 - share
    returning = [_route(test, count - 1, share=share), _route(count - 1, merge, priority=1)]
    return _plant(random, machines, routes + returning)


def _branches(random: Generator, count: int, model: str = "deterministic") -> Line:
    """Two slower branches of one or two machines share the work of a stretch."""
    length, share = int(random.integers(1, 2 + (count > 6))), float(random.choice([0.5, 0.5, 0.6, 0.7, 0.35]))
    split = int(random.integers(count - 2 * length - 1))
    merge, loads = split + 2 * length + 1, [1.0] * count
    routes = _chain(range(split + 1)) + _chain(range(merge, count))
    for branch, part in enumerate((share, 1 - share)):
        first = split + 1 + branch * length
        loads[first : first + length] = [part] * length
        way = _chain([split, *range(first, first + length), merge])
        way[0]["share"], way[-1]["priority"] = part, branch + 1
        routes += way
    if model == "synchronous":
        return _synchronous_network(random, count, routes)
    return _plant(random, _stations(random, count, loads), routes)


def _feeders(random: Generator, count: int, model: str = "deterministic") -> Line:
    """Two lines that start apart and share their last stations."""
    first = int(random.integers(1, count // 2))
    merge = int(random.integers(first + 1, count - 1))
    routes = _chain([*range(first), merge]) + _chain(range(first, count))
    if model == "synchronous":
        return _synchronous_network(random, count, routes)
    share = random.uniform(0.3, 0.7)
    loads = [share] * first + [1 - share] * (merge - first) + [1.0] * (count - merge)
    return _plant(random, _stations(random, count, loads), routes)


def _tangle(random: Generator, count: int) -> Line:
    """Each machine is fed by one or two earlier ones, and there are one or two entries."""
    entries = int(random.integers(1, 3))
    links = {(entry, entries + entry) for entry in range(entries)}
    for target in range(entries, count):
        links |= {
            (int(source), target) for source in random.integers(max(target - 3, 0), target, random.integers(1, 3))
        }
    sources, targets = random.permutation(sorted(links)).T
    weights = random.uniform(0.1, 1, len(links))
    shares = weights / np.bincount(sources, weights)[sources]
    return _synchronous_network(random, count, [_route(*link, share=s) for *link, s in zip(sources, targets, shares)])


FAMILIES: dict[str, Callable[[Generator, int], Line]] = {
    "deterministic": _deterministic,
    "continuous": lambda random, count: _deterministic(random, count, "continuous"),
    "synchronous": _synchronous,
    "exponential": _exponential,
    "batch": lambda random, count: _exponential(random, count, 4),
    "loop": _loop,
    "network": _network,
    "merge": lambda random, count: _feeders(random, count, "synchronous"),
    "parallel": lambda random, count: _branches(random, count, "synchronous"),
    "paced": _paced,
    "uneven": _uneven,
    "lean": _lean,
    "mixed": _mixed,
    "assembly": _assembly,
    "conveyors": _conveyors,
    "scrap": _scrap,
    "tool changes": _tool_changes,
    "ring": _ring,
    "stretches": _stretches,
    "rework": _rework,
    "branches": _branches,
    "feeders": _feeders,
    "tangle": _tangle,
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
