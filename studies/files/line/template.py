"""A workbook to fill in. A serial line needs only its first sheet."""

from typing import Any

from studies.files.formats.cells import Sheet
from studies.files.formats.output import atomic_write, check_output
from studies.files.formats.text import FilePath
from studies.files.line.excel import write_workbook
from studies.files.line.grids import SETTINGS_HEADER, UPGRADES_HEADER
from studies.files.line.guide import offered_columns

_HEADER = (
    *("station", "cycle_time [s]", "mtbf [min]", "mttr [min]", "buffer", "buffer_min", "buffer_max", "count", "batch"),
    *("repair_cv", "cycle_cv", "scrap_rate [%]", "next_station", "assembly", "notes"),
)
_STATIONS = (
    (("Saw", 42, 150, 4, 14), "Replace these illustrative rows with your stations, in the order of flow"),
    (("Turn", 51, 90, 7, 6), "A serial line needs only the first five columns, and no other sheet"),
    (("Mill", 56, 80, 4, 4, 2, 30), ""),
    (("Mill", "", 240, 24), "A second row for a station is a second failure mode"),
    (("Drill", 110, 70, 10, 6, "", "", 2), "Two machines in parallel"),
    (("Gauge", 47, 120, 3), "No buffer follows the last station"),
)
_BUFFERS = ("from", "to", "capacity", "share [%]", "priority", "quantity", "pallets", "travel_time [s]", "min", "max")
_EXAMPLES = {
    "name": "Cell 4",
    "model": "deterministic",
    "shifts": "06:00-14:00,14:00-22:00",
    "days": "mon-fri",
    "lot A": "120",
    "crew Mechanics": "2",
    "population": "30",
    "objective": "throughput",
    "max_space": "40",
    "min_throughput": "55/h",
}


def write_template(path: FilePath) -> None:
    """Write an Excel workbook to fill in, with a sheet that explains its columns."""
    check_output(path, suffixes=(".xlsx",))
    guide = offered_columns("s")
    meanings = dict(guide["Settings"])
    sheets: dict[str, list[Any]] = {
        "Stations": [_HEADER, *((*row, *[""] * (len(_HEADER) - len(row) - 1), note) for row, note in _STATIONS)],
        "Buffers": [_BUFFERS],
        "Settings": [
            (*SETTINGS_HEADER, "notes"),
            *((name, "", f"{meanings[name]} For example: {example}") for name, example in _EXAMPLES.items()),
        ],
        "Upgrades": [UPGRADES_HEADER],
        "Guide": [
            ("sheet", "column or setting", "meaning"),
            ("Stations", "", "A row a station. Add any column below; a time may be in [s], [min] or [h]."),
            ("Buffers", "", "Only for splits, merges, pallets and loops. List each buffer here or in Stations."),
            ("Settings", "", "Only what applies to your line. Add any setting below."),
            ("Upgrades", "", "A row an offer, such as: Second mill, 180000, Mill, Mill, count, 2."),
            *((sheet, *entry) for sheet, entries in guide.items() for entry in entries),
        ],
    }
    grids = [
        Sheet([[cell if isinstance(cell, str) else float(cell) for cell in row] for row in rows], name)
        for name, rows in sheets.items()
    ]
    with atomic_write(path, overwrite=False) as draft:
        write_workbook(grids, draft)
