"""The allocation benchmarks of literature.toml."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from evaluator import Line
from studies.examples import example


class Case(NamedTuple):
    """`line` carries the problem."""

    name: str
    line: Line
    best_known: float
    published: float | None
    published_seconds: float | None


def cases() -> list[Case]:
    tables = tomllib.loads(Path(__file__).with_name("literature.toml").read_text(encoding="utf-8"))
    return [_case(name, table) for name, table in tables.items() if name != "format"]


def _case(name: str, table: dict[str, Any]) -> Case:
    figures = table.pop("best_known"), table.pop("published", None), table.pop("published_seconds", None)
    if "machines" in table:
        machines = example("zhou-30").machines[: table.pop("machines")]
        return Case(name, Line(machines, model="continuous", problem=table), *figures)
    columns = table.pop("failures")
    rows = [dict(zip(columns, row)) for row in zip(*columns.values())]
    return Case(name, Line(rows, [{"min": 4}] * (len(rows) - 1), model="synchronous", problem=table), *figures)
