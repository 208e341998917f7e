"""The model beside what the plant's counters say."""

from evaluator import InputError, Line, Performance, evaluate
from evaluator.line import Comparison, Fault, MeasuredFigure, is_measured
from studies.files.formats.text import listed
from studies.report.summary import Summary, Table
from studies.report.tables import from_columns
from studies.report.wording import percent, rate_unit

#: A measured throughput that is this many times off is more likely in another unit.
_OTHER_UNIT = 10


def add_measured(summary: Summary, today: Performance) -> None:
    """If `today` is the result of a line with measured figures, show them and warn where they disagree."""
    if (comparison := today.measured) is None:
        return
    rate = rate_unit(today.line)
    if figure := comparison.throughput:
        summary.details.append(
            f"Measured: {rate.amount(figure.measured)}. With today's buffers the model makes "
            f"{rate.number(figure.model)}, which is {_off(figure)}."
        )
    if comparison.waits:
        summary.tables.append(waits_table({"model": comparison}))
    if not comparison.agrees:
        summary.warnings.append(_disagreement(today.line, comparison))


def add_measured_of(summary: Summary, line: Line) -> None:
    """The same for a result that does not hold today's figures. They are found here, if anything was measured."""
    if not is_measured(line):
        return
    try:
        add_measured(summary, evaluate(line))
    except InputError as error:
        summary.warnings.append(f"The measured figures cannot be compared with today's line: {error.faults[0]}")


def waits_table(comparisons: dict[str, Comparison]) -> Table:
    """Each measured wait beside that of one or more models, by their names."""
    measured = next(iter(comparisons.values())).waits
    stations = list(dict.fromkeys(str(figure.station) for figure in measured))
    columns = {"station": stations}
    for state in ("starved", "blocked"):
        shares = {f.station: percent(f.measured, 1) for f in measured if f.figure == state}
        columns[f"{state}, measured"] = [shares.get(station, "") for station in stations]
        for name, comparison in comparisons.items():
            shares = {f.station: percent(f.model, 1) for f in comparison.waits if f.figure == state}
            columns[name if state == "starved" else f"{name} "] = [shares.get(station, "") for station in stations]
    off = {figure.station for figure in list(comparisons.values())[-1].waits if not figure.agrees}
    marked = [position for position, station in enumerate(stations) if station in off]
    remark = "The shares are of each station's scheduled time, with today's buffers."
    return from_columns("Measured waits", columns, remark, marked=marked)


def _off(figure: MeasuredFigure) -> str:
    return f"{percent(abs(figure.difference), 1)} {'more' if figure.difference > 0 else 'less'}"


def _disagreement(line: Line, comparison: Comparison) -> Fault:
    rate, found = rate_unit(line), []
    remedy, code = "run bufopt calibrate before you rely on this result", "disagrees_with_measured"
    if (figure := comparison.throughput) and not figure.agrees:
        found.append(f"it makes {rate.amount(figure.model)} today, and the counters say {rate.number(figure.measured)}")
        if not 1 / _OTHER_UNIT < figure.model / figure.measured < _OTHER_UNIT:
            remedy, code = "give the measured throughput with its unit, as in 41/h", "no_unit"
    waits = sorted((figure for figure in comparison.waits if not figure.agrees), key=lambda f: -abs(f.difference))
    if waits:
        shown = (f"{f.station} {f.figure} {percent(f.model, 1)} against {percent(f.measured, 1)}" for f in waits)
        found.append(f"it has {listed(shown, 3)}")
    problem = f"The model disagrees with the measured figures: {', and '.join(found)}"
    return Fault(problem, remedy, code=code)
