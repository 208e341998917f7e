"""The largest files that are read; docs/limits.md lists these beside the other limits."""

MAX_FILE_BYTES = 50_000_000
MAX_LINE_FILE_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 5_000_000
#: What one Excel sheet holds.
MAX_ROWS = 1_048_576
MAX_COLUMNS = 1_000
MAX_STATION_ROWS = 10_000
MAX_STOP_ROWS = 2_000_000
MAX_LOG_BYTES = 400_000_000
MAX_PART_ROWS = 4_000_000
MAX_LOGGED_STATIONS = 200
MAX_NESTING = 20
#: A header is looked for in this many rows, not counting blank ones.
MAX_TITLE_ROWS = 100
MAX_FAULTS = 50
MAX_WARNINGS = 20
