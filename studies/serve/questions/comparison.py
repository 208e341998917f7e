"""Today and all scenarios side by side, by paired simulation: every line meets the same failures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

from evaluator import InputError, Line, Performance, simulation
from evaluator.line import Fault
from optimizer import money
from studies.report import assumptions, style, wording
from studies.report.performance import measures_of
from studies.report.summary import Chart, Summary, Table
from studies.report.wording import Unit
from studies.serve.questions.answers import Answer
from studies.serve.scenarios.plan import Plan, on_the_floor
from studies.serve.scenarios.summaries import changes_table, name_of, unpriced

#: The half-width that each line's throughput aims at, as a share of it, and the most seconds of work for one line.
_PRECISION, _SECONDS = 0.002, 3.0


class Outcome(NamedTuple):
    """`performance` is None for a line that deadlocks. The `gain` over today is in the unit that people read."""

    plan: Plan
    performance: Performance | None
    gain: float | None = None
    half_width: float = 0.0

    @property
    def is_clear(self) -> bool:
        return self.gain is not None and abs(self.gain) > self.half_width


@dataclass(frozen=True)
class Comparing:
    """Today's plan is the first."""

    slot: ClassVar[str] = "comparison"
    title: ClassVar[str] = "The scenarios side by side"

    plans: tuple[Plan, ...]

    def __post_init__(self) -> None:
        today = self.plans[0].line
        for plan in self.plans:
            if plan.line.capacities is None:
                raise InputError(Fault(f"{name_of(plan)} has a buffer without a size", "give it one", code="missing"))
            if wording.rate_unit(plan.line).name != wording.rate_unit(today).name:
                raise InputError(Fault(f"{name_of(plan)} has other units than today's line", "give it the same"))

    def run(self, n_jobs: int, progress: Callable[[str], object]) -> list[Outcome]:
        runs, lines = simulation.PairedRuns(n_jobs=n_jobs), [on_the_floor(plan.line) for plan in self.plans]
        for plan, line in zip(self.plans, lines):
            progress(f"Simulating {plan.name}")
            runs.refine([line], _PRECISION, _SECONDS)
        progress("Bringing the runs to one length")
        runs.equalize(lines, 2 * _SECONDS)
        samples = [_throughputs(runs.run(line), line) for line in lines]
        outcomes = [Outcome(self.plans[0], runs.performance(lines[0]))]
        for plan, line, sample in zip(self.plans[1:], lines[1:], samples[1:]):
            outcome = Outcome(plan, runs.performance(line))
            if sample is not None and samples[0] is not None:
                gains = sample - samples[0]
                outcome = outcome._replace(gain=float(gains.mean()), half_width=float(simulation.half_width(gains)))
            outcomes.append(outcome)
        return outcomes

    def answer(self, outcomes: list[Outcome]) -> Answer:
        today = self.plans[0].today
        rate, performances = wording.rate_unit(today), [each.performance for each in outcomes if each.performance]
        summary = Summary(wording.title_of(today), _headline(outcomes, rate), tables=[_side_by_side(outcomes, rate)])
        summary.tables += [changes_table(plan, f"Changes of {name_of(plan)}") for plan in self.plans[1:]]
        summary.warnings = [f"{name_of(each.plan)} deadlocks." for each in outcomes if each.performance is None]
        summary.warnings += dict.fromkeys(doubt for each in performances for doubt in assumptions.doubts(each))
        if gains := [each for each in outcomes if each.gain is not None]:
            caption = "The thin lines are 95% confidence intervals."
            summary.charts.append(Chart("gains", "Gain over today", caption, partial(_draw, gains, rate)))
        summary.notes = [
            assumptions.model_note(today),
            "Method: all lines were simulated on the same random numbers, so a gain is sharper than either throughput.",
        ]
        summary.assumptions = assumptions.assumptions(today)
        return Answer(summary)


def _throughputs(run: "simulation.Run | None", line: Line) -> Any:
    """That of each replication, in the unit that people read; None if the line deadlocks."""
    return None if run is None else run.observations.throughput * wording.rate_unit(line).factor


def _headline(outcomes: Sequence[Outcome], rate: Unit) -> str:
    today, gains = outcomes[0].performance, [each for each in outcomes if each.is_clear and (each.gain or 0) > 0]
    if today is None:
        return "Today's line deadlocks, so there are no gains to compare."
    if not gains:
        return f"No scenario makes clearly more than today's {rate.amount(today.throughput)}."
    best = max(gains, key=lambda each: each.gain or 0)
    assert best.performance and best.gain
    share = wording.change(best.gain / rate.factor / today.throughput)
    cost = f", for {'over ' if unpriced(best.plan) else ''}{money(best.plan.cost)}" if best.plan.cost else ""
    made = wording.rate_unit(best.performance.line).amount(best.performance.throughput)
    sentence = (
        f"{name_of(best.plan)} makes the most: {made}, against {rate.number(today.throughput)} today ({share}){cost}."
    )
    close = [
        each for each in gains if each is not best and best.gain - (each.gain or 0) <= best.half_width + each.half_width
    ]
    return sentence + (f" {name_of(close[0].plan)} is too close to tell apart." if close else "")


def _side_by_side(outcomes: Sequence[Outcome], rate: Unit) -> Table:
    today = outcomes[0].performance
    columns = [_facts(each, today, rate) for each in outcomes]
    labels = dict.fromkeys(label for facts in reversed(columns) for label in facts)
    rows = [[label, *(facts.get(label, "-") for facts in columns)] for label in labels]
    remarks = ["A gain has its 95% confidence interval. One that is smaller than its ± may be chance."]
    return Table("Side by side", ["", *(each.plan.name for each in outcomes)], rows, remarks)


def _facts(outcome: Outcome, today: Performance | None, rate: Unit) -> dict[str, str]:
    plan, performance, facts = outcome.plan, outcome.performance, {}
    if performance:
        # Today's figures decide the units, so that a row has one.
        same_units = today is not None and today.line.time_unit == performance.line.time_unit
        own = measures_of(performance, None)
        for measure in measures_of(today, performance) if today and same_units else own:
            facts[Unit(measure.unit).title(measure.label)] = measure.before
            if measure.label == "Throughput":
                decimals = len(measure.value.partition(".")[2])
                gain = outcome.gain
                facts[rate.title("Gain")] = (
                    "-" if gain is None else f"{gain:+z.{decimals}f} ± {outcome.half_width:.{decimals}f}"
                )
        facts |= {label: each.value for each in own if not facts.get(label := Unit(each.unit).title(each.label), True)}
        space = wording.space_of(performance.line, performance.capacities)
        facts |= {wording.space_unit(performance.line).title("Space"): wording.given(space)}
        facts["Bottleneck"] = performance.bottleneck
    priced = [change.cost is not None for change in plan.changes]
    facts["Changes"] = str(len(priced))
    facts["Investment"] = money(plan.cost) if all(priced) else f"over {money(plan.cost)}" if plan.cost else "not given"
    worth_it = outcome.gain and outcome.gain > 0 and outcome.is_clear and plan.cost and all(priced)
    facts[f"Investment for a gain of 1 {rate.name}"] = (
        money(plan.cost / outcome.gain) if worth_it and outcome.gain else "-"
    )
    return facts


def _draw(outcomes: Sequence[Outcome], rate: Unit) -> style.Plot:
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [each.gain for each in outcomes],
        "y": list(range(len(outcomes))),
        "error_x": {"array": [each.half_width for each in outcomes], "color": style.INK, "thickness": 1.2},
        "marker": {"color": [style.BLUE if (each.gain or 0) > 0 else style.GREY for each in outcomes]},
        "hoverinfo": "x",
        "width": 0.6,
    }
    names = {"tickvals": bars["y"], "ticktext": [style.label(each.plan.name, 40) for each in outcomes]}
    return style.figure(
        [bars],
        height=80 + 34 * len(outcomes),
        margin={"t": 4},
        xaxis={"title": {"text": rate.title("Gain")}, "zeroline": True, "zerolinecolor": style.GREY},
        yaxis={"autorange": "reversed", "showgrid": False, "ticksuffix": " ", **names},
    )
