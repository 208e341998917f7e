"""Timing, and the table that a section of the benchmark returns."""

import importlib.util
import statistics
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Skipped(Exception):
    """A section cannot run on this computer."""


class Figures(NamedTuple):
    """`protocol` says how the rows were measured."""

    title: str
    protocol: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float]]

    def markdown(self) -> str:
        rows = [[cell if isinstance(cell, str) else rounded(cell) for cell in row] for row in self.rows]
        lines = [f"| {' | '.join(row)} |" for row in (self.columns, ["---"] * len(self.columns), *rows)]
        return "\n".join([f"## {self.title}", "", self.protocol, "", *lines])


def rounded(number: float) -> str:
    """A count in full, and a measurement to three digits."""
    if isinstance(number, int):
        return f"{number:,}"
    return f"{float(f'{number:.3g}'):,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def require(peer: str) -> None:
    if importlib.util.find_spec(peer) is None:
        raise Skipped(f'it needs {peer}, which `pip install ".[benchmark]"` brings.')


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def in_turn(*calls: Callable[[], object], quick: bool, repeats: int = 5) -> list[float]:
    """The median time of each call after a warm-up. They alternate, so that a busy spell slows all of them."""
    for call in calls:
        call()
    times = [[seconds(call) for call in calls] for _ in range(1 if quick else repeats)]
    return [statistics.median(column) for column in zip(*times)]
