"""The block of filters that a report prints beside its table: labels such as "From" or "Area", each with a value."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from studies.files.formats.cells import Cell, Sheet, as_text, is_numeric
from studies.files.formats.units import words

_LABELS = frozenset(
    words(
        "filter filters parameter parameters report period range from to start end date area line plant site crew "
        "team shift user printed created generated exported zeitraum von bis bereich linie werk schicht desde hasta"
    )
)
_MOST_FILTERS = 30


def without_filters(sheet: Sheet, header: int, is_header: Callable[[Cell], bool]) -> tuple[Sheet, list[str]]:
    """The sheet without any such block, and the labels that it had. `header` is the index of the row of headers."""
    columns, labels = set(), []
    for position, found in _label_columns(sheet.rows, header, is_header):
        columns |= {position, position + 1}
        labels += found
    if not columns:
        return sheet, []
    rows = [["" if position in columns else cell for position, cell in enumerate(row)] for row in sheet.rows]
    return replace(sheet, rows=rows), labels


def _label_columns(
    rows: list[list[Cell]], header: int, is_header: Callable[[Cell], bool]
) -> Iterator[tuple[int, list[str]]]:
    near = rows[max(header - _MOST_FILTERS, 0) : header + 2 * _MOST_FILTERS]

    def filled(position: int, among: list[list[Cell]] = near) -> list[Cell]:
        return [row[position] for row in among if 0 <= position < len(row) and row[position] != ""]

    def is_label(text: str) -> bool:
        return text.endswith(":") or is_header(text) or not _LABELS.isdisjoint(words(text)[-1:])

    for position in range(max(map(len, near))):
        texts = list(map(as_text, filled(position)))
        if not 2 <= len(set(texts)) == len(texts) <= _MOST_FILTERS or 2 * sum(map(is_label, texts)) <= len(texts):
            continue
        beside = filled(position + 1, [rows[header]])
        apart = not filled(position - 1) and not filled(position + 2)
        if filled(position + 1) and not any(map(is_header, beside)) and (apart or any(map(is_numeric, beside))):
            yield position, texts
