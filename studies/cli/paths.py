"""What a command reads, and where it may write."""

import difflib
import itertools
import math
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from evaluator import Faults, InputError
from evaluator.analysis import with_uncertainty
from evaluator.line import MACHINE_KEYS, Fault
from studies import files
from studies.cli.console import say
from studies.cli.delivery import Delivery, with_delivery
from studies.examples import BUNDLED, example
from studies.files.line.reading import refuse_table_options
from studies.report.summary import PAGE_SUFFIXES


def load(
    file: Path,
    sheet: str | None = None,
    columns: list[str] | None = None,
    mttr: str | None = None,
    measured: str | None = None,
    delivery: Delivery | None = None,
    *,
    expected: tuple[str, ...] = (),
) -> files.Reading:
    """The line in a file or, where there is no such file, the bundled example of that name.

    The reader's warnings are printed, but for those with the `expected` codes.
    """
    reading = _read(file, sheet, columns, mttr)
    for warning in reading.warnings:
        if Fault.of(warning).code not in expected:
            say(f"Warning: {warning}")
    if delivery is not None:
        reading = replace(reading, line=with_delivery(reading.line, delivery))
    if measured is None:
        return reading
    with Faults() as faults, faults.at("--measured"):
        line = replace(reading.line, measured_throughput=None if measured == "none" else measured)  # type: ignore[arg-type]
    return replace(reading, line=line)


def _read(file: Path, sheet: str | None, columns: list[str] | None, mttr: str | None) -> files.Reading:
    names = {name.lower(): name for name in BUNDLED}
    if not os.path.isfile(file) and str(file).lower() in names:  # noqa: PTH113 (never raises)
        refuse_table_options(read_columns(columns), mttr)
        return files.Reading(example(str(file)))
    near = difflib.get_close_matches(str(file).lower(), names, n=1)
    if near and not file.suffix and not os.path.lexists(file):
        raise InputError(f"{file}: there is no such file or example; did you mean the example {names[near[0]]!r}?")
    return files.load(file, sheet=sheet, columns=read_columns(columns), mttr=mttr)


def doubted(reading: files.Reading, uncertainty: str | None) -> files.Reading:
    """With `--uncertainty` as the error of every station that has none."""
    if uncertainty is None:
        return reading
    from optimizer import read_share

    error = math.nan
    with suppress(ValueError):
        error = read_share(uncertainty if "%" in uncertainty else float(uncertainty))
    # A plain 20 is far more likely a slip than a factor of 21.
    if not 0 <= error <= (MACHINE_KEYS["mtbf_error"].most if "%" in uncertainty else 1):
        raise InputError(f"--uncertainty is {uncertainty!r}; give a share such as 20% or 0.2.")
    return replace(reading, line=with_uncertainty(reading.line, error))


def read_columns(flags: list[str] | None) -> dict[str, str]:
    """The headers that `--column KEY=HEADER` gives, by key."""
    columns = {}
    with Faults() as faults:
        for text in flags or ():
            key, _, header = text.partition("=")
            if not header.strip():
                faults.add(f"--column is {text!r}; write KEY=HEADER, as in station=Asset.")
            columns[key.strip()] = header
    return columns


def check_outputs(source: Path, out: Path | None, report: Path | None, suffixes: tuple[str, ...] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace the input."""
    if out is not None:
        files.check_output(out, inputs=[source], suffixes=suffixes)
    if report is not None:
        files.check_output(report, inputs=[source], suffixes=PAGE_SUFFIXES)
    if out is not None and report is not None and out.resolve() == report.resolve():
        raise InputError(f"{out}: --out and --report name the same file; give each its own.")


def destination(path: Path | None, *, interrupted: bool) -> Path | None:
    """Where a result goes. One that Ctrl-C cut short never replaces a file, and gets a free name beside it instead."""
    if path is None or not interrupted or not os.path.lexists(path):
        return path
    names = (f"{path.stem}-unfinished{f'-{n}' if n > 1 else ''}{path.suffix}" for n in itertools.count(1))
    say(f"{path} is kept as it was, because this result is unfinished.")
    return next(other for other in map(path.with_name, names) if not os.path.lexists(other))
