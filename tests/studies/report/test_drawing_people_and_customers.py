"""Operators, suppliers and customers in the drawing of a line."""

import pytest

from evaluator import Line, simulate
from studies.report.drawing import sketch_line
from tests.support.sketches import sketched

TRUCKS = Line(
    [{"name": "Saw", "cycle_time": 1}, {"name": "Pack", "cycle_time": 1}],
    [20, 2, 3],
    suppliers=[{"name": "Foundry", "quantity": 10, "every": 10}],
    customers=[{"name": "<b>Shop", "quantity": 5, "every": 10}],
)


def trace(traces, meta):
    return [each for each in traces if each.get("meta") == meta]


def test_parts_flow_from_the_supplier_to_the_customer_and_each_shows_its_service():
    found = simulate(TRUCKS, parts=2000, replications=2, n_jobs=1)
    traces, layout = sketch_line(found, TRUCKS.with_capacities([20, 1, 3]), "today")
    (supplier, customer), stations, buffers = (layout["meta"][key] for key in ("callers", "stations", "buffers"))
    order = [supplier, buffers[0], stations[0], buffers[1], stations[1], buffers[2], customer]
    assert order == sorted(order) and len(trace(traces, "station")[0]["x"]) == 2
    foundry, shop = trace(traces, "caller")[0]["hovertext"]
    # Half of the supply is not wanted. Of a call for five, three wait in the buffer and one on the last station.
    assert "50.0% of its parts" in foundry and "&lt;b&gt;Shop" in shop and "Fill rate 80.0%" in shop
    assert "<b>1 → 2</b>" in trace(traces, "buffer")[0]["text"]


def test_a_large_stock_need_not_flatten_the_other_bars():
    scales = [sketch_line(TRUCKS, None, "", one_scale=one)[1]["meta"]["pixels_per_place"] for one in (True, False)]
    assert scales[1] == pytest.approx(10 * scales[0])


def test_each_tended_station_carries_its_operators_name():
    tended = {name: {"operator": crew, "manual_time": 0.25} for name, crew in zip("ACD", ("Ann", "Pool", "Ann"))}
    line = sketched("A B,B C,C D", {"crews": {"Ann": 1, "Pool": 2}}, **tended)
    traces, layout = sketch_line(simulate(line, parts=500, replications=2, n_jobs=1), None, "")
    columns, (ann, pool) = [x for x, _ in layout["meta"]["stations"]], trace(traces, "operator")
    assert (ann["x"], ann["text"]) == ([columns[0], columns[3]], ["Ann"] * 2)
    assert (pool["x"], pool["text"]) == ([columns[2]], ["Pool ×2"])
    assert "Ann 50% busy" in [each.get("name") for each in traces]
    assert len(trace(sketch_line(line, None, "")[0], "operator")) == 2
