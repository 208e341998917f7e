"""The table that a sweep returns."""

import html
import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from evaluator import METHOD_INFO, Check, InputError, html_table
from evaluator.line import Target
from studies.sweeps.caveats import check_warnings, mix_warnings, pack_warnings
from studies.sweeps.check import stored_checks
from studies.sweeps.checkpoint import Checkpoint
from studies.sweeps.identity import first_release
from studies.sweeps.plan import Plan
from studies.version import VERSION

if TYPE_CHECKING:
    import pandas

_RESULT_FORMAT = 1
_ROWS_SHOWN = 20


class Sweep:
    """The table that `sweep` returns, with a row for each point. The rows stay on disk until you ask for them.

    `sweep["throughput"]` is a column as an array. Where a point has no value it holds NaN, or None in a column of text.

    Attributes
    ----------
    columns, varied
        The names of all columns, and of the varied ones, which come first.
    grid
        False for a Latin hypercube. In a grid, the last varied column changes fastest.
    line, optimized
        The line that was varied, and whether each point was optimised.
    versions
        How many points each release of bufopt made. If there are several, a last column `version` says which.

    Examples
    --------
    >>> import bufopt
    >>> result = bufopt.sweep(bufopt.example("gearbox"), {"B2.capacity": "0:20:10"})
    >>> len(result), result.failed, result["B2.capacity"].tolist()
    (3, 0, [0.0, 10.0, 20.0])
    """

    def __init__(self, plan: Plan, checkpoint: Checkpoint, shape: tuple[int, ...] | None) -> None:
        self.line, self.varied, self.grid, self._shape = plan.line, plan.varied, shape is not None, shape
        self.optimized, self._plan = plan.search is not None, plan
        self._checkpoint, self._first_release = checkpoint, first_release(plan)
        makers = {maker or self._first_release: count for maker, count in checkpoint.makers().items()}
        self.versions: dict[str, int] = {}
        for maker, count in makers.items():
            self.versions[maker.version] = self.versions.get(maker.version, 0) + count
        # The latest release orders the columns, and none that an earlier one filled is lost.
        self._numeric = tuple(dict.fromkeys(name for maker in reversed(makers) for name in maker.numbers))
        self._labels = tuple(dict.fromkeys(name for maker in reversed(makers) for name in maker.labels))
        if len(self.versions) > 1:
            self._labels += ("version",)
        self.columns = (*self._numeric, *self._labels)

    def __len__(self) -> int:
        return self._checkpoint.done

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self.columns:
            raise KeyError(f"{column!r} is not a column; use one of {', '.join(self.columns)}.")
        if column in self._numeric:
            return np.concatenate([piece[column].copy() for piece in pieces(self)])
        # A million rows hold only a few different texts, so each is kept once.
        seen: dict[Any, Any] = {}
        labels = (label for piece in pieces(self) for label in piece[column])
        return np.fromiter((seen.setdefault(label, label) for label in labels), object, len(self))

    @cached_property
    def failed(self) -> int:
        """How many points have an `error` in place of figures."""
        return len(self) - sum(piece["error"].count(None) for piece in pieces(self))

    @property
    def checks(self) -> dict[int, Check]:
        """What the check by simulation found, by the position of the row. It is empty if nothing was checked."""
        return stored_checks(self._checkpoint)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Why the rows may mislead: a failed check, lots that change the product mix, or values that are not packs."""
        found = list(check_warnings(self.checks, simulated=self._plan.fallback == "simulate"))
        if any(target.part == "products" for target in self._plan.targets):
            found += mix_warnings(self.line, pieces(self))
        return (*found, *pack_warnings(self.line, self._plan.targets))

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """The rows as plain values in the order of `columns`, with None where there is no value."""
        for piece in pieces(self):
            yield from zip(*(_plain(piece[name]) for name in self._numeric), *(piece[name] for name in self._labels))

    __iter__ = rows

    def to_pandas(self) -> "pandas.DataFrame":
        """The whole table in memory. Without pandas, this raises `InputError`."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas; install it with: pip install pandas") from None
        return pandas.DataFrame({column: self[column] for column in self.columns}).infer_objects()

    def to_dict(self, *, rows: bool = True) -> dict[str, Any]:
        """The table as JSON values, with the model that gives the figures their meaning."""
        return {
            "format": _RESULT_FORMAT,
            "points": len(self),
            "failed": self.failed,
            "varied": list(self.varied),
            "columns": list(self.columns),
            "versions": self.versions,
            "checks": [{"row": row, **_finite(vars(check))} for row, check in self.checks.items()],
            "warnings": list(self.warnings),
            "model": self.line.model,
            "capacity_counts": self.line.capacity_counts,
            "time_unit": self.line.time_unit,
            **({"data": [dict(zip(self.columns, row)) for row in self.rows()]} if rows else {}),
        }

    def __repr__(self) -> str:
        made = "" if set(self.versions) == {VERSION} else f"; made by bufopt {' and '.join(self.versions)}"
        return f"<Sweep of {len(self):,} points over {', '.join(self.varied)}; {self.failed:,} failed{made}>"

    def _repr_html_(self) -> str:
        table = html_table(self.columns, itertools.islice(self.rows(), _ROWS_SHOWN))
        summary = (
            f"{min(len(self), _ROWS_SHOWN)} of {len(self):,} points; {self.failed:,} failed. "
            f"The model is {self.line.model}; a capacity is {self.line.capacity_counts}. {origin(self)} "
            f"{' '.join(self.warnings)}"
        ).strip()
        return f"{table}<p>{html.escape(summary)}</p>"


def pieces(sweep: Sweep) -> Iterator[dict[str, Any]]:
    """The table by column, a few rows at a time: numbers as arrays, and labels as lists."""
    for known, block in sweep._checkpoint.blocks():
        maker, count = known or sweep._first_release, len(block.numbers)
        piece: dict[str, Any] = dict.fromkeys(sweep._numeric, np.full(count, np.nan))
        piece |= dict.fromkeys(sweep._labels, [None] * count) | {"version": [maker.version] * count}
        yield piece | dict(zip((*maker.numbers, *maker.labels), (*block.numbers.T, *block.labels), strict=True))


def targets_of(sweep: Sweep) -> tuple[Target, ...]:
    """What each varied column stands for."""
    return sweep._plan.targets


def best_approximate_row(sweep: Sweep) -> int | None:
    """The first row with the highest throughput; None if there is none, or if it is exact or simulated."""
    best, row, method, done = -math.inf, None, "", 0
    for piece in pieces(sweep):
        throughputs = np.nan_to_num(piece["throughput"], nan=-math.inf)
        if throughputs[at := int(throughputs.argmax())] > best:
            best, row, method = throughputs[at], done + at, piece["method"][at]
        done += len(throughputs)
    return row if row is not None and METHOD_INFO[method].approximate else None


def origin(sweep: Sweep) -> str:
    """Which releases made the rows, in words; nothing if this one made them all."""
    if len(sweep.versions) > 1:
        shares = " and ".join(f"{count:,} by {version}" for version, count in sweep.versions.items())
        return (
            f"The points were made by {len(sweep.versions)} versions of bufopt: {shares}. Their figures may differ "
            "a little; the column 'version' tells them apart. To compute all anew, remove the table and its checkpoint."
        )
    (version,) = sweep.versions
    return "" if version == VERSION else f"The points were made by bufopt {version}, and are shown as they were saved."


def thinned(sweep: Sweep, positions: NDArray[Any], most: int) -> NDArray[np.bool_]:
    """Which of the rows are among at most `most` that stand for all: a coarser grid, or a hypercube's first points."""
    if sweep._shape is None:
        return positions < most
    strides = np.ones(len(sweep._shape), int)
    while math.prod(kept := np.ceil(sweep._shape / strides)) > most:
        strides[kept.argmax()] *= 2
    return (np.column_stack(np.unravel_index(positions, sweep._shape)) % strides == 0).all(axis=1)


def _finite(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: None if isinstance(x, float) and math.isnan(x) else x for key, x in fields.items()}


def _plain(numbers: NDArray[np.float64]) -> list[Any]:
    """Whole numbers as int, and None for what is not finite."""
    cells = numbers.astype(object)
    whole = (numbers == np.floor(numbers)) & (abs(numbers) < 1e15)
    cells[whole] = numbers[whole].astype(np.int64)
    cells[~np.isfinite(numbers)] = None
    return cells.tolist()
