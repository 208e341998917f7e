"""What each sheet can hold, in words for the user."""

from evaluator.line import BUFFER_KEYS, LINE_KEYS, Upgrade, keys_of
from studies.files.line.grids import header_of
from studies.files.line.settings import problem_keys
from studies.files.line.station_columns import COLUMN_KEYS

_OTHER_COLUMNS = {
    "next_station": "Where its parts go, if not to the station below; 'end' if they leave the line.",
    "stop_every": "The cycles between two planned stops, such as tool changes. Further rows give further stops.",
    "planned_stop": "How long each planned stop takes.",
    "first_stop": "The cycles before the first such stop, if the stations' counters are staggered.",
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
            ("crew Mechanics", "The size of the repair crew Mechanics. Each crew has such a row."),
            *((name + (" NAME" if key.kind == "other" else ""), key.meaning) for name, key in problem_keys().items()),
        ],
        "Upgrades": [
            ("upgrade", "The offer's name. Further rows of the same name change further numbers."),
            ("cost", offer["cost"].meaning),
            ("group", offer["group"].meaning),
            ("station", "The station or buffer that it changes."),
            ("what", "The number that it changes, such as cycle_time, mttr or count."),
            ("value", "The new value; a time with its unit, such as 5 min."),
        ],
    }
