"""The first page of an answer's report: all that somebody needs to sign for the change, on one sheet."""

from collections.abc import Sequence

from evaluator import Performance
from optimizer import BusinessCase, Solution, chance_in_words, money, years_in_words
from studies.report.actions import action_table
from studies.report.summary import Cover, Table
from studies.report.wording import change, counted, given, part_unit, percent, rate_unit, space_unit, time_unit

# Smaller changes are within the noise of a simulation: of the throughput, of the inventory, and of a service level.
_LESS_OUTPUT, _MORE_INVENTORY, _LESS_SERVICE = 0.002, 0.02, 0.005
# So many fit the sheet.
_MOST_WARNINGS = 2


def cover_of(solution: Solution, after: Performance, before: Performance | None, warnings: Sequence[str]) -> Cover:
    """`after` and `before` are the figures of the answer and of its baseline, by one method."""
    today = before if solution.baseline and solution.baseline.kind == "today" else None
    case, sections = None if solution.keep_today else solution.business_case, {}
    if not (case or solution.keep_today):
        sections["The money"] = _without_a_case(solution, has_today=today is not None)
    if today and not solution.keep_today:
        worse = [f"{each[0].upper()}{each[1:]}." for each in what_gets_worse(solution, after, today)]
        sections["What gets worse"] = worse or ["Nothing: neither output, inventory, lead time nor space."]
    sections["The model against the counters"] = _against_the_counters(today or after)
    sections["How sure it is"] = _how_sure(solution, after, case)
    tables = [action_table(solution), *([money_table(solution, case)] if case else [])]
    return Cover(tables, sections, warnings[:_MOST_WARNINGS])


def what_gets_worse(solution: Solution, after: Performance, before: Performance) -> list[str]:
    """Phrases such as "lead time rises from 43 to 63 min (+47%)"."""
    line, phrases = after.line, []
    rate, time = rate_unit(line), time_unit(line, after.lead_time)
    if after.throughput < before.throughput * (1 - _LESS_OUTPUT):
        span = f"from {rate.number(before.throughput)} to {rate.amount(after.throughput)}"
        phrases.append(f"throughput falls {span} ({change(after.throughput / before.throughput - 1)})")
    for name, key, unit in (("lead time", "lead_time", time), ("WIP", "wip", part_unit(line))):
        old, new = getattr(before, key), getattr(after, key)
        if new > old * (1 + _MORE_INVENTORY):
            share = f" ({new / old - 1:+.0%})" if old else ""
            phrases.append(f"{name} rises from {unit.number(old, 3)} to {unit.number(new, 3)} {unit.name}{share}")
    for name, key in (("the fill rate", "fill_rate"), ("the share of calls on time", "on_time")):
        old, new = getattr(before, key), getattr(after, key)
        if line.customers and new < old - _LESS_SERVICE:
            phrases.append(f"{name} falls from {percent(old, 1)} to {percent(new, 1)}")
    if solution.baseline and solution.space > (space := solution.baseline.space):
        phrases.append(f"the buffers take {given(solution.space)} {space_unit(line).name} instead of {given(space)}")
    return phrases


def money_table(solution: Solution, case: BusinessCase) -> Table:
    parts, revenue = part_unit(solution.line).name, money(solution.problem.revenue or 0, case.currency)

    def rounded(amount: float) -> str:
        return money(case.rounded(amount), case.currency)

    def more(amount: float, what: str) -> str:
        return f"{float(f'{abs(amount):.3g}'):,.10g} {'fewer' if amount < 0 else 'more'} {what}"

    stock = more(round(case.added_wip, 1), f"{parts} in the line")
    rows = [
        (f"Margin of {more(round(case.added_output), parts)} a year, at {revenue} each", rounded(case.added_margin)),
        (f"Holding {stock}, a year", "not priced" if case.inventory_cost is None else rounded(-case.inventory_cost)),
        *([("Space, a year", rounded(-case.space_cost))] if case.space_cost else []),
        ("Gain a year", case.gain_in_words),
        ("Investment, once", money(case.investment, case.currency)),
        ("Payback", case.payback_in_words),
    ]
    sold = "Only parts that the customers take count." if solution.line.customers else "Every added part is sold."
    shifts = "" if solution.problem.hours_per_year else " (52 weeks of the line's shifts)"
    remark = f"A year has {case.hours_per_year:,.10g} working hours{shifts}. {sold} Interest and taxes are left out."
    return Table("The money", ("item", "amount"), rows, [remark], marked=[len(rows) - 3, len(rows) - 1])


def money_warnings(solution: Solution) -> list[str]:
    """Where the answer does not pay back as soon as the problem asks, or its profit leaves out what it costs."""
    case, wanted = solution.business_case, solution.problem.payback
    if solution.problem.objective == "profit" and solution.investment and not solution.problem.spends:
        return ["The search did not count the investment against the profit; give a payback time to weigh it."]
    if not (case and wanted and case.investment) or solution.keep_today:
        return []
    if case.payback is not None and case.payback <= float(wanted):
        return []
    return [f"The investment does not pay back within {years_in_words(float(wanted))}."]


def _without_a_case(solution: Solution, *, has_today: bool) -> list[str]:
    spent = f"The investment is {money(solution.investment, solution.currency)}."
    if not solution.investment:
        priced = solution.problem.has_prices(solution.line)
        spent = (
            "Nothing has to be bought." if priced else "No investment is counted: places have no price (place_cost)."
        )
    if not has_today:
        return [spent, "There is no line of today, so there is no gain to put against it."]
    wanted = {
        "the margin of a part (revenue)": solution.problem.revenue is None,
        "the working hours of a year (hours_per_year)": not (
            solution.problem.hours_per_year or solution.line.shifts or solution.line.days
        ),
    }
    missing = " and ".join(name for name, is_missing in wanted.items() if is_missing)
    return [spent, f"The yearly gain and the payback need {missing}."]


def _against_the_counters(today: Performance) -> list[str]:
    if (comparison := today.measured) is None:
        return ["Not compared: the line has no measured throughput (measured_throughput). Do that before you spend."]
    rate, said = rate_unit(today.line), []
    if figure := comparison.throughput:
        said.append(
            f"The counters say {rate.amount(figure.measured)}, and the model {rate.number(figure.model)} "
            f"({change(figure.difference)}). They {'agree' if figure.agrees else 'do not agree'}."
        )
    if waits := comparison.waits:
        said.append(f"The model matches {sum(each.agrees for each in waits)} of {len(waits)} measured waits.")
    return said


def _how_sure(solution: Solution, after: Performance, case: BusinessCase | None) -> list[str]:
    rate = rate_unit(after.line)
    if after.line.customers and not after.half_width and after.on_time_half_width is not None:
        said = [f"Simulation gives the share of calls on time to ±{100 * after.on_time_half_width:.1f} points."]
    elif after.half_width is not None:
        noise = (
            f", and the yearly gain to ±{money(float(f'{case.half_width:.2g}'), case.currency)}"
            if case and case.half_width
            else ""
        )
        said = [f"Simulation gives the throughput to ±{rate.number(after.half_width, 2)} {rate.name}{noise}."]
    else:
        said = ["The model's figures are exact." if after.method == "exact" else "Not checked by simulation."]
    if spread := solution.throughput_range:
        span = f"{rate.number(spread.low)} to {rate.amount(spread.high)}"
        chance = (
            "" if solution.chance is None else f" The limits hold with a chance of {chance_in_words(solution.chance)}."
        )
        said.append(f"The uncertain failure data allow {span}.{chance}")
    else:
        said.append("The cycle times and failure data are taken as exact.")
    if outcomes := solution.outcomes:
        holding = sum(each.holds for each in outcomes)
        gains = [each.gain for each in outcomes]
        span = " to ".join(dict.fromkeys(map(change, (min(gains), max(gains)))))
        said.append(
            f"With the model matched to the counters, the throughput changes by {span}; "
            f"the advice holds under {holding} of {counted(len(outcomes), 'explanation')}."
        )
    proved = solution.status == "optimal"
    said.append(
        "No design is better by the search's model." if proved else "It is the best design found, not a proved one."
    )
    return said
