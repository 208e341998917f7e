"""The two-machine block against a finely discretised tank, and what else the loop and network methods share."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from evaluator import Line
from evaluator.decomposition.fluid.blocks.fixed_point import settle
from evaluator.decomposition.fluid.blocks.stops import add_stop, ladder, own_stops
from evaluator.decomposition.fluid.blocks.two_machines import DOWN, EXPOSED, IDLE, UP, solve_block
from evaluator.kernels.algebra import solve_linear
from evaluator.line.packing import pack


def block(rungs, stops, capacity):
    passed = np.empty((3, len(rungs)))
    return solve_block(rungs, stops, float(capacity), passed), passed


def discretised(rungs, stops, capacity, cells):
    """The level and the shares passed, from a chain whose tank moves a cell at a time. Phase 0 is up."""
    modes = range(1, len(rungs) + 1)
    shape = (cells + 1, len(rungs) + 1, len(rungs) + 1)
    rates = sparse.dok_array((np.prod(shape), np.prod(shape)))
    for state in itertools.product(*map(range, shape)):
        n, j, k = state
        starved, blocked = n == 0 and j > 0, n == cells and k > 0
        moves = [((n, 0, k), 1 / rungs[j - 1])] if j else []
        moves += [((n, j, 0), 1 / rungs[k - 1])] if k else []
        if not j and not blocked:
            moves += [((n, m, k), stops[UP, m - 1] / rungs[m - 1]) for m in modes]
            moves += [((n + 1, j, k), cells / capacity)] if k else []
        if not k:
            lost = stops[IDLE] * stops[EXPOSED, j - 1] if starved else stops[DOWN]
            moves += [((n, j, m), lost[m - 1] / rungs[m - 1]) for m in modes]
            moves += [((n - 1, j, k), cells / capacity)] if j and not starved else []
        for after, rate in moves:
            rates[np.ravel_multi_index(after, shape), np.ravel_multi_index(state, shape)] = rate
    balance = (rates - sparse.diags_array(rates.sum(axis=0))).tocsc()
    weights = np.r_[1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray())].reshape(shape)
    weights /= weights.sum()
    flow = weights[:, :, 0].sum() - weights[0, 1:, 0].sum()
    passed = [weights[0, 1:].sum(axis=1) / stops[UP], weights[-1, 0, 1:] / stops[DOWN], weights[0, 1:, 0] / stops[UP]]
    return weights.sum(axis=(1, 2)) @ np.linspace(0, capacity, cells + 1), np.array(passed) / flow


@pytest.mark.parametrize(("seed", "idle"), [(0, 0), (1, 0), (2, 1), (3, 1)])
def test_block_matches_a_discretised_tank(seed, idle):
    rungs, stops = np.array([4.0, 9.0]), np.random.default_rng(seed).uniform(0.05, 0.5, (4, 2))
    stops[IDLE] *= idle
    level, passed = block(rungs, stops, 6)
    coarse, fine = (discretised(rungs, stops, 6, cells) for cells in (100, 200))
    assert level == pytest.approx(2 * fine[0] - coarse[0], rel=2e-4)
    # The chain counts a cell's worth of time at each end as empty or full, which the extrapolation removes.
    assert passed == pytest.approx(2 * fine[1] - coarse[1], abs=2e-4)


@pytest.mark.parametrize("capacity", [0, 1e-7, 3, 1e3, 1e6])
def test_equal_machines_follow_the_closed_form(capacity):
    p, r = 0.01, 0.1
    level, passed = block(np.array([1 / r]), np.array([[p / r], [p / r], [0], [0]]), capacity)
    assert level == pytest.approx(capacity / 2)
    assert passed[:, 0] == pytest.approx([2 / (2 + capacity * (p + r))] * 3)


@pytest.mark.parametrize("seed", range(40))
def test_block_conserves_flow_and_is_reversible_at_any_scale(seed):
    rng, rungs = np.random.default_rng(seed), ladder(0.25, 4000)
    stops, capacity = np.zeros((4, len(rungs))), 10 ** rng.uniform(-3, 6)
    stops[:2] = 10 ** rng.uniform(-12, 1, (2, len(rungs))) * (rng.random((2, len(rungs))) < 0.6)
    level, passed = block(rungs, stops, capacity)
    mirrored, _ = block(rungs, stops[[DOWN, UP, IDLE, EXPOSED]], capacity)
    seen_upstream = stops[UP].sum() + stops[DOWN] @ passed[DOWN]
    assert seen_upstream == pytest.approx(stops[DOWN].sum() + stops[UP] @ passed[UP], abs=1e-10)
    assert level + mirrored == pytest.approx(capacity, rel=1e-6)


def test_a_machine_that_never_stops_keeps_the_tank_full():
    level, passed = block(np.array([10.0]), np.array([[0], [0.1], [0], [0]]), 20)
    assert (level, passed[DOWN, 0]) == pytest.approx((20, 1))


def test_stops_keep_the_mean_and_variance_of_the_delay_per_part():
    p, r = np.array([0.02, 0.1]), np.array([0.05, 0.6])
    line = Line([{"failures": [{"p": a, "r": b} for a, b in zip(p, r)]}], model="synchronous")
    rungs = ladder(0.25, 100)
    [stops] = own_stops(pack(line), rungs)
    assert stops.sum() == pytest.approx((p / r).sum())
    assert 2 * stops @ rungs == pytest.approx((p * (2 - r) / r**2).sum() - (p / r).sum() ** 2)


@pytest.mark.parametrize(("duration", "expected"), [(0.1, [1, 0, 0]), (3, [0, 0.5, 0.5]), (50, [0, 0, 1])])
def test_a_stop_goes_to_the_nearest_rungs(duration, expected):
    stops = np.zeros(3)
    add_stop(ladder(1, 4), stops, float(duration), 1.0)
    assert stops == pytest.approx(expected)


def test_elimination_matches_numpy():
    system = np.random.default_rng(0).normal(size=(7, 8))
    assert solve_linear(system.copy()) == pytest.approx(np.linalg.solve(system[:, :-1], system[:, -1]))


def test_settle_finds_a_fixed_point_that_plain_sweeps_would_creep_towards():
    seen = []

    def sweep(capacities, state):
        state += np.array([1e-3, 1e-2, 0.5]) * (capacities / 10 - state)
        seen.append(state.copy())

    assert settle(sweep, np.full(3, 0.5), np.array([3.0, 4.0, 6.0]))
    assert seen[-1] == pytest.approx([0.3, 0.4, 0.6], abs=1e-6)
    assert len(seen) < 30


def test_settle_says_when_there_is_no_fixed_point():
    def sweep(capacities, state):
        state[:] = state < 0.5

    assert not settle(sweep, np.zeros(1), np.ones(1))
