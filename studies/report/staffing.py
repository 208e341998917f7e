"""The summaries of who should tend what, and of the order in which crews should serve."""

from collections.abc import Sequence

from optimizer import Staffing
from studies.files import Reading
from studies.report.people import has_people, people_table
from studies.report.performance import describe
from studies.report.summary import Measure, Summary, Table
from studies.report.tables import from_columns
from studies.report.wording import change, counted, percent, rate_unit, title_of

# A gap of at most this share is as good as none.
_NEGLIGIBLE = 0.001


def summarize_assignment(found: Staffing, reading: Reading | None = None) -> Summary:
    people = _in_words(_people(found))
    return _described(found, reading, f"With {people} on these stations", "assignment", f"with {people}")


def summarize_priorities(found: Staffing, reading: Reading | None = None) -> Summary:
    summary = _described(found, reading, "With this order of service", "order", "")
    given = {machine.name: machine.priority for machine in reading.line.machines} if reading else {}
    if all(given.get(name) == rank for name, rank in found.priorities.items()):
        summary.details.insert(0, "Keep today's priorities: no other order is clearly better.")
    rows = [(name, str(rank)) for name, rank in found.priorities.items()]
    remark = "Priority 1 is served first. Of equal ones, it is the one that has waited longest."
    summary.tables.insert(0, Table("Who is served first", ("station", "priority"), rows, [remark]))
    return summary


def summarize_staffing_levels(answers: Sequence[Staffing]) -> Summary:
    """The best assignment for each of several numbers of people."""
    line, rate = answers[0].line, rate_unit(answers[0].line)
    columns = {
        "people": [str(_people(found)) for found in answers],
        f"throughput [{rate.name}]": [rate.number(found.throughput) for found in answers],
        "for each person": [rate.number(found.throughput / _people(found), 3) for found in answers],
        "best to within": [percent(max(found.gap or 0, _NEGLIGIBLE), 1) for found in answers],
        "who tends what": [" | ".join(map(", ".join, found.operators.values())) for found in answers],
    }
    notes = ["Method: simulation.", *dict.fromkeys(note for found in answers for note in found.notes)]
    headline = "What the line can make with each number of people."
    return Summary(title_of(line), headline, tables=[from_columns("Output against people", columns)], notes=notes)


def _people(found: Staffing) -> int:
    return sum(found.line.crews[crew] for crew in found.operators)


def _in_words(people: int) -> str:
    return "1 person" if people == 1 else f"{people} people"


def _described(found: Staffing, reading: Reading | None, lead: str, kind: str, context: str) -> Summary:
    summary, rate = describe(found.performance, reading), rate_unit(found.line)
    remark, before = f"simulated, ±{percent(found.half_width / found.throughput)}", ""
    if found.today and abs(found.throughput - found.today) > 1e-9 * found.today:
        clear = abs(found.throughput - found.today) > (found.gain_half_width or 0)
        gain = change(found.throughput / found.today - 1) + ("" if clear else ", which is within the noise")
        remark, before = f"{gain}; {remark}", rate.number(found.today)
    fixed = any(customer.backlog for customer in found.line.customers)
    can_make = Measure(
        "Can make" if fixed else "Throughput", rate.number(found.throughput), rate.name, before, remark, context
    )
    summary.measures[:1] = [can_make]
    summary.headline = f"{lead}, the line can make {rate.amount(found.throughput)} ({remark})."
    summary.details.append(_how_good(found, kind))
    if has_people(found.performance):
        summary.tables.insert(0, people_table(found.performance))
        summary.appendix = [table for table in summary.appendix if table not in summary.tables]
    summary.notes += found.notes
    if fixed and found.performance.line != found.line:
        summary.warnings.append("The line cannot keep up with its customers, so it has no figures for service.")
    return summary


def _how_good(found: Staffing, kind: str) -> str:
    simulated = f"{counted(found.compared, kind)} {'was' if found.compared == 1 else 'were'} simulated"
    if found.gap is None:
        return f"There are too many {kind}s to try all, so a better one may exist; {simulated}."
    margin = percent(max(found.gap, _NEGLIGIBLE), 1)
    rest = ", and any others are ruled out by their loads" if kind == "assignment" else ""
    return f"No other {kind} makes over {margin} more (95% confidence): {simulated}{rest}."
