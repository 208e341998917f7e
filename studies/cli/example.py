"""`bufopt example`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from evaluator import Faults
from studies.cli.console import deliver
from studies.cli.options import Json, flag
from studies.examples import BENCHMARKS, BUNDLED, write_example
from studies.files import write_template
from studies.report.summary import Summary, Table

_CHOICES = BUNDLED | {"template": "An Excel station table to fill in with your own line"}


def example(
    name: Annotated[str | None, Argument(metavar="NAME", help="An example, or 'template' for an Excel table.")] = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Where to write it; by default NAME.toml.")] = None,
    as_json: Json = False,
) -> None:
    """List the bundled lines, or write one to start from. No file is ever overwritten."""
    if name is None and out is None:
        tables = [
            Table("", ("name", "line"), [entry for entry in _CHOICES.items() if entry[0] not in BENCHMARKS]),
            Table("Benchmarks of the literature", ("name", "line"), list(BENCHMARKS.items())),
        ]
        hint = "Write one with: bufopt example NAME. Or use it as it is: bufopt optimize gearbox"
        deliver(Summary("", "The bundled lines", tables=tables, notes=[hint]), {"examples": _CHOICES}, as_json, None)
        return
    name = next((known for known in _CHOICES if known.lower() == (name or "template").lower()), name or "")
    with Faults() as faults:
        faults.choice("example", name, _CHOICES)
    if name == "template":
        write_template(out := out or Path("template.xlsx"))
    else:
        write_example(name, out := out or Path(f"{name}.toml"))
    summary = Summary("", f"Wrote {out}. Edit it, then run: bufopt optimize {out}")
    deliver(summary, {"example": name, "file": str(out)}, as_json, None)
