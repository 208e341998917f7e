"""Small lines with offers, and every choice of offers and buffers on them, found without the optimiser."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluator import Line, evaluate_many

PLACE_COST = 3


def line_with_offers(seed, most=7):
    """Four stations, with two rival offers for each of two of them and single ones for two others."""
    random = np.random.default_rng(seed)
    machines = [
        {"cycle_time": random.uniform(0.9, 1.1), "mtbf": random.uniform(30, 90), "mttr": random.uniform(3, 9)}
        for _ in range(4)
    ]
    changes = [(0, "cycle_time", 0.95), (0, "cycle_time", 0.85), (2, "mttr", 0.7), (2, "mttr", 0.4)]
    changes += [(1, "mtbf", 2), (3, "cycle_time", 0.9)]
    offers = [
        {
            "name": f"M{i + 1} {key} {factor}",
            "cost": int(random.integers(8, 40)),
            "set": {f"M{i + 1}.{key}": machines[i][key] * factor},
            **({"group": f"M{i + 1}"} if i in (0, 2) else {}),
        }
        for i, key, factor in changes
    ]
    buffers = [{"capacity": int(size), "max": most} for size in random.integers(0, 4, 3)]
    return Line(machines, buffers, upgrades=offers)


class Everything(NamedTuple):
    names: np.ndarray
    designs: np.ndarray
    investment: np.ndarray
    throughput: np.ndarray
    wip: np.ndarray


def enumerated(line):
    table, rows = replace(line, upgrades=()).to_dict(), []
    grid = np.array(list(itertools.product(*(range(buffer.max + 1) for buffer in line.buffers))))
    for picks in itertools.product((False, True), repeat=len(line.upgrades)):
        offers = list(itertools.compress(line.upgrades, picks))
        groups = [offer.group for offer in offers if offer.group]
        if len(set(groups)) < len(groups):
            continue
        machines = {machine["name"]: dict(machine) for machine in table["machines"]}
        for name, value in (pair for offer in offers for pair in offer.set.items()):
            machines[name.split(".")[0]][name.split(".")[1]] = value
        found = evaluate_many(Line.from_dict(table | {"machines": list(machines.values())}), grid, "decomposition", 1)
        cost = sum(offer.cost for offer in offers) + PLACE_COST * (grid - line.capacities).clip(0).sum(axis=1)
        rows.append(([{offer.name for offer in offers}] * len(grid), grid, cost, found.throughput, found.wip))
    return Everything(*map(np.concatenate, zip(*rows)))
