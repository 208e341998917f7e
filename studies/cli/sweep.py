"""`bufopt sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from evaluator import Faults
from studies.cli.console import deliver, say, working
from studies.cli.options import File, Jobs, Json, Method, Report, Search, Seed, flag
from studies.cli.paths import check_outputs, load
from studies.report.summary import Summary

_VARY = "A number and its values: Mill.mttr=300:600:50, B2.capacity=0:40, all.capacity=2,5,10. Repeat it for more."


def sweep(
    file: File,
    vary: Annotated[list[str], flag("--vary", "NAME=VALUES", _VARY)],
    out: Annotated[Path | None, flag("--out", "FILE", "The table: CSV, XLSX or JSON. A broken run goes on.")] = None,
    samples: Annotated[int | None, flag("--samples", "N", "A Latin hypercube of N points, not the grid.")] = None,
    method: Method = "auto",
    optimize: Annotated[bool, Option("--optimize", help="Optimise each point; varying a limit implies it.")] = False,
    search: Search = "auto",
    verify: Annotated[bool, Option(help="Check each optimised point by simulation.")] = True,
    seed: Seed = 0,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace whatever else is at --out.")] = False,
    scheduler: Annotated[str | None, flag("--scheduler", "ADDRESS", "Run on a Dask cluster that you trust.")] = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Evaluate or optimise a line over ranges of its numbers."""
    from studies import sweeps

    ranges = _read_ranges(vary)
    line = load(file).line
    check_outputs(file, out, report)
    try:
        with working("Sweeping") as show:
            result = sweeps.sweep(
                line,
                ranges,
                method=method,
                optimize=optimize,
                search=search,
                verify=verify,
                samples=samples,
                seed=seed,
                out=out,
                overwrite=overwrite,
                n_jobs=jobs,
                scheduler=scheduler,
                progress=show,
            )
    except KeyboardInterrupt:
        if out is not None:
            say("The finished points are kept; the same command goes on from there.")
        raise
    summary = Summary("Sweep", repr(result))
    deliver(summary, result.to_dict(rows=as_json and out is None), as_json, report)


def _read_ranges(flags: list[str]) -> dict[str, str]:
    ranges: dict[str, str] = {}
    with Faults() as faults:
        for text in flags:
            # Only the last "=" divides, since a station's name may hold one.
            name, _, values = (part.strip() for part in text.rpartition("="))
            if not name or not values:
                faults.add(f"--vary is {text!r}; write NAME=VALUES, as in Mill.mttr=300:600:50.")
            elif name in ranges:
                faults.add(f"--vary names {name} twice; give it once, with all its values.")
            ranges[name] = values
    return ranges
