"""Random small allocation problems, and their optima by plain enumeration, written without the optimiser."""

import itertools
import math
from dataclasses import replace

import numpy as np

from evaluator import Line, evaluate_many
from optimizer import Problem

KINDS = (
    *("space limit", "wip limit", "lead time", "least space", "least wip", "profit", "every limit"),
    *("footprints", "sizes", "groups", "few buffers", "fixed costs", "holding costs", "levels"),
)


def plant(rng, machines, most=None, **settings):
    """A nearly balanced line with cycle times of about a minute."""
    stations = [
        {"cycle_time": rng.uniform(54, 62), "availability": rng.uniform(0.85, 0.97), "mttr": 60 * 20 ** rng.random()}
        for _ in range(machines)
    ]
    return Line(stations, [{"max": most}] * (machines - 1), **{"time_unit": "s", **settings})


def with_buffers(line, **columns):
    """The line with a value of each given field for each buffer."""
    changes = [dict(zip(columns, row)) for row in zip(*columns.values())]
    return replace(line, buffers=[replace(buffer, **change) for buffer, change in zip(line.buffers, changes)])


def every_design(line):
    allowed = [
        [
            size
            for size in range(max(buffer.min or 0, least), buffer.max + 1)
            if size % (buffer.step or 1) == 0 and (buffer.sizes is None or size in buffer.sizes)
        ]
        for buffer, least in zip(line.buffers, line.least_capacities)
    ]
    return np.array(list(itertools.product(*allowed)))


def values(line, problem, designs, method):
    """The objective of each design as a value to maximise; minus infinity where it breaks a limit."""
    designs, buffers = np.array(designs), line.buffers
    result = evaluate_many(line, designs, method, n_jobs=1)
    spaces, exists = designs * [buffer.footprint for buffer in buffers], designs > line.least_capacities
    limits = [
        (spaces.sum(axis=1), problem.max_space),
        (result.wip, problem.max_wip),
        (result.lead_time, problem.max_lead_time),
        (-result.throughput, problem.min_throughput and -problem.min_throughput),
        (exists.sum(axis=1), problem.max_buffers),
        *((result.levels[:, b], buffer.max_level) for b, buffer in enumerate(buffers)),
        *(
            (spaces @ [b.group == name for b in buffers], most)
            for name, most in (problem.max_group_space or {}).items()
        ),
    ]
    holds = np.all([value <= (math.inf if most is None else most + 1e-9 * abs(most)) for value, most in limits], axis=0)
    holding = problem.holding_cost or 0
    profit = (
        (problem.revenue or 0) * result.throughput
        - (problem.space_cost or 0) * spaces.sum(axis=1)
        - holding * (result.wip - result.levels.sum(axis=1))
        - result.levels @ [holding if buffer.holding_cost is None else buffer.holding_cost for buffer in buffers]
        - exists @ [buffer.fixed_cost for buffer in buffers]
    )
    objectives = {"throughput": result.throughput, "space": -spaces.sum(axis=1), "wip": -result.wip, "profit": profit}
    return np.where(holds, objectives[problem.objective], -np.inf)


def question(kind, line, rng, method):
    """A line and a problem of one of KINDS. The limits are those of a random design, so that some design meets them."""
    count, most = len(line.buffers), line.buffers[0].max
    design = rng.integers(most // 6, most * 2 // 3 + 1, count).clip(line.least_capacities)
    one = evaluate_many(line, [design], method)[0]
    space, target = int(design.sum()), one.throughput
    profit = {"revenue": 40 * most * count / target / 2, "space_cost": 1, "holding_cost": 2}
    changes, objective, fields = {
        "space limit": ({}, "throughput", {"max_space": space}),
        "wip limit": ({}, "throughput", {"max_space": space, "max_wip": 0.9 * one.wip}),
        "lead time": ({}, "throughput", {"max_lead_time": one.lead_time}),
        "least space": ({}, "space", {"min_throughput": target}),
        "least wip": ({}, "wip", {"min_throughput": target}),
        "profit": ({}, "profit", profit),
        "every limit": (
            {},
            "space",
            {"min_throughput": target, "max_wip": one.wip, "max_lead_time": one.lead_time, "max_space": space},
        ),
        "footprints": ({"footprint": rng.choice([0.5, 1, 1.7, 3], count).tolist()}, "throughput", {"max_space": space}),
        "sizes": (
            {
                "step": [3 if b % 2 else None for b in range(count)],
                "sizes": [None if b % 2 else (0, 2, most // 2, most - 1) for b in range(count)],
            },
            "throughput",
            {"max_space": space},
        ),
        "groups": (
            {"group": ["cell" if b < 2 else None for b in range(count)]},
            "throughput",
            {"max_space": space, "max_group_space": {"cell": most // 2}},
        ),
        "few buffers": ({}, "throughput", {"max_space": space, "max_buffers": count // 2}),
        "fixed costs": ({"fixed_cost": rng.uniform(0, 4 * most, count).tolist()}, "profit", profit),
        "holding costs": ({"holding_cost": rng.uniform(0, 8, count).tolist()}, "profit", profit),
        "levels": ({"max_level": list(one.levels)}, "throughput", {"max_space": space + count}),
    }[kind]
    return with_buffers(line, **changes) if changes else line, Problem(objective, tolerance=0, **fields)
