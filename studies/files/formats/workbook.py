"""The sheets of an XLSX workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from evaluator import InputError
from evaluator.line import Fault, Place
from studies.files.formats.cells import UNCALCULATED, Cell, Sheet, tidy
from studies.files.formats.number_formats import BUILT_IN, shown_as, with_unit
from studies.files.formats.text import faults_in
from studies.files.limits import MAX_CELLS, MAX_UNPACKED_BYTES

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_STYLES = "xl/styles.xml"
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, SyntaxError, LookupError, EOFError, RuntimeError, OSError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_EXCEL))


def read_workbook(data: bytes, only: str | None = None, also: Callable[[str], object] | None = None) -> list[Sheet]:
    """The visible worksheets, or the one named; and `also` any whose name passes that test."""
    import python_calamine as calamine

    if data.startswith(_OLD_EXCEL):
        raise InputError(
            Fault("it is an old (XLS) or password-protected workbook", "save it as XLSX without a password")
        )
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = _sheet_parts(archive)
        formats = _style_formats(archive)
        day_zero, calculated = _settings(archive)
        book = calamine.CalamineWorkbook.from_filelike(_without_styles(archive))
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in listed if sheet.visible == calamine.SheetVisibleEnum.Visible]
        if only is not None:
            names = [sheet.name for sheet in listed if sheet.name.casefold().strip() == only.casefold().strip()]
        if not names:
            raise InputError(
                Fault(
                    f"it has no sheet {only!r}",
                    f"choose one of {', '.join(repr(s.name) for s in listed)}",
                    code="unknown_name",
                )
            )
        names += [sheet.name for sheet in listed if also and also(sheet.name) and sheet.name not in names]
        room, sheets = MAX_CELLS, []
        for name in names:
            with faults_in(Place(sheet=name)):
                survey = _Survey(archive.open(parts[name]), room, formats, calculated=calculated)
            room -= survey.height * survey.width
            sheets.append(_read_sheet(book.get_sheet_by_name(name), survey, day_zero))
    except InputError:
        raise
    except (*_DAMAGE, ValueError, calamine.CalamineError) as error:
        raise InputError(
            Fault(f"it is damaged, or no XLSX workbook ({str(error)[:80]})", "save it again as XLSX")
        ) from None
    return sheets


def other_sheets(data: bytes, opened: Collection[str | None]) -> list[str]:
    """The names of the sheets with values that `read_workbook` did not open. Only the start of each is looked at."""
    names = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name, part in _sheet_parts(archive).items():
            if name not in opened:
                with suppress(*_DAMAGE), archive.open(part) as xml:
                    names += [name] if re.search(rb"<(\w+:)?(v|is)>", xml.read(1_000_000)) else []
    return names


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each sheet's name, the member of the archive that holds it."""
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            Fault(
                f"the workbook unpacks to {unpacked / 1000000.0:,.0f} MB",
                f"the limit is {MAX_UNPACKED_BYTES / 1000000.0:g} MB, so copy the table into a workbook of "
                "its own, or save it as CSV",
                code="too_large",
            )
        )
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(Fault("it is an archive, but no XLSX workbook", "save the table as XLSX or CSV"))
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.attrib["Target"] for relation in relations}
    return {
        sheet.attrib["name"]: "xl/" + targets[value].lstrip("/").removeprefix("xl/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id")
    }


def _style_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """The number format of each cell style that has one."""
    if _STYLES not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(_STYLES))
    own = {form.get("numFmtId", ""): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = BUILT_IN | own
    numbers = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): codes[number] for style, number in enumerate(numbers) if number in codes}


def _settings(archive: zipfile.ZipFile) -> tuple[datetime, bool]:
    """The day from which the workbook counts, and whether its formulas were calculated before it was saved."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    given = {key: value for part in book for key, value in part.attrib.items()}
    on = {key: value in ("1", "true") for key, value in given.items()}
    day_zero = datetime(1904, 1, 1) if on.get("date1904") else datetime(1899, 12, 30)
    return day_zero, on.get("calcOnSave", True) and not on.get("fullCalcOnLoad")


def _without_styles(archive: zipfile.ZipFile) -> io.BytesIO:
    """A copy in which Calamine finds plain numbers. Its own dates wrap negative times and crash on huge ones."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as bare:
        for name in dict.fromkeys(archive.namelist()):
            if name != _STYLES:
                bare.writestr(name, archive.read(name))
    copy.seek(0)
    return copy


#: A row and a column, both counted from 1.
Address = tuple[int, int]


class _Survey:
    """What Calamine does not tell of a worksheet, read from its XML.

    That is the size of the grid that Calamine would allocate, the hidden rows, the number formats, and the cells that
    hold no true value.

    `formats` are by style. `calculated` is false for a workbook whose writer left its formulas to Excel; such a
    program stores 0 or nothing as their results.
    """

    def __init__(self, xml: IO[bytes], room: int, formats: dict[str, str], *, calculated: bool) -> None:
        self.formats: dict[Address, str] = {}
        self.errors: dict[Address, str] = {}
        self.hidden_rows: set[int] = set()
        self.height = self.width = self._row = self._column = 0
        self._room, self._tag, self._type = room, "", ""
        self._style_formats, self._calculated = formats, calculated
        #: For each column that an array formula fills, its last row.
        self._arrays: dict[int, int] = {}
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(xml)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.add(self._row)
        elif tag == "c":
            self._type = attributes.get("t", "")
            self._row, self._column = _address(attributes.get("r", "")) or (self._row, self._column + 1)
            if code := self._style_formats.get(attributes.get("s", "0")):
                self.formats[self._row, self._column] = code
        elif tag in ("v", "is", "f"):
            self._make_room()
            if tag == "f":
                self._formula(attributes)
            elif self._row <= self._arrays.get(self._column, 0):
                self.errors[self._row, self._column] = UNCALCULATED

    def _formula(self, attributes: dict[str, str]) -> None:
        # A calculated formula may give empty text.
        if self._type != "str" or not self._calculated:
            self.errors[self._row, self._column] = UNCALCULATED
        corner = _address(attributes.get("ref", "").rpartition(":")[2])
        if corner and attributes.get("t") == "array" and not self._calculated:
            self._arrays |= dict.fromkeys(range(self._column, corner[1] + 1), corner[0])

    def _make_room(self) -> None:
        self.height, self.width = max(self.height, self._row), max(self.width, self._column)
        if self.height * self.width > self._room:
            raise InputError(
                Fault(
                    f"its cells reach row {self.height:,} and column {self.width:,}",
                    f"the limit is {MAX_CELLS:,} cells in a workbook, so delete stray cells, or copy the "
                    "table into a workbook of its own",
                    code="too_large",
                )
            )

    def _text(self, text: str) -> None:
        if self._tag != "v" or not text.strip():
            return
        if self._type == "e":
            self.errors[self._row, self._column] = text
        elif self._calculated or text.strip() not in ("0", "0.0"):
            self.errors.pop((self._row, self._column), None)

    def _end(self, tag: str) -> None:
        # Dropdowns, sparklines and data bars follow the cells, and use the same tags for their own formulas.
        if tag.endswith("sheetData"):
            self._parser.StartElementHandler = None
            self._tag = ""


def _address(text: str) -> Address | None:
    if not (found := re.fullmatch(r"([A-Z]{1,3})(\d+)", text.upper())):
        return None
    column = 0
    for letter in found[1]:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(found[2]), column


def _read_sheet(source: Any, survey: _Survey, day_zero: datetime) -> Sheet:
    rows = [[_cell(value) for value in row] for row in source.to_python(skip_empty_area=False)]
    rows += [[] for _ in range(survey.height - len(rows))]
    for row in rows:
        row += [""] * (survey.width - len(row))
    for (number, column), code in survey.formats.items():
        value = rows[number - 1][column - 1] if number <= len(rows) and column <= survey.width else ""
        if isinstance(value, float):
            rows[number - 1][column - 1] = shown_as(value, code, day_zero)
        elif isinstance(value, str) and value:
            rows[number - 1][column - 1] = with_unit(value, code)
    for (number, column), error in survey.errors.items():
        rows[number - 1][column - 1] = error
    for (top, left), (bottom, _) in source.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if left < survey.width else ():
            row[left] = rows[top][left]
    return Sheet(rows, name=source.name, hidden_rows=survey.hidden_rows)


def _cell(value: Any) -> Cell:
    if isinstance(value, str | bool):
        return tidy(str(value))
    if isinstance(value, time):
        return datetime.combine(date.min, value) - datetime.min
    return value if isinstance(value, date | timedelta) else float(value)
