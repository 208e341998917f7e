"""What to buy or change, with what each thing costs and gains."""

from evaluator import Line
from evaluator.line import Fault
from optimizer import Problem, Purchase, Setting, Solution, added_places, money
from studies.report.summary import Table
from studies.report.tables import from_columns
from studies.report.wording import Unit, counted, rate_unit


def purchase_table(solution: Solution) -> Table:
    """It has no rows unless an upgrade is bought or a decision changes something."""
    items: list[Purchase | Setting] = [*solution.purchases, *(x for x in solution.settings if x.changed or x.cost)]
    title, what = ("What to change", "change") if solution.settings else ("What to buy", "upgrade")
    if not items or solution.keep_today:
        return Table(title, (), ())
    rate, rows = rate_unit(solution.line), [(each.name, each.cost, each.gain) for each in items]
    if solution.places_cost > 0:
        rows.append((added_places(solution, solution.baseline), solution.places_cost, None))
    gains = ["-" if gain is None else f"{gain * rate.factor:+z.{_decimals(solution)}f}" for *_, gain in rows]
    columns = {"item": [name for name, *_ in rows]}
    if solution.purchases or solution.investment:
        columns[Unit(solution.currency).title("cost")] = [money(cost) for _, cost, _ in rows]
    remark = f"A gain is what the proposed line would lose without that {what} alone, so the gains need not add up."
    return from_columns(title, columns | {f"gain [{rate.name}]": gains}, remark)


def _decimals(solution: Solution) -> int:
    """As many as the throughput itself is shown with."""
    return len(rate_unit(solution.line).number(solution.performance.throughput).partition(".")[2])


def price_notes(problem: Problem, line: Line, *, spends: bool) -> list[str]:
    """What was left out of the sum, or out of the choice."""
    if not spends:
        counts = {"upgrade": len(line.upgrades), "decision": len(line.decisions)}
        left_out = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        return (
            [f"The line's {left_out} played no part; give a budget or a payback time to weigh what has a cost."]
            if left_out
            else []
        )
    free = [buffer.name for buffer in line.buffers if buffer.place_cost is None]
    if not free or problem.place_cost is not None:
        return []
    which = "Places" if len(free) == len(line.buffers) else f"Places in {', '.join(free)}"
    return [
        Fault(f"{which} count as free", "give a place_cost to weigh them against other spending", code="free_places")
    ]
