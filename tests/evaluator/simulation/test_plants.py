"""The keys of a plant: closed forms, and what must hold for any combination of them."""

import random

import numpy as np
import pytest

from evaluator import InputError, Line, simulate
from evaluator.line import pallet_loops
from evaluator.simulation.engine import Tally
from evaluator.simulation.events.engine import Events
from evaluator.simulation.layout import lay_out
from evaluator.simulation.recursion import Program
from evaluator.simulation.rounds import plan_rounds, repeats_of
from tests.support.simulated_lines import station
from tests.support.sketches import random_plant, sketch, sketched

LOTS = {"products": [{"name": "A", "lot": 3}, {"name": "B", "lot": 2}]}
SHARES = ("working", "down", "setup", "off_shift", "starved", "blocked")


def _single(top=None, **keys):
    return Line([{"cycle_time": 1, **keys}], [], **top or {})


@pytest.mark.parametrize(
    ("line", "known"),
    [
        (sketched({"A B": {"travel_time": 10}}), 0.3),
        (sketched({"A B": {"travel_per_place": 2, "capacity": 7}}), 0.5),
        (sketched({"A B": {}, "B A": {"pallets": 1}}, A={"cycle_time": 2}, B={"cycle_time": 3}), 0.2),
        (_single(planned_stops=[{"every": 10, "duration": 5}]), 10 / 15),
        (_single(planned_stops=[{"every": 10, "duration": 5}, {"every": 4, "duration": 2}], count=2), 1),
        (_single(planned_stops=[{"every": 50_000, "duration": 5_000}]), 10 / 11),
        (_single(LOTS, cycle_times={"B": 2}, changeover=4), 5 / 15),
        (_single(LOTS, changeover={"A": {"B": 5}}), 0.5),
        (_single(LOTS, cycle_times={"B": 2}, changeover=4, batch=5), 0.5),
        (sketched({"A J": {}, "B J": {"quantity": 3}}, J={"assembly": True}), 1 / 3),
    ],
)
def test_closed_forms(line, known):
    result = simulate(line, n_jobs=1)
    assert result.converged and result.throughput == pytest.approx(known, rel=5e-4)


def test_stations_on_shifts_that_do_not_overlap_pass_on_a_buffer_and_a_part_a_day():
    shifts = {"A": {"shifts": "06:00-14:00"}, "B": {"shifts": "14:00-22:00"}}
    result = simulate(sketched({"A B": {"capacity": 100}}, {"time_unit": "min"}, **shifts), n_jobs=1)
    assert result.throughput_per_week == pytest.approx(7 * 101)
    assert result.working == pytest.approx([101 / 1440] * 2) and result.off_shift == pytest.approx([2 / 3] * 2)
    assert [result.blocked[0], result.starved[1]] == pytest.approx([379 / 1440] * 2)


def test_common_shifts_leave_the_rate_as_it_is():
    machines, hours = [station(), station(0.9)], {"time_unit": "min", "shifts": "06:00-18:00"}
    plain, halved = (simulate(Line(machines, [3], **top), n_jobs=1) for top in ({}, hours))
    assert (halved.throughput, halved.wip) == pytest.approx((plain.throughput, plain.wip))
    assert halved.starved == pytest.approx(np.array(plain.starved) / 2)


def test_three_machines_share_one_repairer():
    """Of the time, 0 to 3 machines are down in the ratio 4 : 6 : 6 : 3."""
    result = simulate(_single({"crews": {"Fitter": 1}}, count=3, mtbf=20, mttr=10, crew="Fitter"), n_jobs=1)
    assert abs(result.throughput - 30 / 19) < 2 * result.half_width
    assert result.crew_load["Fitter"] == pytest.approx(15 / 19, abs=0.005)
    assert result.awaiting_crew[0] == pytest.approx(12 / 19 / 3, abs=0.005)


@pytest.mark.parametrize("model", ["deterministic", "continuous"])
def test_scrap_thins_the_flow(model):
    result = simulate(
        sketched("A B", {"model": model}, A={"scrap_rate": 0.2}, B={"cycle_time": 0.5, "scrap_rate": 0.5})
    )
    assert result.throughput == pytest.approx(0.4, rel=0.005) and result.yield_fraction == pytest.approx(0.4)


def test_reversing_a_buffer_of_a_fluid_keeps_the_throughput_and_mirrors_its_level():
    top, machines = {"model": "continuous"}, {"A": station(0.9), "B": station(), "C": station(1.1, mttr=3)}

    def run(links, **middle):
        return simulate(sketched(links, top, **machines | {"B": station(**middle)}), n_jobs=1)

    serial, joined, parted = run("A B,B C"), run("A B,C B", assembly=True), run("B A,B C", disassembly=True)
    assert [joined.throughput, parted.throughput / 2] == pytest.approx([serial.throughput] * 2, rel=0.004)
    assert joined.levels == pytest.approx((serial.levels[0], 3 - serial.levels[1]), abs=0.02)
    assert parted.levels == pytest.approx((3 - serial.levels[0], serial.levels[1]), abs=0.02)


def test_a_quantity_only_rescales_a_branch_of_a_fluid():
    def run(scale):
        links = {"A J": {}, "B J": {"quantity": scale, "capacity": 3 * scale}}
        machines = {"A": station(), "B": station(1 / scale), "J": station(0.9, assembly=True)}
        return simulate(sketched(links, {"model": "continuous"}, **machines), parts=2_000, n_jobs=1)

    assert run(4).throughput == pytest.approx(run(1).throughput)


def test_empty_pallets_are_no_wip():
    links = {"A B": {}, "B A": {"pallets": 3, "capacity": 1}}
    for count in (1, 2):  # The second is too quick to matter, but takes the line to the other engine.
        result = simulate(sketched(links, A={"cycle_time": 4}, B={"count": count}), n_jobs=1)
        assert result.wip == pytest.approx(1.25, rel=1e-3) and result.lead_time == pytest.approx(5, rel=1e-3)


def test_an_assembly_has_the_product_of_its_first_input():
    top = {"products": [{"name": "A", "lot": 1}, {"name": "B", "lot": 1}]}
    line = sketched({"L J": {"quantity": 2}, "R J": {}}, top, J={"assembly": True})
    assert simulate(line, n_jobs=1).throughput_by_product == pytest.approx({"A": 0.5, "B": 0}, rel=1e-3)


def test_a_run_covers_whole_rounds_of_long_lots():
    top = {"products": [{"name": "A", "lot": 5_000}, {"name": "B", "lot": 2_000}]}
    result = simulate(sketched("A B", top, A={"scrap_rate": 0.01}, B={"cycle_time": 2, "changeover": 70}), n_jobs=1)
    assert result.converged and result.throughput == pytest.approx(6_930 / 14_000, rel=2e-4)
    assert result.throughput_by_product["A"] == pytest.approx(result.throughput * 5 / 7, rel=1e-3)


def test_a_round_of_lots_that_no_run_could_cover_is_named():
    top = {"products": [{"name": name, "lot": 10**7} for name in "ABCDEFGHIJ"]}
    result = simulate(sketched("A B", top, A={"count": 2, "cycle_times": {"J": 9}}), parts=1_000, n_jobs=1)
    assert not result.converged and "rounds of the products" in " ".join(result.notes)
    assert result.half_width >= result.throughput


def test_a_conveyor_too_long_to_follow_is_refused():
    with pytest.raises(InputError, match="lower their capacities"):
        simulate(sketched({"A B": {"capacity": 10**7, "travel_time": 1}}, A={"count": 2}), n_jobs=1)


def _varied_plant(seed):
    """With batches, uneven times and the calendar clock too."""
    rng = random.Random(seed)
    table = random_plant(rng).to_dict()
    for machine in table["machines"]:
        machine |= rng.choice([{}, {}, {"cycle_cv": 0.4}, {"repair_cv": 2}, {"repair_cv": 0}])
        machine["batch"] = 2 if seed % 3 == 0 and not machine.get("assembly") and rng.random() < 0.3 else 1
    for buffer in table["buffers"]:
        buffer |= {"pallets": buffer["pallets"] + 2 * (seed % 3 == 0)} if "pallets" in buffer else {}
    return Line.from_dict(table | {"failure_clock": "calendar" if seed % 4 == 0 else "working"})


def _layout(line):
    pallets = [buffer.pallets or 0 for buffer in line.buffers]
    pallets[-1] += line.population or 0
    return lay_out(line, np.array(line.capacities, dtype=float), np.array(pallets, dtype=float))


@pytest.mark.parametrize("seed", range(40))
def test_parts_and_pallets_are_conserved(seed):
    line = _varied_plant(seed)
    engine = Events(_layout(line), seed, range(1))
    assert engine.advance(500)
    (run,), (buffers,), (machines,), _, (made,), *_ = engine.state
    batch = np.array([machine.batch for machine in line.machines])[machines["station"]]
    begun = np.bincount(machines["station"], machines["begun"] * batch)
    busy = np.bincount(machines["station"], batch * (machines["status"] == 0) + machines["unrouted"])
    came = buffers["taken"] + buffers["content"]
    for i, (machine, inputs, outputs) in enumerate(zip(line.machines, line.inputs, line.outputs)):
        taken = [buffers["taken"][b] / line.buffers[b].quantity for b in inputs]
        assert all(total == begun[i] for total in (taken if machine.assembly or not inputs else [sum(taken)]))
        given = came[list(outputs)]
        for total in given if machine.disassembly or not outputs else [given.sum()]:
            assert total == pytest.approx(
                (begun - busy)[i] * (1 - machine.scrap_rate), rel=0.15 * bool(machine.scrap_rate)
            )
    for loop in pallet_loops(line):
        source = line.links[loop.track][0]
        handed_back = machines["unrouted"][machines["station"] == source].sum()
        on_line = buffers["content"] @ loop.per_place + busy @ loop.per_part - handed_back
        assert on_line == pytest.approx(line.buffers[loop.track].pallets)
    assert made.sum() == run["good"] * bool(line.products)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_shares_of_time_add_up_to_one_and_the_idle_ones_are_as_measured(seed):
    line = _varied_plant(seed)
    result = simulate(line, parts=2_000, replications=8, n_jobs=1)
    shares = np.array([getattr(result, name) for name in SHARES])
    assert (shares >= 0).all() and shares.sum(axis=0) == pytest.approx(1, abs=1e-9)
    assert sum(result.throughput_by_product.values()) == pytest.approx(result.throughput * bool(line.products))
    # These are what is left of the time once the others are worked out, so a direct count checks them all.
    layout = _layout(line)
    engine = Events(layout, seed + 1, range(8), pace=layout.week / 2_000)
    engine.advance(4_000)
    totals = _tally(engine)
    per_machine = totals.time.sum() * layout.stations["machines"] / (1 if layout.week else line.schedule.share)
    assert (totals.starved + totals.blocked).sum(axis=0) / per_machine == pytest.approx(
        shares[4:].sum(axis=0), abs=0.03
    )


def _tally(engine):
    return Tally(*(column[0] for column in engine.tally(*(array[None] for array in engine.state))))


def _orderly_plant(seed):
    """Feeders, a fork, nested pallets, conveyors, products and planned stops, but nothing that changes the order."""
    rng = random.Random(seed)
    links = {"A B": {}, "B C": {}, "C E": {}, "B D": {}, "D E": {}, "E F": {}, "G F": {"quantity": 2}, "F H": {}}
    links |= {"I G": {"quantity": rng.choice([1, 3])}, "F A": {"pallets": rng.randint(2, 9)}, "E B": {"pallets": 4}}
    for keys in links.values():
        keys |= {"capacity": rng.randint(4, 6), **rng.choice([{}, {}, {"travel_time": 2.3}])}
    links["F H"] = {"capacity": rng.choice([0, 2])}
    extras = [{}, {"changeover": 1.7}, {"cycle_times": {"B": 1.9}}, {"cycle_cv": 1}, {"cycle_cv": 0.3}]
    extras.append({"planned_stops": [{"every": 7, "duration": 3.1}]})
    machines = {name: station(rng.uniform(0.5, 1.5), **rng.choice(extras)) for name in "ABCDEFGHI"}
    machines["B"]["disassembly"] = machines["E"]["assembly"] = machines["F"]["assembly"] = True
    machines["G"]["assembly"] = True
    return Line.from_dict(sketch(links, LOTS, **machines))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_the_recursion_and_the_events_agree_on_lines_that_keep_their_order(seed):
    line = _orderly_plant(seed)
    layout = _layout(line)
    rounds = plan_rounds(layout, repeats_of(line))
    engines = Program(layout, rounds)(seed, range(8)), Events(layout, seed, range(8))
    assert all(engine.advance(3_000) for engine in engines)
    lanes, events = map(_tally, engines)
    # The recursion may start the pallets elsewhere, or have them travel first.
    alike = not (rounds.head_start.any() or any(line.buffers[b].is_conveyor for b in line.tracks))
    assert lanes.time.sum() == pytest.approx(events.time.sum(), rel=1e-9 if alike else 0.02)
    for name in ("held", "levels", "flows", "starved", "blocked", "working", "setup", "products"):
        ours, theirs = (getattr(totals, name).sum(axis=0) / totals.time.sum() for totals in (lanes, events))
        assert ours == pytest.approx(theirs, rel=0.03, abs=0.02), name
