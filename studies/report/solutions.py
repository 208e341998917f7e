"""The summary of an optimised design."""

from functools import partial

from evaluator import Line, Performance
from optimizer import SERVICE_NAMES, USUAL_SERVICE_LEVEL, Design, Problem, Solution, money, years_in_words
from studies.files import Reading
from studies.report import assumptions, ranges, wording
from studies.report.cover import cover_of, money_warnings, what_gets_worse
from studies.report.explanations import add_outcomes
from studies.report.performance import describe
from studies.report.purchases import price_notes, purchase_table
from studies.report.summary import Measure, Summary, Table
from studies.report.wording import Unit, change, counted, given, rate_unit, space_unit

_AIMS = {
    "throughput": "most throughput",
    "space": "least space",
    "wip": "least WIP",
    "profit": "most profit",
    "investment": "least investment",
    "fill_rate": "highest fill rate",
    "on_time": "most calls on time",
}
_PERCENT = Unit("%", 100)


def summarize_solution(solution: Solution, reading: Reading | None = None, *, is_today: bool = True) -> Summary:
    """`is_today` is false where the optimiser was given a changed line, of which only the buffers are today's."""
    line, baseline, problem = solution.line, solution.baseline, solution.problem
    name = "even split" if baseline and baseline.kind == "even_split" else "today" if is_today else "today's buffers"
    # Both designs are shown by one method, or the method's error would pass for a gain.
    checked = solution.verified is not None and (baseline is None or baseline.verified is not None)
    after = figures_of(solution, checked)
    before = figures_of(baseline, checked) if baseline else None
    summary = describe(after, reading, before, name)
    summary.headline = _headline(solution, after, before, name)
    summary.measures = _measures(solution, summary.measures, checked)
    summary.details += solution.advice
    if solution.keep_today:
        # Figures before and after would read as advice to rebuild.
        summary.headline, summary.measures = summary.details.pop(0), []
    elif baseline and baseline.kind == "today" and before and (worse := what_gets_worse(solution, after, before)):
        summary.details.append(f"What gets worse: {'; '.join(worse)}.")
    summary.warnings += money_warnings(solution)
    summary.details += ranges.confidence_hint(solution, problem.confidence)
    summary.tables = [purchase_table(solution), *reversed(summary.tables)]
    summary.details.append(f"Asked for: the {_AIMS[str(problem.objective)]}{terms(problem, line)}.")
    if baseline and baseline.kind == "even_split":
        summary.details.append("The line has no capacities of its own, so an even split stands in for today's.")
    if baseline and baseline.line == line and not solution.keep_today:
        summary.details.append("The search found nothing better, so the buffers stay as they are.")
    costs = problem.revenue or problem.space_cost or problem.holding_cost
    if costs and problem.objective != "profit" and not solution.business_case:
        summary.warnings.append("Costs play no part here; they count if the objective is profit, with a revenue.")
    doubtful = solution.stopped != "finished" or solution.unmet
    summary.notes = [assumptions.model_note(line), _search_note(solution), _check_note(solution)]
    summary.details += price_notes(problem, line, spends=problem.spends)
    (summary.warnings if doubtful else summary.notes).extend(solution.notes)
    if solution.throughput_range:
        ranges.add_range(summary, line, solution.throughput_range, summary.appendix)
    summary.appendix.append(_check_table(solution, name))
    add_outcomes(summary, solution)
    summary.cover = partial(cover_of, solution, after, before, tuple(summary.warnings))
    return summary


def figures_of(design: Design, checked: bool) -> Performance:
    return design.verified if checked and design.verified else design.performance


def terms(problem: Problem, line: Line) -> str:
    """A resolved problem's limits and costs in the user's units, to follow its objective."""
    lead_time = wording.time_unit(line, float(problem.max_lead_time or 0))
    level, span = f"{given(100 * float(problem.service_level or USUAL_SERVICE_LEVEL))}%", float(problem.period or 0)
    period = wording.time_unit(line, span).counted(span)
    phrases = {
        "max_space": ("at most {}", space_unit(line)),
        "max_wip": ("a WIP of at most {}", wording.part_unit(line)),
        "min_throughput": ("at least {}", rate_unit(line)),
        "max_lead_time": (
            "a lead time of at most {}" + f" for {level} of parts" * bool(problem.service_level),
            lead_time,
        ),
        "min_fill_rate": ("a fill rate of at least {}", _PERCENT),
        "min_on_time": ("at least {} of calls on time", _PERCENT),
        "min_output": (f"at least {{}} in {level} of the periods of {period}", wording.part_unit(line)),
        "max_buffers": ("at most {}", Unit("buffers")),
        "max_changes": ("at most {} changed", Unit("buffer" if problem.max_changes == 1 else "buffers")),
        "min_population": ("at least {}", Unit("pallets")),
        "max_population": ("at most {}", Unit("pallets")),
    }
    if problem.objective == "profit":
        phrases |= {
            "revenue": ("a revenue of {}", Unit(f"{problem.currency or ''} a part".lstrip())),
            "space_cost": ("a place costing {}", wording.money_unit(line, problem.currency)),
            "holding_cost": ("a part in the line costing {}", wording.money_unit(line, problem.currency)),
        }
    words = [
        phrase.format(unit.counted(value).replace(" %", "%"))
        for key, (phrase, unit) in phrases.items()
        if (value := getattr(problem, key)) is not None
    ]
    sums = {"a budget of {}": problem.budget, "{} for each added place": problem.place_cost}
    words += [
        phrase.format(money(value, problem.currency or "")) for phrase, value in sums.items() if value is not None
    ]
    if problem.payback and problem.objective == "profit":
        words.append(f"a payback within {years_in_words(float(problem.payback))}")
    if problem.confidence:
        words.append(f"a confidence of {given(100 * float(problem.confidence))}% in the long-run means")
    words += [f"a space of at most {given(x)} in {group}" for group, x in (problem.max_group_space or {}).items()]
    return f", with {', '.join(words)}" if words else ""


def _room(solution: Solution) -> str:
    baseline, amount = solution.baseline, space_unit(solution.line).counted(solution.space)
    if baseline is None or (baseline.kind != "today" and baseline.space != solution.space):
        return amount
    return f"the same {amount}" if baseline.space == solution.space else f"{amount} instead of {given(baseline.space)}"


def _headline(solution: Solution, after: Performance, before: Performance | None, baseline_name: str) -> str:
    baseline, rate = solution.baseline, rate_unit(after.line)
    count = solution.population or sum(solution.pallets.values())
    pallets = f" and {counted(count, 'pallet')}" if count else ""
    if count and baseline and (count_before := baseline.population or sum(baseline.pallets.values())) != count:
        pallets = f", with {counted(count, 'pallet')} instead of {count_before}"
    if solution.investment or solution.purchases:
        pallets += f" and an investment of {money(solution.investment, solution.currency)}"
    problem = solution.problem
    for key, words in SERVICE_NAMES.items():
        if problem.objective == key or getattr(problem, f"min_{key}") is not None:
            old = f", against {getattr(before, key):.1%} ({baseline_name})" if before else ""
            return f"With {_room(solution)}{pallets}, the {words} is {getattr(after, key):.1%}{old}."
    sentence = f"With {_room(solution)}{pallets}, the line can make {rate.amount(after.throughput)}"
    if baseline and before:
        when = {"today": "today", "even split": "with an even split"}.get(baseline_name, f"with {baseline_name}")
        gain = change(after.throughput / before.throughput - 1)
        sentence += f", against {rate.number(before.throughput)} {when} ({gain})"
    return sentence + "."


def _measures(solution: Solution, usual: list[Measure], checked: bool) -> list[Measure]:
    """The objective first, and then whatever else the design changes."""
    line, baseline, objective = solution.line, solution.baseline, solution.problem.objective
    measures = {measure.label.lower().replace(" ", "_"): measure for measure in usual}
    if objective == "space" or baseline is None or baseline.space != solution.space:
        old = given(baseline.space) if baseline else ""
        measures["space"] = Measure("Space", given(solution.space), space_unit(line).name, old)
    else:
        measures["throughput"] = usual[0]._replace(context=f"with {_room(solution)}")
    if solution.problem.min_population or solution.problem.max_population:
        measures["pallets"] = Measure(
            "Pallets", str(solution.population), "", str(baseline.population) if baseline else ""
        )
    for buffer in line.buffers:
        if buffer.min_pallets or buffer.max_pallets:
            old = str(baseline.pallets[buffer.name]) if baseline else ""
            measures[f"pallets of {buffer.name}"] = Measure(f"Pallets of {buffer.name}", str(buffer.pallets), "", old)
    if solution.problem.spends or solution.investment:
        measures["investment"] = Measure("Investment", money(solution.investment, solution.currency))
    if objective == "profit":
        flow = wording.money_unit(line, solution.currency)
        new, old = (
            flow.number(design.verified_value if checked else design.objective_value) if design else ""
            for design in (solution, baseline)
        )
        measures["profit"] = Measure("Profit", new, flow.name, old)
    if case := solution.business_case:
        measures["gain"] = Measure("Gain", case.gain_in_words, "a year")
        if case.investment:
            measures["payback"] = Measure("Payback", case.payback_in_words)
        # The gain says the same, in a unit that a manager knows.
        objective = "gain" if measures.pop("profit", None) else objective
    return [measures[key] for key in sorted(measures, key=lambda key: key != objective)]


def _search_note(solution: Solution) -> str:
    claim = "the best found, not proved optimal"
    if solution.status == "optimal":
        within = f" to within {given(100 * solution.tolerance)}%" if solution.tolerance else ""
        claim = f"optimal{within} (proved for this method)"
    method = assumptions.method_name(solution.performance.method)
    effort = counted(solution.evaluations, "design")
    return f"Method: {method}; {effort} evaluated. The design is {claim}.{tolerance_note(solution)}"


def tolerance_note(solution: Solution) -> str:
    """It follows the sentence on the method."""
    if not solution.tolerance or solution.problem.objective == "space":
        return ""
    what = {"wip": "WIP", "profit": "Profit"}.get(str(solution.problem.objective), "Throughput")
    within = f"{given(100 * solution.tolerance)}%"
    return f" {what} within {within} of the best (the tolerance) counts as equal, and the least space then wins."


def _check_note(solution: Solution) -> str:
    rate, estimate, check = rate_unit(solution.line), solution.performance, solution.verified
    if check is None or check.half_width is None:
        return "The figures are exact." if estimate.method == "exact" else "The design was not checked by simulation."
    if check.fill_rate is not None and not check.half_width:
        return "Check: the service was simulated again, on other random numbers than those of the search."
    return (
        f"Check: simulation gives {rate.number(check.throughput)} ±{rate.number(check.half_width, 2)} {rate.name} "
        f"(95% confidence), where the search expected {rate.number(estimate.throughput)}."
    )


def _check_table(solution: Solution, baseline_name: str) -> Table:
    rate, baseline = rate_unit(solution.line), solution.baseline
    designs: dict[str, Design] = {baseline_name: baseline} if baseline else {}
    rows = [
        (
            name.capitalize(),
            rate.number(design.performance.throughput),
            rate.number(check.throughput),
            rate.number(check.half_width, 2),
            change(design.performance.throughput / check.throughput - 1),
        )
        for name, design in (designs | {"proposed": solution}).items()
        if (check := design.verified) and check.half_width is not None
    ]
    columns = (
        "design",
        f"search [{rate.name}]",
        f"simulation [{rate.name}]",
        "± at 95% confidence",
        "search is off by",
    )
    return Table("Check by simulation", columns, rows)
