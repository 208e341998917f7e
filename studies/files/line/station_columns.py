"""The columns of a station table, in the words that plants use. docs/files.md lists them."""

import re
from itertools import permutations
from typing import Any, Literal

from evaluator.line import BUFFER_KEYS, FAILURE_KEYS, MACHINE_KEYS, Key
from studies.files.formats.cells import VERBATIM, unquoted, verbatim
from studies.files.formats.units import is_time_unit
from studies.files.limits import MAX_STATION_ROWS
from studies.files.table.headers import Field, Meaning, meanings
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


def _deviations(*times: str) -> str:
    """The headers of a time's standard deviation. "Std" before a time means "standard", so it is not among them."""
    signs = ("sd", "stdev", "stddev", "std dev", "std deviation", "standard deviation", "sigma")
    return ", ".join(f"{time} std, {time} {sign}, {sign} {time}" for time in times for sign in signs)


_MEASURED = ("actual", "measured", "achieved", "observed", "counted", "real", "realised", "realized")
_OUTPUTS = ("throughput", "output", "production", "line throughput", "line output", "output rate")
#: Shares of time that the counters give.
WAIT_COLUMNS = ("measured_starved", "measured_blocked")
_MACHINE_TIME = Field(
    "machine_time",
    "time",
    "automatic time, auto time, automatic cycle time, auto cycle time, auto cycle, machine auto time, auto run time, "
    "automatic machine time, auto machine time, machining time, unattended time, maschinenzeit, automatikzeit, "
    "hauptzeit, tiempo máquina, tiempo automático, tempo máquina, tempo automático, temps machine",
    "automatic, auto",
)
_CYCLE_FIELDS = (
    _MACHINE_TIME,
    Field(
        "load_time",
        "time",
        "loading time, handling time, einlegezeit, beladezeit, nebenzeit, tiempo carga, tempo carga, temps chargement, "
        + ", ".join(
            f"load{ing} {link} unload{ing} {time}, unload{ing} {link} load{ing} {time}"
            for ing in ("", "ing")
            for link in ("", "and", "/")
            for time in ("", "time")
        ),
        "load, loading, handling",
    ),
    Field(
        "unload_time",
        "time",
        "unloading time, entladezeit, tiempo descarga, tempo descarga, temps déchargement",
        "unload, unloading",
    ),
    Field(
        "cycle_sd",
        "time",
        _deviations("cycle time", "cycle", "ct", "processing time", "process time", "zykluszeit"),
        "standard deviation, std dev, std deviation, stdev, sd, sigma, standardabweichung",
    ),
    Field("repair_sd", "time", _deviations("mttr", "repair time", "repair")),
)

#: A buffer's size in other units than places.
SIZE_FIELDS = (
    Field(
        "buffer_length",
        "length",
        "conveyor length, table length, accumulation length, accumulator length, pufferlänge, bandlänge",
        "buffer, buffer size, conveyor, table, accumulation, length",
    ),
    Field("buffer_max_length", "length", "max length, max buffer length, max conveyor length, maximum length"),
    Field("pitch", "length", "part pitch, pitch per part, length per part, length per place, teilung"),
    Field(
        "buffer_cover",
        "time",
        "cover, cover time, buffer time, accumulation time, pufferzeit, reichweite",
        "buffer, buffer size, accumulation",
    ),
)

_FIELDS = (
    *(field_of(key) for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column),
    *_CYCLE_FIELDS,
    Field(
        "oee",
        "share",
        "overall equipment effectiveness, overall equipment efficiency, gesamtanlageneffektivität, gae, trs",
        "efficiency, machine efficiency, station efficiency",
    ),
    Field("pool_size", "number", "operator pool size, operators in pool, people in pool"),
    # These give a key in the plant's own units; see `evaluator.line.plant_units`.
    Field(
        "stops",
        "rate",
        "",
        "number of stops, no of stops, stoppages, short stops, failures, breakdowns, stop frequency",
    ),
    Field(
        "pack_size",
        "number",
        ", ".join(f"{part} per {pack}" for part in ("parts", "bottles", "cans", "units") for pack in ("pack", "case"))
        + ", case size, gebindegröße",
    ),
    *SIZE_FIELDS,
    Field(
        "measured_throughput",
        "rate",
        ", ".join(f"{how} {what}, {what} {how}" for how in _MEASURED for what in _OUTPUTS),
        ", ".join((*_MEASURED, "ist", "counter", "line throughput", "line output")),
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

#: Work by hand, which adds up with the machine's own time to the cycle.
MANUAL_COLUMNS = ("manual_time", "load_time", "unload_time")
CYCLE_PARTS = ("machine_time", *MANUAL_COLUMNS)
#: The columns that give a station's pace, alone or together. The first that has a unit gives the line's.
PACE_COLUMNS = ("cycle_time", "machine_time", "rate", *MANUAL_COLUMNS)
#: For each standard deviation, the column of its mean and the key that it gives.
DEVIATIONS = {"cycle_sd": ("cycle_time", "cycle_cv"), "repair_sd": ("mttr", "repair_cv")}

STATION_TABLE = Layout(
    "station table",
    _FIELDS,
    ("cycle_time", "rate", "machine_time", "manual_time"),
    "station, cycle_time [s], mtbf [min], mttr [min], buffer",
    MAX_STATION_ROWS,
)

#: The key in a line file of each column that describes a buffer.
BUFFER_COLUMNS = {key.column: key.name for key in BUFFER_KEYS.values() if key.column}
SIZE_COLUMNS = {field.key: field.key.removeprefix("buffer_") for field in SIZE_FIELDS}
BUFFER_COLUMNS |= SIZE_COLUMNS
#: The columns that say who works at a station, and for how long.
PEOPLE_COLUMNS = ("operator", "setup_crew", "manual_time", "walk_time", "pool_size")
#: Those in which a name alone makes a crew of one, and what they say of a station that needs nobody.
STAFF_COLUMNS = ("operator", "setup_crew")
NOBODY = re.compile(r"no|nobody|no ?one|auto(matic)?|unmanned|unattended|0", re.IGNORECASE)
#: The columns that a line file has as keys of a machine, with those keys.
MACHINE_COLUMNS = {
    key.column: name
    for name, key in MACHINE_KEYS.items()
    if key.column and name not in ("name", "cycle_time", "rate", *FAILURE_KEYS)
}
FAILURE_COLUMNS = tuple(key.column for key in FAILURE_KEYS.values() if key.column)
STOP_COLUMNS = ("stop_every", "planned_stop")
#: The columns in which each further row of a station gives a further entry.
REPEATED_COLUMNS = (*FAILURE_COLUMNS, *STOP_COLUMNS, "first_stop", "repair_sd")
#: Columns whose headers plants also use for other things, so that a table may hold them without meaning them.
OPTIONAL_COLUMNS = (
    *(key.column for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column and key.of_plants),
    *("scrap_exit", "share", "priority", "min_pallets", "max_pallets", "place_cost", "yield", "next_station"),
    *STOP_COLUMNS,
    *CYCLE_PARTS,
    *DEVIATIONS,
    "pool_size",
    *("stops", "pack_size", *SIZE_COLUMNS),
    *WAIT_COLUMNS,
    "measured_throughput",
)
#: The key behind each column.
COLUMN_KEYS = {key.column: key for key in (*MACHINE_KEYS.values(), *BUFFER_KEYS.values()) if key.column}
#: The fields whose headers may name products, as "cycle time B [s]" does, and how many each names.
PRODUCT_FIELDS = {field_of(MACHINE_KEYS["cycle_time"]): 1, _MACHINE_TIME: 1, field_of(MACHINE_KEYS["changeover"]): 2}
_BRACKETS = re.compile(r"\[[^\[\]]*\]$|\([^()]*\)$")
_LINKS = re.compile(
    r"(?<![^\W_])(from|to|for|von|nach|für|para|pour|vers|product|produkt|type|variant)(?![^\W_])", re.I
)


def is_pace(key: str) -> bool:
    """Whether a column gives a station's pace, for all products or for one."""
    return key.partition(" ")[0] in PACE_COLUMNS


def product_meaning(products: list[str], header: str) -> Meaning | None:
    """The meaning of a header that names products.

    The key of its field has the products in quotes, which is how `by_product` finds them.
    """
    unit = found[0] if (found := _BRACKETS.search(header)) and is_time_unit(found[0]) else ""
    text = header.removesuffix(unit)
    if VERBATIM.search(text):
        names, rest = [unquoted(name) for name in VERBATIM.findall(text)], VERBATIM.sub(" ", text)
    elif header.startswith("#") or meanings(header, list(PRODUCT_FIELDS)):
        return None
    else:
        longest_first = "|".join(map(re.escape, sorted(products, key=len, reverse=True)))
        pattern = re.compile(rf"(?<![^\W_])(?:{longest_first})(?![^\W_])", re.IGNORECASE)
        spelled = {name.lower(): name for name in products}
        names = [name if name in products else spelled.get(name.lower(), name) for name in pattern.findall(text)]
        rest = pattern.sub(" ", text)
    if not set(names) <= set(products):
        return None
    fields = [field for field, count in PRODUCT_FIELDS.items() if count == len(names)]
    for meaning in meanings(f"{_LINKS.sub(' ', rest)} {unit}", fields):
        return Meaning(Field(product_key(meaning.field.key, names), "time"), meaning.unit, 0)
    return None


def product_key(key: str, names: list[str]) -> str:
    return f"{key} {' to '.join(map(verbatim, names))}"


def by_product(values: dict[str, Any], products: list[str], manual: float) -> dict[str, Any]:
    """A machine's keys from a station's values.

    A plain changeover holds for the pairs that have no column. The `manual` time is added to each machine time.
    """
    named = {
        names: value + manual if key.startswith("machine_time") else value
        for key, value in values.items()
        if (names := tuple(map(unquoted, VERBATIM.findall(key))))
    }
    keys: dict[str, Any] = {"cycle_times": {names[0]: time for names, time in named.items() if len(names) == 1}}
    if pairs := {names: time for names, time in named.items() if len(names) == 2}:
        usual = dict.fromkeys(permutations(products, 2), values["changeover"]) if values.get("changeover") else {}
        keys["changeover"] = {}
        for (old, new), time in (usual | pairs).items():
            keys["changeover"].setdefault(old, {})[new] = time
    return keys
