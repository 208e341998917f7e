"""The ways in which a station's figures may be wrong, and how far each is plausible.

A correction is an array with a row for each station and a column for each `Cause`. A positive entry is a loss. The
first three are logarithms of factors. The last is the time in unlogged short stops for each unit of working time.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import InputError
from evaluator.line.failures import Failure
from evaluator.line.limits import MAX_FAILURE_MODES
from evaluator.line.machine import Machine


class Cause(IntEnum):
    CYCLES = 0
    FAILURES = 1
    REPAIRS = 2
    SHORT_STOPS = 3


@dataclass(frozen=True)
class Plausibility:
    """How far figures without an error of their own may be off. Each tuple has an entry for each `Cause`.

    These are judgements, and no measurements.
    """

    #: What is assumed as the 95% limits.
    usual: tuple[float, ...] = (math.log(1.05), math.log(1.5), math.log(1.5), 0.05)
    #: The most that one cause alone may explain, as a loss and as a gain. Several together get half of it each.
    most_loss: tuple[float, ...] = (math.log(1.5), math.log(6), math.log(3), 0.4)
    most_gain: tuple[float, ...] = (math.log(1.25), math.log(6), math.log(3), 0.0)
    #: A figure with an error of its own may be off by this many times its 95% limit, which is 3 standard deviations.
    beyond_error: float = 1.5
    #: An unlogged stop lasts this share of a logged one, or so many cycles where none is logged, and at most so long.
    short_share: float = 0.2
    short_cycles: float = 3.0
    short_seconds: float = 120.0


PLAUSIBLE = Plausibility()
#: The position at which every `Corrections.path` ends.
PATH_END = 3.0
_UNCALIBRATED: dict[str, Any] = {
    "calibrated_cycle": 1.0,
    "calibrated_mtbf": 1.0,
    "calibrated_mttr": 1.0,
    "calibrated_stops": False,
}


class Corrections:
    """The corrections that are open to one line."""

    def __init__(self, line: Line) -> None:
        self.line = line
        errors = np.log1p([[0, m.mtbf_error, m.mttr_error, 0] for m in line.machines])
        self._has_error = errors > 0
        #: The 95% limit of each entry.
        self.limits: Floats = np.where(self._has_error, errors, PLAUSIBLE.usual)
        modes = np.array([len(machine.failures) for machine in line.machines])
        self._fails = modes > 0
        self._open = np.column_stack([np.ones(len(modes)), self._fails, self._fails, modes < MAX_FAILURE_MODES])
        self._open *= [self._suits_model(cause) for cause in Cause]
        self._downtime = np.array([machine.downtime_ratio for machine in line.machines])

    def none(self) -> Floats:
        return np.zeros(self.limits.shape)

    def path(self, position: float | Floats, cause: Cause | None = None) -> Floats:
        """Ever less plausible corrections, by one cause or by all; a loss for a positive position, else a gain.

        Up to 1, all figures move by the same share of their 95% limits. That makes the largest change as small as it
        can be. Up to 2, those without an error of their own go on, and up to `PATH_END` the others do.
        """
        positions = np.broadcast_to(position, len(self.limits))[:, None]
        most = np.where(positions > 0, PLAUSIBLE.most_loss, PLAUSIBLE.most_gain) * (0.5 if cause is None else 1)
        first = np.where(most > 0, self.limits, 0)
        if cause is None:
            # Stops that nobody has logged are a last resort, where there are logged ones.
            first[self._fails, Cause.SHORT_STOPS] = 0
        second = np.where(self._has_error, first, np.maximum(most, first))
        third = np.where(self._has_error, first * PLAUSIBLE.beyond_error, second)
        stages = np.diff([0 * first, first, second, third], axis=0)
        amounts = sum(stage * np.clip(abs(positions) - n, 0, 1) for n, stage in enumerate(stages))
        chosen = 1 if cause is None else np.arange(len(Cause)) == cause
        return np.asarray(np.sign(positions) * amounts * self._open * chosen)

    def loss(self, correction: Floats) -> Floats:
        """The logarithm of the factor by which it changes each station's own time for a part."""

        def time(cycles: Any, failures: Any, repairs: Any, short: Any) -> Any:
            down = self._downtime * np.exp(failures + repairs) + short
            return np.exp(cycles) * np.array(self.line.cycle_times) * (1 + down) + self.line.setup_times

        return np.asarray(np.log(time(*correction.T) / time(0, 0, 0, 0)))

    def for_loss(self, losses: Floats, cause: Cause | None = None) -> Floats:
        """The point of each station's path that gives it this loss; a row of NaN where the path ends before."""
        low, high = np.full(len(losses), -PATH_END), np.full(len(losses), PATH_END)
        for _ in range(30):
            middle = (low + high) / 2
            above = self.loss(self.path(middle, cause)) > losses
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        found = self.path(np.where(losses == 0, 0, high), cause)
        return np.where((abs(self.loss(found) - losses) < 1e-6)[:, None], found, np.nan)

    def scaled_to(self, correction: Floats, losses: Floats) -> Floats:
        """Each row in its own proportions, with about this loss. A row without any effect stays."""
        for _ in range(4):
            now = self.loss(correction)
            correction = correction * np.divide(losses, now, out=np.ones(len(now)), where=now * losses > 0)[:, None]
        return correction

    def applied(self, correction: Floats) -> Line:
        machines = (self._corrected(m, row) if row.any() else m for m, row in zip(self.line.machines, correction))
        return replace(self.line, machines=tuple(machines))

    def _corrected(self, machine: Machine, row: Floats) -> Machine:
        cycle, mtbf, mttr = (_rounded(factor, 5) for factor in np.exp(row[:3] * [1, -1, 1]))
        changes = _scaled(machine, cycle, mtbf, mttr)
        if adds_stops := bool(row[Cause.SHORT_STOPS] > 0):
            length = self._short_stop(machine)
            changes["failures"] += (Failure(_rounded(length / row[Cause.SHORT_STOPS]), length),)
        if self.line.model == "synchronous":
            # Nothing is shorter than a cycle there.
            least = machine.cycle_time
            changes["failures"] = tuple(Failure(max(f.mtbf, least), max(f.mttr, least)) for f in changes["failures"])
        changes.update(zip(_UNCALIBRATED, (cycle, mtbf, mttr, adds_stops)))
        return replace(machine, **changes)

    def _short_stop(self, machine: Machine) -> float:
        length = machine.mttr * PLAUSIBLE.short_share if machine.mttr else machine.cycle_time * PLAUSIBLE.short_cycles
        if seconds := self.line.seconds_per_unit:
            length = min(length, PLAUSIBLE.short_seconds / seconds)
        return max(_rounded(length, 2), machine.cycle_time if self.line.model == "synchronous" else 0)

    def _suits_model(self, cause: Cause) -> bool:
        """In some models all stations share one cycle time, or each has only one failure mode."""
        trial = self.none()
        trial[:, cause] = 0.01 * np.linspace(1, 2, len(trial)) * self._open[:, cause]
        try:
            self.applied(trial)
        except InputError:
            return False
        return True


def is_calibrated(line: Line) -> bool:
    return any(map(_is_corrected, line.machines))


def uncalibrated(line: Line) -> Line:
    """The line with the figures that it had before it was calibrated."""

    def restored(machine: Machine) -> Machine:
        own = replace(machine, failures=machine.failures[:-1]) if machine.calibrated_stops else machine
        factors = 1 / machine.calibrated_cycle, 1 / machine.calibrated_mtbf, 1 / machine.calibrated_mttr
        return replace(machine, **_scaled(own, *factors) | _UNCALIBRATED)

    return replace(line, machines=tuple(restored(m) if _is_corrected(m) else m for m in line.machines))


def _is_corrected(machine: Machine) -> bool:
    return not _UNCALIBRATED.keys().isdisjoint(machine.given)


def _scaled(machine: Machine, cycle: float, mtbf: float, mttr: float) -> dict[str, Any]:
    """The keys of a machine whose times are multiplied by these factors."""

    def times(value: float, factor: float) -> float:
        return value if factor == 1 else _rounded(value * factor, 10)

    return {
        "cycle_time": times(machine.cycle_time, cycle),
        "manual_time": machine.manual_time and times(machine.manual_time, cycle),
        "cycle_times": {name: times(time, cycle) for name, time in machine.cycle_times.items()},
        "failures": tuple(Failure(times(mode.mtbf, mtbf), times(mode.mttr, mttr)) for mode in machine.failures),
    }


def _rounded(value: float, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")
