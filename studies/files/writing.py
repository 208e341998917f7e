"""Saving a line: as a line file, as a station table, or as a template to fill in."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w

from evaluator import Line
from studies.files.export import write_table
from studies.files.output import atomic_write, check_output
from studies.files.text import FilePath

LINE_SUFFIXES = (".toml", ".json")


def write_line(line: Line, path: FilePath, *, inputs: Iterable[FilePath] = ()) -> None:
    """Save `line` in the format that the suffix names. None of the files in `inputs` is overwritten."""
    check_output(path, suffixes=LINE_SUFFIXES)
    data = line.to_dict()
    text = _toml(data) if Path(path).suffix.lower() == ".toml" else json.dumps(data, indent=2) + "\n"
    with atomic_write(path, inputs=inputs) as draft:
        draft.write_text(text, encoding="utf-8")


def _toml(data: dict[str, Any]) -> str:
    return tomli_w.dumps(data)


def write_template(path: FilePath, *, overwrite: bool = False) -> None:
    """Write an Excel station table to fill in."""
    check_output(path, suffixes=(".xlsx",), overwrite=overwrite)
    header = ["station", "cycle_time [s]", "mtbf [min]", "mttr [min]", "buffer"]
    write_table(path, header, [["Saw", 40, 90, 5, 8], ["Mill", 44, 60, 8, None]])
