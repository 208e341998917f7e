"""A summary as plain text. Nothing is ever cut off: a table too wide for the terminal continues below."""

import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from studies.report.summary import Measure, Summary, Table
from studies.report.wording import harmless

_GAP = "  "
_PROSE_WIDTH = 120
_ASCII = str.maketrans({"±": "+/-", "×": "x"})


def fitted(text: str, encoding: str | None) -> str:
    """Text that a console with this encoding can show, and will not obey."""
    encoding = encoding or "utf-8"
    text = harmless(text if encoding.lower().startswith("utf") else text.translate(_ASCII))
    return text.encode(encoding, "backslashreplace").decode(encoding)


def lay_out(summary: Summary, width: int | None, encoding: str | None) -> str:
    """`width` is the terminal's; None keeps every sentence and every row on one line, for files and pipes."""

    def prose(*sentences: str) -> Iterator[str]:
        for text in (fitted(sentence, encoding) for sentence in sentences if sentence):
            yield from _wrapped(text, min(width, _PROSE_WIDTH)) if width else [text]

    answer = _measures(summary.measures) or [summary.headline]
    warnings = [f"Warning: {warning}" for warning in summary.warnings]
    blocks = [[*prose(*answer, *summary.details, *warnings)]]
    for table in summary.tables:
        if table.rows:
            blocks.append([*prose(table.title), *_table(table, width, encoding), *prose(*table.remarks)])
    blocks.append([*prose(*summary.notes)])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _measures(measures: Sequence[Measure]) -> list[str]:
    width = max((len(measure.label) for measure in measures), default=0)
    lines = []
    for label, value, unit, before, remark, context in measures:
        words = (before and f"{before} ->", value, unit, remark and f"({remark})", context)
        lines.append(f"{label:{width}}{_GAP}{' '.join(filter(None, words))}")
    return lines


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent=_GAP, break_long_words=False, break_on_hyphens=False)


def _table(table: Table, width: int | None, encoding: str | None) -> Iterator[str]:
    columns = [[fitted(cell, encoding) for cell in column] for column in zip(table.columns, *table.rows[: table.top])]
    padded = [_padded(column, left) for column, left in zip(columns, table.text_columns)]
    for number, part in enumerate(_side_by_side(padded, width)):
        if number:
            yield ""
        yield from ((_GAP + _GAP.join(row)).rstrip() for row in zip(*part))


def _padded(column: Sequence[str], left: bool) -> list[str]:
    size = max(map(cell_len, column))
    spaces = [" " * (size - cell_len(cell)) for cell in column]
    return [cell + space if left else space + cell for cell, space in zip(column, spaces)]


def _side_by_side(columns: list[list[str]], width: int | None) -> Iterator[list[list[str]]]:
    """The columns in groups that fit the width, each led by the first column."""
    part = columns[:1]
    for column in columns[1:]:
        if width and len(part) > 1 and sum(cell_len(_GAP + cells[0]) for cells in (*part, column)) > width:
            yield part
            part = columns[:1]
        part.append(column)
    yield part
