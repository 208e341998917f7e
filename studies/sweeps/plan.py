"""What is done at each point, and the columns that it fills. A point's row never depends on the other points."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

import evaluator
from evaluator import METHOD_INFO, InputError, Line, Performance, Performances
from evaluator.analysis import uncertain_figures
from evaluator.line import WEEK, Target, changed
from optimizer import InfeasibleError, optimize
from studies.sweeps.checkpoint import Block, Maker, Record
from studies.sweeps.points import Floats
from studies.version import VERSION

# A task hands back what it has after this long, so that finished points reach the disk soon.
_TASK_SECONDS = 1.0
_SERVICE = tuple(key + end for key in ("on_time", "fill_rate", "backlog") for end in ("", "_half_width"))
_SIMULATED = "Simulated, because a check found the decomposition off at some points of this sweep."
_UNRELIABLE = "A check by simulation found the decomposition off at some points of this sweep."


@dataclass(frozen=True)
class Plan:
    """`line` carries the problem. `search` is None where points are evaluated, not optimised."""

    line: Line
    varied: tuple[str, ...]
    targets: tuple[Target, ...]
    method: str
    search: str | None
    verify: bool
    seed: int
    #: What follows from a failed check of the sweep's sample: points are simulated, or each has a note that warns.
    fallback: Literal["simulate", "warn"] | None = None

    @cached_property
    def figures(self) -> tuple[str, ...]:
        """The numeric columns after the varied ones."""
        line, optimized = self.line, self.search is not None
        checked = optimized and self.verify
        keys = {*line.plant_keys, *(target.field for target in self.targets)}
        uncertain = bool(uncertain_figures(line)) or not keys.isdisjoint(("mtbf_error", "mttr_error"))
        limited = not {*keys, *line.problem}.isdisjoint(("min_throughput", "max_wip", "max_lead_time"))
        present = {
            "throughput": True,
            "throughput_per_hour": line.time_unit is not None,
            "throughput_per_week": not keys.isdisjoint(("shifts", "days")),
            "verified_throughput": checked,
            "half_width": checked or self.method == "auto" or METHOD_INFO[self.method].noisy,
            **dict.fromkeys(_SERVICE, bool(line.customers)),
            "wip": True,
            "lead_time": True,
            "space": True,
            "yield_fraction": "scrap_rate" in keys or any(machine.scrap for machine in line.machines),
            "profit": optimized and line.problem.get("objective") == "profit",
            "investment": self._spends,
            "chance": optimized and uncertain and limited,
            "population": optimized and line.population is not None,
            **{f"{product.name}.throughput": True for product in line.products},
            **{f"crews.{crew}.load": True for crew in line.crews},
            **{f"{line.buffers[b].name}.pallets": optimized for b in line.tracks},
            **{f"{buffer.name}.capacity": optimized for buffer in line.buffers},
            **{f"{buffer.name}.level": True for buffer in line.buffers},
        }
        return tuple(name for name in present if present[name] and name not in self.varied)

    @property
    def labels(self) -> tuple[str, ...]:
        status = () if self.search is None else ("status",)
        upgrades = ("upgrades",) if self._spends and self.line.upgrades else ()
        decisions = ("decisions",) if self.search is not None and self.line.decisions else ()
        return ("bottleneck", "method", "converged", *status, *upgrades, *decisions, "notes", "error")

    @property
    def _spends(self) -> bool:
        """Whether points are optimised, and something in them has a cost."""
        keys = {*self.line.problem, *(target.field for target in self.targets)}
        priced = "place_cost" in keys or any(buffer.place_cost is not None for buffer in self.line.buffers)
        return self.search is not None and (
            priced or bool(self.line.upgrades) or any(x.costs for x in self.line.decisions)
        )

    @property
    def maker(self) -> Maker:
        return Maker(VERSION, (*self.varied, *self.figures), self.labels)

    @property
    def in_batches(self) -> bool:
        """Whether all points are designs of one line, which compiled code can take many at a time."""
        capacities_only = all(target.field == "capacity" and not target.scales for target in self.targets)
        approximate = self.fallback != "simulate" if self.method == "auto" else METHOD_INFO[self.method].approximate
        return capacities_only and self.search is None and approximate

    @property
    def can_check(self) -> bool:
        """A named method is never checked, and an optimised point has a check of its own."""
        return self.method == "auto" and self.search is None

    def line_at(self, point: Floats) -> Line:
        return changed(self.line, self.targets, point.tolist(), pinned=self.search is not None)

    def run(self, start: int, points: Floats) -> Record:
        """The rows of the first points, as many as fit into the time of one task."""
        deadline, blocks = time.monotonic() + _TASK_SECONDS, []
        for block in self._batches(points) if self.in_batches else map(self._single, points):
            blocks.append(block)
            if time.monotonic() > deadline:
                break
        labels = [[value for part in column for value in part] for column in zip(*(b.labels for b in blocks))]
        return Record.of(start, Block(np.vstack([block.numbers for block in blocks]), labels))

    def _batches(self, points: Floats) -> Iterator[Block]:
        """Halve the points until they can go as one batch, or are few."""
        if len(points) <= 4:
            yield from map(self._single, points)
        elif (results := self._evaluate_together(points)) is None:
            yield from self._batches(points[: len(points) // 2])
            yield from self._batches(points[len(points) // 2 :])
        elif results.notes or not np.isfinite(results.throughput).all():
            # Only alone does a point get its own note, or the reason for its deadlock.
            yield from map(self._single, points)
        else:
            labels = {
                "bottleneck": results.bottleneck,
                "method": [results.method] * len(points),
                "converged": results.converged.tolist(),
                "notes": [_UNRELIABLE if self.fallback else None] * len(points),
            }
            yield self._block(points, _figures(results) | labels)

    def _evaluate_together(self, points: Floats) -> Performances | None:
        """None unless every point is valid, and would get this same method as a batch of its own."""
        designs = np.tile([float(buffer.capacity or 0) for buffer in self.line.buffers], (len(points), 1))
        for target, values in zip(self.targets, points.T):
            designs[:, list(target.positions)] = values[:, None]
        try:
            method = self.method
            if method == "auto":
                # If the smallest sizes are too large for the exact chain, so is every design.
                method = evaluator.choose_method(self.line, designs.min(axis=0, keepdims=True))
                if not METHOD_INFO[method].approximate or evaluator.choose_method(self.line, designs) != method:
                    return None
            return evaluator.evaluate_many(self.line, designs, method, n_jobs=1)
        except InputError:
            return None

    def _single(self, point: Floats) -> Block:
        try:
            line = self.line_at(point)
            cells = self._evaluate(line) if self.search is None else self._optimize(line, self.search)
        except (ValueError, ArithmeticError) as error:
            cells = {"error": [" ".join(str(error).splitlines())]}
        return self._block(point[None], cells)

    def _evaluate(self, line: Line) -> dict[str, Any]:
        if self.method != "auto" and METHOD_INFO[self.method].noisy:
            return _cells(evaluator.simulate(line, seed=self.seed, n_jobs=1))
        if self.fallback == "simulate" and not METHOD_INFO[evaluator.choose_method(line)].exact:
            return _cells(evaluator.simulate_fully(line, (_SIMULATED,), seed=self.seed))
        result = evaluator.evaluate(line, self.method, check=False)
        if self.fallback and METHOD_INFO[result.method].approximate:
            result = replace(result, notes=(*result.notes, _UNRELIABLE))
        return _cells(result)

    def _optimize(self, line: Line, search: str) -> dict[str, Any]:
        try:
            solution = optimize(
                line,
                evaluation=self.method,
                search=search,
                verify=self.verify,
                seed=self.seed,
                n_jobs=1,
                alternatives=False,
            )
        except InfeasibleError as error:
            raise InputError(str(error)) from None
        if solution.stopped == "interrupted":
            # The best design so far is not this point's row.
            raise KeyboardInterrupt
        notes = " ".join(dict.fromkeys([*solution.performance.notes, *solution.notes]))
        if solution.unmet:
            raise InputError(f"no design was found that meets {', '.join(solution.unmet)}. {notes}")
        cells = _cells(solution.performance)
        if solution.verified is not None:
            cells |= {"verified_throughput": solution.verified.throughput, "half_width": solution.verified.half_width}
            cells |= {key: getattr(solution.verified, key) for key in _SERVICE}
        cells |= {
            "investment": solution.investment,
            "chance": solution.chance,
            "upgrades": ["; ".join(solution.upgrades) or None],
            "decisions": ["; ".join(setting.name for setting in solution.settings) or None],
        }
        return cells | {"profit": solution.objective_value, "status": [solution.status], "notes": [notes or None]}

    def _block(self, points: Floats, cells: dict[str, Any]) -> Block:
        numbers = np.empty((len(points), len(self.varied) + len(self.figures)))
        numbers[:, : len(self.varied)] = points
        for column, name in enumerate(self.figures, len(self.varied)):
            numbers[:, column] = math.nan if cells.get(name) is None else cells[name]
        return Block(numbers, [cells.get(name, [None] * len(points)) for name in self.labels])


def _figures(results: Performance | Performances) -> dict[str, Any]:
    """The numbers of one design, or their arrays for many."""
    line = results.line
    cells = {key: getattr(results, key) for key in ("throughput", "half_width", "wip", "lead_time", "yield_fraction")}
    cells["space"] = 0.0
    for buffer, size, level in zip(line.buffers, np.transpose(results.capacities), np.transpose(results.levels)):
        cells |= {
            f"{buffer.name}.capacity": size,
            f"{buffer.name}.level": level,
            f"{buffer.name}.pallets": buffer.pallets,
        }
        cells["space"] += size * buffer.footprint
    if line.seconds_per_unit:
        cells["throughput_per_hour"] = results.throughput * 3600 / line.seconds_per_unit
        cells["throughput_per_week"] = results.throughput * line.schedule.share * WEEK / line.seconds_per_unit
    products = [f"{product.name}.throughput" for product in line.products]
    cells |= zip(products, _columns(results.throughput_by_product))
    cells |= zip([f"crews.{crew}.load" for crew in line.crews], _columns(results.crew_load))
    return cells | {"population": line.population}


def _columns(values: Mapping[str, float] | Floats) -> Iterable[Any]:
    """One design has a table by name, and many have an array with a column a name."""
    return values.values() if isinstance(values, Mapping) else values.T


def _cells(result: Performance) -> dict[str, Any]:
    labels = {key: [getattr(result, key)] for key in ("bottleneck", "method", "converged")}
    service = {key: getattr(result, key) for key in _SERVICE}
    return _figures(result) | service | labels | {"notes": [" ".join(result.notes) or None]}
