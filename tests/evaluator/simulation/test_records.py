"""The records of the event engine, and what follows from them: the log of parts, the sample week and `variation`."""

import json
import math
import random
import tracemalloc

import numpy as np
import pytest

from evaluator import DeadlockError, InputError, Line, OverloadError, simulate, variation
from evaluator.line import period_length
from evaluator.simulation import VariationRun, part_log, sample_week
from tests.support.simulated_lines import rework_line, station
from tests.support.sketches import random_plant, sketched

TWO_SHIFTS = {"time_unit": "min", "shifts": "06:00-14:00,14:00-22:00", "days": "mon-fri"}


def _log(line, parts, seed=0):
    return tuple(np.concatenate(column) for column in zip(*part_log(line, parts, seed)))


def test_a_log_has_start_end_and_leaving():
    cycles, stops = _log(Line([{"cycle_time": 1}, {"cycle_time": 3}], [0]), 2)
    rows = cycles[["part", "station", "buffer", "start", "end", "leaving"]].tolist()
    expected = [(1, 0, 0, 0, 1, 1), (1, 1, -1, 1, 4, 4), (2, 0, 0, 1, 2, 4), (2, 1, -1, 4, 7, 7)]
    assert np.array(rows) == pytest.approx(np.array(expected)) and not len(stops)


@pytest.mark.parametrize("seed", range(16))
def test_in_the_log_of_any_plant_a_machine_does_one_thing_at_a_time_and_a_part_is_at_one_place(seed):
    line = random_plant(random.Random(seed))
    cycles, stops = _log(line, 300, seed)
    assert (cycles["buffer"] == -1).sum() == 300 and (np.diff(cycles["leaving"]) >= 0).all()
    assert (cycles["start"] < cycles["end"]).all() and (cycles["end"] <= cycles["leaving"]).all()
    assert (stops["start"] < stops["end"]).all()
    for machine in np.unique(cycles[["station", "machine"]]):
        own = cycles[cycles[["station", "machine"]] == machine]
        assert ((own["start"][1:] >= own["leaving"][:-1] - 1e-6) | (own["start"][1:] == own["start"][:-1])).all()
    for b, (_, target) in enumerate(line.links):
        if b in line.inputs[target][:1] and len(line.outputs[line.links[b][0]]) == 1 and not line.population:
            sent = cycles[cycles["buffer"] == b]
            last_start = dict(cycles[cycles["station"] == target][["part", "start"]].tolist())
            seen = [(last_start[part], left) for part, left in sent[["part", "leaving"]].tolist() if part in last_start]
            assert seen and max(start - left for start, left in seen) >= 0


@pytest.mark.parametrize(
    "line",
    [
        rework_line(),
        Line([station(), station(0.9)], [3], model="exponential", blocking="before_service"),
        Line([station(), station()], [3], model="synchronous"),
        Line([station(), station(count=2, batch=2, scrap_rate=0.1)], [3], failure_clock="calendar"),
    ],
)
def test_a_long_log_has_the_throughput_and_the_downtime_of_the_line(line):
    (cycles, stops), result = _log(line, 30_000), simulate(line, n_jobs=1)
    time, first = cycles["leaving"][-1], stops[stops["station"] == 0]
    assert 30_000 / time == pytest.approx(result.throughput, rel=0.02)
    assert (first["end"] - first["start"]).sum() / time == pytest.approx(result.down[0], abs=0.01)
    assert len(np.unique(cycles["part"][cycles["buffer"] < 0])) == (cycles["buffer"] < 0).sum()


def test_a_log_follows_the_calendar_and_has_the_callers_and_the_planned_stops():
    machine = {"cycle_time": 7, "planned_stops": [{"every": 10, "duration": 5}]}
    callers = {"suppliers": [{"name": "Van", "at": "5", "quantity": 80}], "customers": [{"name": "Shop", "every": 20}]}
    cycles, stops = _log(Line([machine], [100, 2], **callers, **TWO_SHIFTS), 500)
    hours = cycles["start"][cycles["station"] == 0] / 60
    assert ((hours % 24 >= 6) & (hours % 24 < 22) & (hours % 168 < 120)).all()
    assert cycles["start"][cycles["station"] == 1] % 1440 == pytest.approx(300)
    assert (cycles["station"] == 2).sum() == 500 and not stops["is_failure"].any()
    assert np.median(stops["end"] - stops["start"]) == pytest.approx(5)


def test_a_deadlock_ends_a_log_and_a_variation():
    line = sketched({"A M": {}, "M Z": {"share": 0.3}, "M R": {"share": 0.7}, "R M": {"priority": 2}})
    for run in (lambda: _log(line, 10**6), lambda: VariationRun(line, 500).extend(9), lambda: sample_week(line)):
        with pytest.raises(DeadlockError):
            run()


def test_a_sample_week_stands_still_off_shift():
    week = sample_week(Line([station(), station()], [9], **TWO_SHIFTS))
    assert (week.start, week.times[-1]) == (0, 7 * 1440) and week.levels.shape == (len(week.times), 1)
    assert np.ptp(week.levels[week.times > 5 * 1440]) == 0 and np.ptp(week.levels) == 9
    assert week.stops["is_failure"].all() and week.stops["end"].max() <= 7 * 1440
    assert len(week.stops) == pytest.approx(2 * 4800 * 0.75 / 8, rel=0.15)


@pytest.mark.slow
def test_the_output_of_one_machine_has_the_exact_distribution():
    """It makes under n parts if the repairs during n cycles, a Poisson number of exponential times, are too long."""
    from scipy.stats import gamma, poisson

    def below(parts, repairs=np.arange(1, 60)):  # noqa: B008
        # A period starts during a repair with the chance 1/11, and that adds one.
        counts = poisson.pmf(repairs, parts / 100) * 10 / 11 + poisson.pmf(repairs - 1, parts / 100) / 11
        return counts @ gamma.sf(480 - parts, repairs, scale=10)

    found = variation(Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}], time_unit="min"), "8 h", periods=8_000)
    for parts in (360, 400, 450):
        assert abs(found.chance_below(parts) - below(parts - 0.5)) < 2 * found.chance_below_half_width(parts) < 0.04
    assert found.chance_below(found.output_quantile(0.05)) < 0.05 <= found.chance_below(found.output_quantile(0.05) + 1)
    assert found.lead_time_quantile(0.9) == pytest.approx(1) and found.chance_longer(1) == pytest.approx(0.01, rel=0.05)
    assert json.loads(json.dumps(found.to_dict()))["output_quantiles"]["0.5"] == found.output_quantile(0.5)


@pytest.mark.slow
def test_the_lead_time_of_a_queue_is_exponential():
    line = Line([{"cycle_time": 1, "cycle_cv": 1}], [200], suppliers=[{"name": "Van", "every": 2, "every_cv": 1}])
    found = variation(line, 100)
    for q in (0.1, 0.5, 0.95):
        assert found.lead_time_quantile(q) == pytest.approx(-2 * math.log(1 - q), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "top", [TWO_SHIFTS, {"customers": [{"name": "Z", "every": 18, "quantity": 9}]}], ids=["shifts", "Z"]
)
def test_the_mean_lead_time_and_output_are_those_of_the_simulation(top):
    line = Line([station(), station(1.7, count=2), station()], [5, 5, 12][: 2 + ("customers" in top)], **top)
    found, result = variation(line, 480, periods=800), simulate(line, n_jobs=1)
    counts = found.lead_time_counts.sum(axis=0)
    assert found.lead_times @ counts / counts.sum() == pytest.approx(result.lead_time, rel=0.02)
    assert found.mean_output == pytest.approx(480 * result.throughput, rel=0.01)


def test_an_assembly_has_the_lead_time_of_its_first_input():
    def lead_time(links):
        return variation(sketched(links, A={"cycle_time": 5}, J={"assembly": True}), 50, periods=8).lead_time_quantile(
            0.5
        )

    assert (lead_time("A J,B J"), lead_time("B J,A J")) == pytest.approx((6, 21))


def test_periods_follow_the_calendar():
    """The second station works one of the line's two shifts."""
    line = Line([{"cycle_time": 1}, {"cycle_time": 2, "shifts": "06:00-14:00"}], [5], **TWO_SHIFTS)
    assert [period_length(line, name) for name in ("shift", "Day", "week", "2 h", 7)] == [480, 960, 4800, 120, 7]
    assert variation(line, periods=80).outputs[0, :2].tolist() in ([240, 0], [0, 240])
    assert np.unique(variation(line, "day", periods=80).outputs).tolist() == [240]


def test_periods_shorter_than_a_cycle_are_sampled_over_a_long_run():
    found = variation(Line([station(4, mtbf=400, mttr=100)]), 1)
    assert found.mean_output == pytest.approx(0.2, abs=0.02)


def test_runs_of_one_seed_meet_the_same_failures_and_can_be_extended():
    line = Line([station(mtbf=200, mttr=20)] * 3, [10, 10])
    whole, halves = VariationRun(line, 480).extend(40), VariationRun(line, 480, lead_times=False).extend(15).extend(40)
    other = VariationRun(line.with_capacities([10, 11]), 480).extend(40)
    assert (whole.outputs == halves.outputs).all()
    assert np.std(other.outputs.mean(axis=1) - whole.outputs.mean(axis=1)) < np.std(whole.outputs.mean(axis=1)) / 3
    assert whole.lead_times.shares_above(whole.lead_times.quantiles(0.9)[0])[0] == pytest.approx(0.1, abs=0.01)


def test_memory_does_not_grow_with_the_length_of_a_log():
    def peak(parts):
        tracemalloc.start()
        for _ in part_log(Line([station()] * 3, [3, 3]), parts):
            pass
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(200_000) < 1.2 * peak(20_000)


@pytest.mark.parametrize(
    ("line", "period", "error", "message"),
    [
        (Line([station()], time_unit="s"), "shift", InputError, "how long is a shift"),
        (Line([station()]), "day", InputError, "no time_unit"),
        (Line([station()], time_unit="s"), "fortnight", InputError, "period is 'fortnight'; give \"shift\""),
        (Line([station()]), 0, InputError, "period is 0; it must be above 0"),
        (Line([station()]), 1e12, InputError, "choose a shorter period"),
        (Line([station()], model="continuous"), 10, InputError, "use the deterministic model"),
        (Line([station()], [5], customers=[{"name": "Z", "every": 1}]), 10, OverloadError, "load of 125"),
    ],
)
def test_what_has_no_variation_is_refused(line, period, error, message):
    with pytest.raises(error, match=message):
        variation(line, period)
