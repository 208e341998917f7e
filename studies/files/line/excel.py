"""A workbook that people fill in: what each sheet can hold, as notes and dropdowns, and the empty template."""

from pathlib import Path
from typing import Any

from evaluator.line import BUFFER_KEYS, DISTRIBUTIONS, LINE_KEYS, PLANT_UNIT_KEYS, Customer, Supplier, Upgrade, keys_of
from studies.files.formats.cells import Sheet, as_text
from studies.files.formats.export import new_sheet, new_workbook
from studies.files.formats.output import atomic_write, check_output
from studies.files.formats.text import FilePath
from studies.files.line.grids import DECISIONS_HEADER, SETTINGS_HEADER, UPGRADES_HEADER, header_of
from studies.files.line.settings import problem_keys
from studies.files.line.station_columns import COLUMN_KEYS, SIZE_COLUMNS

#: Dropdowns reach this far below the rows that are filled.
_SPARE_ROWS = 100
_WIDEST = 100
_OFTEN_CHANGED = ["cycle_time", "mtbf", "mttr", "count", "scrap_rate", "changeover"]
_OTHER_COLUMNS = {
    "machine_time": "In place of the cycle time: the time for which the machine runs by itself.",
    "manual_time": "The operator's work in a cycle: added to a machine time, part of a cycle time, all of it if blank.",
    "operator": "The person or pool that does its work by hand, such as Anna or Cell (3); blank if it needs nobody.",
    "cycle_sd": "The standard deviation of the cycle time, in place of cycle_cv.",
    **{
        column: PLANT_UNIT_KEYS[key]
        for column, key in ({"stops": "stops", "pack_size": "pack_size"} | SIZE_COLUMNS).items()
    },
    "next_station": "Where its parts go, if not to the station below; 'end' if they leave the line.",
    "stop_every": "The cycles between two planned stops, such as tool changes. Further rows give further stops.",
    "planned_stop": "How long each planned stop takes.",
    "first_stop": "The cycles before the first such stop, if the stations' counters are staggered.",
}
_HEADER = (
    *("station", "cycle_time [s]", "mtbf [min]", "mttr [min]", "buffer", "buffer_min", "buffer_max", "count", "batch"),
    *("repair_cv", "cycle_cv", "scrap_rate [%]", "next_station", "assembly", "operator", "manual_time [s]"),
    *("walk_time [s]", "notes"),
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


def offered_columns(time_unit: str | None) -> dict[str, list[tuple[str, str]]]:
    """By sheet, each header or setting with its meaning."""
    unit = f" [{time_unit}]" if time_unit else ""
    stations = {column: key.meaning for column, key in COLUMN_KEYS.items()} | _OTHER_COLUMNS
    offer = keys_of(Upgrade)
    return {
        "Stations": [
            *((header_of(column, time_unit), meaning) for column, meaning in stations.items()),
            (f"cycle_time B{unit}", "The cycle time of product B, where it differs."),
            (f"changeover A to B{unit}", "The changeover from product A to product B."),
        ],
        "Buffers": [
            (header_of(key.column, time_unit, name) if key.column else name, key.meaning)
            for name, key in BUFFER_KEYS.items()
        ],
        "Settings": [
            *((name, key.meaning) for name, key in LINE_KEYS.items() if key.kind != "other"),
            ("lot A", "How many parts of product A are made in a row. Each product has such a row."),
            ("crew Mechanics", "The number of people in the crew Mechanics. Each crew or pool has such a row."),
            *((name + (" NAME" if key.kind == "other" else ""), key.meaning) for name, key in problem_keys().items()),
        ],
        **{
            f"{caller.__name__}s": [
                *((name + unit * (key.unit == "time"), key.meaning) for name, key in keys_of(caller).items()),
                ("buffer", "The places of its buffer, unless another sheet gives them."),
                ("station", "The station at the other end of its buffer, if that is not the end of the line."),
            ]
            for caller in (Customer, Supplier)
        },
        "Upgrades": [
            ("upgrade", "The upgrade's name. Further rows of the same name change further numbers."),
            ("cost", offer["cost"].meaning),
            ("group", offer["group"].meaning),
            ("station", "The station or buffer that it changes."),
            ("what", "The number that it changes, such as cycle_time, mttr or count."),
            ("value", "The new value; a time with its unit, such as 5 min."),
        ],
        "Decisions": [
            ("station", "The station or buffer whose number the optimiser chooses, or 'all'."),
            ("what", "The number to choose, such as cycle_time, count, crews.Mechanics or all.lot."),
            ("value", "One value to choose from; a time with its unit. Further rows give further values."),
            ("factor", "In place of a value: a multiple of today's, such as 0.9."),
            ("cost", "What this entry costs, once. Leave all blank if the choice is free."),
        ],
    }


def write_template(path: FilePath) -> None:
    """Write an Excel workbook to fill in, with a sheet that explains its columns. No file is replaced."""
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
        "Decisions": [DECISIONS_HEADER],
        "Customers": [("name", "quantity", "every [h]", "every_cv", "at", "backlog", "buffer")],
        "Suppliers": [("name", "quantity", "every [h]", "every_cv", "at", "buffer")],
        "Guide": [
            ("sheet", "column or setting", "meaning"),
            ("Stations", "", "A row a station. Add any column below; a time may be in [s], [min] or [h]."),
            ("Buffers", "", "Only for splits, merges, pallets and loops. List each buffer here or in Stations."),
            ("Settings", "", "Only what applies to your line. Add any setting below."),
            ("Upgrades", "", "One row for each upgrade option, such as: Second mill, 180000, Mill, Mill, count, 2."),
            ("Decisions", "", "A row a value that the optimiser may choose, such as: Mill, cycle_time, 50 s."),
            ("Customers", "", "Who takes finished parts, such as: Truck, 400, at 10:00,18:00, with a buffer of 600."),
            ("Suppliers", "", "Who delivers raw parts, such as: Foundry, 200, every 4 h, with a buffer of 300."),
            ("Changeovers", "", "Add such a sheet for times by product: station, from, to, changeover [min]."),
            *((sheet, *entry) for sheet, entries in guide.items() for entry in entries),
        ],
    }
    grids = [
        Sheet([[cell if isinstance(cell, str) else float(cell) for cell in row] for row in rows], name)
        for name, rows in sheets.items()
    ]
    with atomic_write(path, overwrite=False) as draft:
        write_workbook(grids, draft)


class ExactNumber(float):
    """XlsxWriter writes 16 digits, and some numbers need 17."""

    def __format__(self, _spec: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def write_workbook(sheets: list[Sheet], path: Path) -> None:
    guide = offered_columns(None)
    listed = sheets[0].name == "Stations" and sheets[0].rows[0][0] == "station"
    stations = f"=Stations!$A$2:$A${len(sheets[0].rows) + _SPARE_ROWS}" if listed else None
    with new_workbook(path) as book:
        for sheet in sheets:
            header = list(map(str, sheet.rows[0]))
            page = new_sheet(book, sheet.name or "Stations", header)
            notes = {title.split(" [")[0]: meaning for title, meaning in guide.get(sheet.name or "", ())}
            for column, title in enumerate(header):
                texts = [row[column] for row in sheet.rows if column < len(row) and isinstance(row[column], str)]
                page.set_column(column, column, min(max(10, *(len(str(text)) for text in texts)) + 2, _WIDEST))
                if note := notes.get(name := title.split(" [")[0]):
                    page.data_validation(0, column, 0, column, {"validate": "any", "input_message": note})
                if choices := _choices(sheet.name, name, stations):
                    _offer(page, 1, len(sheet.rows) + _SPARE_ROWS, column, choices)
            for number, row in enumerate(sheet.rows[1:], 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, float):
                        page.write_number(number, column, ExactNumber(cell))
                    elif cell != "":
                        page.write_string(number, column, str(cell))
                label = as_text(row[0])
                if (
                    sheet.name == "Settings"
                    and (key := LINE_KEYS.get(label) or problem_keys().get(label))
                    and key.choices
                ):
                    _offer(page, number, number, 1, list(key.choices))


def _choices(sheet: str | None, column: str, stations: str | None) -> str | list[str] | None:
    if column in ("from", "to", "next_station") or (sheet in ("Upgrades", "Decisions") and column == "station"):
        return stations
    if column.endswith("_distribution"):
        return list(DISTRIBUTIONS)
    if column == "backlog" or (column in COLUMN_KEYS and COLUMN_KEYS[column].kind == "flag"):
        return ["yes", "no"]
    return _OFTEN_CHANGED if column == "what" else None


def _offer(page: Any, first: int, last: int, column: int, choices: str | list[str]) -> None:
    """A dropdown that also lets the user type something else."""
    page.data_validation(first, column, last, column, {"validate": "list", "source": choices, "show_error": False})
