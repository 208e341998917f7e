"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from evaluator import METHODS, InputError


def flag(name: str, value: str, text: str, **settings: Any) -> Any:
    """An option that takes a value, which the help calls `value`."""
    return Option(name, metavar=value, help=text, **settings)


def _cores(jobs: int) -> int:
    if not 0 < abs(jobs) <= 1024:
        raise InputError(f"--jobs is {jobs}; give a number of cores from 1 to 1024, or -1 for all.")
    return jobs


_METHODS = ", ".join(METHODS)

File = Annotated[
    Path,
    Argument(metavar="FILE", help="A line file (TOML, JSON), a station table (CSV, TSV, XLSX) or an example's name."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.")]
Report = Annotated[Path | None, flag("--report", "FILE.html", "Also write a self-contained web page.")]
Jobs = Annotated[int, flag("--jobs", "N", "Use at most this many cores; -1 for all.", callback=_cores)]
Seed = Annotated[int, flag("--seed", "N", "The same seed gives the same result.")]
Method = Annotated[str, flag("--method", "NAME", f"{_METHODS}.")]
Evaluation = Annotated[str, flag("--evaluation", "NAME", f"How the search evaluates a design: {_METHODS}.")]
# Spelled out, so that a command which does not optimise starts without importing the optimiser.
Search = Annotated[str, flag("--search", "NAME", "auto, exchange, exhaustive, milp, optuna.")]
Uncertainty = Annotated[
    str | None, flag("--uncertainty", "SHARE", "How far MTBF and MTTR may be off where a station does not say: 20%.")
]
Sheet = Annotated[str | None, flag("--sheet", "NAME", "Which sheet, if a workbook has several station tables.")]
Columns = Annotated[list[str] | None, flag("--column", "KEY=HEADER", "Which column of a table holds what. Repeatable.")]
Measured = Annotated[
    str | None, flag("--measured", "RATE", "What the line makes today by the counters, such as 41/h; none removes it.")
]
Mttr = Annotated[str | None, flag("--mttr", "TIME", "The repair time to assume where a table has only uptime or OEE.")]
