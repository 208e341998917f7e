"""Optuna's samplers, for a black box that is costly or noisy: TPE for one design, NSGA-II for a front."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal, Measure
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.searches.starts import start

# Trials are asked for in batches of a fixed size, so that the result does not depend on the number of workers.
_BATCH, _GENERATION = 4, 40
# Each trial of TPE takes longer than the one before.
_MOST_TRIALS = 2000


def tpe(box: BlackBox, goal: Goal, seed: int) -> bool:
    with _quiet():
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        study.enqueue_trial({f"share {b}": 0.7 for b in range(goal.choices.buffers)})  # The even split.
        trials = min(box.asked_evaluations or min(100 + 25 * len(goal.choices), 400), _MOST_TRIALS)
        _run(box, _Encoding(box, goal, full=goal.objective.kind == "throughput"), study, goal.merit, trials, _BATCH)
    return False


def nsga(box: BlackBox, goal: Goal, cost: Measure, seed: int) -> bool:
    def objectives(figures: Floats) -> Floats:
        return np.column_stack([figures[:, THROUGHPUT], figures @ cost.weights])

    with _quiet():
        sampler = optuna.samplers.NSGAIISampler(seed=seed, population_size=_GENERATION)
        study = optuna.create_study(directions=["maximize", "minimize"], sampler=sampler)
        trials = min(box.asked_evaluations or 25 * _GENERATION, 10 * _MOST_TRIALS)
        _run(box, _Encoding(box, goal, full=False), study, objectives, trials, _GENERATION)
    return False


class _Encoding:
    """A trial is a share for each buffer, and how much space to share out. So every trial keeps the space limits."""

    def __init__(self, box: BlackBox, goal: Goal, *, full: bool) -> None:
        choices = goal.choices
        self.goal, self.least = goal, float(choices.low @ choices.footprint)
        first = float(start(box, goal)[: len(choices)] @ choices.footprint)
        self.most = float(spread(goal) @ choices.footprint)
        #: Whether all the space is worth using, whatever else the design looks like.
        self.full = full and goal.known.all() and not choices.places_can_harm
        if is_open_ended(goal):
            self.most = 3 * first + choices.footprint.sum()

    def design(self, trial: optuna.Trial) -> Floats:
        choices = self.goal.choices
        shares = np.ones(len(choices))
        shares[: choices.buffers] = [trial.suggest_float(f"share {b}", 1e-3, 1) for b in range(choices.buffers)]
        # Squares give small buffers, where a place matters most, more of the trials.
        fill = 1 if self.full else trial.suggest_float("fill", 0, 1) ** 2
        load = trial.suggest_float("load", 0, 1) if choices.decided_loops else 0
        return spread(self.goal, shares**2, self.least + fill * (self.most - self.least), load)


def _run(
    box: BlackBox,
    encoding: _Encoding,
    study: optuna.Study,
    objectives: Callable[[Floats], Any],
    trials: int,
    batch: int,
) -> None:
    goal = encoding.goal
    for _ in range(0, trials, batch):
        box.check_time()
        asked = [study.ask() for _ in range(batch)]
        figures = box.evaluate(np.array([encoding.design(trial) for trial in asked]))
        misses = np.maximum(goal.excess(figures), 0).sum(axis=1) + 1e6 * figures[:, UNUSABLE]
        for trial, value, miss in zip(asked, objectives(figures).tolist(), misses.tolist()):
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
