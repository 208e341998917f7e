"""Where parts and pallets go, and the lines on which they cannot."""

import random
from itertools import product

import numpy as np
import pytest

from evaluator import DeadlockError, InputError, Line, evaluate, evaluate_many
from evaluator.line import pallet_loops
from evaluator.line.flows import entry_rates, flows_per_entry, has_one_pace, visits_per_entry
from evaluator.line.gridlock import gridlock
from tests.support.sketches import random_plant, sketch, sketched

JOIN, FORK, SCRAP = {"assembly": True}, {"disassembly": True}, {"scrap_rate": 0.1}
HALF, TRACK = {"share": 0.5}, {"pallets": 2}
DIAMOND = {"A B": {}, "A C": {}, "B D": {}, "C D": {}}
BRANCHES = DIAMOND | {"A B": HALF, "A C": HALF}
REWORK = {"A B": {"priority": 2}, "B C": {}, "C D": {"share": 0.8}, "C R": {"share": 0.2}, "R B": {}}
CHAIN = {"A B": {}, "B C": {}, "C D": {}}


def test_a_feeder_makes_up_for_its_quantity_and_its_scrap():
    line = sketched({"A C": {}, "B C": {"quantity": 3}, "C D": {}}, C=JOIN | SCRAP, B={"scrap_rate": 0.25})
    visits = visits_per_entry(line) @ entry_rates(line)
    assert visits / visits[0] == pytest.approx([1, 1, 4, 0.9]) and has_one_pace(line)
    assert not has_one_pace(sketched("A C,B C"))


def test_on_any_plant_each_station_passes_on_what_it_takes():
    rng = random.Random(2)
    for line in (random_plant(rng, 4) for _ in range(60)):
        made, flows = visits_per_entry(line) @ entry_rates(line), flows_per_entry(line) @ entry_rates(line)
        for machine, rate, inputs, outputs in zip(line.machines, made, line.inputs, line.outputs):
            taken, given = [flows[b] / line.buffers[b].quantity for b in inputs], [flows[b] for b in outputs]
            assert not inputs or np.allclose(taken if machine.assembly else sum(taken), rate)
            good = rate * (1 - machine.scrap_rate)
            assert not outputs or np.allclose(given if machine.disassembly else sum(given), good)
        assert all(flows[b] == pytest.approx(made[line.links[b][1]]) for b in line.tracks)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sketch(DIAMOND, A=FORK, B=SCRAP, D=JOIN), "machine D: its inputs BD and CD cannot flow at the same rate"),
        (sketch(DIAMOND | {"C D": {"quantity": 2}}, A=FORK, D=JOIN), "BD and CD cannot flow at the same rate"),
        (sketch(DIAMOND | {"A B": {"share": 0.6}, "A C": {"share": 0.4}}, D=JOIN), "cannot flow at the same rate"),
        (sketch(BRANCHES, D=JOIN), "machine D: its inputs BD and CD flow at the same rate only on average"),
        (sketch(DIAMOND, A=FORK, B=SCRAP, C=SCRAP, D=JOIN), "only on average"),
        (sketch(REWORK, B=JOIN), "machine B can never start: as an assembly it needs a part from RB"),
        (sketch("A B,B C,C B,C D", C=FORK), "parts that come back to C multiply without end"),
    ],
)
def test_flows_that_cannot_balance_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        Line.from_dict(data)


@pytest.mark.parametrize(
    "data",
    [
        sketch(BRANCHES, {"model": "continuous"}, D=JOIN),
        sketch(DIAMOND, A=FORK | SCRAP, D=JOIN | SCRAP),
        sketch(REWORK | {"A D": {}}, A=FORK, D=JOIN),
        sketch(BRANCHES | {"D E": {}, "A2 E": {}}, B=SCRAP, E=JOIN),
        sketch("A C,A D,B C,B D", A=FORK, B=FORK | SCRAP, C=JOIN, D=JOIN),
    ],
)
def test_flows_that_always_balance_are_accepted(data):
    assert entry_rates(Line.from_dict(data)).min() > 0


@pytest.mark.parametrize(
    ("data", "carried"),
    [
        (sketch(CHAIN | {"C B": TRACK}, A=SCRAP, C=SCRAP), ["BC CB"]),
        (sketch(CHAIN | {"D A": TRACK, "C B": TRACK}), ["AB BC CD DA", "BC CB"]),
        (sketch(CHAIN | {"C A": TRACK, "D B": TRACK}), ["AB BC CA", "BC CD DB"]),
        (sketch(CHAIN | {"B A": TRACK, "C B": TRACK}), ["AB BA", "BC CB"]),
        (sketch(BRANCHES | {"D A": TRACK}), ["AB AC BD CD DA"]),
        (sketch(BRANCHES | {"B D": {}, "D E": {}, "E D": TRACK}), ["DE ED"]),
        (sketch(REWORK | {"D A": TRACK}), ["AB BC CD CR RB DA"]),
        (sketch(REWORK | {"D A": TRACK, "C B": TRACK}), ["AB BC CD CR RB DA", "BC CB"]),
        (sketch(CHAIN | {"F C": {"quantity": 2}, "D A": TRACK}, C=JOIN, F=SCRAP), ["AB BC CD DA"]),
        (sketch(CHAIN | {"B X": {}, "D A": TRACK}, B=FORK), ["AB BC CD DA"]),
    ],
)
def test_pallets_ride_through_their_own_stretch(data, carried):
    line = Line.from_dict(data)
    for loop, names in zip(pallet_loops(line), carried, strict=True):
        assert loop.per_place.tolist() == [buffer.name in names.split() for buffer in line.buffers]


def test_the_branches_of_a_fork_share_a_pallet():
    (loop,) = pallet_loops(sketched(DIAMOND | {"D A": TRACK}, A=FORK, D=JOIN))
    assert loop.per_place == pytest.approx([0.5, 0.5, 0.5, 0.5, 1])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sketch(CHAIN | {"D A": TRACK}, B=SCRAP), r"DA: a route would lose or make pallets .*B has scrap_rate 0\.1"),
        (sketch(BRANCHES | {"B A": TRACK}), "BA: a route would lose or make pallets .*routes part at A"),
        (sketch(BRANCHES | {"D B": TRACK}), "DB: a route would lose or make pallets"),
        (sketch(REWORK | {"C A": TRACK}), "CA: a route would lose or make pallets .*come together at B"),
        (sketch(REWORK | {"D B": TRACK}), "DB: a route would lose or make pallets"),
        (sketch(CHAIN | {"A D": TRACK}), "AD: a route would lose or make pallets .*do not flow from the one"),
        (sketch(CHAIN | {"B C": {"quantity": 2}, "D A": TRACK}, C=JOIN), "DA: a route would lose or make pallets"),
        (sketch(CHAIN | {"C B": {"pallets": 8}}), "CB: pallets is 8, which do not fit: their loop has room for 8"),
        (sketch(CHAIN | {"C B": TRACK}, C={"batch": 3}), "CB: pallets is 2; it must be at least 3, which C needs"),
    ],
)
def test_pallets_that_get_lost_or_do_not_fit_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        Line.from_dict(data)


def test_other_designs_must_hold_the_pallets_too():
    line = sketched(CHAIN | {"C B": {"pallets": 7}})
    with pytest.raises(InputError, match=r"capacities\[1\]: buffer CB: pallets is 7"):
        evaluate_many(line, [[3, 3, 3, 3], [3, 2, 3, 3]])
    assert line.with_capacities([3, 2, 3, 3], pallets={"CB": 6}).buffers[3].pallets == 6
    with pytest.raises(InputError, match="unknown return track 'BC'"):
        line.with_capacities(line.capacities, pallets={"BC": 6})


def test_more_pallets_than_an_inner_loop_lets_through_are_named():
    line = sketched(CHAIN | {"B C": {"capacity": 30}, "D A": {"pallets": 15}, "C B": TRACK})
    with pytest.raises(DeadlockError, match=r"DA has 15.*take out at least 2, or enlarge .*give CB more than 2"):
        evaluate(line)


def stops_for_good(line):
    """Start every machine that can, over and over. What exceeds a capacity is on the machine before it."""
    content = [buffer.pallets or 0 for buffer in line.buffers]
    for _ in range(60):
        started = False
        for i in range(len(line.machines)):
            ins, outs = ([b for b, link in enumerate(line.links) if link[end] == i] for end in (1, 0))
            if all(content[b] for b in ins) and all(content[b] <= line.capacities[b] for b in outs):
                content = [parts - (b in ins) + (b in outs) for b, parts in enumerate(content)]
                started = True
        if not started:
            return True
    return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("links", "second", "machines"),
    [(CHAIN, "C B", {}), (CHAIN, "C A", {}), (DIAMOND | {"B D": {"capacity": 9}}, "B A", {"A": FORK, "D": JOIN})],
)
def test_a_gridlock_is_found_exactly_where_playing_it_through_stops(links, second, machines):
    verdicts = []
    for outer, inner in product(range(2, 15, 2), range(1, 8, 2)):
        line = sketched(links | {"D A": {"pallets": outer}, second: {"pallets": inner}}, **machines)
        verdicts.append(gridlock(line, np.array(line.capacities)) is not None)
        assert verdicts[-1] == stops_for_good(line), (outer, inner)
    assert any(verdicts) and not all(verdicts)
