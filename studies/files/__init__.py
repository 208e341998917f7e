"""Reading and writing line files, station tables and tables of results.

A table passes through: `delimited` or `workbook` (a grid of cells; `sheet_survey` and `number_formats` serve the
latter), `locating` (its header), `columns` (their meanings, by `headers`), `table` (rows, whose cells `cells` and
`units` parse), then `station_rows`, `figures`, `parallel_rows`, `unused` and `stations`. `book`
adds a workbook's other sheets, and `editing` serves the live page's tables.
"""

from studies.files.book.grids import sheets_of
from studies.files.book.guide import offered_columns
from studies.files.book.template import write_template
from studies.files.cells import Sheet
from studies.files.editing import CellFault, cell_faults, pasted, sheets_to_edit, workbook_bytes
from studies.files.export import TABLE_SUFFIXES, write_table
from studies.files.output import atomic_write, check_output
from studies.files.reading import Reading, load, load_bytes, read_line, read_sheets, sheets_in
from studies.files.writing import LINE_SUFFIXES, line_bytes, write_line

__all__ = [
    "LINE_SUFFIXES",
    "TABLE_SUFFIXES",
    "CellFault",
    "Reading",
    "Sheet",
    "atomic_write",
    "cell_faults",
    "check_output",
    "line_bytes",
    "load",
    "load_bytes",
    "offered_columns",
    "pasted",
    "read_line",
    "read_sheets",
    "sheets_in",
    "sheets_of",
    "sheets_to_edit",
    "workbook_bytes",
    "write_line",
    "write_table",
    "write_template",
]
