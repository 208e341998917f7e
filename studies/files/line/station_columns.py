"""The columns of a station table, in the words that plants use. docs/files.md lists them."""

from typing import Literal

from evaluator.line import BUFFER_KEYS, FAILURE_KEYS, MACHINE_KEYS, Key
from studies.files.limits import MAX_STATION_ROWS
from studies.files.table.headers import Field
from studies.files.table.locating import Layout


def field_of(key: Key) -> Field:
    # A header such as "s per part" or "parts/h" is enough for a station's pace.
    unit_alone: Literal["counted", None] = "counted" if "cycle_time" in (key.name, key.spells) else None
    kind = key.unit or ("number" if key.is_number else "text")
    return Field(key.column or key.name, kind, key.headers, key.loose_headers, unit_alone)


STATION = field_of(MACHINE_KEYS["name"])

_STOPS = (
    "planned stop",
    "tool change",
    "cleaning",
    "werkzeugwechsel",
    "cambio de herramienta",
    "troca de ferramenta",
    "changement d'outil",
)
_INTERVALS = (
    "{} every",
    "{} interval",
    "{} intervall",
    "{} after",
    "intervalo {}",
    "intervalle {}",
    "cycles between {}s",
)
_DURATIONS = ("{} duration", "{} time", "{} zeit", "{} dauer", "tiempo {}", "tempo {}", "temps {}", "{}")
_EVERY = ["stop every", "tool life", "standmenge", *(form.format(stop) for stop in _STOPS for form in _INTERVALS)]

_FIELDS = (
    *(field_of(key) for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column),
    Field(
        "oee",
        "share",
        "overall equipment effectiveness, overall equipment efficiency, gesamtanlageneffektivität, gae, trs",
        "efficiency, machine efficiency, station efficiency",
    ),
    Field("yield", "share", "first pass yield, fpy, quality rate, ausbeute, gutanteil, qualitätsrate, taux de qualité"),
    Field("stop_every", "number", ", ".join(f"{header}, {header} cycles" for header in _EVERY)),
    Field("planned_stop", "time", ", ".join(form.format(stop) for stop in _STOPS for form in _DURATIONS)),
    Field(
        "first_stop",
        "number",
        ", ".join(f"first {stop} after, first {stop} after cycles" for stop in ("stop", *_STOPS[:3]))
        + ", first stop cycles, cycles to first stop, cycles before first stop, remaining tool life",
    ),
    # These say how the table is laid out, and are no keys of a line.
    Field(
        "next_station",
        "text",
        "next machine, next operation, goes to, feeds, feeds into, successor, nächste station, folgestation, "
        "nachfolger, siguiente estación, estación siguiente, próxima estação, poste suivant",
        "next",
    ),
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
#: The columns whose values go to a machine as they are, with their keys.
MACHINE_COLUMNS = {
    key.column: name
    for name, key in MACHINE_KEYS.items()
    if key.column and name not in ("name", "cycle_time", "rate", *FAILURE_KEYS)
}
FAILURE_COLUMNS = tuple(key.column for key in FAILURE_KEYS.values() if key.column)
STOP_COLUMNS = ("stop_every", "planned_stop")
#: The columns in which each further row of a station gives a further entry.
REPEATED_COLUMNS = (*FAILURE_COLUMNS, *STOP_COLUMNS, "first_stop")
#: Columns whose headers plants also use for other things, so that a table may hold them without meaning them.
OPTIONAL_COLUMNS = (
    *(key.column for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column and key.of_plants),
    *("scrap_exit", "share", "priority", "min_pallets", "max_pallets", "place_cost", "yield", "next_station"),
    *STOP_COLUMNS,
)
#: The key behind each column.
COLUMN_KEYS = {key.column: key for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column}
