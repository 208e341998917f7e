"""From rows of metrics to the objects that a user gets, with all that a reader must know to trust them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evaluator import Performance
from evaluator.line import FrozenTable
from optimizer.problem import AS_TODAY, Metrics, no_design_runs, shortfall, spread, with_pick
from optimizer.results.designs import Alternative, Baseline, Purchase, Setting
from optimizer.results.front import Front, cost_of
from optimizer.results.solution import Solution
from optimizer.search.dominance import knee
from optimizer.search.solve import Answer
from optimizer.study import Configuration, Study
from optimizer.verify.correcting import is_as_good
from optimizer.verify.reference import Reference
from optimizer.verify.verification import baseline_of

# Space counts as left over below this share of what is allowed.
_LEFT_OVER = 0.5
# A design that did not converge is mentioned if it seemed better by this share.
_SEEMS_BETTER = 1e-5
# So many points show the band of a front well enough, where sampling their uncertain figures is slow.
_SAMPLED_POINTS = 4


def solution_of(reference: Reference, answer: Answer) -> Solution:
    """The answer to a problem, beside the design that it replaces."""
    study, design = reference.study, answer.design
    passed_over = _passed_over(study, design)
    solution = _point(reference, design, proved=answer.proved and not passed_over, with_gains=True)
    assert solution
    notes = ["A design that seemed better was passed over, because its evaluation did not converge."] * passed_over
    if study.goal.objective.kind in ("space", "wip") and study.goal.known.all():
        notes.append("Nothing asks for throughput, so the smallest buffers win; give min_throughput.")
    if gap := _hidden_gain(study, design, solution):
        notes.append(
            f"Space is left over because the {solution.performance.method} sees no gain from it. "
            f"The simulated throughput is {gap:.2%} lower, so more places may gain up to that much."
        )
    baseline, keep_today = None, False
    if (before := baseline_of(study, design)) is not None and (baseline := _baseline(reference, before)):
        comparable = baseline.kind == "today" and bool(solution.verified) == bool(baseline.verified)
        if comparable and study.budget.running and AS_TODAY not in before.picks and not study.of(design).domain.spent:
            old, new = (
                reference.metrics(x) if y.verified else study.of(x).judged(x.sizes, y.figures)
                for x, y in ((before, baseline), (design, solution))
            )
            keep_today = is_as_good(study.today.goal, old, new, reference.noise(design, study.goal.objective, before))
    return replace(solution, baseline=baseline, keep_today=keep_today, notes=(*study.notes, *notes, *solution.notes))


def alternative_of(reference: Reference, kind: str, design: Metrics) -> Alternative:
    fields = _fields(reference, design)
    assert fields
    return Alternative(kind=kind, **fields)


def front_of(reference: Reference, designs: Metrics, today: Metrics | None, *, proved: bool) -> Front:
    study, sampled = reference.study, np.linspace(0, len(designs) - 1, _SAMPLED_POINTS).round()
    points = (_point(reference, design, proved=proved, sampled=i in sampled) for i, design in enumerate(designs))
    if not (solutions := list(filter(None, points))):
        raise no_design_runs()
    # The search comes only near a confidence, and without a check nothing has dropped the points that miss it.
    solutions = [each for each in solutions if not (study.confidence and each.unmet)] or solutions
    assert study.against
    costs, values = np.transpose([(cost_of(x, study.against.kind), x.value) for x in solutions])
    doubts = " ".join(dict.fromkeys(note for solution in solutions for note in solution.notes))
    return Front(
        solutions=tuple(solutions),
        against=study.against.kind,
        of=study.goal.objective.kind,
        knee=solutions[knee(costs, values)],
        today=None if today is None else _baseline(reference, today),
        stopped=study.budget.stopped,
        notes=(*study.budget.notes, *study.notes, *([f"For some of these designs: {doubts}"] if doubts else [])),
        evaluations=study.budget.evaluations,
        seconds=study.budget.seconds,
        tolerance=study.tolerance,
    )


def _baseline(reference: Reference, design: Metrics) -> Baseline | None:
    kind, fields = "even_split" if reference.study.today.domain.today is None else "today", _fields(reference, design)
    return Baseline(kind=kind, **fields) if fields else None


def _point(
    reference: Reference, design: Metrics, *, proved: bool, sampled: bool = True, with_gains: bool = False
) -> Solution | None:
    """None if the design does not run."""
    study, configuration = reference.study, reference.study.of(design)
    if not (fields := _fields(reference, design, sampled=sampled, with_gains=with_gains)):
        return None
    performance, verified = fields["performance"], fields["verified"]
    true = reference.metrics(design) if verified else configuration.judged(design.sizes, performance)
    unmet = [limit for limit, excess in zip(study.goal.limits, study.goal.excess(true)) if excess > 0]
    doubts = [shortfall(performance.line, limit, true, simulated=bool(verified)) for limit in unmet]
    # A check by simulation takes the place of a search's shorter run, and so of the doubts about that.
    superseded = verified is not None and configuration.cache.evaluator.noisy
    if not (performance.converged or superseded):
        doubts.append(f"The evaluation ({performance.method}) did not converge for this design.")
    if study.columns.quantiles and not verified:
        doubts.append("The limits at the service level have not been checked for this design.")
    if study.confidence and not configuration.can_sample(design.sizes):
        doubts.append("The confidence has not been checked for this design.")
    if verified and not verified.converged:
        doubts.append("The check did not converge; simulate this design to see why.")
    optimal = (
        proved
        and performance.converged
        and study.budget.running
        and not (unmet or study.confidence or study.columns.quantiles)
    )
    return Solution(
        **fields,
        problem=study.problem,
        status="optimal" if optimal else "best_found",
        stopped=study.budget.stopped,
        unmet=tuple(limit.label for limit in unmet),
        notes=(*doubts, *(() if superseded else performance.notes)),
        tolerance=study.tolerance,
        baseline=None,
        evaluations=study.budget.evaluations,
        seconds=study.budget.seconds,
    )


def _fields(
    reference: Reference, design: Metrics, *, sampled: bool = False, with_gains: bool = False
) -> dict[str, Any]:
    """What all kinds of `Design` have in common; nothing if the design does not run."""
    study, configuration, sizes = reference.study, reference.study.of(design), design.sizes
    (performance,), verified = configuration.cache.evaluator.performances(sizes[None]), reference.verified(design)
    if performance is None:
        return {}
    uncertain: dict[str, Any] = {}
    if configuration.scenarios and configuration.can_sample(sizes, wanted=sampled):
        with study.budget.until_stopped():
            uncertain["throughput_range"] = configuration.scenarios.range(sizes, verified or performance)
            uncertain["chance"] = configuration.scenarios.chance(sizes, verified or performance)

    def value(result: Performance) -> float:
        objective = study.goal.objective
        found = float(objective.of(configuration.domain.metrics(sizes, result)))
        return round(found, 6) if objective.kind == "investment" else found

    space, line = round(float(design["space"]), 9), performance.line
    purchases, settings = _options(configuration, design, performance if with_gains else None)
    return {
        **uncertain,
        "capacities": line.capacities,
        "population": line.population,
        "pallets": FrozenTable({buffer.name: buffer.pallets for buffer in line.buffers if buffer.pallets is not None}),
        "space": int(space) if space.is_integer() else space,
        "objective_value": value(performance),
        "verified_value": verified and value(verified),
        "performance": performance,
        "verified": verified,
        "purchases": tuple(purchases),
        "quantiles": FrozenTable(reference.quantiles(design)),
        "settings": tuple(settings),
        "currency": study.problem.currency or "",
        "investment": round(float(design["investment"]), 6),
    }


def _options(
    configuration: Configuration, design: Metrics, performance: Performance | None
) -> tuple[Sequence[Purchase], Sequence[Setting]]:
    """With a `performance`, each has the throughput that the design would lose without that option alone."""
    study, purchases, settings = configuration.study, [], []
    for j, (variable, pick) in enumerate(zip(study.choices, design.picks)):
        if pick == AS_TODAY or (option := variable.options[pick]).entry is None:
            continue
        gain, changed = None, pick != variable.today
        if performance and changed and not study.budget.interrupted:
            with study.budget.optional():
                if other := study.configuration(with_pick(design.picks, j, int(variable.today or 0))):
                    without = other.cache.evaluate(other.domain.floor(design.sizes))
                    (result,) = other.cache.evaluator.performances(without.sizes[None]) if without.usable else (None,)
                    gain = performance.throughput - result.throughput if result else None
        if variable.kind == "upgrade":
            purchases.append(Purchase(option.entry, option.cost, gain))
        else:
            settings.append(Setting(variable.name, variable.kind, option.entry, changed, option.cost, gain))
    order = [offer.name for offer in study.line.upgrades]
    return sorted(purchases, key=lambda purchase: order.index(purchase.name)), settings


def _hidden_gain(study: Study, design: Metrics, solution: Solution) -> float:
    """Where the evaluator says that buffers have done all they can, the share by which simulation says otherwise."""
    goal, verified, expected = study.of(design).goal, solution.verified, solution.performance.throughput
    fills_space = goal.objective.kind == "throughput" and goal.known.all() and not goal.domain.places_can_harm
    if not (fills_space and verified and verified.half_width and study.budget.running) or study.tolerance:
        return 0
    gap, spare = expected - verified.throughput, design["space"] < _LEFT_OVER * spread(goal) @ goal.domain.footprint
    return gap / expected if spare and gap > 2 * verified.half_width else 0


def _passed_over(study: Study, design: Metrics) -> bool:
    goal, answers = study.of(design).goal, study.of(design).cache.answers()
    to_beat = goal.merit(design) + (_SEEMS_BETTER + study.tolerance) * goal.scale(design)
    return bool((~answers.converged & goal.holds(answers) & (goal.merit(answers) > to_beat)).any())
