"""Run lengths, intervals, seeds, deadlocks and bad options."""

import joblib
import numpy as np
import pytest

from evaluator import (
    DeadlockError,
    InputError,
    Line,
    evaluate,
    evaluate_many,
    simulate,
    simulate_many,
    simulation_seconds,
)
from evaluator.simulation import api
from tests.support.simulated_lines import TEXTBOOK, link, rework_line, station

SERIAL = Line([TEXTBOOK] * 4, [5, 5, 5])


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"precision": 0.01}, {"parts": 40_000, "replications": 2}])
def test_intervals_cover_the_truth(options):
    """The rare mode is a tenth as costly as the common one, but gives most of the spread."""
    machine = {"cycle_time": 1, "failures": [{"mtbf": 20, "mttr": 2}, {"mtbf": 5_000, "mttr": 50}]}
    line = Line([machine, station()], [0], model="continuous")
    results = [simulate(line, seed=seed, n_jobs=1, **options) for seed in range(100)]
    covered = [abs(result.throughput - 1 / 1.36) <= result.half_width for result in results]
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("precision", [0.02, 0.001])
def test_reaches_the_precision(precision):
    result = simulate(SERIAL, precision=precision)
    assert result.converged and result.method == "simulation" and result.notes == ()
    assert precision / 10 < result.half_width / result.throughput <= precision


@pytest.mark.slow
@pytest.mark.parametrize("line", [SERIAL, rework_line(), rework_line(model="continuous")])
def test_results_depend_on_the_seed_and_not_on_the_workers(line):
    options = {"parts": 20_000 if line.shape == "network" else 2_000_000, "replications": 12}
    one = simulate(line, seed=5, n_jobs=1, **options)
    assert simulate(line, seed=5, n_jobs=2, **options) == one
    assert simulate(line, seed=6, n_jobs=1, **options).throughput != one.throughput


@pytest.mark.slow
@pytest.mark.parametrize("config", [{"prefer": "processes"}, {"backend": "loky"}, {"backend": "multiprocessing"}])
def test_a_users_joblib_configuration_changes_nothing(config):
    designs = [[5, 5, 5], [1, 2, 3]]
    with joblib.parallel_config(**config):
        single, batch = simulate(SERIAL, parts=300_000, n_jobs=2), simulate_many(SERIAL, designs, n_jobs=2)
    assert single == simulate(SERIAL, parts=300_000, n_jobs=1)
    assert batch[1] == simulate_many(SERIAL, designs, n_jobs=1)[1]


@pytest.mark.slow
def test_a_design_does_not_depend_on_the_other_rows():
    designs = [[5, 5, 5], [0, 40, 2], [9, 9, 9]]
    assert simulate_many(SERIAL, designs, n_jobs=2)[0] == simulate(SERIAL)
    forward, backward = (evaluate_many(SERIAL, rows, "simulation").throughput for rows in (designs, designs[::-1]))
    assert forward.tolist() == backward[::-1].tolist()
    assert len(simulate_many(SERIAL, [])) == 0


def test_common_random_numbers_show_gains_far_below_the_half_width():
    results = simulate_many(SERIAL, [[5, size, 5] for size in range(60, 66)], precision=0.01)
    gains = np.diff(results.throughput)
    assert (gains > 0).all() and (gains < results.half_width[0] / 5).all()


def test_the_time_unit_changes_nothing():
    slow = Line([{key: 60 * time for key, time in TEXTBOOK.items()}] * 4, [5, 5, 5])
    assert simulate(slow).throughput * 60 == pytest.approx(simulate(SERIAL).throughput, rel=1e-9)


@pytest.mark.parametrize("model", ["deterministic", "continuous"])
@pytest.mark.parametrize("capacity", [0, 500, 10_000_000])
def test_machines_that_never_fail_fill_the_buffers_before_the_slowest(model, capacity):
    result = simulate(Line([{"cycle_time": time} for time in (1, 1.01, 1)], [capacity] * 2, model=model))
    assert result.converged and result.bottleneck == "M2"
    assert result.throughput == pytest.approx(1 / 1.01)
    assert result.levels == pytest.approx((capacity, 0), rel=1e-3, abs=0.01)


def test_a_huge_buffer_fills_only_if_the_whole_line_before_it_is_faster():
    """M2 and M3 are each faster than M1 and M4, but not when they stop each other."""
    result = simulate(Line([{"cycle_time": 1.12}, TEXTBOOK, TEXTBOOK, {"cycle_time": 1.15}], [10**7, 0, 10**7]))
    assert result.converged and result.throughput == pytest.approx(1 / 1.2, rel=0.01)
    assert result.levels[0] == pytest.approx(10**7, rel=1e-4) and result.levels[2] < 1000


def test_the_planned_work_grows_with_the_square_of_the_precision():
    assert simulation_seconds(SERIAL, 0.0001) == pytest.approx(4 * simulation_seconds(SERIAL, 0.0002), rel=0.03)


def test_a_rare_failure_lengthens_the_run():
    result = simulate(Line([{"cycle_time": 1, "mtbf": 1e6, "mttr": 2e4}], []), precision=0.01)
    assert result.converged and abs(result.throughput - 1 / 1.02) < 2 * result.half_width


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "options", "truth", "reason"),
    [
        (Line([{"cycle_time": 1, "mtbf": 1e12, "mttr": 1e11}], []), {}, 1 / 1.1, "rarest failure"),
        (Line([TEXTBOOK], []), {"parts": 10, "replications": 1}, 1 / 1.1, "rarest failure"),
        (Line([TEXTBOOK], []), {"precision": 1e-6}, 1 / 1.1, "more work"),
        (Line([TEXTBOOK] * 2, [10**7]), {}, 1 / 1.1, "drifting"),
    ],
)
def test_a_run_that_is_cut_short_says_why_and_widens_its_interval(monkeypatch, line, options, truth, reason):
    monkeypatch.setattr(api, "_SECONDS", 0.3)
    result = simulate(line, **options)
    assert not result.converged and reason in " ".join(result.notes)
    assert abs(result.throughput - truth) < 1.5 * result.half_width


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        *({"model": model} for model in ("deterministic", "synchronous", "exponential", "continuous")),
        {"failure_clock": "calendar"},
        {"failure_clock": "calendar", "model": "continuous"},
    ],
)
def test_a_deadlock_names_the_machines_in_it(settings):
    assert simulate(rework_line(**settings), precision=0.02).throughput > 0.3
    for run in (simulate, lambda line: evaluate(line, "simulation")):
        with pytest.raises(DeadlockError, match="priority") as caught:
            run(rework_line(returning_first=False, **settings))
        assert caught.value.machines == ("M2", "M3", "M5")


@pytest.mark.parametrize("model", ["deterministic", "continuous"])
def test_a_deadlock_is_found_while_another_branch_keeps_producing(model):
    rework = rework_line(returning_first=False, model=model)
    line = Line([*rework.to_dict()["machines"], station()], [*rework.buffers, link(7, 4, 3)], model=model)
    with pytest.raises(DeadlockError, match="M2, M3, M5 wait"):
        simulate(line)


def test_a_design_that_deadlocks_is_nan_in_a_batch():
    results = simulate_many(rework_line(), [[3] * 6, [0] * 6], precision=0.02)
    assert np.isnan(results.throughput).tolist() == [False, True]
    assert results.converged.tolist() == [True, False]


def test_batches_that_split_the_pallets_between_them_deadlock():
    with pytest.raises(DeadlockError, match="population"):
        simulate(Line([station(batch=3), station(batch=4)], [4, 4], population=5))


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_every_method_names_the_machines_that_wait_for_a_whole_batch(method):
    line = Line([station(batch=3), station(batch=4)], [6, 6], model="exponential", population=5)
    with pytest.raises(DeadlockError, match=r"M1, M2 wait .* whole batch"):
        evaluate(line, method)


@pytest.mark.parametrize("buffers", [[3, 3], [link(1, 3, 3), link(2, 3, 3)]])
def test_synchronous_machines_that_never_fail_make_a_part_each_cycle(buffers):
    assert simulate(Line([{"p": 0}] * 3, buffers, model="synchronous")).throughput == 1


def test_the_levels_of_a_loop_add_up_to_its_population():
    result = simulate(Line([TEXTBOOK] * 3, [9, 20, 14], model="synchronous", population=21), precision=0.02)
    assert sum(result.levels) == pytest.approx(21, rel=1e-12)


def test_progress_rises_to_one_and_can_stop_the_run():
    heard = []
    simulate_many(SERIAL, [[1, 2, 3], [3, 2, 1]], progress=heard.append)
    assert heard == sorted(heard) and 0 < heard[0] < 0.1 and heard[-1] == 1

    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(SERIAL, parts=10**12, n_jobs=2, progress=interrupt)


@pytest.mark.parametrize(
    "options",
    [{"precision": 0}, {"precision": "1%"}, {"seed": -1}, {"parts": 0.5}, {"replications": 0}, {"n_jobs": 0}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate(SERIAL, **options)


def test_a_line_on_which_one_part_takes_endless_work_is_refused():
    with pytest.raises(InputError, match="time units"):
        simulate(Line([{"cycle_time": 1, "mtbf": 1e-9, "mttr": 1e-9}], []))


@pytest.mark.slow
def test_the_wip_between_equally_fast_machines_is_run_for_too():
    slow = {"cycle_time": 30, "mtbf": 40_000, "mttr": 200}
    line = Line([slow, {"cycle_time": 12, "mtbf": 90_000, "mttr": 100}, slow], [20, 20])
    long_run = simulate(line, parts=10_000_000, replications=16, seed=99).wip
    assert [simulate(line, seed=seed).wip for seed in range(4)] == pytest.approx([long_run] * 4, rel=0.025)
