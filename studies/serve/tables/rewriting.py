"""Carrying a changed line into the user's own tables, so that their headers, units, notes and other sheets stay.

Only the reader knows all its rules. So each attempt is read again, and counts only if it gives the changed line.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count

from evaluator import InputError, Line
from evaluator.line import Entry, without_options
from studies.files.formats.cells import Cell
from studies.files.line.grids import DECISIONS_HEADER
from studies.files.line.station_columns import (
    STATION_TABLE,
)
from studies.files.table.locating import holds_table
from studies.serve.differences import differences
from studies.serve.tables.draft import Draft, Options, grids_of
from studies.serve.tables.grid import Grid
from studies.serve.tables.writer import Writer

#: The sheets that say what could be done, rather than what stands on the floor.
OFFER_SHEETS = ("Upgrades", "Decisions")
_LONGEST_SHEET_NAME = 31


def rewritten(draft: Draft, line: Line) -> Draft:
    """The tables, which must have no faults, with as few cells changed as it takes to describe `line`.

    If their layout cannot say it, they are kept with a # before their names, beside new ones in bufopt's own layout.
    """
    assert draft.line and not draft.faults
    if not differences(draft.line, line):
        return draft
    for list_buffers in (False, True):
        with suppress(InputError):
            attempt = draft.with_grids(Writer(draft).write(line, list_buffers=list_buffers))
            if attempt.line and not attempt.faults and not differences(line, attempt.line):
                return attempt
    return _set_aside(draft, replace(without_options(line), name=draft.line.name, problem=draft.line.problem))


def with_capacity(draft: Draft, buffer: int, size: float) -> Draft:
    """With one buffer's cell changed. While the tables have faults, that is the buffer of the last good line."""
    writer = Writer(draft.last_good)
    writer.set_on_buffer(buffer, "capacity", size)
    if draft.faults:
        return draft.following(draft.last_good, replace(draft, grids=writer.grids))
    return draft.with_grids(writer.grids)


def without_entries(draft: Draft, entries: Iterable[Entry]) -> Draft:
    """Without the rows of these offers or decisions."""
    writer = Writer(draft)
    for entry in entries:
        writer.delete_rows(writer.rows_of(entry))
    return draft.with_grids(writer.grids)


def with_decision(draft: Draft, rows: Iterable[Mapping[str, Cell]]) -> Draft:
    """With more rows on the sheet Decisions. Each has its cells by the key of their column."""
    writer = Writer(draft)
    for cells in rows:
        row = writer.append_row("Decisions", DECISIONS_HEADER)
        for key, cell in cells.items():
            writer.set_cell(row, key, cell)
    return draft.with_grids(writer.grids)


def cells_that_differ(draft: Draft, line: Line) -> dict[tuple[str, int, int], Cell]:
    """By sheet, row and column: what the cells that exist would hold if the tables described `line`."""
    writer = Writer(draft)
    with suppress(InputError):
        writer.write(line, list_buffers=False)
    changed = {grid.name: grid for grid in writer.grids}
    return {
        (grid.name, row, column): cell
        for grid in draft.grids
        if changed[grid.name] != grid
        for row, row_id in enumerate(grid.row_ids)
        for column, column_id in enumerate(grid.column_ids)
        if (cell := changed[grid.name].filled.get((row_id, column_id), "")) != grid.cell(row, column)
    }


def self_contained(draft: Draft) -> Draft:
    """Tables that give the same line without the reader's options, such as the choice of a sheet."""
    if draft.faults or draft.line is None or draft.options == Options():
        return draft
    rivals = [grid for grid in draft.grids if draft.role(grid) is None and holds_table(grid.sheet, STATION_TABLE)]
    attempt = replace(draft, grids=_marked(draft, rivals), options=Options()).read()
    return attempt if not attempt.faults and attempt.line == draft.line else _set_aside(draft, draft.line)


def _set_aside(draft: Draft, line: Line) -> Draft:
    own = grids_of(without_options(line))
    replaced = [
        grid
        for grid in draft.grids
        if draft.role(grid) not in OFFER_SHEETS
        and (draft.role(grid) or any(grid.name == each.name for each in own) or holds_table(grid.sheet, STATION_TABLE))
    ]
    result = replace(draft, grids=(*own, *_marked(draft, replaced)), options=Options()).read()
    if result.faults:
        raise InputError(*result.faults)
    return result


def _marked(draft: Draft, unwanted: list[Grid]) -> tuple[Grid, ...]:
    """The draft's sheets, with a # before the name of each that the reader is to pass over."""
    taken = {grid.name for grid in draft.grids}

    def marked(grid: Grid) -> Grid:
        names = (f"{'#' * n} {grid.name}"[:_LONGEST_SHEET_NAME] for n in count(1))
        return replace(grid, name=next(name for name in names if name not in taken))

    return tuple(marked(grid) if grid in unwanted and not grid.name.startswith("#") else grid for grid in draft.grids)
