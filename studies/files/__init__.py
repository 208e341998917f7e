"""Reading and writing line files, station tables and tables of results.

A table passes through: `delimited` or `workbook` (a grid of cells; `sheet_survey` and `number_formats` serve the
latter), `locating` (its header), `columns` (their meanings, by `headers`), `table` (rows, whose cells `cells` and
`units` parse), then `station_rows`, `figures`, `parallel_rows`, `unused` and `stations`.
"""

from studies.files.export import TABLE_SUFFIXES, write_table
from studies.files.output import atomic_write, check_output
from studies.files.reading import Reading, load, read_line
from studies.files.writing import LINE_SUFFIXES, write_line, write_template

__all__ = [
    "LINE_SUFFIXES",
    "TABLE_SUFFIXES",
    "Reading",
    "atomic_write",
    "check_output",
    "load",
    "read_line",
    "write_line",
    "write_table",
    "write_template",
]
