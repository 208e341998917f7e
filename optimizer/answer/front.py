"""The designs that trade throughput against inventory, space or lead time."""

from dataclasses import dataclass, field
from typing import Any

from optimizer.answer.solution import RESULT_FORMAT, Baseline, Solution, html_page
from optimizer.problem.wording import spoken


@dataclass(frozen=True, kw_only=True)
class Front:
    """`solutions` in order of rising throughput; none has both less throughput and more of `against` than another.

    `knee` is the one after which more of `against` buys least. `today` is the line's own design, if it has one.
    `stopped`, `notes`, `evaluations` and `seconds` are as in `Solution`.
    """

    solutions: tuple[Solution, ...] = field(repr=False)
    against: str
    knee: Solution
    today: Baseline | None
    stopped: str
    notes: tuple[str, ...]
    evaluations: int
    seconds: float = field(compare=False)

    def rows(self) -> list[dict[str, Any]]:
        """A tidy table for CSV or pandas: a row a solution, and a last one for today's design.

        `point` is "front", "knee" or "today". Each buffer has a column "NAME.capacity".
        """
        rows = [_row("knee" if solution is self.knee else "front", solution) for solution in self.solutions]
        return [*rows, _row("today", self.today)] if self.today else rows

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values; `knee` is a position in `solutions`."""
        return {
            "format": RESULT_FORMAT,
            **vars(self),
            "solutions": [solution.to_dict() for solution in self.solutions],
            "knee": self.solutions.index(self.knee),
            "today": self.today and self.today.to_dict(),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return "\n".join([self._headline(), *self.notes])

    def _repr_html_(self) -> str:
        return html_page(self._headline(), self.rows(), self.notes)

    def _headline(self) -> str:
        first, knee, last = (self._point(s) for s in (self.solutions[0], self.knee, self.solutions[-1]))
        if len(self.solutions) == 1:
            return f"One design beats all others: {knee}"
        return f"{len(self.solutions)} designs, from {first} to {last}; the knee is {knee}"

    def _point(self, solution: Solution) -> str:
        line, result = solution.line, solution.verified or solution.performance
        cost = solution.space if self.against == "space" else getattr(result, self.against)
        return f"{spoken(line, 'throughput', result.throughput)} at {spoken(line, self.against, cost)}"


def _row(point: str, design: Solution | Baseline) -> dict[str, Any]:
    line = design.line
    keys = ["throughput", *["throughput_per_hour"] * bool(line.time_unit), "wip", "lead_time"]
    return {
        "point": point,
        **{key: getattr(design.performance, key) for key in keys},
        "space": design.space,
        **({} if design.population is None else {"population": design.population}),
        **{f"verified_{key}": getattr(design.verified, key) for key in [*keys, "half_width"] if design.verified},
        **{f"{buffer.name}.capacity": buffer.capacity for buffer in line.buffers},
    }
