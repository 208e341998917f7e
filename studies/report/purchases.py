"""What to buy, with what each thing costs and gains."""

from evaluator import Line
from evaluator.line import Fault
from optimizer import Problem, Solution, added_places, money
from studies.report.summary import Table
from studies.report.tables import from_columns
from studies.report.wording import counted, rate_unit


def purchase_table(solution: Solution) -> Table:
    """It has no rows unless an upgrade is bought."""
    if not solution.purchases:
        return Table("What to buy", (), ())
    rate = rate_unit(solution.line)
    rows = [(each.name, each.cost, each.gain) for each in solution.purchases]
    if (for_places := round(solution.investment - sum(each.cost for each in solution.purchases), 6)) > 0:
        rows.append((added_places(solution, solution.baseline), for_places, None))
    gains = ["-" if gain is None else f"{gain * rate.factor:+z.{_decimals(solution)}f}" for *_, gain in rows]
    columns = {"item": [name for name, *_ in rows], "cost": [money(cost) for _, cost, _ in rows]}
    remark = "A gain is what the proposed line would lose without that upgrade alone, so the gains need not add up."
    return from_columns("What to buy", columns | {f"gain [{rate.name}]": gains}, remark)


def _decimals(solution: Solution) -> int:
    """As many as the throughput itself is shown with."""
    return len(rate_unit(solution.line).number(solution.performance.throughput).partition(".")[2])


def price_notes(problem: Problem, line: Line, *, spends: bool) -> list[str]:
    """What was left out of the sum, or out of the choice."""
    if not spends:
        offers = counted(len(line.upgrades), "upgrade")
        return [f"The line's {offers} played no part; give a budget to weigh them."] if line.upgrades else []
    free = [buffer.name for buffer in line.buffers if buffer.place_cost is None]
    if not free or problem.place_cost is not None:
        return []
    which = "Places" if len(free) == len(line.buffers) else f"Places in {', '.join(free)}"
    return [
        Fault(f"{which} count as free", "give a place_cost to weigh them against other spending", code="free_places")
    ]
