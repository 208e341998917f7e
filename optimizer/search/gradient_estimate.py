"""Gradient estimates at one design, by perturbation analysis and finite differences; and the jumps that they miss."""

import math

import numpy as np

from evaluator import Floats, Ints
from optimizer.evaluators import SHORT, Cache, GradientEstimate, Ramp, Surrogate, on_model_scale, scales_of
from optimizer.problem import Formulation, Metrics
from optimizer.search.moves import Moves


class Params:
    #: A finite difference moves a size by this share of itself.
    step = 0.25
    #: All differences of one estimate take about this much work, but each at least this share of a full evaluation.
    seconds = 0.15
    least_effort = 0.03
    #: A slope that grows by this factor in one step suggests a jump. It is one if it costs this share of throughput.
    sudden = 4
    jump = 0.004
    #: An unreliable gradient is checked by adding this share to its size. So much of the result is put down to noise.
    check_step = 0.6
    noise = 0.0007


def estimate_gradient(cache: Cache, goal: Formulation, design: Floats, *, upwards: bool) -> GradientEstimate | None:
    """None if the design turns out not to run. Finite differences supply what the evaluator's own gradient does not.

    They go `upwards` or down where they can. Taking turns keeps a blend of estimates from being one-sided.
    """
    # Perturbation analysis tells nothing about service.
    if goal.main_metric != "throughput" or not (cache.gradients and cache.gradients.has_gradient):
        estimate = _finite_differences(cache, design, np.arange(len(design)), upwards)
        return estimate if estimate.metrics.usable and estimate.metrics["throughput"] > 0 else None
    metrics, gradient = cache.gradient(design, SHORT)
    if not metrics.usable or metrics["throughput"] <= 0:
        return None
    unknown = np.isnan(gradient)
    rates = _finite_differences(cache, design, np.flatnonzero(unknown | (not goal.only_throughput)), upwards).rates
    rates["throughput"][~unknown] = gradient[~unknown] * metrics["throughput"]
    return GradientEstimate(on_model_scale(metrics), rates)


def jumps(cache: Cache, surrogate: Surrogate, estimate: GradientEstimate) -> tuple[Ramp, ...]:
    """The sizes that have just shrunk by one step too many, which can cost far more than any slope foretells."""
    last, design = surrogate.estimates[-1], estimate.metrics.sizes
    before, now = (each.rates["throughput"] / each.metrics["throughput"] for each in (last, estimate))
    suspect = (design < last.metrics.sizes) & (now > Params.sudden * np.maximum(before, np.abs(before).mean()))
    for ramp in surrogate.ramps:
        suspect[ramp.column] &= design[ramp.column] > ramp.low
    found = _ramps(cache, surrogate, design, np.flatnonzero(suspect), cache.domain.ceil(design + 1), SHORT)
    return tuple(ramp for ramp in found if ramp.gain > Params.jump)


def gradient_errors(cache: Cache, surrogate: Surrogate, design: Floats) -> tuple[Ramp, ...]:
    """What long paired runs show of the sizes whose gradient is unreliable."""
    assert cache.gradients
    larger, noise = cache.domain.ceil(design + np.round(Params.check_step * surrogate.scales)), Params.noise
    found = _ramps(cache, surrogate, design, cache.gradients.unreliable, larger, 1)
    return tuple(x._replace(gain=x.gain - math.copysign(noise, x.gain)) for x in found if abs(x.gain) > noise)


def _ramps(cache: Cache, model: Surrogate, design: Floats, columns: Ints, larger: Floats, effort: float) -> list[Ramp]:
    """What each of `columns` gains at its `larger` size beyond what the surrogate says, by a paired run."""
    if model.main != "throughput" or not len(columns := columns[larger[columns] > design[columns]]):
        return []
    designs = np.vstack([design, Moves(columns, larger[columns]).applied(design)])
    true, said = (
        x["throughput"] for x in (cache.short_runs(designs, effort, cache.fresh_stream), model.metrics(designs))
    )
    return [
        Ramp(j, design[j], larger[j], true[row] / true[0] - said[row] / said[0])
        for row, j in enumerate(columns.tolist(), 1)
        if true[0] and true[row]
    ]


def _finite_differences(cache: Cache, design: Floats, columns: Ints, upwards: bool) -> GradientEstimate:
    """What one more unit in each of `columns` adds to each metric, by paired runs."""
    domain = cache.domain
    rates, runs = np.zeros((len(design), domain.columns.width)), domain.metrics(design[None])
    runs["unusable"] = 1
    step = np.maximum(np.round(Params.step * scales_of(domain, design)), 1)
    ends = domain.floor(design - step), domain.ceil(design + step)
    down, up = (Moves(columns, end[columns]).applied(design) for end in ends)
    first, second = (up, down) if upwards else (down, up)
    probes = np.where(((first != design).any(axis=1) & cache.can_run(first))[:, None], first, second)
    if (moved := (probes != design).any(axis=1)).any():
        effort = float(np.clip(Params.seconds / cache.evaluator.seconds / moved.sum(), Params.least_effort, 1))
        runs = on_model_scale(cache.short_runs(np.vstack([design, probes[moved]]), effort, cache.fresh_stream))
        changes = (runs.values[1:] - runs.values[0]) / (probes[moved] - design).sum(axis=1)[:, None]
        usable = runs.usable[1:] & runs.usable[0]
        rates[columns[moved][usable]] = changes[usable]
    return GradientEstimate(runs[0], Metrics(domain.columns, rates))
