"""The columns of a station table, in the words that plants use. docs/files.md lists them."""

from typing import Literal

from evaluator.line import BUFFER_KEYS, FAILURE_KEYS, MACHINE_KEYS, Key
from studies.files.headers import Field
from studies.files.limits import MAX_STATION_ROWS
from studies.files.locating import Layout


def _field(key: Key) -> Field:
    # A header such as "s per part" or "parts/h" is enough for a station's pace.
    unit_alone: Literal["counted", None] = "counted" if "cycle_time" in (key.name, key.spells) else None
    kind = key.unit or ("number" if key.is_number else "text")
    return Field(key.column or key.name, kind, key.headers, key.loose_headers, unit_alone)


STATION = _field(MACHINE_KEYS["name"])

_FIELDS = (
    *(_field(key) for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column),
    Field(
        "oee",
        "share",
        "overall equipment effectiveness, overall equipment efficiency, gesamtanlageneffektivität, gae, trs",
        "efficiency, machine efficiency, station efficiency",
    ),
    # These two say how the table is laid out, and are no keys of a line.
    Field("order", "number", "sequence, seq, seq no, sequence no, flow order, reihenfolge", "position, pos"),
    Field(
        "buffer_before",
        "number",
        "buffer before station, buffer before machine, buffer size before, buffer capacity before, places before, "
        "upstream buffer, buffer upstream, input buffer, buffer in, in buffer, infeed buffer",
    ),
)

STATION_TABLE = Layout(
    "station table",
    _FIELDS,
    ("cycle_time", "rate"),
    "station, cycle_time [s], mtbf [min], mttr [min], buffer",
    MAX_STATION_ROWS,
)

#: The key in a line file of each column that describes a buffer.
BUFFER_COLUMNS = {key.column: key.name for key in BUFFER_KEYS.values() if key.column}
#: The columns whose values go to a machine as they are.
MACHINE_COLUMNS = tuple(name for name, key in MACHINE_KEYS.items() if key.column == name and key.default is not None)
FAILURE_COLUMNS = tuple(key.column for key in FAILURE_KEYS.values() if key.column)
#: The key behind each column.
COLUMN_KEYS = {key.column: key for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column}
