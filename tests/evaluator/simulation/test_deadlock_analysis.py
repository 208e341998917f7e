"""Designs that can deadlock, against runs that are given every chance to, and the remedy that each deadlock names."""

import random

import numpy as np
import pytest

from evaluator import DeadlockError, InputError, Line
from evaluator.simulation import Run, can_deadlock
from tests.support.simulated_lines import random_network, rework_line, station
from tests.support.sketches import random_plant, sketch

FORK = {"F": {"disassembly": True}, "J": {"assembly": True}}
HALF = {"share": 0.5}


def _erratic(table):
    """Stops far longer than it takes to fill the buffers, so that a run visits the corners."""
    return Line.from_dict(table | {"machines": [each | {"mtbf": 20, "mttr": 10} for each in table["machines"]]})


def _deadlock(line, design, parts=2_000):
    try:
        Run(line, design, replications=8).extend(parts)
    except DeadlockError as error:
        return str(error)
    return None


def _rework(back, top=None, **machines):
    links = {"A M": {"priority": 2}, "M T": {}, "T Z": HALF, "T R": HALF, "R M": {"priority": 1, **back}}
    return sketch(links, top, **machines)


def _branches(pallets, **machines):
    links = {"A S": {}, "S L": HALF, "S R": HALF, "L M": {"priority": 2}, "R M": {}, "M A": {"pallets": pallets}}
    return sketch(links, **machines)


# A line, a design that deadlocks, one just beside it that cannot, and words of the remedy.
EDGES = {
    "no place for rework": (_rework({}), [1, 1, 1, 1, 0], [1, 1, 1, 1, 1], "enlarge"),
    "a batch in a rework loop": (_rework({}, T={"batch": 3}), [1, 3, 3, 3, 1], [1, 3, 3, 3, 3], "enlarge"),
    "a batch on one branch": (
        sketch("F O,O J,F J", O={"batch": 5}, **FORK),
        [5, 5, 3],
        [5, 5, 4],
        "J lacks parts from OJ while FJ is full; enlarge FJ",
    ),
    "a quantity on each branch": (
        sketch(
            {"F P": {"quantity": 2}, "P O": {}, "O J": {}, "F J": {"quantity": 2}},
            P={"assembly": True},
            O={"batch": 3},
            **FORK,
        ),
        [2, 3, 3, 4],
        [2, 3, 3, 5],
        "enlarge FJ",
    ),
    "batches behind a split on one branch": (
        sketch(
            {"F S": {}, "S L": HALF, "S R": HALF, "L M": {}, "R M": {}, "M J": {}, "F J": {}},
            L={"batch": 3},
            R={"batch": 3},
            **FORK,
        ),
        [3] * 7,
        [3] * 6 + [4],
        "enlarge FJ",
    ),
    "pallets that fill a short branch": (_branches(8), [1, 1, 5, 1, 5, 1], [1, 2, 5, 1, 5, 1], "8 pallets of MA fill"),
}


@pytest.mark.parametrize("name", EDGES)
def test_one_place_separates_a_deadlock_from_safety(name):
    table, risky, safe, remedy = EDGES[name]
    table["buffers"] = [buffer | {"capacity": 9} for buffer in table["buffers"]]
    line = _erratic(table)
    assert can_deadlock(line, [risky, safe]).tolist() == [True, False]
    assert remedy in _deadlock(line, risky)
    assert _deadlock(line, safe) is None


@pytest.mark.parametrize(("pallets", "risky"), [(4, True), (5, False)])
def test_pallets_can_be_stranded_before_the_ovens_of_two_branches(pallets, risky):
    line = _erratic(_branches(pallets, L={"batch": 3}, R={"batch": 3}))
    assert can_deadlock(line, [line.capacities]) == [risky]
    assert ("add pallets" in (_deadlock(line, line.capacities) or "")) == risky


@pytest.mark.parametrize("model", ["deterministic", "synchronous", "exponential", "continuous"])
def test_a_rework_loop_is_safe_if_its_parts_go_first(model):
    designs = [[2] * 6, [500] * 6]
    assert not can_deadlock(rework_line(model=model), designs).any()
    assert can_deadlock(rework_line(returning_first=False, model=model), designs).all()


def test_few_pallets_cannot_fill_a_rework_loop_whatever_its_priorities():
    links = {"A M": {}, "M T": {}, "T Z": HALF, "T R": HALF, "R M": {"priority": 2}, "Z A": {"pallets": 8}}
    line, designs = _erratic(sketch(links)), [[3, 2, 3, 2, 1, 3], [3, 2, 3, 2, 2, 3]]
    assert can_deadlock(line, designs).tolist() == [True, False]
    assert [_deadlock(line, design) is None for design in designs] == [False, True]


def test_serial_lines_and_plain_loops_are_safe():
    assert not can_deadlock(Line([station(batch=3), station(batch=4)]), [[4]]).any()
    assert not can_deadlock(Line([station()] * 3, [1] * 3, population=5), [[1, 1, 1]]).any()
    assert can_deadlock(Line([station(batch=3), station(batch=4)], [4, 4], population=5), [[4, 4]]).all()


def _tight_plant(seed):
    rng = random.Random(seed)
    table = random_plant(rng).to_dict()
    for machine in table["machines"]:
        machine["batch"] = rng.choice([1, 1, 1, 1, 2, 3])
    for buffer in table["buffers"]:
        buffer |= {"capacity": 20} | ({"pallets": rng.randint(3, 14)} if "pallets" in buffer else {})
        buffer |= HALF if "share" in buffer else {}
    line = Line.from_dict(table)
    return line, np.array(line.least_capacities) + [rng.choice([0, 0, 1, 2]) for _ in line.buffers]


@pytest.mark.slow
def test_no_run_deadlocks_on_a_design_that_passes():
    verdicts = []
    for seed in range(400, 460):
        try:
            network = random_network(seed, [0, 1, 1, 2])
            line, design = _tight_plant(seed) if seed % 3 else (network, network.capacities)
            verdicts.append((can_deadlock(line, [design])[0], _deadlock(line, design, 500) is not None))
        except InputError as error:
            assert "do not fit" in str(error)
    assert (False, True) not in verdicts
    assert 0 < verdicts.count((True, False)) < verdicts.count((True, True)) < verdicts.count((False, False))
