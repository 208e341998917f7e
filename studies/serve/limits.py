"""What the page accepts; docs/page.md lists these."""

MAX_UPLOAD_BYTES, MAX_LOG_BYTES = 10_000_000, 100_000_000
#: Any other request, of which the largest is a paste.
MAX_REQUEST_BYTES = 1_000_000
#: Of one sheet, and of all sheets together.
MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 2_500, 200, 50_000
MAX_UNDO_STEPS = 200
#: A search then gives the best that it has found.
SEARCH_SECONDS = 300
#: Whatever is still at work on a question is then ended.
JOB_SECONDS = 600
MAX_SCENARIOS, MAX_NAME_LENGTH = 20, 80
