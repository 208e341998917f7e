"""The first page of an answer's report."""

import re
from dataclasses import replace

import pytest

from evaluator import Line, evaluate
from optimizer import Problem, optimize
from studies import example, read_line, write_line
from studies.report.page import write_page
from studies.report.solutions import summarize_solution
from tests.support.browser import CHROMIUM, blank_page

MONEY = {"revenue": 20, "hours_per_year": 4000, "currency": "EUR", "holding_cost": "300/year"}
QUICK = {"evaluation": "decomposition", "verify": False}


@pytest.fixture(scope="module")
def bought():
    line = replace(example("gearbox-upgrades"), measured_throughput="49.7/h")
    return optimize(line, Problem(place_cost=900, payback=3, **MONEY), **QUICK)


def gains_of(table):
    return [float(row[1].split()[0]) for row in table.rows]


@pytest.mark.slow
def test_it_has_three_actions_in_order_the_money_and_what_gets_worse(bought):
    summary = summarize_solution(bought)
    (actions, sums), sections, _ = summary.cover()
    assert len(bought.purchases) > 2 and len(actions.rows) == 3 and gains_of(actions)[0] >= gains_of(actions)[1] > 0
    assert sum(int(re.sub(r"\D", "", row[2])) for row in actions.rows) == bought.investment
    assert [row[0] for row in sums.rows[-3:]] == ["Gain a year", "Investment, once", "Payback"]
    margin, holding, gain = (int(re.sub(r"[^-\d]", "", row[1])) for row in sums.rows[:3])
    assert margin + holding == gain == pytest.approx(bought.business_case.yearly_gain, rel=0.002)
    assert any(each.startswith("Lead time rises from") for each in sections["What gets worse"])
    assert any(each.startswith("What gets worse: lead time rises") for each in summary.details)
    assert "The counters say 49.70 parts/h" in sections["The model against the counters"][0]
    assert sections["How sure it is"][0] == "Not checked by simulation."


def test_steps_of_moved_places_add_up_and_no_money_is_made_up():
    found = optimize(example("gearbox"), Problem(max_space=sum(example("gearbox").capacities)), **QUICK)
    (actions,), sections, _ = summarize_solution(found).cover()
    gain = found.performance.throughput_per_hour - found.baseline.performance.throughput_per_hour
    assert sum(gains_of(actions)) == pytest.approx(gain, abs=0.011)
    assert "revenue" in sections["The money"][1] and "Not compared" in sections["The model against the counters"][0]


def test_a_line_that_is_to_stay_has_no_actions_and_a_new_line_no_gain():
    machines = [{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 3
    (actions,), sections, _ = summarize_solution(
        optimize(Line(machines, [5, 5]), Problem(max_space=10), **QUICK)
    ).cover()
    assert not actions.rows and "What gets worse" not in sections
    (actions,), sections, _ = summarize_solution(optimize(Line(machines), Problem(max_space=10), **QUICK)).cover()
    assert actions.rows[0][0] == "1. Build the buffers: B1 5, B2 5" and "no line of today" in sections["The money"][1]


def test_an_investment_that_pays_back_too_late_is_a_warning():
    line = example("gearbox")
    target = 1.02 * evaluate(line, "decomposition").throughput
    problem = Problem("investment", min_throughput=target, place_cost=90_000, payback=1, **MONEY)
    assert "does not pay back within 12 months" in summarize_solution(optimize(line, problem, **QUICK)).warnings[0]


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_the_money_of_a_problem_is_saved(tmp_path, suffix):
    line = replace(example("gearbox"), problem={**MONEY, "payback": "18 months"})
    write_line(line, tmp_path / f"line{suffix}")
    assert Problem.from_dict(read_line(tmp_path / f"line{suffix}").problem) == Problem.from_dict(line.problem)


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_it_fits_one_a4_sheet_even_with_many_warnings(bought, tmp_path):
    summary = summarize_solution(bought)
    cover, warnings = summary.cover(), [f"Warning {n}. " + "It has a long sentence. " * 8 for n in range(9)]
    summary = replace(summary, warnings=warnings, cover=lambda: cover._replace(warnings=warnings[:2]), charts=[])
    write_page(summary, tmp_path / "report.html")
    with blank_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        assert "7 more warnings follow" in page.inner_text("header") and "Warning 8." in page.inner_text("main")
        page.emulate_media(media="print")
        # An A4 sheet is 297 mm high, with margins of 10 mm.
        assert page.evaluate("document.querySelector('header').getBoundingClientRect().bottom") <= 277 / 25.4 * 96


def test_no_step_builds_what_the_next_takes_away():
    line = Line([{"cycle_time": 60, "mtbf": 6000, "mttr": 600}] * 3, [2, 2], time_unit="s")
    found = optimize(line, Problem(max_space=80, place_cost=900, payback=2, revenue=8, hours_per_year=4000), **QUICK)
    (few,) = (each for each in found.alternatives if each.kind == "few_changes")
    assert max(few.capacities) > max(found.capacities) and len(summarize_solution(found).cover().tables[0].rows) == 1
