"""The sheet Buffers: a buffer in each row, with the stations at its ends."""

from dataclasses import replace

from evaluator import Buffer
from evaluator.line import BUFFER_KEYS
from studies.files.formats.cells import as_text
from studies.files.limits import MAX_STATION_ROWS
from studies.files.line.figures import Context, Figures
from studies.files.line.station_buffers import buffer_of, station_named
from studies.files.line.station_columns import BUFFER_COLUMNS, field_of
from studies.files.table.headers import Field
from studies.files.table.locating import Layout
from studies.files.table.rows import Row, Table

#: In this sheet a short header cannot be about a station.
_SHORT = {
    "name": "id, buffer, buffers, puffer",
    "capacity": "size, slots, plätze, kapazität, capacidad, capacidade, capacité",
}


def _field(column: str, name: str) -> Field:
    field = field_of(BUFFER_KEYS[name])
    return replace(
        field, spellings=f"{name}, {field.spellings}", fallbacks=f"{field.fallbacks}, {_SHORT.get(name, '')}"
    )


BUFFER_TABLE = Layout(
    "buffer table",
    (
        Field(
            "from",
            "text",
            "from station, from machine, source, upstream, upstream station, von, de, desde, origen, origem",
        ),
        Field(
            "to",
            "text",
            "to station, to machine, target, destination, downstream, downstream station, "
            "nach, a, hasta, para, vers, destino",
        ),
        *(_field(column, name) for column, name in BUFFER_COLUMNS.items()),
    ),
    ("from", "to"),
    "from, to, capacity",
    MAX_STATION_ROWS,
)


def read_buffers(table: Table, stations: list[str], context: Context) -> list[tuple[Row, Buffer]]:
    table.faults.found += [doubt.message for doubt in table.doubted]
    figures, buffers = Figures(table, context), []
    if figures.time_unit and not context.time_unit:
        table.faults.add("its columns have units, but the stations' have none; add them, as in 'cycle_time [s]'.")
    for row in table.rows:
        if len(row.cells) == 1 and row.cells.keys() <= {"from", "to"} and as_text(*row.cells.values()) not in stations:
            table.doubt(row, "the row was taken for a note and left out.")
            continue
        keys = {BUFFER_COLUMNS[key]: value for key, value in figures.of(row).items() if key in BUFFER_COLUMNS}
        keys |= {end: station_named(table, row, end, stations) for end in ("from", "to") if end in row.cells}
        with table.faults.at(row.place):
            buffers.append((row, buffer_of(keys)))
    return buffers
