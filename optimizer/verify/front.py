"""Which of all the designs that a search has seen stand for the front: spread along it, trimmed, and checked."""

import numpy as np

from evaluator import Ints, simulation_seconds
from optimizer.evaluators import Cache, Correction, Simulated
from optimizer.problem import AS_TODAY, Limit, Measure, Metrics, explain, no_design_runs
from optimizer.search.dominance import USUAL_POINTS, distinct, thinned, undominated
from optimizer.search.fronts import quick_search
from optimizer.search.ranking import Ranking
from optimizer.search.trimming import as_good_as, trimmed
from optimizer.verify.idle_places import without_idle_places
from optimizer.verify.reference import Reference


class Params:
    #: The work for the check of all designs together, beyond which precision is eased; and the work for each station
    #: that may go into bringing all runs to one length. Each of the `replications` pays for its own warm-up.
    seconds = 3
    pairing_seconds = 0.12
    replications = 16
    #: Service takes far longer to measure than throughput, so all designs together get this much work.
    service_seconds = 8
    #: However slow they are to simulate at `rough_precision`, so many designs are needed to show a front.
    fewest_points = 20
    rough_precision = 0.005
    #: Where each point has its own options, it is sized again at the end. So there are fewer, above all by simulation.
    screened_points = 25
    simulated_points = 12
    #: Of so many points or more, two go to the designs that match today's cost and today's throughput. The first gets
    #: this share `in_hand`, so that it still matches once it is trimmed and simulated.
    points_for_matches = 6
    in_hand = 0.005
    #: The slope of the front is taken over so many points on either side.
    slope_points = 3
    #: A cut may add this share to a point's WIP or lead time for free: less than any approximation knows them to.
    unseen_cost = 0.01


class FrontPoints:
    """`ranking` holds the limits of the front. Its designs may belong to any of the study's configurations."""

    def __init__(self, ranking: Ranking, cost: Measure, *, verify: bool, proved: bool) -> None:
        self.ranking, self.cost, self.study, self._proved = ranking, cost, ranking.study, proved
        self.reference = Reference(self.study, verify, replications=Params.replications)
        today = self.study.today.domain
        # Against a decision that does not list today's value, today's line has no place on the axis.
        placed = not any(each.name == cost.kind and each.today == AS_TODAY for each in today.choices)
        self.today = None if today.today is None or not placed else today.metrics(today.today)
        self._front = self._undominated_so_far()

    def choose(self, points: int | None) -> Metrics:
        """At most `points` designs, by rising cost."""
        study, front, budget, checked = self.study, self._front, self.study.budget, False
        points = points or (self._usual_points() if study.tolerance else None)
        matching = self.today is not None and (points is None or points >= Params.points_for_matches)
        rows = distinct(study.goal.merit(front), study.tolerance)
        rows = rows[thinned(self.cost.of(front)[rows], study.goal.merit(front)[rows], points and points - 2 * matching)]
        chosen = self._trimmed(rows)
        if self.reference.verify and not budget.interrupted:
            with budget.until_stopped():
                self._check(chosen)
                checked = True
        if self.today is not None and matching and budget.running:
            with budget.until_stopped():
                chosen = Metrics.stack(chosen, self._matches(self.today, chosen))
        if self.reference.simulates and study.tolerance and self.cost.kind != "space" and budget.running:
            with budget.optional():
                chosen = Metrics.stack(*map(self._without_idle_places, chosen))
        return (
            self._confirmed(chosen) if checked else chosen[undominated(self.cost.of(chosen), study.goal.merit(chosen))]
        )

    def _undominated_so_far(self) -> Metrics:
        """By rising cost. Unconverged designs are a last resort, and then the design that comes nearest the limits."""
        searched = sorted((x for x in self.study.candidates if len(x.cache.answers())), key=lambda x: x.domain.spent)
        rows = Metrics.stack(*(x.cache.answers()[self.ranking.aim(x).holds(x.cache.answers())] for x in searched))
        if not len(rows):
            return self.ranking.goal.best(*map(self.ranking.best, searched))[None]
        rows = rows[np.flatnonzero(rows.converged)] if rows.converged.any() else rows
        return rows[undominated(self.cost.of(rows), self.study.goal.merit(rows))]

    def _usual_points(self) -> int:
        if self.study.choices:
            return Params.simulated_points if self.study.today.cache.evaluator.noisy else Params.screened_points
        seconds = simulation_seconds(self.study.line, Params.rough_precision) if self.reference.simulates else 1e-9
        return int(np.clip(Params.seconds / seconds, Params.fewest_points, USUAL_POINTS))

    def _trimmed(self, rows: Ints) -> Metrics:
        """These rows of the front without their idle places, as far as time and evaluations allow."""
        designs, budget = self._front[rows], self.study.budget
        with budget.until_stopped():
            budget.announce("Taking back idle places")
            for i, row in enumerate(rows if budget.running else ()):
                designs.values[i] = self._lean(row).values
        return designs

    def _lean(self, row: int) -> Metrics:
        """What a cut adds to the cost counts at the front's own slope."""
        front, cost, tolerance, point = self._front, self.cost, self.study.tolerance, self._front[row]
        cache, goal = self.study.of(point).cache, self.ranking.aim(self.study.of(point))
        if self.study.choices and not self._proved:
            aim = goal.limited_by(Limit("cost", cost, float(cost.of(point))))
            point = aim.best(point, quick_search(cache, aim, point, block=2, enough=cache.evaluator.resolution))
        if not tolerance or cost.kind == "space" or not goal.holds(point):
            return point
        left, right = front[max(row - Params.slope_points, 0)], front[min(row + Params.slope_points, len(front) - 1)]
        limit = Limit("cost", cost, float(cost.of(point)) * (1 + tolerance))
        if (dearer := cost.of(right) - cost.of(left)) > 0 and not cost.known:
            slope = (goal.merit(right) - goal.merit(left)) / dearer
            net, room = goal.charging(cost, slope).objective, slope * Params.unseen_cost * cost.of(point)
            limit = Limit("net", net, float(net.of(point) - room - tolerance * goal.merit(point)))
        return trimmed(cache, as_good_as(goal, point, tolerance).limited_by(limit), point, tolerance)

    def _check(self, chosen: Metrics) -> None:
        """All for the same length, or differences in their random numbers would show as steps in the front."""
        designs = [*chosen, *([] if self.today is None else [self.today])]
        self.study.budget.announce(f"Checking {len(designs)} designs by simulation")
        self.reference.check(designs, Params.seconds / len(designs))
        if self.study.columns.services:
            self.reference.extend_until(designs[0], lambda: False, 0, Params.service_seconds / len(designs))
            self.reference.equalize(designs)
        self.reference.equalize(designs, Params.pairing_seconds * len(self.study.line.machines) / len(designs))

    def _matches(self, today: Metrics, chosen: Metrics) -> Metrics:
        """The designs that make most at today's cost, and that cost least at today's throughput."""
        reference, cost, tolerance = self.reference, self.cost, self.study.tolerance
        merit = self.study.goal.merit
        front, present = self._front, self.study.today.cache.evaluate(today.sizes)
        if reference.result(today) and (checked := sorted(filter(reference.result, chosen), key=cost.of)):
            correction = Correction(Metrics.stack(*checked), Metrics.stack(*map(reference.metrics, checked)))
            front, present = correction.expected(front, along=cost), reference.metrics(today)
        in_hand = Params.in_hand if not cost.known and (reference.verify or tolerance) else 0
        no_dearer = np.flatnonzero(cost.of(front) <= cost.of(present) * (1 - in_hand))
        no_slower = np.flatnonzero(merit(front) * (1 - tolerance) >= merit(present))
        matches = self._trimmed(np.r_[no_dearer[-1:], no_slower[:1]])
        reference.check(matches if reference.verify else [], like=today)
        return matches

    def _without_idle_places(self, point: Metrics) -> Metrics:
        study, reference, configuration = self.study, self.reference, self.study.of(point)
        if not (reference.holds(point) and configuration.cache.evaluator.keeps_ceiling):
            return point
        runs = Cache(configuration.domain, Simulated(configuration.domain, study.seed, study.n_jobs), study.budget)
        lean = without_idle_places(runs, configuration.goal, reference, point, study.tolerance, thorough=False)
        if lean.key != point.key:
            reference.check([lean], Params.seconds / USUAL_POINTS, like=point)
        return lean if reference.holds(lean) else point

    def _confirmed(self, designs: Metrics) -> Metrics:
        """The designs that meet the limits by the reference too, and are not dominated there."""
        goal, reference = self.ranking.goal, self.reference
        if not len(designs := designs[[i for i, design in enumerate(designs) if reference.result(design)]]):
            raise no_design_runs()
        true = Metrics.stack(*map(reference.metrics, designs))
        if (holds := goal.holds(true)).any():
            return designs[holds][undominated(self.cost.of(true)[holds], goal.merit(true)[holds])]
        if not self.study.budget.running:
            return designs[-1:]
        nearest = goal.best(true)
        configuration, i = self.study.of(nearest), int(goal.excess(nearest).argmax())
        error = explain(goal.on(configuration.domain), i, nearest, simulated=reference.simulates)
        raise self.study.explained(error, configuration)
