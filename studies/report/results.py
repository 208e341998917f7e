"""Reports and figures from Python, for a result of any kind."""

from pathlib import Path

from plotly.graph_objects import Figure

from evaluator import Calibration, InputError, Performance, Variation, comparison_method, improvements
from evaluator.analysis import range_about, uncertain_figures
from optimizer import Front, Solution
from studies.discovery import Discovery
from studies.report.calibration import summarize_calibration
from studies.report.discoveries import summarize_discovery
from studies.report.fronts import summarize_front
from studies.report.page import write_page
from studies.report.performance import summarize_performance
from studies.report.ranking import quick_to_rank
from studies.report.solutions import summarize_solution
from studies.report.summary import Summary
from studies.report.sweeps import summarize_sweep
from studies.report.variation import add_variation, quick_variation, summarize_variation, target_of
from studies.sweeps import Sweep

Result = Performance | Variation | Solution | Front | Sweep | Calibration | Discovery


def write_report(result: Result, path: str | Path) -> None:
    """Write a result's report, as one HTML page that needs no network.

    Parameters
    ----------
    result
        What `evaluate`, `simulate`, `variation`, `optimize`, `pareto_front`, `sweep`, `calibrate` or `discover` gave.
    path
        The file to write, which ends in .html.

    Raises
    ------
    InputError
        If `result` is something else, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from bufopt import evaluate, example
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(evaluate(example("gearbox")), page := pathlib.Path(folder, "gearbox.html"))
    ...     print("How each station spends its time" in page.read_text(encoding="utf-8"))
    True
    """
    write_page(_summarize(result), path)


def figures(result: Result) -> dict[str, Figure]:
    """The Plotly figures of a result's report.

    Parameters
    ----------
    result
        As for `write_report`.

    Returns
    -------
    dict
        The figures by name. A `Performance` has "line", "times" and, where they are quick to rank, "improvements". With
        a time unit it also has "outputs", "lead_times" and "week", as a `Variation` does. A `Solution` has "line" and
        "times"; a `Front` has "front" and "line"; a `Sweep` has "curves" and, if it varies several numbers, "heat_map".
        A `Discovery` has "line", "waits", "levels" and "bottlenecks".

    Raises
    ------
    InputError
        If `result` is something else.

    Examples
    --------
    >>> from bufopt import evaluate, example
    >>> list(figures(evaluate(example("gearbox"))))[:2]
    ['line', 'times']
    """
    return {chart.name: chart.draw() for chart in _summarize(result).charts}


def _summarize(result: Result) -> Summary:
    match result:
        case Performance():
            line = result.line.with_capacities(result.capacities)
            ranked = improvements(line, comparison_method(result)) if quick_to_rank(result) else ()
            spread = range_about(result, 0, -1) if uncertain_figures(line) and result.method != "custom" else None
            summary = summarize_performance(result, ranked, spread=spread)
            if result.method != "custom" and (varied := quick_variation(line)):
                add_variation(summary, varied, target_of(line, varied.period))
            return summary
        case Variation():
            return summarize_variation(result)
        case Solution():
            return summarize_solution(result)
        case Front():
            return summarize_front(result)
        case Calibration():
            return summarize_calibration(result)
        case Sweep():
            return summarize_sweep(result)
        case Discovery():
            return summarize_discovery(result)
    raise InputError(
        f"result is a {type(result).__name__}; give what evaluate, simulate, optimize, pareto_front, sweep, calibrate "
        "or discover returned."
    )
