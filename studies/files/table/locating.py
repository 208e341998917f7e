"""Finding a table in a file: its sheet or its delimiter, and its header row."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import islice, zip_longest
from typing import NamedTuple

from evaluator import Faults, InputError
from evaluator.line import Fault
from studies.files.formats import delimited
from studies.files.formats.cells import Cell, Sheet, as_text, is_blank, is_numeric, quoted
from studies.files.formats.text import decode, listed
from studies.files.formats.units import Unit, is_time_unit, parse_unit, words
from studies.files.formats.workbook import is_workbook, read_workbook
from studies.files.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from studies.files.table.filters import without_filters
from studies.files.table.headers import Field, Meaning, meanings

# The live page reads the same headers again after each edit.
_meanings = lru_cache(maxsize=4096)(meanings)


@dataclass(frozen=True)
class Layout:
    """A kind of table: the fields it can have, those of which it needs one, and a header to show as an example.

    `chosen` gives, by key, headers that the user picked for a field. `further` finds the meaning of a header
    that only this table can have, such as a product's cycle time.
    """

    name: str
    fields: tuple[Field, ...]
    needs_one_of: tuple[str, ...]
    example: str
    most_rows: int
    chosen: Mapping[str, str] = field(default_factory=dict, hash=False)
    further: Callable[[str], Meaning | None] | None = None

    def choosing(self, columns: Mapping[str, str] | None) -> "Layout":
        """The layout with the user's headers for some of its fields."""
        with Faults() as faults:
            for key, header in (columns or {}).items():
                faults.choice("column", key, [each.key for each in self.fields])
                faults.text(f"the header of {key}", header)
        return replace(self, chosen=columns or {})

    @property
    def is_log(self) -> bool:
        """Logs are often the reports of other programs, which print their filters above or beside the table."""
        return any(each.kind == "moment" for each in self.fields)

    def meanings(self, header: str) -> list[Meaning]:
        for candidate in self.fields:
            if candidate.key in self.chosen and (unit := self._chosen_unit(header, candidate)) is not None:
                return [Meaning(candidate, unit, 0)]
        if self.further and (meaning := self.further(header)):
            return [meaning]
        return list(_meanings(header[:200], tuple(each for each in self.fields if each.key not in self.chosen)))

    def _chosen_unit(self, header: str, candidate: Field) -> Unit | None:
        """A choice is the header, with or without its unit, or with a unit that the header itself lacks."""
        given, choice = words(header), words(self.chosen[candidate.key])
        if choice and len(given) > len(choice) and given[: len(choice)] == choice:
            return parse_unit(given[len(choice) :], candidate.kind)
        if not given or choice[: len(given)] != given or parse_unit(choice[len(given) :], candidate.kind) is None:
            return None
        units = (parse_unit(choice[start:], candidate.kind) for start in range(len(choice) + 1))
        return next(unit for unit in units if unit is not None)


class Located(NamedTuple):
    """The headers of a table, with units from a row beside them, and the indexes of their row and the first below."""

    sheet: Sheet
    headers: list[str]
    header_row: list[Cell]
    first: int
    #: The labels of a report's filters beside the table, which the sheet no longer has.
    filters: Sequence[str] = ()
    top: int = 0


class _Candidate(NamedTuple):
    complete: bool
    known: int
    position: int
    sheet: Sheet


def locate(data: bytes, layout: Layout, sheet: str | None = None) -> Located:
    if is_workbook(data):
        return locate_among(read_workbook(data, sheet), layout)
    text = decode(data)
    candidates = [_best_row(delimited.preview(text, each), layout) for each in delimited.DELIMITERS]
    best = max(candidates, key=lambda candidate: candidate[:2])
    return _located(delimited.split(text, best.sheet.delimiter or ",", layout.most_rows), best, candidates, layout)


def locate_among(sheets: list[Sheet], layout: Layout) -> Located:
    candidates = [_best_row(each, layout) for each in sheets]
    best = _choose(candidates, layout)
    return _located(best.sheet, best, candidates, layout)


def holds_table(sheet: Sheet, layout: Layout) -> bool:
    return _best_row(sheet, layout).complete


def _located(grid: Sheet, best: _Candidate, candidates: list[_Candidate], layout: Layout) -> Located:
    if not best.known:
        problem = f"no {layout.name} was found{_headers_seen(candidates)}"
        remedy = (
            f"it needs a row of headers, in cells of their own, such as: {layout.example}. "
            "Name other headers with --column KEY=HEADER"
        )
        raise InputError(Fault(problem, remedy, code="no_table", value=layout.example))
    if sum(map(any, grid.rows)) > layout.most_rows:
        problem = f"it has more rows than the limit of {layout.most_rows:,} for a {layout.name}"
        raise InputError(Fault(problem, "shorten it", code="too_large"))
    filters: list[str] = []
    if layout.is_log:
        grid, filters = without_filters(grid, best.position, lambda cell: bool(layout.meanings(as_text(cell))))
    row, first = grid.rows[best.position], best.position + 1
    if any(cell != "" for cell in row[MAX_COLUMNS:]):
        remedy = f"the limit is {MAX_COLUMNS:,}, so delete some"
        raise InputError(Fault(f"the table has {len(row):,} columns", remedy, code="too_large"))
    headers = [as_text(cell) for cell in row]
    for beside in (best.position - 1, best.position + 1):
        if 0 <= beside < len(grid.rows) and (units := _units_in(grid.rows[beside], row)):
            headers = [_with_unit(header, unit, layout) for header, unit in zip(headers, units)]
            first = max(first, beside + 1)
    return Located(grid, headers, row, first, filters, best.position)


def _headers_seen(candidates: list[_Candidate]) -> str:
    """Words that quote the first of the rows that have the most words."""
    rows = (row for each in candidates for row in islice(filter(any, each.sheet.rows), MAX_TITLE_ROWS))
    texts = ([cell for cell in row[:MAX_COLUMNS] if cell and not is_numeric(cell)] for row in rows)
    seen = max(texts, key=len, default=[])
    return f" under the headers {listed(map(quoted, seen), 20)}" if seen else ""


def _with_unit(header: str, unit: str, layout: Layout) -> str:
    """A header with the cell beside it, which is its unit or, under a heading such as "Reliability", the header."""
    if not layout.meanings(header) and any(not meaning.rank for meaning in layout.meanings(unit)):
        return unit
    given = words(unit)
    return header if words(header)[-len(given) :] == given else f"{header} {unit}".strip()


def _units_in(row: list[Cell], header_row: list[Cell]) -> list[str] | None:
    """The cells of a row that only gives the units of the headers; None for any other row."""
    cells = [
        "" if cell == header or is_blank(cell) else cell for cell, header in zip_longest(row, header_row, fillvalue="")
    ]
    if not any(map(is_time_unit, cells[1:])) or any(is_numeric(cell) and not is_time_unit(cell) for cell in cells):
        return None
    return ["" if words(str(cell)) in (("unit",), ("units",), ("name",), ("text",)) else str(cell) for cell in cells]


def _best_row(sheet: Sheet, layout: Layout) -> _Candidate:
    """The first of the rows that name the most fields."""

    @cache
    def keys(cell: Cell) -> set[str]:
        return {meaning.field.key for meaning in layout.meanings(cell)[:1]} if isinstance(cell, str) else set()

    best = _Candidate(False, 0, 0, sheet)
    filled = (position for position, row in enumerate(sheet.rows) if any(row))
    for position in islice(filled, MAX_TITLE_ROWS):
        cells = sheet.rows[position][:MAX_COLUMNS]
        if layout.is_log:
            # "Start" before a date is the label of a filter.
            cells = [cell for cell, following in zip(cells, [*cells[1:], ""]) if not is_numeric(following)]
        named = {key for cell in cells for key in keys(cell)}
        if len(named) > best.known:
            best = _Candidate(any(key.split()[0] in layout.needs_one_of for key in named), len(named), position, sheet)
    return best


def _choose(candidates: list[_Candidate], layout: Layout) -> _Candidate:
    best = max(candidates, key=lambda candidate: candidate[:2])
    rivals = [each.sheet for each in candidates if each.complete and each.known >= min(best.known, 3)]
    if any(rival.rows != best.sheet.rows for rival in rivals):
        names = ", ".join(repr(rival.name) for rival in rivals)
        remedy = "choose one with --sheet (in Python: sheet=)"
        raise InputError(Fault(f"the sheets {names} each hold a {layout.name}", remedy, code="several_sheets"))
    return best
