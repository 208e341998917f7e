"""What a search asks of a run: to be extended, compared in pairs, and to say where a place is worth most."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import Line, evaluate
from evaluator.simulation import Run, half_width, sample
from tests.support.simulated_lines import TEXTBOOK, rework_line, station
from tests.support.sketches import sketched

CHAIN = Line([station(), station(mtbf=300, mttr=30), station()], [6, 4], model="synchronous")


@pytest.mark.parametrize("line", [CHAIN, rework_line(), rework_line(model="synchronous")])
def test_an_extended_run_is_the_run_that_was_long_from_the_start(line):
    stepwise, direct = Run(line).extend(100).extend(170).extend(2_000), Run(line).extend(2_000)
    assert stepwise.parts == direct.parts >= 2_000
    assert stepwise.observations.throughput == pytest.approx(direct.observations.throughput)
    assert direct.observations.lead_time.mean() == pytest.approx(direct.performance().lead_time)


def test_a_run_stops_once_its_question_is_settled():
    def clearly_above(run):
        return run.mean.throughput - run.half_width.throughput > 0.5

    brief, full = Run(CHAIN).refine(0.0005, until=clearly_above), Run(CHAIN).refine(0.0005)
    assert clearly_above(brief) and brief.seconds < full.seconds / 2
    assert full.half_width.throughput <= 0.0005 * full.mean.throughput


@pytest.mark.slow
def test_the_intervals_of_throughput_wip_and_a_paired_difference_cover_the_truth():
    designs = [6, 4], [4, 7]
    first, second = (evaluate(CHAIN.with_capacities(design), "exact") for design in designs)
    covered = []
    for seed in range(100):
        one, other = (Run(CHAIN, design, seed=seed, replications=16).extend(3_000) for design in designs)
        gains = other.observations.throughput - one.observations.throughput
        errors = one.mean.throughput - first.throughput, one.mean.wip - first.wip
        errors += (gains.mean() - (second.throughput - first.throughput),)
        covered.append(np.abs(errors) <= [*one.half_width[:2], half_width(gains)])
    assert (np.mean(covered, axis=0) >= 0.88).all() and (np.mean(covered, axis=0) <= 0.99).all()


@pytest.mark.parametrize(
    "line",
    [
        Line([TEXTBOOK] * 4, [5] * 3),
        Line([TEXTBOOK] * 4, [5] * 3, model="exponential"),
        Line([TEXTBOOK] * 4, [5] * 3, model="continuous"),
        Line([TEXTBOOK] * 4, [5] * 3, failure_clock="calendar"),
        Line([TEXTBOOK | {"crew": "Fitter"}] * 4, [5] * 3, crews={"Fitter": 1}),
        rework_line(model="synchronous"),
    ],
)
def test_control_variates_narrow_the_interval_and_keep_the_mean(line, monkeypatch):
    corrected = Run(line).extend(4_000)
    monkeypatch.setattr(sample, "controlled_totals", lambda surplus, *_: surplus.sum(axis=1))
    plain = Run(line).extend(4_000)
    assert corrected.half_width.throughput < plain.half_width.throughput / 1.5
    assert abs(corrected.mean.throughput - plain.mean.throughput) < 1.5 * plain.half_width.throughput


def test_one_more_machine_leaves_the_draws_of_the_others_as_they_are():
    line = Line([station(0.1), station(0.1), TEXTBOOK | {"count": 2}, TEXTBOOK], [50, 50, 5])
    spare = replace(line, machines=[station(0.1, count=2), *line.machines[1:]])
    one, other = (Run(each).extend(2_000).observations.throughput for each in (line, spare))
    assert half_width(one - other) < half_width(one) / 3


def _gain(line, other):
    before, after = (Run(each, replications=8).extend(20_000).mean.throughput for each in (line, other))
    return after / before - 1


_UNEVEN = {name: TEXTBOOK | {"cycle_time": time} for name, time in zip("ABC", (1, 0.93, 1.04))}
_CONVEYORS = {"A B": {"capacity": 8, "travel_per_place": 0.6}, "B C": {"capacity": 15}}


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        sketched(_CONVEYORS, **_UNEVEN),
        Line(list(_UNEVEN.values()), [12, 8], model="exponential", blocking="before_service"),
        rework_line(capacity=6),
    ],
)
def test_the_critical_path_gives_the_worth_of_a_place(line):
    worth, today = Run(line, replications=8, tracing=True).extend(20_000).gradient, np.array(line.capacities)
    steps = np.eye(len(today), dtype=int)
    slopes = [_gain(line.with_capacities(today - step), line.with_capacities(today + step)) / 2 for step in steps]
    assert worth.places == pytest.approx(slopes, abs=0.3 * max(slopes))


@pytest.mark.parametrize("pallets", [6, 28])
def test_the_critical_path_gives_the_worth_of_a_pallet(pallets):
    def loop(count):
        return sketched(
            {"A B": {"capacity": 10}, "B C": {"capacity": 10}, "C A": {"capacity": 10, "pallets": count}}, **_UNEVEN
        )

    worth = Run(loop(pallets), replications=8, tracing=True).extend(20_000).gradient
    assert worth.pallets == pytest.approx([0, 0, _gain(loop(pallets - 1), loop(pallets + 1)) / 2], rel=0.3)


def test_tracing_changes_nothing_and_needs_parts():
    line = rework_line()
    plain, traced = (Run(line, tracing=tracing).extend(500) for tracing in (False, True))
    assert plain.gradient is None and traced.mean.throughput == pytest.approx(plain.mean.throughput)
    assert Run(rework_line(model="continuous"), tracing=True).extend(100).gradient is None
