"""The report of a solution or a front."""

import pytest

import studies
from optimizer import Problem, optimize

GEARBOX = studies.example("gearbox")


@pytest.mark.slow
def test_the_page_of_a_solution_has_the_answer_the_check_and_the_assumptions(tmp_path):
    solution = optimize(GEARBOX, Problem(max_space=40))
    studies.write_report(solution, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8").partition("<body>")[2]
    assert f"With the same 40 places, the line can make {solution.verified.throughput * 3600:.2f} parts/h" in page
    assert "Check by simulation" in page and "MTBF is working time" in page and GEARBOX.capacity_counts in page


def test_the_drawing_has_each_buffer_before_and_after():
    solution = optimize(GEARBOX, Problem(max_space=40), verify=False)
    texts = {text for trace in studies.figures(solution)["line"].data for text in trace.text or ()}
    pairs = zip(GEARBOX.capacities, solution.capacities)
    assert {f"<b>{old} → {new}</b>" if old != new else f"<b>{new}</b>" for old, new in pairs} <= texts


def test_a_black_box_that_gives_only_throughput_has_a_report(tmp_path):
    solution = optimize(
        GEARBOX, Problem(max_space=40), evaluation=lambda line: 1 + line.capacities[2], verify=False, n_jobs=1
    )
    studies.write_report(solution, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "your own evaluation function" in page and "<td>+36</td>" in page and ">Mill *</td>" in page
