from dataclasses import replace

import numpy as np
import pytest

from evaluator import (
    InputError,
    Line,
    evaluate,
    evaluate_many,
    improvements,
    simulate,
    throughput_ceiling,
    throughput_without_buffers,
)
from tests.support.plain_decomposition import decompose

MODELS = ["deterministic", "continuous", "synchronous"]


def random_line(seed, model, count=None, modes=(0, 1, 1, 2, 3), largest=30):
    rng = np.random.default_rng(seed)
    machines = []
    for _ in range(count or rng.integers(1, 13)):
        repairs = np.exp(rng.uniform(0.5, 4, rng.choice(modes)))
        failures = [{"mtbf": mttr / rng.uniform(0.005, 0.06), "mttr": mttr} for mttr in repairs]
        equal = model == "synchronous" or (seed % 2 and count is None)
        machines.append({"cycle_time": 1 if equal else rng.uniform(0.8, 1.2), "failures": failures})
    line = Line(machines, model=model)
    return line.with_capacities(line.least_capacities + rng.integers(0, largest, len(line.buffers)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_ddx_agrees_with_plain_sweeps(seed):
    line = random_line(seed, "continuous", count=4, modes=(2, 3), largest=12)
    line = line.with_capacities(np.add(line.capacities, 1))
    (throughput, levels), result = decompose(line), evaluate(line, "ddx")
    assert result.throughput == pytest.approx(throughput, rel=1e-6)
    assert result.levels == pytest.approx(levels, rel=1e-4)


@pytest.mark.parametrize(
    ("count", "sizes", "printed"), [(5, [24, 22, 11, 3], 0.616059), (7, [12, 15, 10, 8, 8, 7], 0.576695)]
)
def test_ddx_reproduces_the_literature(count, sizes, printed):
    """Zhou, Liu, Yu & Tao 2018."""
    times = [(20, 7), (20, 10), (30, 7), (22, 5), (30, 5), (30, 8), (20, 8)][:count]
    line = Line([{"rate": 1, "mtbf": up, "mttr": down} for up, down in times], sizes, model="continuous")
    assert evaluate(line, "ddx").throughput == pytest.approx(printed, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["decomposition", "ddx"])
def test_properties_of_random_lines(model, method):
    for seed in range(40):
        line = random_line(seed, model)
        result = evaluate(line, method)
        assert result.converged
        assert throughput_without_buffers(line) * (1 - 1e-8) <= result.throughput <= throughput_ceiling(line).throughput
        assert np.sum([result.working, result.down, result.starved, result.blocked], axis=0) == pytest.approx(1)
        assert (result.starved[0], result.blocked[-1]) == pytest.approx((0, 0), abs=1e-12)

        mirror = evaluate(replace(line, machines=line.machines[::-1], buffers=line.buffers[::-1]), method)
        assert mirror.throughput == pytest.approx(result.throughput, rel=1e-7)

        in_seconds = [
            {
                "cycle_time": 60 * m.cycle_time,
                "failures": [{"mtbf": 60 * f.mtbf, "mttr": 60 * f.mttr} for f in m.failures],
            }
            for m in line.machines
        ]
        rescaled = evaluate(replace(line, machines=in_seconds), method)
        assert 60 * rescaled.throughput == pytest.approx(result.throughput, rel=1e-7)
        assert rescaled.wip == pytest.approx(result.wip, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_one_more_place_never_hurts(model):
    for seed in range(30):
        line = random_line(seed, model, count=7, largest=4 + seed)
        larger = evaluate_many(line, line.capacities + np.eye(6), "decomposition").throughput
        assert (larger > evaluate(line, "decomposition").throughput * (1 - 1e-6)).all()


def test_a_fluid_line_without_buffers_stops_for_every_repair():
    line = random_line(3, "continuous", count=8).with_capacities([0] * 7)
    assert evaluate(line).throughput == pytest.approx(throughput_without_buffers(line), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["decomposition", "ddx"])
def test_a_design_does_not_depend_on_its_batch_or_the_workers(method):
    line = random_line(2, "deterministic", count=12)
    designs = np.random.default_rng(0).integers(0, 40, (6001, 11))
    together = evaluate_many(line, designs, method, n_jobs=1)
    assert np.array_equal(evaluate_many(line, designs[::-1], method, n_jobs=2).levels[::-1], together.levels)
    assert evaluate(line.with_capacities(designs[77]), method).throughput == together.throughput[77]
    assert len(evaluate_many(line, [], method).wip) == 0


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("count", "largest"), [(300, 30), (10, 100_000)])
def test_long_lines_and_large_buffers_converge(model, count, largest):
    line = random_line(1, model, count=count, largest=largest)
    result = evaluate(line, "decomposition")
    assert result.converged
    assert throughput_without_buffers(line) < result.throughput <= throughput_ceiling(line).throughput


@pytest.mark.parametrize(("model", "count"), [("deterministic", 20), ("synchronous", 10), ("continuous", 6)])
def test_decomposition_is_close_to_simulation(model, count):
    line = random_line(5, model, count=count)
    result, truth = evaluate(line, "decomposition"), simulate(line, precision=0.004)
    assert result.throughput == pytest.approx(truth.throughput, rel=0.015)
    assert result.wip == pytest.approx(truth.wip, rel=0.1)
    assert np.abs(np.subtract(result.starved, truth.starved)).mean() < 0.025


@pytest.mark.parametrize("order", [1, -1])
def test_aggregation_is_close_on_an_unbalanced_line(order):
    machines = [{"p": 0.05, "r": 0.1}, {"p": 0.02, "r": 0.15}, {"p": 0.01, "r": 0.2}]
    line = Line(machines[::order], [8, 5][::order], model="synchronous")
    lumped, exact = evaluate(line, "aggregation"), evaluate(line, "exact")
    assert lumped.throughput == pytest.approx(exact.throughput, rel=0.01)
    assert lumped.levels == pytest.approx(exact.levels, abs=1)


@pytest.mark.parametrize("field", ["count", "batch", "repair_cv", "cycle_cv"])
def test_ddx_refuses_what_it_would_ignore(field):
    line = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10, field: 2}] * 3, [20, 20])
    with pytest.raises(InputError, match=rf"'ddx' does not cover.*{field}.*use '(decomposition|simulation)'"):
        evaluate(line, "ddx")


def test_improvements_are_ranked_and_real():
    line = Line([{"cycle_time": time, "mtbf": 200, "mttr": 20} for time in (1, 1.5, 1)], [5, 5])
    ranked = improvements(line)
    assert len(ranked) == 3 * 3 + 2
    assert [step.gain for step in ranked] == sorted((step.gain for step in ranked), reverse=True)
    assert (ranked[0].place, ranked[0].kind) == ("M2", "cycle_time")
    gain = evaluate(line.with_capacities([5, 6])).throughput - evaluate(line).throughput
    assert next(step.gain for step in ranked if step.place == "B2") == pytest.approx(gain)
    assert {step.kind for step in improvements(Line([{"p": 0.1, "r": 1}], model="synchronous"))} == {"mtbf"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("station", "clock"),
    [
        ({"count": 3, "cycle_time": 3}, "working"),
        ({"batch": 6, "cycle_time": 5.5}, "working"),
        ({"repair_cv": 3.5}, "working"),
        ({"repair_cv": 0.3}, "working"),
        ({"cycle_cv": 0.5}, "working"),
        ({}, "calendar"),
    ],
)
def test_real_stations_are_decomposed_within_two_percent(station, clock):
    plain = {"cycle_time": 1, "mtbf": 100, "mttr": 10}
    line = Line([plain, plain | station] * 3, [10] * 5, failure_clock=clock)
    result = evaluate(line)
    assert (result.method, result.notes) == ("decomposition", ())
    assert result.throughput == pytest.approx(simulate(line, precision=0.005).throughput, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("station", "settings"),
    [({"cycle_cv": 1.5}, {}), ({"count": 2}, {"model": "continuous"}), ({"mttr": 30}, {"failure_clock": "calendar"})],
)
def test_where_the_decomposition_is_rough_auto_simulates_and_says_so(station, settings):
    plain = {"cycle_time": 1, "mtbf": 100, "mttr": 10}
    line = Line([plain, plain | station] * 2, [0] * 3, **settings)
    assert evaluate(line).method == "simulation"
    assert "Simulated, because" in evaluate(line).notes[0]
    assert "may be far off" in evaluate(line, "decomposition").notes[0]
