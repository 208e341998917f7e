"""The command as a process, on awkward terminals and with awkward names."""

import os
import re
import signal
import sys

import pytest
from rich.cells import cell_len

from evaluator import Line, evaluate
from studies import example
from studies.cli.layout import lay_out
from studies.report.performance import summarize_performance
from tests.support.command import bufopt, saved, start

NAMES = ["[bold red]Saw[/]", "\x1b[2J\x1b]0;title\x07", "Fräse\r\n旋盤", "=1+1\u202e"]
AWKWARD = Line([{"name": name, "cycle_time": 1, "mtbf": 90, "mttr": 9} for name in NAMES], [3, 3, 3], name="\x9b31m")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


def test_names_stay_harmless_text_in_results_and_errors(tmp_path):
    out = bufopt("evaluate", saved(tmp_path, AWKWARD)).out
    assert "[bold red]Saw[/]" in out and r"\x1b[2J" in out and r"Fräse\r\n旋盤" in out
    (tmp_path / "bad.json").write_text('{"machines": [{"name": "\\u001b[2J", "cycle_time": -1}]}')
    err = bufopt("evaluate", tmp_path / "bad.json").err
    assert r"\x1b[2J" in err and all(line.isprintable() for line in (out + err).split("\n"))


def test_columns_line_up_under_wide_characters():
    table = lay_out(summarize_performance(evaluate(AWKWARD)), None, "utf-8").split("\n\n")[1].splitlines()[1:-1]
    assert len(table) == 5 and len(set(map(cell_len, table))) == 1


@pytest.mark.parametrize("width", [1, 30, 60])
def test_a_narrow_terminal_loses_no_digit(width):
    summary = summarize_performance(evaluate(example("gearbox")))
    wide, narrow = (lay_out(summary, each, "utf-8") for each in (None, width))
    assert set(narrow.split()) == set(wide.split())
    assert width == 1 or max(map(len, narrow.splitlines())) <= width


@pytest.mark.slow
def test_an_ascii_console_gets_ascii(tmp_path):
    process = start("simulate", saved(tmp_path, AWKWARD), "--precision", 0.02, env={"PYTHONIOENCODING": "ascii"})
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    assert "+/-" in out.decode("ascii") and r"Fr\xe4se" in out.decode("ascii")


@pytest.mark.slow
@posix
def test_a_closed_pipe_is_no_error_and_the_report_is_still_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("evaluate", "gearbox", "--report", tmp_path / "page.html", stdout=writer)
    os.close(writer)
    err = process.communicate(timeout=300)[1].decode()
    assert process.returncode == 0 and "Error" not in err and (tmp_path / "page.html").exists()


@pytest.mark.slow
@posix
def test_the_first_run_says_it_compiles_shows_progress_and_stops_on_ctrl_c(tmp_path):
    # A test runner started in the background hands down an ignored SIGINT.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    endless = ("simulate", "gearbox", "--parts", 10**9, "--json")
    process = start(*endless, before=listen, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    try:
        first = [process.stderr.readline().decode() for _ in range(2)]
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    compiling, progress = sorted(first)
    assert compiling.startswith("Compiling") and re.match(r"Simulating \(\d+ s\)", progress)
    assert (process.returncode, out) == (130, b"") and b"Traceback" not in err


@pytest.mark.slow
def test_evaluate_imports_nothing_that_it_does_not_need():
    process = start("evaluate", "gearbox", before="import atexit, sys; atexit.register(lambda: print(*sys.modules))")
    modules = set(process.communicate(timeout=300)[0].decode().split())
    assert "numba" in modules and not modules & {"plotly", "jinja2", "pyomo", "optuna", "pandas", "xlsxwriter"}


def test_version_and_help():
    assert bufopt("--version").out.startswith("bufopt ")
    listed = {line.split()[0] for line in bufopt("--help").out.partition("Commands:")[2].strip().splitlines()}
    assert listed >= {"evaluate", "simulate", "optimize", "pareto", "sweep", "fit", "example"}
