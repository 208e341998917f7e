"""The answer to a problem, beside the design that it replaces."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from evaluator import html_table
from optimizer.problem import SERVICE_NAMES, Problem, share, spoken
from optimizer.results import advice
from optimizer.results.business_case import BusinessCase, business_case
from optimizer.results.designs import Alternative, Baseline, Design
from optimizer.results.explanations import Outcome

RESULT_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Solution(Design):
    """The result of `optimize`, which has an example. `print` shows it in a few sentences.

    Attributes
    ----------
    capacities, population, pallets, upgrades, decisions
        The design. `decisions` maps each `vary` to the chosen value or factor. `line` is the line with all of these.
    space, investment
        What the design takes, and what it costs.
    performance, objective_value
        By the search's evaluator.
    verified, verified_value
        By simulation, or exact; None if the design was not checked.
    status
        "optimal" only if that is proved for the search's evaluator, else "best_found".
    stopped, unmet
        "finished", "interrupted", "time_limit" or "budget"; and the limits that the design misses. It misses some only
        if the search or its check was cut short, or if a search of your own found no design that keeps them.
    baseline, keep_today
        The design that it replaces; and whether that keeps the limits and is within 0.2%, or the noise, of this one.
    outcomes
        If the line was calibrated, or disagrees with its measured figures: for each `explanation` of those, the
        throughput `today` and as `proposed`, the `gain`, and whether the advice `holds`.
    business_case
        The yearly gain, the cost of the added inventory, the investment and its payback. It is None without a
        `revenue`, the working hours of a year, or buffers of today.
    alternatives, advice, notes
        Designs that ask for less; those and `keep_today` in words; and what a reader must know to trust the answer.

    Examples
    --------
    >>> from bufopt import Line, optimize
    >>> line = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 3, [8, 0])
    >>> solution = optimize(line, Problem(max_space=8), evaluation="ddx", verify=False)
    >>> solution.capacities, solution.status, solution.keep_today
    ((4, 4), 'optimal', False)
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
    #: Designs within this share of the best objective counted as equal, and the least space won.
    tolerance: float = 0.0
    keep_today: bool = False
    alternatives: tuple[Alternative, ...] = field(default=(), repr=False)
    outcomes: tuple[Outcome, ...] = field(default=(), repr=False)

    @property
    def advice(self) -> tuple[str, ...]:
        """Sentences on whether to rebuild at all, and on what less effort would give."""
        said = advice.sentences(self, self.baseline, self.alternatives, self.problem, keep_today=self.keep_today)
        case = None if self.keep_today else self.business_case
        return (*said, str(case)) if case else said

    @property
    def business_case(self) -> BusinessCase | None:
        return business_case(self, self.baseline, self.problem)

    @property
    def safety_places(self) -> float | None:
        """The space that the problem's confidence costs; None without the alternative "no_margin"."""
        return next((self.space - each.space for each in self.alternatives if each.kind == "no_margin"), None)

    def as_alternative(self, kind: str) -> Alternative:
        """To stand beside the answer to a wider or a stricter question."""
        return Alternative(kind=kind, **{each.name: getattr(self, each.name) for each in fields(Design)})

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            **super().to_dict(),
            "buffers": [buffer.name for buffer in self.line.buffers],
            "problem": self.problem.to_dict(),
            "baseline": self.baseline and self.baseline.to_dict(),
            "alternatives": [alternative.to_dict() for alternative in self.alternatives],
            "outcomes": [each._asdict() | {"gain": each.gain, "holds": each.holds} for each in self.outcomes],
            "safety_places": self.safety_places,
            "advice": list(self.advice),
            "business_case": self.business_case and self.business_case.to_dict(),
        }

    def __str__(self) -> str:
        sizes = ", ".join(f"{buffer.name} {buffer.capacity}" for buffer in self.line.buffers)
        return "\n".join([*self._sentences(), f"Capacities: {sizes or 'no buffers'}", *self._small_print()])

    def _repr_html_(self) -> str:
        before = {self.baseline.kind.replace("_", " "): self.baseline.capacities} if self.baseline else {}
        columns = {"buffer": [buffer.name for buffer in self.line.buffers], **before, "capacity": self.capacities}
        rows = [dict(zip(columns, row)) for row in zip(*columns.values())]
        return html_page(self._sentences(), rows, self._small_print())

    def _sentences(self) -> Sequence[str]:
        sentences = [*self.advice] if self.keep_today else [self._headline(), *self.advice]
        if self.baseline and (measured := self.baseline.figures.measured) and not measured.agrees:
            sentences.append("Warning: the model disagrees with the measured figures; see calibrate.")
        for each in self.outcomes:
            verdict = "holds" if each.holds else "does not hold"
            sentences.append(
                f"Explanation '{each.explanation}': throughput {each.gain:+.1%}, and the advice {verdict}."
            )
        return sentences

    def _headline(self) -> str:
        line, result = self.line, self.figures
        how = f"simulated, ±{result.half_width / result.throughput:.2%}" if result.half_width else result.method
        throughput = spoken(line, "throughput", result.throughput)
        text = f"Throughput {throughput} ({how}) with {spoken(line, 'space', self.space)}"
        if self.population is not None:
            text += f" and a population of {self.population}"
        for track, count in self.pallets.items():
            text += f", {count} pallets on {track}"
        if self.problem.objective in ("wip", "profit", "investment"):
            kind = self.problem.objective
            text += f", {kind.replace('wip', 'WIP')} {advice.value_in_words(self, kind)}"
        for name, words in SERVICE_NAMES.items():
            if self.problem.objective == name or getattr(self.problem, f"min_{name}") is not None:
                text += f", {words} {spoken(line, name, getattr(result, name))}"
        if before := self.baseline:
            throughput = spoken(line, "throughput", before.figures.throughput)
            text += f"; {before.kind.replace('_', ' ')}: {throughput} with {spoken(line, 'space', before.space)}"
        return text

    def _small_print(self) -> list[str]:
        status = self.status.replace("_", " ").capitalize()
        if self.tolerance:
            status += f" to within {share(self.tolerance)}"
        return [
            f"{status} by {self.performance.method}, after {self.evaluations:,} evaluations. "
            f"The model is {self.line.model}; a capacity is {self.line.capacity_counts}.",
            *self.notes,
        ]


def html_page(sentences: Sequence[str], rows: Sequence[Mapping[str, Any]], notes: Sequence[str]) -> str:
    """A headline and what follows it, a table and notes for a notebook, all escaped."""
    headline, *more = map(html.escape, sentences)
    table = html_table(rows[0], (row.values() for row in rows)) if rows else ""
    return f"<p><b>{headline}</b> {' '.join(more)}</p>{table}<p>{html.escape(' '.join(notes))}</p>"
