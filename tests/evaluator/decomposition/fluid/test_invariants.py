"""What must hold for any line: one answer whatever the order of its rows, and no more than any part of it makes."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest

from evaluator import Line, evaluate, evaluate_many, simulate
from evaluator.decomposition.fluid.constants import FITTED
from evaluator.decomposition.fluid.equivalent import equivalent
from evaluator.decomposition.fluid.graph import graph_of
from evaluator.decomposition.fluid.metrics import PART_TIME
from evaluator.decomposition.fluid.sweeps import Batch, run_sweeps
from studies.benchmark.lines import random_line
from tools.special_lines import handover, heavy_stops

MACHINES = [
    {"name": "S0", "cycle_time": 47.7, "mtbf": 19_500, "mttr": 1640},
    {"name": "S1", "cycle_time": 59.9},
    {"name": "S2", "cycle_time": 52.2, "mtbf": 28.4, "mttr": 5.21, "assembly": True},
    {"name": "Feed", "cycle_time": 29.6, "mtbf": 141_000, "mttr": 23_600},
]
BUFFERS = [
    {"from": "S0", "to": "S1", "capacity": 300, "travel_per_place": 1.21},
    {"from": "S1", "to": "S2", "capacity": 2},
    {"from": "Feed", "to": "S2", "capacity": 2, "quantity": 2},
]


def shuffled(line, random):
    """With its merges' priorities written out, since the order of the rows settles a tie."""
    buffers = [
        replace(b, source=line.machines[source].name, target=line.machines[target].name)
        for b, (source, target) in zip(line.buffers, line.links)
    ]
    for machine, inputs in zip(line.machines, line.inputs):
        if len(inputs) > 1 and not machine.assembly:
            for rank, b in enumerate(sorted(inputs, key=lambda b: line.buffers[b].priority or 1), 1):
                buffers[b] = replace(buffers[b], priority=rank)
    machines, order = (
        [line.machines[i] for i in random.permutation(len(line.machines))],
        random.permutation(len(buffers)),
    )
    return replace(line, machines=machines, buffers=[buffers[b] for b in order]), order


def test_an_assembly_with_brief_stops_has_one_answer():
    """By simulation it makes 50.11 an hour."""
    found = [3600 * evaluate(Line(rows, BUFFERS), "decomposition").throughput for rows in permutations(MACHINES)]
    assert found == pytest.approx([found[0]] * 24, rel=1e-9) and found[0] == pytest.approx(50.11, rel=0.01)


def test_sweeps_in_any_order_find_that_answer_and_never_settle_on_blocks_that_disagree():
    line = Line(MACHINES, BUFFERS)
    fluid, graph = equivalent(line), graph_of(line)
    batch = Batch(np.array([line.capacities], float), fluid.stops)
    graphs = [graph._replace(order=np.array(order)) for order in permutations(range(3))]
    times = [run_sweeps(each, fluid.plant, batch, FITTED)[0][0, PART_TIME, 0] for each in graphs]
    assert times == pytest.approx([times[0]] * 6, rel=1e-6)


def test_a_design_that_needs_a_second_attempt_changes_no_other():
    line = Line([MACHINES[i] | {"name": f"M{n}", "assembly": False} for n, i in enumerate((3, 2, 1, 0, 2))])
    designs = np.random.default_rng(0).choice([1, 2, 5, 300], (40, 4))
    together = evaluate_many(line, designs, "decomposition")
    alone = [evaluate_many(line, [design], "decomposition").levels[0] for design in designs]
    assert together.converged.all() and np.array_equal(together.levels, alone)


@pytest.mark.parametrize("family", ["uneven", "assembly", "stretches", "rework", "branches", "tangle", "stops", "pair"])
def test_the_order_of_the_rows_changes_nothing(family):
    for seed in range(6):
        line = heavy_stops(6, seed) if family == "stops" else None
        line = line or (random_line("synchronous", 2, seed) if family == "pair" else random_line(family, 7, seed))
        other, order = shuffled(line, np.random.default_rng(seed))
        first, second = evaluate(line, "decomposition"), evaluate(other, "decomposition")
        assert second.throughput == pytest.approx(first.throughput, rel=1e-7)
        assert second.levels == pytest.approx(np.array(first.levels)[order], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["mixed", "paced", "conveyors", "stops"])
def test_no_line_makes_more_than_a_part_of_it_even_between_large_stores(family):
    for seed in range(8):
        line = heavy_stops(4, seed) if family == "stops" else random_line(family, 4, seed)
        for first, last in combinations(range(4), 2):
            part = replace(line, machines=line.machines[first : last + 1], buffers=line.buffers[first:last])
            roomy = [size if first <= b < last else 2000 for b, size in enumerate(line.capacities)]
            whole = evaluate_many(line, [line.capacities, roomy], "decomposition").throughput
            assert whole.max() <= evaluate(part, "decomposition").throughput * 1.002


def test_two_benches_without_a_buffer_wait_for_the_slower_cycle():
    line = Line([{"cycle_time": 1, "cycle_cv": 0.15}] * 2, [0])
    # The mean of the larger of two normal cycles.
    assert 1 / evaluate(line, "decomposition").throughput == pytest.approx(1 + 0.15 / np.sqrt(np.pi), rel=0.012)


@pytest.mark.slow
def test_benches_scrap_and_rework_without_room_are_close_to_simulation():
    lines = [handover(5 + seed % 3, seed) for seed in range(36)]
    lines = [line for line in lines if not any("slow station" in n for n in evaluate(line, "decomposition").notes)]
    truth = [simulate(line, parts=5000, replications=4, n_jobs=1).throughput for line in lines]
    errors = abs(np.array([evaluate(line, "decomposition").throughput for line in lines]) / truth - 1)
    assert len(lines) > 27 and errors.mean() < 0.012 and errors.max() < 0.05
