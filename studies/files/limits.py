"""The largest files that are read; docs/limits.md lists these beside the other limits."""

MAX_FILE_BYTES = 50_000_000
MAX_LINE_FILE_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 5_000_000
MAX_NESTING = 20
