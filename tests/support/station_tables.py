"""One small line as a station table, and ways to save it and to compare what was read with it."""

import openpyxl
import pytest

from evaluator import InputError
from studies.files import load

HEADER = "station,cycle_time [s],mtbf [min],mttr [min],buffer"
BODY = "Saw,40,90,5,8\nMill,44.5,60,7.5,12\nPack,36,120,2,\n"
ROWS = [HEADER.split(","), ["Saw", 40, 90, 5, 8], ["Mill", 44.5, 60, 7.5, 12], ["Pack", 36, 120, 2, None]]
SECONDS = [40, 5400, 300, 44.5, 3600, 450, 36, 7200, 120]


def saved(folder, content, name="line.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def by_hand(folder, hidden=(), **sheets):
    """A workbook with these rows in each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(folder / "hand.xlsx")
    return folder / "hand.xlsx"


def with_columns(header, *columns):
    """The table with other headers, in which each given column, as (position, cell, cell, cell), is replaced."""
    rows = [row.split(",") for row in BODY.splitlines()]
    for position, *cells in columns:
        for row, cell in zip(rows, cells):
            row[position : position + 1] = [cell]
    return "\n".join([header, *map(",".join, rows)]) + "\n"


def assert_is_the_line(line):
    times = [time * line.seconds_per_unit for m in line.machines for time in (m.cycle_time, m.mtbf, m.mttr)]
    assert times == pytest.approx(SECONDS, rel=1e-5)
    assert [machine.name for machine in line.machines] == ["Saw", "Mill", "Pack"]
    assert line.capacities == (8, 12)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        load(path, **options)
    assert all(fault.startswith(str(path)) for fault in caught.value.faults)
    return str(caught.value).replace(str(path), "")
