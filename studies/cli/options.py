"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def flag(name: str, value: str, text: str, **settings: Any) -> Any:
    """An option that takes a value, which the help calls `value`."""
    return Option(name, metavar=value, help=text, **settings)


_METHODS = "auto, decomposition, exact, simulation, ddx or aggregation"

File = Annotated[
    Path,
    Argument(metavar="FILE", help="A line file (TOML, JSON), a station table (CSV, TSV, XLSX) or an example's name."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.")]
Report = Annotated[Path | None, flag("--report", "FILE.html", "Also write a self-contained web page.")]
Jobs = Annotated[int, flag("--jobs", "N", "Cores to use; -1 for all.")]
Seed = Annotated[int, flag("--seed", "N", "The same seed gives the same result.")]
Method = Annotated[str, flag("--method", "NAME", f"{_METHODS}.")]
Evaluation = Annotated[str, flag("--evaluation", "NAME", f"How the search evaluates a design: {_METHODS}.")]
Search = Annotated[str, flag("--search", "NAME", "auto, exhaustive, milp or optuna.")]
Sheet = Annotated[str | None, flag("--sheet", "NAME", "Which sheet, if a workbook has several station tables.")]
