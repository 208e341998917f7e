"""Which cell of a user's own table holds each buffer's capacity, so that a drag can change just that cell."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from evaluator import InputError
from studies.files import Reading, Sheet
from studies.files.formats.cells import as_text, is_blank
from studies.files.line.roles import role_of
from studies.files.line.station_columns import STATION_TABLE
from studies.serve import grid

# Larger than any real buffer, so that it is valid wherever today's size is.
_FIRST_MARK = 5_000_000


class Place(NamedTuple):
    sheet: int
    row: int
    column: int


def capacity_cells(
    sheets: Sequence[Sheet], reading: Reading, read: Callable[[Sequence[Sheet]], Reading]
) -> tuple[Place, ...]:
    """In the order of the buffers; none if any has no cell of its own.

    Only the reader knows its rules. So each cell that may be a capacity is marked with a number of its own, and the
    line that is then read shows which buffer has taken it.
    """
    places = dict(enumerate(_candidates(sheets, reading), _FIRST_MARK))
    try:
        line = read(with_numbers(sheets, {place: mark for mark, place in places.items()})).line
        return tuple(places[int(buffer.capacity or 0)] for buffer in line.buffers)
    except (InputError, KeyError):
        return ()


def with_numbers(sheets: Sequence[Sheet], numbers: Mapping[Place, float]) -> tuple[Sheet, ...]:
    changed = list(sheets)
    for (sheet, row, column), number in numbers.items():
        if changed[sheet].rows[row][column] != number:
            changed[sheet] = grid.with_cells(changed[sheet], row, column, [[float(number)]])
    return tuple(changed)


def _candidates(sheets: Sequence[Sheet], reading: Reading) -> Iterator[Place]:
    for position, sheet in enumerate(sheets):
        header = grid.header(sheet)
        for column, cell in enumerate(sheet.rows[header] if sheet.rows else ()):
            if cell != "" and _heads_capacities(as_text(cell), sheet, reading):
                filled = (n for n, row in enumerate(sheet.rows) if column < len(row) and not is_blank(row[column]))
                yield from (Place(position, row, column) for row in filled if row > header)


def _heads_capacities(text: str, sheet: Sheet, reading: Reading) -> bool:
    if sheet.name == reading.sheet:
        return any(column.header == text for column in reading.columns if column.meaning in ("buffer", "buffer_before"))
    return role_of(sheet.name) == "Buffers" and any(each.field.key == "buffer" for each in STATION_TABLE.meanings(text))
