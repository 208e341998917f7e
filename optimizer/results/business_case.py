"""What a change is worth in a year, and how soon it pays for itself."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from evaluator import Performance
from optimizer.problem.statement import Problem
from optimizer.problem.wording import money
from optimizer.problem.years import working_hours, year_of, years_in_words
from optimizer.results.designs import Baseline, Design

_LONG_PAYBACK = 50


@dataclass(frozen=True, kw_only=True)
class BusinessCase:
    """An answer's money beside today's line. Sums are for one year, except the investment.

    Attributes
    ----------
    currency, hours_per_year
        Those of the problem. By default, the hours are 52 weeks of the line's shifts.
    added_output, added_margin
        The further good parts, and the `revenue` that they earn. With customers, only delivered parts count.
    added_wip, inventory_cost
        The further parts in the line, and their holding cost; None if the problem gives them no cost.
    space_cost
        The further cost of space, with the buffers' fixed costs.
    yearly_gain, half_width
        The margin less both costs; and at most how far the simulation's noise moves that, or None if not simulated.
    investment, payback
        What is paid once; and the years in which the gain repays it, or None if it never does.
    """

    currency: str
    hours_per_year: float
    added_output: float
    added_margin: float
    added_wip: float
    inventory_cost: float | None
    space_cost: float
    yearly_gain: float
    half_width: float | None
    investment: float
    payback: float | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def payback_in_words(self) -> str:
        """Such as "14 months", "at once" or "never"."""
        if self.payback is None or not self.investment:
            return "never" if self.payback is None else "at once"
        return f"over {_LONG_PAYBACK} years" if self.payback > _LONG_PAYBACK else years_in_words(self.payback)

    def __str__(self) -> str:
        gain = self._rounded_gain
        sentence = f"The change {'loses' if gain < 0 else 'gains'} {money(abs(gain), self.currency)} a year"
        if not self.investment:
            return f"{sentence}, without any investment."
        spent = money(self.investment, self.currency)
        if self.payback is None:
            return f"{sentence}, so the {spent} never pay back."
        return f"{sentence}, so the {spent} pay back in {self.payback_in_words}."

    @property
    def gain_in_words(self) -> str:
        """The yearly gain, as the sum of its `rounded` parts."""
        return money(self._rounded_gain, self.currency)

    def rounded(self, amount: float) -> float:
        """To the fourth digit of the largest yearly sum. They rest on a throughput, which is no surer than that."""
        largest = max(abs(self.added_margin), abs(self.inventory_cost or 0), abs(self.space_cost), 1)
        return round(amount, min(3 - math.floor(math.log10(largest)), 0))

    @property
    def _rounded_gain(self) -> float:
        return self.rounded(self.added_margin) - self.rounded(self.inventory_cost or 0) - self.rounded(self.space_cost)


def business_case(best: Design, today: Baseline | None, problem: Problem) -> BusinessCase | None:
    """None without a revenue, the working hours of a year, or a line of today to compare with."""
    year, hours = year_of(best.line, problem.hours_per_year), working_hours(best.line, problem.hours_per_year)
    if problem.revenue is None or not (year and hours and today and today.kind == "today"):
        return None
    # Both by one method, or the method's error would pass for a gain.
    new, old = (best.verified, today.verified) if best.verified and today.verified else (None, None)
    new, old = new or best.performance, old or today.performance
    output = (new.throughput - old.throughput) * year
    has_cost = problem.holding_cost is not None or any(b.holding_cost is not None for b in best.line.buffers)
    inventory = (_holding_cost(new, problem) - _holding_cost(old, problem)) * year
    space = (_space_cost(best, problem) - _space_cost(today, problem)) * year
    gain, investment = output * problem.revenue - inventory - space, best.investment
    noise = None if new.half_width is None else math.hypot(new.half_width, old.half_width or 0) * year * problem.revenue
    return BusinessCase(
        currency=best.currency,
        hours_per_year=hours,
        added_output=output,
        added_margin=output * problem.revenue,
        added_wip=new.wip - old.wip,
        inventory_cost=inventory if has_cost else None,
        space_cost=space,
        yearly_gain=gain,
        half_width=noise,
        investment=investment,
        payback=investment / gain if gain > 0 else None,
    )


def _holding_cost(figures: Performance, problem: Problem) -> float:
    """Per time unit. A buffer's own cost replaces the problem's for the parts in it."""
    usual, levels = float(problem.holding_cost or 0), zip(figures.line.buffers, figures.levels)
    own = sum(level * (buffer.holding_cost - usual) for buffer, level in levels if buffer.holding_cost is not None)
    return (usual and usual * figures.wip) + own


def _space_cost(design: Design, problem: Problem) -> float:
    sizes = zip(design.line.buffers, design.capacities, design.line.least_capacities)
    fixed = sum(buffer.fixed_cost for buffer, size, least in sizes if size > least)
    return float(problem.space_cost or 0) * design.space + fixed
