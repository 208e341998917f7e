"""Each engine against a plain reference, or against another engine on the same random numbers."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import Line, simulate
from evaluator.line.deadlock import find_deadlock
from evaluator.simulation import draws
from evaluator.simulation.cycles import Cycles
from evaluator.simulation.engine import Tally
from evaluator.simulation.events.engine import Events
from evaluator.simulation.fluid import Fluid
from evaluator.simulation.layout import lay_out
from evaluator.simulation.recursion import Program
from evaluator.simulation.rounds import plan_rounds, repeats_of
from tests.support.simulated_lines import random_network, rework_line, station


def _layout(line, initial=0):
    design = np.array(line.capacities, dtype=float)
    return lay_out(line, design, np.zeros(len(design)) + initial)


def _recursion(line, seed, replications, initial=0):
    layout = _layout(line, initial)
    return Program(layout, plan_rounds(layout, repeats_of(line)))(seed, replications)


def _tally(engine):
    return Tally(*(column[0] for column in engine.tally(*(array[None] for array in engine.state))))


def _plain_departures(service, capacities, before_service):
    """The textbook recursion for an empty serial line, from service times with a row a part."""
    left = {}
    for n, times in enumerate(service):
        for i, time in enumerate(times):
            ready = max(left.get((i - 1, n), 0), left.get((i, n - 1), 0))
            room = left.get((i + 1, n - capacities[i] - (not before_service)), 0) if i < len(capacities) else 0
            left[i, n] = max(ready, room) + time if before_service else max(ready + time, room)
    return np.array(list(left.values())).reshape(service.shape)


@pytest.mark.parametrize("model", ["deterministic", "synchronous", "exponential"])
def test_the_recursion_matches_a_plain_one(model):
    line, parts = Line([station()] * 4, [2, 7, 3], model=model), 400
    engine = _recursion(line, seed=3, replications=range(5))
    engine.advance(parts)
    tally = _tally(engine)
    for lane in range(5):
        service = engine._service[:, lane].reshape(4, -1).T[:parts]
        left = _plain_departures(service, line.capacities, model == "synchronous")
        taken = left[:, 1:] if model == "synchronous" else np.maximum(left[:, :-1], np.r_[[[0] * 3], left[:-1, 1:]])
        assert tally.time[lane] == pytest.approx(left[-1, -1])
        assert tally.levels[lane] == pytest.approx((taken - left[:, :-1]).sum(axis=0))
        assert tally.starved[lane] + tally.blocked[lane] == pytest.approx(left[-1] - service.sum(axis=0))


@pytest.mark.parametrize("seed", range(12))
def test_events_and_the_recursion_give_the_same_departures(seed):
    rng, model = np.random.default_rng(seed), ["deterministic", "synchronous", "exponential"][seed % 3]
    synchronous, loop = model == "synchronous", seed % 2
    machines = [station(1 if synchronous else rng.uniform(0.5, 2)) for _ in range(5)]
    capacities = rng.integers(2 * synchronous, 6, 4 + loop) + np.eye(4 + loop, dtype=int)[2] * 3
    initial = rng.integers(0, capacities + 1 - synchronous) * loop
    initial[2] = 2
    line = Line(machines, capacities.tolist(), model=model, population=int(initial.sum()) if loop else None)
    if loop:  # The last machine's parts count when they are finished in one engine, and when they leave in the other.
        line = line.with_capacities([*capacities[:-1].tolist(), 100])
    engines = [_recursion(line, seed, range(3), initial), Events(_layout(line, initial), seed, range(3))]
    for engine in engines:
        assert engine.advance(700) and engine.advance(2000)
    assert _tally(engines[0]).time == pytest.approx(_tally(engines[1]).time, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_events_and_cycles_give_the_same_totals(seed):
    line = random_network(seed, [2, 3, 6], model="synchronous")
    stepped, events = (kind(_layout(line), seed, range(5)) for kind in (Cycles, Events))
    for parts in (300, 1000):
        reached = stepped.advance(parts)
        assert reached == events.advance(parts)
    assert str(find_deadlock(line, stepped.waits())) == str(find_deadlock(line, events.waits()))
    if reached:
        assert np.column_stack(_tally(stepped)[:-2]) == pytest.approx(np.column_stack(_tally(events)[:-2]))


@pytest.mark.parametrize("cv", [0.3, 1, 2.5])
def test_cycle_times_have_the_mean_and_spread_asked_for(cv):
    engine = _recursion(Line([{"cycle_time": 1, "cycle_cv": cv}], []), seed=0, replications=range(8))
    times = []
    for calls in range(1, 11):
        engine.advance(calls * len(engine._service))
        times.append(engine._service.copy())
    assert (np.mean(times), np.std(times)) == pytest.approx((1, cv), rel=0.02)


def test_no_two_streams_start_alike():
    rng = draws.seeded(
        draws.RANDOM_STATE, _layout(Line([station(count=4)] * 5, [1] * 4)).stations, seed=1, replications=range(20)
    )
    states = [rng[stream]["state"] for stream in ("cycles", "failures", "routes")]
    assert len(np.unique(states)) == 3 * 20 * 20


@pytest.mark.parametrize("seed", range(60))
def test_fluid_networks_conserve_their_flow_or_deadlock(seed):
    line = random_network(seed, [0, 0, 1, 5], model="continuous")
    engine = Fluid(_layout(line), seed, range(1))
    if not engine.advance(300):
        assert find_deadlock(line, engine.waits())
    tanks = engine._tanks[0]
    into = np.bincount(tanks["target"], tanks["passed"], len(line.machines))[tanks["source"]]
    fed = np.isin(tanks["source"], tanks["target"])
    assert (tanks["passed"] + tanks["content"])[fed] == pytest.approx((tanks["share"] * into)[fed], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fluid",
    [
        rework_line(model="continuous"),
        Line([station(1.2), station(), station(2, count=2)], [2, 1, 3], population=2, model="continuous"),
        *(random_network(seed, [2, 4], model="continuous") for seed in (1, 2, 4)),
    ],
)
def test_a_fluid_is_the_limit_of_small_parts(fluid):
    scale = 50
    small = replace(
        fluid,
        model="deterministic",
        machines=[machine.to_dict() | {"cycle_time": machine.cycle_time / scale} for machine in fluid.machines],
        buffers=[replace(buffer, capacity=buffer.capacity * scale) for buffer in fluid.buffers],
        population=fluid.population and fluid.population * scale + len(fluid.machines),
    )
    coarse, fine = simulate(fluid, n_jobs=1), simulate(small, precision=0.01, n_jobs=1)
    assert coarse.throughput == pytest.approx(fine.throughput / scale, rel=0.015)
    assert coarse.levels == pytest.approx(np.array(fine.levels) / scale, abs=0.15)
