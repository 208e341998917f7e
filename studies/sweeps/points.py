"""The values that each varied number takes, and the points that they make together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluator import Faults, InputError

MAX_POINTS = 10_000_000
#: A Latin hypercube keeps an order of its samples for every varied number.
MAX_SAMPLED_VALUES = 50_000_000
_FORMS = "give a range such as 0:40 or 300:600:50, or a list such as 2,5,10."

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Steps:
    """Evenly spaced values, as `ticks` / `scale`: so 0.1:0.3:0.1 ends on 0.3, and a long range takes no memory."""

    ticks: range
    scale: int = 1

    @property
    def count(self) -> int:
        return (self.ticks[-1] - self.ticks[0]) // self.ticks.step + 1

    @property
    def least(self) -> float:
        return min(self.ticks[0], self.ticks[-1]) / self.scale

    def at(self, positions: NDArray[Any]) -> Floats:
        return (float(self.ticks.start) + float(self.ticks.step) * positions) / float(self.scale)


@dataclass(frozen=True)
class Listed:
    values: tuple[float, ...]

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def least(self) -> float:
        return min(self.values)

    def at(self, positions: NDArray[Any]) -> Floats:
        return np.array([self.values[int(position)] for position in positions.tolist()])


@dataclass(frozen=True)
class Slices:
    """The middles of `count` equal slices of an interval."""

    first: float
    last: float
    count: int

    @property
    def least(self) -> float:
        return self.first

    def at(self, positions: NDArray[Any]) -> Floats:
        return self.first + (self.last - self.first) * (positions + 0.5) / self.count


Axis = Steps | Listed | Slices


def read_axis(values: Any, *, whole: bool, samples: int | None) -> Axis:
    """`values` is a number, a collection of numbers, or text: "first:last", "first:last:step" or "a,b,c"."""
    if isinstance(values, str) and ":" in values:
        axis = _read_range(values, whole, samples)
    elif isinstance(values, range) and values and max(abs(values.start), abs(values.stop)) < 1e100:
        axis = Steps(values)
    else:
        axis = _read_list(values)
    if whole:
        with Faults() as faults:
            for value in axis.values if isinstance(axis, Listed) else axis.at(np.arange(min(axis.count, 2))):
                faults.whole("a value", value, least=-(10**15))
    return axis


def _decimal(text: str) -> Decimal:
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{text.strip()[:40]!r} is not a number; {_FORMS}") from None
    if not number.is_finite() or len(text) > 40 or abs(number.adjusted()) > 30:
        raise InputError(f"{text.strip()[:40]!r} is out of range; give a finite number of at most 30 digits.")
    return number


def _read_list(values: Any) -> Listed:
    if isinstance(values, str):
        values = [float(_decimal(part)) for part in values.split(",")]
    with Faults() as faults:
        listed = faults.items("the list of values", [values] if np.isscalar(values) else values, most=MAX_POINTS)
        if not listed and not faults.found:
            faults.add(f"there are no values; {_FORMS}")
        return Listed(tuple(faults.number("a value", value, least=-1e100) for value in listed))


def _read_range(text: str, whole: bool, samples: int | None) -> Axis:
    if text.count(":") > 2 or "," in text:
        raise InputError(f"{text[:40]!r} is neither a range nor a list; {_FORMS}")
    first, last, *given = map(_decimal, text.split(":"))
    if not given and first > last:
        raise InputError(f"the range {text} is empty; put the smaller end first.")
    if not given and not whole:
        if samples is not None:
            return Slices(float(first), float(last), samples)
        if (last - first) != (last - first).to_integral_value():
            raise InputError(f"the range {text} needs a step; add one, as in {text}:{(last - first) / 10}.")
    step = given[0] if given else Decimal(1)
    if step == 0 or (last - first) * step < 0:
        raise InputError(f"a step of {step} does not lead from {first} to {last}; write first:last:step.")
    scale = 10 ** max(0, *(-int(number.as_tuple().exponent) for number in (first, last, step)))
    start, end, stride = (int(number * scale) for number in (first, last, step))
    return Steps(range(start, end + (1 if stride > 0 else -1), stride), scale)


class Points:
    """A grid, in which the last axis changes fastest, or a Latin hypercube of `samples` points.

    Each axis is multiplied by its one of `factors`.
    """

    def __init__(self, axes: Sequence[Axis], factors: Sequence[float], samples: int | None, seed: int) -> None:
        self.axes, self.factors = tuple(axes), tuple(factors)
        self.count = samples or math.prod(axis.count for axis in axes)
        if self.count > MAX_POINTS:
            size = f"{self.count:,}" if self.count < 10**18 else "more than 10^18"
            remedy = "ask for fewer samples" if samples else "use larger steps, or sample it with --samples N"
            raise InputError(f"the sweep has {size} points; the limit is {MAX_POINTS:,}: {remedy}.")
        if samples and samples * len(axes) > MAX_SAMPLED_VALUES:
            raise InputError(
                f"{samples:,} samples of {len(axes)} numbers are {samples * len(axes):,} values; "
                f"the limit is {MAX_SAMPLED_VALUES:,}: ask for fewer samples."
            )
        random = np.random.default_rng(seed)
        self._orders = [random.permutation(samples).astype(np.int32) for _ in axes] if samples else None

    def values(self, start: int, stop: int) -> Floats:
        """A row a point and a column an axis."""
        positions: Sequence[Any]
        if self._orders is None:
            positions = np.unravel_index(np.arange(start, stop), [axis.count for axis in self.axes])
        else:
            positions = [
                np.floor((order[start:stop] + 0.5) * float(axis.count) / self.count)
                for axis, order in zip(self.axes, self._orders)
            ]
        return np.column_stack([axis.at(at) for axis, at in zip(self.axes, positions)]) * self.factors
