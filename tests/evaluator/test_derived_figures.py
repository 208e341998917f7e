"""The figures of a plant that follow from a method's throughput and levels, worked out by hand."""

import json

import numpy as np
import pytest

from evaluator import Performances
from evaluator.performance import Estimate
from tests.support.sketches import sketched


def derived(line, throughput, levels=None, **measured):
    """Every station's idle time counts as starved, unless it is an entry."""
    starved = np.array([[float(bool(inputs)) for inputs in line.inputs]])
    levels = np.array([levels or [0] * len(line.buffers)], dtype=float)
    measured = {name: np.array([values]) for name, values in measured.items()}
    estimate = Estimate(np.array([throughput]), levels, starved, 1 - starved, np.array([True]), **measured)
    return Performances(line, np.array([line.capacities], dtype=float), estimate, "decomposition")[0]


@pytest.mark.parametrize("measured", [{}, {"flows": [0.125, 0.25]}])
def test_an_assembly_with_scrap(measured):
    links = {"Body Join": {}, "Bolt Join": {"quantity": 2}}
    line = sketched(links, Bolt={"scrap_rate": 0.5}, Join={"assembly": True, "scrap_rate": 0.2, "mtbf": 4, "mttr": 1})
    result = derived(line, 0.1, **measured)
    assert result.flows == pytest.approx([0.125, 0.25])
    assert result.working == pytest.approx([0.125, 0.125, 0.5]) and result.down == pytest.approx([0, 0.125 / 4, 0])
    assert result.yield_fraction == pytest.approx(0.1 / (0.125 + 0.25)) and result.bottleneck == "Bolt"


def test_empty_pallets_are_no_wip():
    line = sketched({"A B": {}, "B A": {"pallets": 4}})
    result = derived(line, 0.5, [1.5, 1], held=1.5)
    assert (result.wip, result.lead_time, *result.flows) == pytest.approx((3, 6, 0.5, 0.5))


def test_rates_are_per_hour_on_shift_and_shares_of_the_whole_week():
    top = {"time_unit": "h", "shifts": "06:00-18:00", "crews": {"Fitters": 2}}
    top["products"] = [{"name": "Red", "lot": 3}, {"name": "Blue", "lot": 1}]
    repaired = {"mtbf": 2, "mttr": 1, "crew": "Fitters", "changeover": 0.4}
    result = derived(sketched("A B", top, A=repaired, B={"shifts": "0-24"}), 0.4, awaiting_crew=[0.05, 0])
    assert result.throughput_per_week == pytest.approx(0.4 * 84)
    assert result.throughput_by_product == pytest.approx({"Red": 0.3, "Blue": 0.1})
    shares = [getattr(result, state) for state in ("working", "setup", "down", "off_shift", "starved", "blocked")]
    assert np.transpose(shares) == pytest.approx(np.array([[0.2, 0.04, 0.15, 0.5, 0, 0.11], [0.2, 0, 0, 0, 0.8, 0]]))
    assert json.loads(json.dumps(result.to_dict()))["crew_load"] == pytest.approx({"Fitters": 0.1})
