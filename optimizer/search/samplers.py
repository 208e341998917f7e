"""Optuna's samplers, for an evaluator that is costly or noisy: TPE for one design, NSGA-II for a front."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna

from evaluator import Floats
from optimizer.evaluators import Cache
from optimizer.problem import Formulation, Measure, Metrics, is_open_ended, spread
from optimizer.search.starts import start

# Trials are asked for in batches of a fixed size, so that the result does not depend on the number of workers.
_BATCH, _GENERATION = 4, 40
# Each trial of TPE takes longer than the one before.
_MOST_TRIALS = 2000


def tpe(cache: Cache, goal: Formulation, seed: int) -> bool:
    with _quiet():
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        study.enqueue_trial({f"share {b}": 0.7 for b in range(goal.domain.buffers)})  # The even split.
        trials = min(cache.budget.max_evaluations or min(100 + 25 * len(goal.domain), 400), _MOST_TRIALS)
        _run(cache, _Encoding(cache, goal, full=goal.aims_at_output), study, goal.merit, trials, _BATCH)
    return False


def nsga(cache: Cache, goal: Formulation, cost: Measure, seed: int) -> bool:
    def objectives(found: Metrics) -> Floats:
        return np.column_stack([goal.merit(found), cost.of(found)])

    with _quiet():
        sampler = optuna.samplers.NSGAIISampler(seed=seed, population_size=_GENERATION)
        study = optuna.create_study(directions=["maximize", "minimize"], sampler=sampler)
        trials = min(cache.budget.max_evaluations or 25 * _GENERATION, 10 * _MOST_TRIALS)
        _run(cache, _Encoding(cache, goal, full=False), study, objectives, trials, _GENERATION)
    return False


class _Encoding:
    """A trial is a share for each buffer, and how much space to share out. So every trial keeps the space limits."""

    def __init__(self, cache: Cache, goal: Formulation, *, full: bool) -> None:
        domain = goal.domain
        self.goal, self.least = goal, float(domain.low @ domain.footprint)
        first = float(start(cache, goal)["space"])
        self.most = float(spread(goal) @ domain.footprint)
        #: Whether all the space is worth using, whatever else the design looks like.
        self.full = full and goal.known.all() and not domain.places_can_harm
        if is_open_ended(goal):
            self.most = 3 * first + domain.footprint.sum()

    def design(self, trial: optuna.Trial) -> Floats:
        domain = self.goal.domain
        shares = np.ones(len(domain))
        shares[: domain.buffers] = [trial.suggest_float(f"share {b}", 1e-3, 1) for b in range(domain.buffers)]
        # Squares give small buffers, where a place matters most, more of the trials.
        fill = 1 if self.full else trial.suggest_float("fill", 0, 1) ** 2
        load = trial.suggest_float("load", 0, 1) if domain.decided_loops else 0
        return spread(self.goal, shares**2, self.least + fill * (self.most - self.least), load)


def _run(
    cache: Cache,
    encoding: _Encoding,
    study: optuna.Study,
    objectives: Callable[[Metrics], Any],
    trials: int,
    batch: int,
) -> None:
    goal = encoding.goal
    for _ in range(0, trials, batch):
        cache.budget.check_time()
        asked = [study.ask() for _ in range(batch)]
        found = cache.evaluate(np.array([encoding.design(trial) for trial in asked]))
        misses = np.maximum(goal.excess(found), 0).sum(axis=1) + 1e6 * found["unusable"]
        for trial, value, miss in zip(asked, objectives(found).tolist(), misses.tolist()):
            trial.set_constraint("limits", miss)
            study.tell(trial, value)


@contextmanager
def _quiet() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(level)
