"""Two versions of a line are compared by their stations' names, and not by position."""

from evaluator import Line, evaluate
from studies.report.drawing import sketch_line
from studies.report.matching import buffer_origins, station_origins


def line_of(names, capacities):
    return Line([{"name": name, "cycle_time": 1, "mtbf": 50, "mttr": 5} for name in names], capacities)


TODAY = line_of("ABCD", [1, 2, 3])


def sizes_in(traces):
    (labels,) = [trace["text"] for trace in traces if trace.get("meta") == "buffer"]
    return [label.removeprefix("<b>").removesuffix("</b>") for label in labels]


def test_an_inserted_station_leaves_the_others_and_their_buffers_matched():
    line = line_of("AXBCD", [1, 9, 2, 5])
    assert station_origins(line, TODAY) == [0, None, 1, 2, 3]
    assert buffer_origins(line, TODAY) == [0, None, 1, 2]
    traces, _ = sketch_line(evaluate(line, check=False), evaluate(TODAY, check=False), "today")
    assert sizes_in(traces) == ["1", "9", "2", "3 → 5"]


def test_a_station_may_be_renamed_removed_or_moved():
    assert station_origins(line_of("AXCD", [1, 2, 3]), TODAY) == [0, 1, 2, 3]
    assert buffer_origins(line_of("ACD", [1, 3]), TODAY) == [0, 2]
    assert station_origins(line_of("ACBD", [1, 2, 3]), TODAY) == [0, 2, 1, 3]


def test_a_line_without_figures_is_drawn_too():
    traces, layout = sketch_line(line_of("ABCD", [1, {}, 4]), TODAY, "today")
    assert sizes_in(traces) == ["1", "?", "3 → 4"] and len(layout["meta"]["buffers"]) == 3
