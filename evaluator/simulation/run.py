"""One design's simulation, which starts briefly and is extended until it answers the question at hand."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.designs import checked_designs, own_design
from evaluator.line.packing import pack
from evaluator.performance import Estimate, Performance, Performances, with_overall_service
from evaluator.simulation.estimates import at_the_demand, delivers_the_demand, estimate_of, mean_of
from evaluator.simulation.initial_state import initial_levels
from evaluator.simulation.params import RUN
from evaluator.simulation.perturbation import Gradient, gradient_of
from evaluator.simulation.replications import Replications
from evaluator.simulation.sample import Sample, half_width
from evaluator.simulation.service_curve import ServiceCurve
from evaluator.simulation.workload import workload

REPLICATIONS = 32
#: Work is counted in steps of about a nanosecond, never by the clock: a result must not depend on the computer.
STEP_SECONDS = 1e-9
MOST_SECONDS = 50.0
#: What the driver itself spends on a stage of a run, for each replication.
STAGE_SECONDS = 1.5e-4
FEWEST_SEGMENTS = 2


class RunMetrics(NamedTuple):
    """What a search reads from a run: means, their half-widths, or arrays with a row for each replication."""

    throughput: Any
    wip: Any
    lead_time: Any
    levels: Any
    #: Over all customers; NaN on a line without any.
    fill_rate: Any
    on_time: Any
    backlog: Any


class Run:
    """Runs with the same `seed` and `replications` share their random numbers, station by station.

    At the same length, the differences between their `observations` are therefore small, and give an interval for the
    difference between two designs, or between two lines. With `tracing` it also gives its `gradient`, and with
    `service_curves` its `service_curve`. `gain` hears each share of the work that is done, and `halt` stops it from
    another thread. A deadlock raises `DeadlockError`.

    A run does not ask whether the line can keep up with its customers, as `demand.py` does. If it cannot, the run's
    service falls towards 0 as it grows, its throughput stays below the demand, and `keeps_up` is false.
    """

    def __init__(
        self,
        line: Line,
        capacities: ArrayLike | None = None,
        *,
        seed: int = 0,
        replications: int = REPLICATIONS,
        n_jobs: int = 1,
        tracing: bool = False,
        service_curves: bool = False,
        halt: threading.Event | None = None,
        gain: Callable[[float], None] | None = None,
    ) -> None:
        designs = own_design(line) if capacities is None else checked_designs(line, np.asarray(capacities)[None])
        self.line, self.design, self._count, self._load = line, designs[0], replications, workload(line)
        halt = halt or threading.Event()
        initial = initial_levels(line, self.design, seed, halt)
        self._runs = Replications(line, self.design, initial, seed, replications, n_jobs, halt, tracing, service_curves)
        affordable = MOST_SECONDS / STEP_SECONDS / self._runs.steps_per_part
        self._period = self._load.period if (FEWEST_SEGMENTS + 1) * self._load.period <= affordable else 1
        self._gain, self._stages, self._warm_up = gain, 0, 0
        self._precision, self._out_of_work = 0.01, False
        #: The parts that are measured in each replication.
        self.parts = 0
        #: What `demand.demand_loads` found, if the caller has put it here. It is only reported.
        self.demand_loads = np.full(len(line.customers), np.nan)

    @property
    def seconds(self) -> float:
        """The work so far, as the time that it takes on one core of a typical computer."""
        return self._runs.parts * self._runs.steps_per_part * STEP_SECONDS + self._stages * self._count * STAGE_SECONDS

    @property
    def warm_up(self) -> int:
        """The parts in each replication that are not measured."""
        return self._runs.parts - self.parts

    @property
    def steady(self) -> bool:
        """Whether the levels and the backlogs have forgotten the start."""
        return self._sample.steady

    def extend(self, parts: float) -> Self:
        """Measure at least so many parts in each replication. What has been simulated already is used again."""
        if parts > self.parts:
            segment = self._period
            while segment * RUN.most_segments < parts:
                segment *= 2
            segments = max(math.ceil(parts / segment), FEWEST_SEGMENTS)
            warm_up = max(
                math.ceil(RUN.warm_up_segments * segments / RUN.most_segments), math.ceil(self._warm_up / segment)
            )
            self._measure(warm_up * segment, segment, segments)
        return self

    def fix(self, parts: int, precision: float, seconds: float = MOST_SECONDS) -> Self:
        """Instead of growing, measure this many parts after a warm-up that suits `precision`, within `seconds`."""
        period, self._precision = self._period, precision
        warm_up = min(max(self._load.warm_up(precision), parts / 10), max(self._affordable(seconds), parts))
        segments = min(max(math.ceil(parts / period), FEWEST_SEGMENTS), RUN.fixed_segments)
        self._measure(math.ceil(warm_up / period) * period, math.ceil(parts / segments / period) * period, segments)
        return self

    def refine(
        self,
        precision: float,
        until: Callable[[Self], bool] | None = None,
        seconds: float = MOST_SECONDS,
        first: float = 0,
        most_growth: float = RUN.most_growth,
    ) -> Self:
        """Run until the levels are steady and the throughput's half-width is at most this share of it.

        It stops sooner if `until` holds after a stage, or if all its work would exceed `seconds`. The first stage is
        the shortest whose intervals can be trusted, or `first` parts. No stage is over `most_growth` times the last.
        """
        self._precision, self._out_of_work = precision, False
        affordable = self._affordable(seconds)
        self.extend(min(max(self._load.shortest(precision, self._count), first), affordable))
        while not (until and until(self)):
            shortfall = self._throughput_error() / max(precision * self._means.throughput[0], 1e-300)
            growth = min(RUN.margin * shortfall**2, most_growth) if shortfall > 1 else 1
            if not self._sample.steady and self._runs.parts + 2 * self.parts <= affordable * RUN.steady_state_share:
                if self._sample.trending:
                    self._warm_up = self._runs.parts
                growth = max(growth, 2)
            parts = min(growth * self.parts, affordable - self._warm_up)
            if parts < RUN.margin * self.parts:
                self._out_of_work = shortfall > 1
                break
            self.extend(parts)
        return self

    def refine_wip(self) -> Self:
        """Extend the run for the WIP's sake. Between equally fast machines, the throughput is known long before."""
        affordable = self._affordable(RUN.wip_seconds) - self._warm_up
        while (shortfall := self.half_width.wip / max(RUN.wip_leeway * self._precision * self.mean.wip, 1e-300)) > 1:
            parts = min(min(RUN.margin * shortfall**2, RUN.most_growth) * self.parts, affordable)
            if parts < RUN.margin * self.parts:
                break
            self.extend(parts)
        return self

    def refine_service(self) -> Self:
        """Extend the run until the fill rate and the share of calls on time are known nearly to the precision."""
        affordable = self._affordable(RUN.service_seconds) - self._warm_up
        while (shortfall := self._service_shortfall()) > 1:
            parts = min(min(RUN.margin * shortfall**2, RUN.most_growth) * self.parts, affordable)
            if parts < RUN.margin * self.parts:
                break
            self.extend(parts)
        return self

    @property
    def keeps_up(self) -> bool:
        """Whether every customer with a backlog has found its buffer full again, in nearly all replications."""
        backlogs = [customer.backlog for customer in self.line.customers]
        return bool((self._sample.caught_up[backlogs] >= RUN.caught_up_share).all())

    def flow(self, buffer: int) -> tuple[float, float]:
        """The parts that pass through a buffer in a time unit, and the half-width of that."""
        flows = Performances(self.line, self.design[None], self._rows, "simulation").flows[:, buffer]
        hidden = self.half_width.throughput / max(self.mean.throughput, 1e-300) * flows.mean()
        return float(flows.mean()), float(max(half_width(flows), hidden))

    def service_curve(self, customer: int = 0) -> ServiceCurve | None:
        """The service of that customer with every size of its buffer, and all else as it is.

        None without `service_curves`, and for a customer without a backlog or whose buffer is a conveyor.
        """
        line, histograms = self.line, self._sample.shortfalls
        own = line.customers[customer]
        b = line.caller_buffers[own.name]
        if not (histograms.size and own.backlog) or line.buffers[b].is_conveyor:
            return None
        offset = (pack(line).batch * pack(line).parallel)[line.links[b][0]]
        return ServiceCurve(
            histograms.reshape(self._count, len(line.customers), 2, -1)[:, customer], offset, own.quantities
        )

    @property
    def observations(self) -> RunMetrics:
        rows = self._metrics(self._rows)
        # Lead time is a ratio, so the mean of the rows is not quite the ratio of the means.
        return RunMetrics(*(column - column.mean(axis=0) + mean for column, mean in zip(rows, self.mean)))

    @property
    def mean(self) -> RunMetrics:
        return RunMetrics(
            *(column[0] if column.ndim > 1 else float(column[0]) for column in self._metrics(self._means))
        )

    @property
    def half_width(self) -> RunMetrics:
        wip, lead_time, levels = map(half_width, self._metrics(self._rows)[1:4])
        service = self._service_errors()[:, -1].tolist() if self.line.customers else [math.nan] * 3
        throughput = self._throughput_error() + self._missing_output()
        return RunMetrics(throughput, float(wip), float(lead_time), levels, *service)

    @property
    def gradient(self) -> Gradient | None:
        """None without `tracing`, and for a fluid, which has no critical path."""
        return gradient_of(self.line, self._sample.observations)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each reason why the run has not converged."""
        load, precision = self._load, self._precision
        rare = self.parts * self._count < load.least_parts(precision)
        doubts = {
            "the precision asked for needs more work than the limit allows": self._out_of_work,
            "the run is too short for the rarest failure or the longest stop": rare
            or self.warm_up < load.warm_up(precision),
            "the run is too short for whole weeks or rounds of the products": self._period != load.period,
            "buffer levels were still drifting, so the levels, WIP and lead time are not long-run figures": (
                not self._sample.steady
            ),
            "the line never caught up with its backlog, so the service may be far worse in the long run": (
                not self.keeps_up and not self._sample.steady
            ),
        }
        return tuple(f"Not converged: {doubt}." for doubt, holds in doubts.items() if holds)

    def estimate(self) -> Estimate:
        error = self._throughput_error() + self._missing_output()
        estimate = self._means._replace(converged=np.array([not self.notes]), half_width=np.array([error]))
        if not self.line.customers:
            return estimate
        return estimate._replace(service_half_width=self._service_errors()[None], demand_loads=self.demand_loads[None])

    def performance(self) -> Performance:
        notes = (*self.notes, *self._notes_on_service())
        return Performances(self.line, self.design[None], self.estimate(), "simulation", notes)[0]

    def _measure(self, warm_up: int, segment: int, segments: int) -> None:
        # The first stage is nearly always the last, so it stands for most of the progress.
        weight = 0.2 / 2**self._stages if self._stages else 0.8
        tallies = self._runs.tallies([warm_up + segment * n for n in range(segments + 1)], self._gain, weight)
        self.parts, self._stages, self._sample = segment * segments, self._stages + 1, Sample(tallies, self.design)
        self._rows = estimate_of(self.line, self._sample.observations)
        self._exact_throughput = delivers_the_demand(self.line) and self.keeps_up
        if self._exact_throughput:
            self._rows = at_the_demand(self.line, self._rows)
        self._means = mean_of(self.line, self.design, self._rows)

    def _metrics(self, estimate: Estimate) -> RunMetrics:
        results = Performances(self.line, self.design[None], estimate, "simulation")
        return RunMetrics(*(getattr(results, name) for name in RunMetrics._fields))

    def _service_errors(self) -> Floats:
        """The half-widths of fill rate, share on time and backlog (rows), for each customer and then for all."""
        assert self._rows.service is not None
        errors = half_width(with_overall_service(self.line, self._rows.service))
        if self._load.variance:
            # Where no call was late, the spread is 0. By the rule of three, a share of 3 / calls may still be.
            calls = np.append(self._sample.calls, self._sample.calls.sum())
            errors[:2] = np.maximum(errors[:2], np.minimum(3 / np.maximum(calls, 1), 1))
        return errors

    def _service_shortfall(self) -> float:
        """The largest half-width of a fill rate or a share on time, as a multiple of what is wanted."""
        if self._means.service is None:
            return 0.0
        missed = 1 - self._means.service[0, :2]
        wanted = np.clip(RUN.missed_share * missed / self._precision, RUN.least_service_error, RUN.service_leeway)
        return float((self._service_errors()[:2, :-1] / (wanted * self._precision)).max())

    def _notes_on_service(self) -> list[str]:
        notes = []
        for n, (customer, load) in enumerate(zip(self.line.customers, self.demand_loads.tolist())):
            if load > RUN.high_load and self._load.variance:
                notes.append(
                    f"{customer.name} asks for {load:.1%} of what the line can make. So near that limit the service is "
                    f"uncertain: its fill rate is known to ±{100 * self._service_errors()[0, n]:.1f} points, and 1% "
                    "more demand or less output would lower it by far more than 1%."
                )
        return notes

    def _affordable(self, seconds: float) -> float:
        return self._load.affordable(seconds / STEP_SECONDS / self._runs.steps_per_part, self._precision, self._count)

    def _throughput_error(self) -> float:
        """The half-width, widened because a run may end within a batch or a lot, and may miss a rare failure."""
        if self._exact_throughput:
            return 0.0
        lump = self._load.lump if self._period == self._load.period else self._load.period
        hidden = lump / self.parts + self._load.unseen_loss(self.parts * self._count)
        return math.hypot(half_width(self._rows.throughput), self._means.throughput[0] * min(hidden, 1))

    def _missing_output(self) -> float:
        """The throughput that is still going into filling the buffers, if their levels are not steady."""
        drift = (
            0 if self._sample.steady or self._exact_throughput else min(2 * self._sample.stock_drift / self.parts, 1)
        )
        return float(self._means.throughput[0] * drift)
