"""The lines that a line's upgrades can make of it, each with a job of its own, and the effort that they share."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from evaluator import Floats, InputError, Line
from evaluator.line import upgraded
from optimizer.blackbox.box import BlackBox, Stop
from optimizer.blackbox.evaluators import Evaluation, automatic_method
from optimizer.blackbox.plausible import Cautious
from optimizer.buying.baskets import Basket, Baskets
from optimizer.job import Job
from optimizer.problem.goal import LEAD_TIME, THROUGHPUT, UNUSABLE, WIP, Goal, measure_of
from optimizer.problem.infeasible import ceiling_of
from optimizer.problem.wording import listed
from optimizer.request import Request

#: The figures that a variant's bias corrects.
BIASED = [THROUGHPUT, WIP, LEAD_TIME]
# Each covers more lines than the one before.
_METHODS = ("exact", "decomposition", "simulation")


@dataclass(eq=False)
class Variant:
    """The line with one basket bought. `scout` is the job on which it competes, as cheap a one as will do."""

    basket: Basket
    line: Line
    scout: Job
    #: Its true throughput, WIP and lead time over the scout's, once they have been compared.
    bias: Floats | None = None
    #: The same for the margin that a confidence asks for, where that is quick to gauge. The bias comes on top.
    margin: Floats = field(default_factory=lambda: np.ones(len(BIASED)))
    final: Job | None = field(default=None, repr=False)

    @property
    def cost(self) -> float:
        return self.scout.goal.choices.spent

    @cached_property
    def ceiling(self) -> float:
        """A user's own function need not keep to it."""
        return math.inf if self.scout.box.evaluator.name == "custom" else ceiling_of(self.scout.goal)[0]

    def adapted(self, designs: Floats) -> Floats:
        """The nearest designs that it allows. An upgrade may change the sizes, and which pallets are a decision."""
        choices = self.scout.goal.choices
        if designs.shape[1] != len(choices):
            pallets = np.tile([loop.today for loop in choices.decided_loops], (len(designs), 1))
            designs = np.hstack([designs[:, : choices.buffers], pallets])
        return choices.floor(designs)


def ratios(true: Floats, scouted: Floats) -> Floats:
    """Of the figures that can be biased; 1 for one that is not known."""
    true, scouted = true[BIASED], scouted[BIASED]
    return np.divide(true, scouted, out=np.ones(len(BIASED)), where=true * scouted > 0)


class Market:
    def __init__(self, request: Request) -> None:
        self.request, self.baskets = request, Baskets(request.line.upgrades)
        self.evaluations, self.stopped = 0, "finished"
        #: The bias of a variant that has none of its own.
        self.bias = np.ones(len(BIASED))
        #: What is wrong with the first combination of upgrades that made no valid line.
        self.fault: str | None = None
        self._started, self._scouting = time.perf_counter(), True
        self._variants: dict[Basket, Variant | None] = {}
        # This refuses bad options, and a line that cannot be sized whatever is bought.
        request.job(request.goal(), checked=False)
        self._evaluation = self._scouting_method()
        bare = self.variant(self.baskets.empty)
        assert bare is not None
        self.bare = bare

    def variant(self, basket: Basket) -> Variant | None:
        """None if these upgrades do not go together."""
        if basket not in self._variants:
            try:
                line = self._line(basket)
                goal = self.request.goal(line, self.baskets.bought(basket))
            except InputError as error:
                self._variants[basket] = None
                names = " with ".join(offer.name for offer in self.baskets.bought(basket))
                self.fault = self.fault or f"Upgrades that make no valid line were passed over, as {names}: {error}"
                return None
            scout = self._job(self.request.without_confidence(), goal)
            self._variants[basket] = Variant(basket, line, scout)
        return self._variants[basket]

    @property
    def variants(self) -> list[Variant]:
        return [variant for variant in self._variants.values() if variant]

    @cached_property
    def richest(self) -> Variant:
        """One offer of nearly every group, whatever they cost: the dearest, unless another allows more throughput."""
        best = self.bare
        for group, costs in enumerate(self.baskets.costs):
            best = self.variant(self.baskets.picks(best.basket, group)[int(costs.argmax())]) or best
        for group in range(len(self.baskets.groups)):
            rivals = filter(None, map(self.variant, self.baskets.picks(best.basket, group)))
            best = max([best, *rivals], key=lambda variant: variant.ceiling)
        return best

    def final_job(self, variant: Variant) -> Job:
        """The job whose figures are reported. Unlike a scout it keeps a margin for uncertain figures."""
        if not self.request.problem.confidence:
            return variant.scout
        variant.final = variant.final or self._job(self.request, variant.scout.goal)
        return variant.final

    def gauge(self, variant: Variant, figures: Floats) -> bool:
        """Set a variant's margin at the design with these figures, if that is quick: an upgrade can lessen a doubt."""
        evaluator = self.final_job(variant).box.evaluator
        # A bias that has been measured belongs to the margin that it was measured with.
        if not isinstance(evaluator, Cautious) or figures[UNUSABLE] or variant.bias is not None:
            return False
        variant.margin = ratios(evaluator.figures(variant.scout.design(figures)[None])[0], figures)
        return True

    @contextmanager
    def spending(self, job: Job) -> Iterator[BlackBox]:
        """Let one job use what is left of the evaluations."""
        box, before = job.box, job.box.evaluations
        if self.request.max_evaluations is not None:
            box.max_evaluations = before + self.request.max_evaluations - self.evaluations
        try:
            yield box
        except InputError as error:
            if not (bought := job.goal.choices.bought):
                raise
            raise InputError(f"with {listed([offer.name for offer in bought])} bought: {error}") from None
        finally:
            self.evaluations += box.evaluations - before

    def carry_on(self) -> None:
        """Report progress, and raise `Stop` if time is up and there is something to return."""
        if self.evaluations and self.seconds >= (math.inf if (limit := self.request.time_limit) is None else limit):
            raise Stop("time_limit")
        self._report("")

    @contextmanager
    def scouting(self) -> Iterator[None]:
        """Leave the block, and record why, on Ctrl-C or when time or evaluations run out."""
        self._scouting = True
        try:
            yield
        except Stop as stop:
            self.stopped = str(stop)
        except KeyboardInterrupt:
            if not self.evaluations:
                raise
            self.stopped = "interrupted"
        finally:
            self._scouting = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def _line(self, basket: Basket) -> Line:
        return upgraded(self.request.line, [offer.name for offer in self.baskets.bought(basket)])

    def _job(self, request: Request, goal: Goal) -> Job:
        request = replace(request.after(0, self.seconds), evaluation=self._evaluation, progress=self._report)
        return request.job(goal, checked=False)

    def announce(self, stage: str) -> None:
        if self.request.progress:
            self.request.progress(stage)

    def _report(self, stage: str) -> None:
        if self._scouting:
            stage = f"Choosing upgrades ({len(self._variants):,} choices, {self.evaluations:,} designs evaluated)"
        self.announce(stage)

    def _scouting_method(self) -> Evaluation:
        """One for all variants, or the difference between two methods would pass for a gain."""
        request, baskets = self.request, self.baskets
        if request.evaluation != "auto":
            return request.evaluation
        methods = set()
        for basket in (baskets.empty, *(baskets.named([offer.name]) for offer in baskets.offers)):
            try:
                goal = request.goal(self._line(basket))
            except InputError as error:
                raise InputError(f"upgrade {baskets.bought(basket)[0].name}: {error}") from None
            cost = request.against and measure_of(goal.choices, request.against)
            methods.add(automatic_method(goal.aiming_at(cost) if cost else goal))
        return max(methods, key=_METHODS.index)
