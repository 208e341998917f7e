"""Reading and writing line files, station tables and tables of results.

`formats` turns bytes into sheets of cells. `table` finds a table in a sheet and says what its columns mean.
`line` turns tables into a line. Writing goes the other way.
"""

from studies.files.formats.cells import Sheet
from studies.files.formats.export import TABLE_SUFFIXES, write_table
from studies.files.formats.output import atomic_write, check_output
from studies.files.line.editing import pasted, sheets_to_edit
from studies.files.line.excel import offered_columns, write_template
from studies.files.line.grids import sheets_of
from studies.files.line.reading import Reading, load, load_bytes, read_line, read_sheets, sheets_in
from studies.files.line.writing import LINE_SUFFIXES, line_bytes, write_line

__all__ = [
    "LINE_SUFFIXES",
    "TABLE_SUFFIXES",
    "Reading",
    "Sheet",
    "atomic_write",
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
    "write_line",
    "write_table",
    "write_template",
]
