"""A default `evaluate` is right on lines that mislead a decomposition, and says how it was checked."""

import json
import math
from dataclasses import replace

import pytest

from evaluator import DeadlockError, Line, check_by_simulation, checking, evaluate, evaluate_many, improvements


def station(name, cycle_time, mtbf=None, mttr=None, **keys):
    return {"name": name, "cycle_time": cycle_time, **({"mtbf": mtbf, "mttr": mttr} if mtbf else {}), **keys}


def link(source, target, capacity, **keys):
    return {"from": source, "to": target, "capacity": capacity, **keys}


def tools(every, duration):
    return [{"every": every, "duration": duration}]


def serial(rows, capacities):
    return Line([station(f"M{n}", *row[:3], **dict(*row[3:])) for n, row in enumerate(rows)], capacities, time_unit="s")


def far_store(size):
    drill = (48, 3700, 210, {"planned_stops": tools(50, 900)})
    return serial([(45, 3600, 300), (56, 3200, 150), drill], [size, 2])


def feeder(order):
    rows = [station("S0", 47.7, 19500, 1640), station("S2", 52.2, 28.4, 5.21, assembly=True)]
    rows += [station("Feed", 29.6, 141000, 23600), station("S1", 59.9)]
    links = [link("S0", "S1", 300, travel_per_place=1.21), link("S1", "S2", 2), link("Feed", "S2", 2, quantity=2)]
    return Line([rows[n] for n in order], links, time_unit="s")


def pallets_and_tools():
    keys = [{"scrap_rate": 0.142}, {"planned_stops": tools(50, 300)}, {"count": 3}, {}, {}]
    keys += [{"planned_stops": tools(50, 60)}, {}]
    rows = [station(f"S{n}", 60 * each.get("count", 1), 3000, 300, **each) for n, each in enumerate(keys)]
    links = [link(f"S{n}", f"S{n + 1}", size) for n, size in enumerate([5, 2, 5, 50, 0, 2])]
    return Line(rows, [*links, link("S5", "S4", 9, pallets=6)], time_unit="s")


def rework_without_room():
    rows = [station(name, cycle) for name, cycle in zip("ABCDE", (60, 54, 54, 60, 290))]
    links = [link("A", "B", 40, priority=2), link("B", "C", 40), link("C", "D", 0, share=0.9)]
    return Line(rows, [*links, link("C", "E", 0, share=0.1), link("E", "B", 100, priority=1)], time_unit="s")


def by_hand(cycle, cv):
    return cycle, None, None, {"cycle_cv": cv}


TOOL_CHANGES = serial([(60, 36000, 300, {"planned_stops": tools(50, 900)})] * 6, [15] * 5)
BOTTLES = [(0.117, 1610, 42), (0.0924, 1430, 140), (0.102, 417, 46.5), (0.117, 1070, 65.2), (0.105, 1680, 138)]
HAND_WORK = [(57.2, 1130, 77), by_hand(51.9, 0.1), (49.1, 5480, 356), (51.5, 6830, 368), by_hand(59.7, 0.5)]
HAND_WORK += [(47.8, 2510, 153), by_hand(57.8, 0.5), (58.9, 2840, 215)]
PLAIN = serial([(52, 5700, 240), (58, 3600, 450), (55, 7000, 540)], [6, 12])

# Parts per hour, and the parts in all buffers but return tracks, from an independent event simulator written in C:
# the means of ten runs of a million parts.
MISLEADING = {
    "equal tool changes": (TOOL_CHANGES, 44.63, 55.41),
    "a store of 20 far from the tool change": (far_store(20), 47.38, 20.05),
    "a store of 200": (far_store(200), 47.42, 200),
    "a store of 2000": (far_store(2000), 47.42, 2000),
    "a feeder": (feeder([0, 1, 2, 3]), 50.07, 294.7),
    "the same in another order of rows": (feeder([2, 1, 3, 0]), 50.09, 294.4),
    "rework without failures or room": (rework_without_room(), 50.39, 79.97),
    "hand work": (serial(HAND_WORK, [4, 4, 5, 42, 22, 38, 20]), 56.77, 90.79),
    "bottles": (serial([*BOTTLES, (0.0973, 782, 66.2)], [3838, 233, 266, 2320, 878]), 25942, 4393),
    # That simulator has no parallel machines. These figures are from a long run of bufopt's own.
    "pallets and tools": (pallets_and_tools(), 43.15, 16.75),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MISLEADING)
def test_default_figures_are_right_where_a_decomposition_is_misled(name):
    line, per_hour, stock = MISLEADING[name]
    found = evaluate(line)
    assert found.throughput_per_hour == pytest.approx(per_hour, rel=0.01)
    levels = [level for level, buffer in zip(found.levels, line.buffers) if not buffer.pallets]
    assert sum(levels) == pytest.approx(stock, abs=0.04 * found.wip)


@pytest.mark.parametrize(("shape", "cv"), [(36, 1 / 6), (4, 0.5)])
def test_two_benches_without_a_buffer_work_at_the_pace_of_the_slower_cycle(shape, cv):
    """The mean of the larger of two gamma times with mean 1 is 1 + C(2k, k) / 4^k."""
    longer = 40 * (1 + math.comb(2 * shape, shape) / 4**shape)
    assert evaluate(serial([by_hand(40, cv)] * 2, [0])).throughput == pytest.approx(1 / longer, rel=0.01)


def test_a_confirmed_result_is_the_decomposition_with_what_the_check_found():
    found, unchecked = evaluate(PLAIN), evaluate(PLAIN, check=False)
    assert replace(found, check=None) == unchecked == evaluate_many(PLAIN, [[6, 12]])[0]
    check = found.check
    assert (check.outcome, check.approximate_throughput, found.notes) == ("confirmed", found.throughput, ())
    assert abs(found.throughput - check.simulated_throughput) + check.throughput_half_width < 0.01 * found.throughput
    assert json.loads(json.dumps(found.to_dict()))["check"] == vars(check)
    assert unchecked.to_dict()["check"] is None


@pytest.mark.parametrize(("figure", "factor"), [("throughput", 1.015), ("throughput", 0.985), ("wip", 1.05)])
@pytest.mark.parametrize("seed", range(3))
def test_an_error_just_beyond_the_tolerance_is_replaced(figure, factor, seed):
    truth = evaluate(PLAIN, "simulation")
    wrong = replace(evaluate(PLAIN, check=False), **{figure: factor * getattr(truth, figure)})
    found = check_by_simulation(wrong, seed=seed)
    assert (found.method, found.check.outcome) == ("simulation", "replaced")
    assert found.throughput == pytest.approx(truth.throughput, rel=0.005)
    assert found.notes[0].startswith("Simulated, because the decomposition was off by")


def test_an_approximation_that_did_not_converge_is_replaced():
    found = check_by_simulation(replace(evaluate(PLAIN, check=False), converged=False))
    assert (found.method, found.converged) == ("simulation", True)
    assert found.notes == ("Simulated, because the decomposition did not converge.",)


@pytest.mark.slow
def test_a_check_that_cannot_converge_keeps_the_decomposition_and_says_so():
    once_in_an_age = serial([(1, 1e13, 1e12), (1, 100, 10)], [5])
    found = evaluate(once_in_an_age)
    assert (found.method, found.check.outcome) == ("decomposition", "inconclusive")
    assert "could not confirm the throughput" in found.notes[0]


def test_a_line_that_the_simulator_refuses_says_that_it_is_unchecked():
    found = evaluate(serial([(1e6, 1e-3, 1e-4)] * 2, [5]))
    assert found.check is None
    assert "could not be checked" in found.notes[0]


def test_a_deadlock_is_still_named():
    rows = [station(name, 1, 100, 10) for name in "ABCD"]
    links = [link("A", "B", 5, priority=1), link("B", "C", 5, share=0.8), link("B", "D", 5, share=0.2)]
    with pytest.raises(DeadlockError):
        evaluate(Line(rows, [*links, link("D", "B", 5, priority=2)]))


def test_the_black_box_never_simulates(monkeypatch):
    monkeypatch.setattr(checking, "_start", None)
    results = [evaluate(PLAIN, check=False), evaluate(PLAIN, "decomposition"), evaluate(PLAIN, "ddx")]
    assert [result.check for result in [*results, evaluate_many(PLAIN, [[6, 12]])[0]]] == [None] * 4


@pytest.mark.slow
def test_improvements_are_simulated_only_where_the_throughput_was_wrong(monkeypatch):
    assert improvements(PLAIN)[0].half_width is None
    wrong_wip = check_by_simulation(replace(evaluate(PLAIN, check=False), wip=1))
    assert checking.comparison_method(wrong_wip) == "decomposition"
    monkeypatch.setattr(checking, "PARAMS", replace(checking.PARAMS, throughput_tolerance=1e-6, short_seconds=0.01))
    assert improvements(PLAIN)[0].half_width is not None
