"""The answer to a problem, beside the design that it replaces."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from evaluator import Line, Performance, html_table
from optimizer.problem.statement import Problem
from optimizer.problem.wording import spoken

RESULT_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class _Design:
    capacities: tuple[float, ...]
    #: None unless the line is a closed loop.
    population: int | None
    space: float
    #: The objective by the search's evaluator: throughput, space, WIP, or profit per time unit.
    objective_value: float
    #: The objective by `verified`.
    verified_value: float | None
    #: By the search's evaluator.
    performance: Performance = field(repr=False)
    #: By simulation, or exact; None if it was not checked.
    verified: Performance | None = field(repr=False)

    @property
    def line(self) -> Line:
        """The line with this design."""
        return self.performance.line

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values. The figures at the top level are those of `performance`."""
        performance = self.performance.to_dict()
        headline = ("throughput", "throughput_per_hour", "wip", "lead_time")
        return {
            **{key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()},
            **{key: performance[key] for key in headline if key in performance},
            "performance": performance,
            "verified": self.verified and self.verified.to_dict(),
        }


@dataclass(frozen=True, kw_only=True)
class Baseline(_Design):
    """What an answer is compared with, simulated on the same random numbers. `kind` is "today" or "even_split"."""

    kind: str


@dataclass(frozen=True, kw_only=True)
class Solution(_Design):
    """The best design found.

    `status` is "optimal" only if that is proved for the search's evaluator, else "best_found". `stopped` is "finished",
    "interrupted", "time_limit" or "budget". `unmet` names the limits that the design misses, which happens only if the
    search or its check by simulation was cut short. `notes` says, in words, what a reader must know to trust it.
    """

    #: With its objective named, and in the line's time unit.
    problem: Problem = field(repr=False)
    status: str
    stopped: str
    unmet: tuple[str, ...]
    notes: tuple[str, ...]
    baseline: Baseline | None = field(repr=False)
    evaluations: int
    seconds: float = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            **super().to_dict(),
            "buffers": [buffer.name for buffer in self.line.buffers],
            "problem": self.problem.to_dict(),
            "baseline": self.baseline and self.baseline.to_dict(),
        }

    def __str__(self) -> str:
        sizes = ", ".join(f"{buffer.name} {buffer.capacity}" for buffer in self.line.buffers)
        return "\n".join([self._headline(), f"Capacities: {sizes or 'no buffers'}", *self._small_print()])

    def _repr_html_(self) -> str:
        before = {self.baseline.kind.replace("_", " "): self.baseline.capacities} if self.baseline else {}
        columns = {"buffer": [buffer.name for buffer in self.line.buffers], **before, "capacity": self.capacities}
        rows = [dict(zip(columns, row)) for row in zip(*columns.values())]
        return html_page(self._headline(), rows, self._small_print())

    def _headline(self) -> str:
        line, result = self.line, self.verified or self.performance
        how = f"simulated, ±{result.half_width / result.throughput:.2%}" if result.half_width else result.method
        throughput = spoken(line, "throughput", result.throughput)
        text = f"Throughput {throughput} ({how}) with {spoken(line, 'space', self.space)}"
        if self.population is not None:
            text += f" and a population of {self.population}"
        if self.problem.objective in ("wip", "profit"):
            kind, value = self.problem.objective, self.verified_value if self.verified else self.objective_value
            text += f", {kind.replace('wip', 'WIP')} {spoken(line, kind, value or 0)}"
        if before := self.baseline:
            throughput = spoken(line, "throughput", (before.verified or before.performance).throughput)
            text += f"; {before.kind.replace('_', ' ')}: {throughput} with {spoken(line, 'space', before.space)}"
        return text

    def _small_print(self) -> list[str]:
        return [
            f"{self.status.replace('_', ' ').capitalize()} by {self.performance.method}, after {self.evaluations:,} "
            f"evaluations. The model is {self.line.model}; a capacity is {self.line.capacity_counts}.",
            *self.notes,
        ]


def html_page(headline: str, rows: Sequence[Mapping[str, Any]], notes: Sequence[str]) -> str:
    """A headline, a table and notes for a notebook, all escaped."""
    table = html_table(rows[0], (row.values() for row in rows)) if rows else ""
    return f"<p><b>{html.escape(headline)}</b></p>{table}<p>{html.escape(' '.join(notes))}</p>"
