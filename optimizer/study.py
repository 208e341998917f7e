"""A question, formulated: its variables, its objective and limits, and the configurations that they make of the line.

Upgrades and decisions change the line itself, so each combination of their options is a *configuration*, with a design
space, an evaluator and a cache of its own. A problem without them has exactly one. All configurations share one budget,
and their designs have the same columns, so that one `Formulation` compares them.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

from evaluator import AUTO_METHODS, METHOD_INFO, METHODS, Faults, Floats, InputError, Line, Performance
from evaluator.analysis import in_lanes, uncertain_figures
from evaluator.line import Entry
from optimizer.evaluators import (
    Analytic,
    Budget,
    Cache,
    ChanceConstrained,
    Correction,
    Custom,
    Evaluator,
    Scenarios,
    Simulated,
    automatic_method,
)
from optimizer.problem import (
    AS_TODAY,
    METRICS,
    DesignSpace,
    InfeasibleError,
    Limit,
    Metrics,
    Picks,
    Problem,
    ceiling_of,
    check_ceiling,
    check_service,
    check_sizes,
    choices_of,
    columns_of,
    configured,
    formulation_of,
    listed,
    option_in_words,
    picked,
    share,
    with_pick,
)

#: The name of a method, or a user's function of a line.
Evaluation = str | Callable[[Line], Any]


class Configuration:
    """The line with one option of each group of upgrades and each decision, and what is known of its designs."""

    def __init__(self, study: "Study", domain: DesignSpace) -> None:
        self.study, self.domain, self.goal = study, domain, study.goal.on(domain)
        method, seed, n_jobs = study.evaluation, study.seed, study.n_jobs
        needs = self.goal.limited_by(Limit("cost", study.against, math.inf)) if study.against else self.goal
        evaluator: Evaluator
        if callable(method):
            evaluator = Custom(needs, method, n_jobs)
            method = evaluator.performance
        elif METHOD_INFO[method].noisy:
            evaluator = Simulated(domain, seed, n_jobs)
        elif study.confidence and in_lanes(domain.line, method) and uncertain_figures(domain.line):
            evaluator = ChanceConstrained(self.goal, method, study.confidence, seed, n_jobs)
            evaluator.rough_levels = needs.only_throughput
        else:
            evaluator = Analytic(needs, method, n_jobs)
        self.cache = Cache(domain, evaluator, study.budget)
        self.cache.accepted = [] if study.constrained else None
        uncertain = uncertain_figures(domain.line)
        self.scenarios = Scenarios(self.goal, method, seed, n_jobs, front=bool(study.against)) if uncertain else None
        #: How its evaluator errs, once that has been measured on one of its designs.
        self.correction: Correction | None = None

    @cached_property
    def line_ceiling(self) -> float:
        """Its throughput with unlimited buffers."""
        return ceiling_of(self.domain)

    @property
    def ceiling(self) -> float:
        """The most throughput that its evaluator can report."""
        return self.line_ceiling if self.cache.evaluator.keeps_ceiling else math.inf

    @property
    def in_words(self) -> str:
        """The options in which it differs from today's line."""
        return _in_words(self.study, self.domain.picks)

    def check(self) -> None:
        """Raise `InfeasibleError` for limits that are plainly out of reach."""
        check_sizes(self.goal)
        if self.cache.evaluator.keeps_ceiling:
            check_service(self.goal)
            confidence = self.study.confidence
            check_ceiling(
                self.goal, partial(self.scenarios.ceiling, confidence) if self.scenarios and confidence else None
            )

    def can_sample(self, design: Floats, *, wanted: bool = True) -> bool:
        """Whether to evaluate a design's scenarios. That can take seconds, which nobody waits for after Ctrl-C."""
        waits = wanted and not self.study.budget.interrupted
        return self.scenarios is not None and (waits or self.scenarios.is_at_hand(design))

    def judged(self, design: Floats, result: Performance) -> Metrics:
        """The metrics by which a design's limits are judged. Under a confidence they have its margin."""
        if self.scenarios and self.study.confidence and self.can_sample(design):
            return self.scenarios.safe_metrics(design, result, self.study.confidence)
        return self.domain.metrics(design, result)


class Study:
    """`problem` is resolved. `against` names the cost of a front. `constrained` says that the user has constraints."""

    def __init__(
        self,
        line: Line,
        problem: Problem,
        budget: Budget,
        evaluation: Evaluation,
        seed: int,
        n_jobs: int,
        *,
        against: str | None = None,
        constrained: bool = False,
    ) -> None:
        with Faults() as faults:
            self.seed, self.n_jobs = faults.whole("seed", seed, most=2**32 - 1), faults.jobs(n_jobs)
            if not callable(evaluation):
                faults.choice("evaluation", evaluation, METHODS)
        self.line, self.problem, self.budget, self.constrained = line, problem, budget, constrained
        self.choices = choices_of(line, spends=problem.spends or against == "investment", against=against)
        self.tolerance = problem.tolerance_in_use(against)
        #: What the reader should be told.
        self.notes: list[str] = []
        self._keeps_places = (
            against not in ("wip", "space", "lead_time") and not constrained and _places_are_free(line, problem)
        )
        self._lines: dict[Picks, Line] = {}
        self._configurations: dict[Picks, Configuration | None] = {}

        today = tuple(int(variable.today or 0) for variable in self.choices)
        self.columns = columns_of(problem, [self._line(today), *map(self._line, self.neighbours(today))], self.choices)
        self.goal = formulation_of(self._domain(today))
        self.against = self.columns.measure(against) if against else None
        #: 0 unless the limits must hold with a margin for uncertain figures.
        self.confidence = 0.0 if self.goal.known.all() else float(problem.confidence or 0)
        if problem.confidence and not self.confidence:
            self.notes.append("No limit depends on the uncertain figures, so the confidence plays no part.")
        self.evaluation = self._method(today) if evaluation == "auto" else evaluation
        #: The line as it is. It is no candidate if a decision does not list today's value.
        self.today = self._configurations[today] = Configuration(self, self.goal.domain)
        #: The correction of configurations that have none of their own.
        self.correction: Correction | None = None

    def configuration(self, picks: Picks) -> Configuration | None:
        """None if these options do not go together."""
        if picks not in self._configurations:
            try:
                self._configurations[picks] = Configuration(self, self._domain(picks))
            except InputError as error:
                if all(self._configurations.values()):
                    names = _in_words(self, picks, " with ")
                    self.notes.append(f"Choices that make no valid line were passed over, as {names}: {error}")
                self._configurations[picks] = None
        return self._configurations[picks]

    def cache(self, picks: Picks) -> Cache | None:
        return configuration.cache if (configuration := self.configuration(picks)) else None

    def of(self, design: Metrics) -> Configuration:
        """The configuration that a design belongs to."""
        configuration = self._configurations[design.picks]
        assert configuration
        return configuration

    @property
    def candidates(self) -> list[Configuration]:
        """The configurations so far that may be an answer."""
        return [each for picks, each in self._configurations.items() if each and AS_TODAY not in picks]

    @cached_property
    def cheapest(self) -> Configuration:
        """Today's, with the cheapest option of each decision that does not list today's value."""
        found = self.today
        for j, variable in enumerate(self.choices):
            if variable.today == AS_TODAY:
                order = sorted(range(len(variable.options)), key=lambda pick: variable.options[pick].cost)
                valid = filter(None, (self.configuration(with_pick(found.domain.picks, j, pick)) for pick in order))
                if (other := next(valid, None)) is None:
                    raise InputError(self.notes[-1])
                found = other
        return found

    @cached_property
    def richest(self) -> Configuration:
        """The dearest option of every variable, whatever they cost, unless another allows more throughput."""
        dearest = tuple(max(range(len(x.options)), key=lambda pick: x.options[pick].cost) for x in self.choices)
        best = self.configuration(dearest) or self.cheapest
        for j, variable in enumerate(self.choices):
            picks = [dearest[j], best.domain.picks[j], *range(len(variable.options))]
            rivals = filter(None, (self.configuration(with_pick(best.domain.picks, j, pick)) for pick in picks))
            best = max(rivals, key=lambda each: each.ceiling)
        return best

    @property
    def stage(self) -> str:
        """What the progress line calls the outer search."""
        return "Choosing upgrades" if all(each.kind == "upgrade" for each in self.choices) else "Weighing the decisions"

    def neighbours(self, picks: Picks) -> Iterator[Picks]:
        """All that differ from `picks` in one option."""
        for j, variable in enumerate(self.choices):
            yield from (with_pick(picks, j, pick) for pick in range(len(variable.options)) if pick != picks[j])

    def explained(self, error: Exception, nearest: Configuration) -> Exception:
        """The refusal of the configuration that comes nearest, with the options and the confidence that it rests on."""
        if not isinstance(error, InfeasibleError) or error.limit not in ("max_level", *(x.limit for x in METRICS)):
            return error
        if self.choices:
            what = "upgrade" if all(variable.kind == "upgrade" for variable in self.choices) else "choice"
            none = f"No {what}{'' if self.problem.budget is None else ' within the budget'} helps."
            names = nearest.in_words
            error = error.followed_by(f"That is with the {what}s that come nearest: {names}." if names else none)
        if self.confidence:
            error = error.followed_by(f"The nearest value is what holds with a confidence of {share(self.confidence)}.")
        return error

    def _line(self, picks: Picks) -> Line:
        if picks not in self._lines:
            self._lines[picks] = configured(self.line, self.choices, picks)
        return self._lines[picks]

    def _domain(self, picks: Picks) -> DesignSpace:
        line, keeps_places = self._line(picks), self._keeps_places
        return DesignSpace(line, self.problem, self.columns, self.choices, picks, keeps_places=keeps_places)

    def _method(self, today: Picks) -> str:
        """One for all configurations, or the difference between two methods would pass for a gain."""
        goal = self.goal.aiming_at(self.against) if self.against else self.goal
        methods = [automatic_method(goal)]
        with Faults() as faults:
            for picks in self.neighbours(today):
                kind = next(x.kind for x, new, old in zip(self.choices, picks, today) if new != old)
                with faults.at(Entry("upgrade" if kind == "upgrade" else "decision", _in_words(self, picks))):
                    methods.append(automatic_method(goal.on(self._domain(picks))))
        return max(methods, key=AUTO_METHODS.index)


def _in_words(study: Study, picks: Picks, separator: str | None = None) -> str:
    changes = [AS_TODAY if pick == variable.today else pick for variable, pick in zip(study.choices, picks)]
    names = [
        option_in_words(variable.name, variable.kind, each.entry) for variable, each in picked(study.choices, changes)
    ]
    return separator.join(names) if separator else listed(names)


def _places_are_free(line: Line, problem: Problem) -> bool:
    """Whether keeping a place that is there costs nothing and uses up no limit. Tearing it out then gains nothing."""
    limits: list[object] = [problem.max_space, problem.max_group_space, problem.max_buffers]
    limits += [getattr(problem, metric.limit) for metric in METRICS if metric.sign < 0]
    limits += [buffer.max_level for buffer in line.buffers]
    costs = [problem.space_cost, problem.holding_cost, *(each.holding_cost or each.fixed_cost for each in line.buffers)]
    free = problem.objective not in ("space", "wip", "profit") or (problem.objective == "profit" and not any(costs))
    return free and all(limit is None for limit in limits)
