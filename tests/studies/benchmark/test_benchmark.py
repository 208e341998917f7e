"""The benchmark runs, and what it compares is comparable."""

import shutil

import pytest

from evaluator import evaluate_many
from studies.benchmark import plain_c
from studies.benchmark.__main__ import _SECTIONS, main
from studies.benchmark.lines import FAMILIES, random_designs, random_line
from studies.benchmark.literature import cases

# The sections that need a program beyond the test extra.
PROGRAMS = {"c": ["cc"], "page": ["chromium", "chromium-browser"]}


@pytest.mark.slow
@pytest.mark.parametrize("name", _SECTIONS)
def test_a_quick_run_prints_a_section_as_a_markdown_table(name, capsys):
    if name in PROGRAMS and not any(map(shutil.which, PROGRAMS[name])):
        pytest.skip(f"needs {PROGRAMS[name][0]}")
    main([name, "--quick"])
    hardware, _, section = capsys.readouterr().out.partition("\n\n")
    assert "cores of" in hardware and section.startswith("## "), section
    rows = [row for row in section.splitlines() if row.startswith("|")]
    assert len(rows) > 2 and len({row.count("|") for row in rows}) == 1 and "nan" not in section.split()


def test_without_a_compiler_the_comparison_with_c_is_skipped(capsys, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    main(["c"])
    assert "`c` was skipped" in capsys.readouterr().out


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("machines", [5, 6, 10, 30, 100])
def test_random_lines_are_valid_and_depend_only_on_their_seed(family, machines):
    lines = [random_line(family, machines, seed) for seed in (0, 1, 2, 0)]
    assert lines[0] == lines[3] != lines[1]
    assert {len(line.machines) for line in lines} == {machines}
    assert {line.shape == "loop" for line in lines} == {family in ("loop", "ring")}


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_the_c_programs_solve_the_same_problems():
    library, line = plain_c._compile(), random_line("synchronous", 10)
    designs = random_designs(line, 20)
    expected = evaluate_many(line, designs, "ddx").throughput
    assert plain_c._ddx_in_c(library, line, designs) == pytest.approx(expected, abs=2e-6)
    assert library.simulate(10, 100, 10, 10, 2_000_000) == pytest.approx(0.728, abs=0.004)


@pytest.mark.parametrize(("name", "design"), [("zhou-5", [24, 22, 11, 3]), ("ho-5", [7, 10, 10, 4])])
def test_the_best_known_designs_give_the_listed_values(name, design):
    (case,) = [case for case in cases() if case.name == name]
    assert evaluate_many(case.line, [design], "ddx").throughput[0] == pytest.approx(case.best_known, abs=1e-5)
