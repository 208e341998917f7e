"""The report and its figures."""

from dataclasses import replace

import numpy as np
import pytest

import studies
from evaluator import InputError, Line, evaluate
from optimizer import Problem, optimize, pareto_front
from studies.report.wording import given, number, percent
from tests.support.browser import CHROMIUM, blank_page

GEARBOX = studies.example("gearbox")
NAMES = ["<img src=x>", "</script><b>", "=1+1", "$x$ %{y}", "<a href=x>a</a>"]
AWKWARD = Line(
    [replace(machine, name=name) for machine, name in zip(GEARBOX.machines, NAMES)],
    [{"capacity": 5, "name": name} for name in ("<i>B", "B2", "B3", "B4")],
    name="<h1>Title",
    time_unit="s",
)


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")
def test_pages_work_offline_in_a_browser_and_names_stay_text(tmp_path):
    front = pareto_front(AWKWARD, Problem(max_space=20), points=8, verify=False)
    results = {
        "evaluate": (evaluate(AWKWARD), 3),
        "optimize": (optimize(AWKWARD, Problem(max_space=20)), 2),
        "sweep": (studies.sweep(AWKWARD, {"<img src=x>.mttr": [100, 200], "<i>B.capacity": range(5)}), 2),
        "front": (front, 2),
    }
    with blank_page() as page:
        trouble = []
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("request", lambda request: request.url.endswith(".html") or trouble.append(request.url))
        for name, (result, charts) in results.items():
            studies.write_report(result, tmp_path / f"{name}.html")
            page.goto((tmp_path / f"{name}.html").as_uri())
            page.wait_for_selector(f"#chart-{charts} .main-svg")
            assert page.locator("h1").all_inner_texts() == ["<h1>Title"]
            assert page.locator("main img, main i, main text a").count() == 0
            assert any("<img src=x>" in text for text in page.locator(".chart text").all_text_contents())
            if name == "evaluate":
                assert page.locator("#chart-2 .ytick text").all_text_contents() == NAMES
                assert page.locator('[data-station="2"]').text_content().startswith("=1+1")
                assert page.locator("[data-buffer]").all_text_contents() == ["5"] * 4

        for i in (1, len(front.solutions) - 1):
            point = page.locator("#chart-1 .trace").first.locator(".point").nth(i)
            point.scroll_into_view_if_needed()
            point.hover(force=True)
            label = page.locator("#chart-1 .hovertext", has_text=f"Design {i + 1}").text_content()
            design = front.solutions[i]
            assert f"{design.performance.throughput * 3600:.2f} parts/h" in label
            assert all(f"{buffer.name}: {buffer.capacity}" in label for buffer in design.line.buffers)
        assert not trouble


@pytest.mark.slow
def test_figures_hold_the_results_numbers():
    performance = evaluate(GEARBOX)
    figures = studies.figures(performance)
    assert list(figures) == ["line", "times", "improvements", "outputs", "lead_times", "week"]
    assert {bar.name: bar.x for bar in figures["times"].data}["Blocked"] == performance.blocked


def test_a_single_machine_has_a_report():
    assert "line" in studies.figures(evaluate(Line([{"cycle_time": 2}])))


@pytest.mark.slow
def test_what_is_no_result_or_no_page_is_refused(tmp_path):
    with pytest.raises(InputError, match="Line"):
        studies.figures(GEARBOX)
    with pytest.raises(InputError, match="html"):
        studies.write_report(evaluate(GEARBOX), tmp_path / "line.toml")


def test_numbers_keep_their_digits():
    assert [number(x) for x in (51.9, 9.99996, 123456.7, 0.000123456, 0, np.nan)] == [
        *("51.90", "10.00", "123457", "0.0001235", "0", "-")
    ]
    assert [given(x) for x in (100, 7.5, 1e7, 1e20)] == ["100", "7.5", "10000000", "1e+20"]
    assert [percent(x) for x in (0.021, 0.0025, -1e-9)] == ["2.1%", "0.25%", "0.0%"]


def test_every_public_name_of_studies_resolves():
    assert all(callable(getattr(studies, name)) and name in dir(studies) for name in studies.__all__)
    assert not hasattr(studies, "nothing")
