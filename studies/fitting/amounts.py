"""Whole columns of amounts, such as durations or counts."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats
from evaluator.line import SECONDS
from studies.files.formats.cells import Cell, UnreadableCell
from studies.files.formats.units import Unit
from studies.files.table.long_table import LongTable
from studies.files.table.rows import Row

LONGEST = 3650 * SECONDS["d"]
_PLAIN = re.compile(r"[0-9]{1,15}(?:([.,])[0-9]+)?")


class Amounts(NamedTuple):
    """For each row, the number in its cell and the seconds in its unit; NaN where it has none."""

    numbers: Floats
    units: Floats
    #: For each remedy, the rows whose cell cannot be read.
    faults: dict[str, Bools]


def read_amounts(table: LongTable, key: str) -> Amounts:
    def parsed(cell: Cell) -> tuple[float, Unit]:
        return table.head.parsed(Row(0, {key: cell}), key)

    # Most cells are plain numbers, and all with the same decimal mark are read alike. That is found out once.
    plain: dict[str | None, Unit] = {}
    column, faulty = table.cells(key), dict[str, list[int]]()
    values = np.full((len(column.values), 2), np.nan)
    for code, cell in enumerate(column.values):
        if cell == "":
            continue
        try:
            if (found := isinstance(cell, str) and _PLAIN.fullmatch(cell)) and found[1] in plain:
                number, unit = float(found[0].replace(",", ".")), plain[found[1]]
            else:
                number, unit = parsed(cell)
                with suppress(UnreadableCell):
                    if found and (not found[1] or parsed(f"1{found[1]}234")[0] == 1.234):
                        plain[found[1]] = unit
            values[code] = number, SECONDS.get(unit.time or "", math.nan)
        except UnreadableCell as error:
            faulty.setdefault(error.remedy, []).append(code)
    faults = {remedy: np.isin(column.codes, codes) for remedy, codes in faulty.items()}
    return Amounts(values[column.codes, 0], values[column.codes, 1], faults)


def checked_amounts(table: LongTable, key: str) -> Amounts:
    """The same, and rows whose cell cannot be read are rejected."""
    amounts = read_amounts(table, key)
    for remedy, rows in amounts.faults.items():
        table.reject(rows, key, remedy)
    return amounts


def checked_lengths(table: LongTable, key: str, seconds: Floats) -> Floats:
    table.reject((seconds < 0) | (seconds > LONGEST), key, "it must be at least 0, and under ten years")
    return seconds
