"""The sheets of an XLSX workbook."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from evaluator import InputError
from studies.files.cells import Cell, Sheet, tidy
from studies.files.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from studies.files.text import faults_in
from studies.files.units import is_time_unit

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, SyntaxError, LookupError, EOFError, RuntimeError, OSError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_EXCEL))


def read_workbook(data: bytes, only: str | None = None) -> list[Sheet]:
    """The visible worksheets, or the one named."""
    import python_calamine as calamine

    if data.startswith(_OLD_EXCEL):
        raise InputError("it is an old (XLS) or password-protected workbook; save it as XLSX without a password.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = _sheet_parts(archive)
        units = _style_units(archive)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in listed if sheet.visible == calamine.SheetVisibleEnum.Visible]
        if only is not None:
            names = [sheet.name for sheet in listed if sheet.name.casefold().strip() == only.casefold().strip()]
        if not names:
            raise InputError(f"it has no sheet {only!r}; choose one of {', '.join(repr(s.name) for s in listed)}.")
        room, sheets = MAX_CELLS, []
        for name in names:
            with faults_in(f"sheet {name!r}"):
                survey = _Survey(archive.open(parts[name]), room, units)
            room -= survey.height * survey.width
            sheets.append(_read_sheet(book.get_sheet_by_name(name), survey))
    except InputError:
        raise
    except (*_DAMAGE, ValueError, calamine.CalamineError) as error:
        raise InputError(f"it is damaged, or no XLSX workbook ({str(error)[:80]}); save it again as XLSX.") from None
    return sheets


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each sheet's name, the member of the archive that holds it."""
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to {unpacked / 1e6:,.0f} MB; the limit is {MAX_UNPACKED_BYTES / 1e6:g} MB, "
            "so copy the table into a workbook of its own, or save it as CSV."
        )
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("it is an archive, but no XLSX workbook; save the table as XLSX or CSV.")
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.attrib["Target"] for relation in relations}
    return {
        sheet.attrib["name"]: "xl/" + targets[value].lstrip("/").removeprefix("xl/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id")
    }


def _style_units(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each cell style that shows a unit after the number, as the format `0.0 "min"` does, that unit."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    units = {}
    for form in styles.iterfind("{*}numFmts/{*}numFmt"):
        if shown := re.fullmatch(r'(?:General|[#0.,]+)((?: |"[^"]*"|\\.)+)(?:;.*)?', form.get("formatCode", "")):
            units[form.get("numFmtId")] = re.sub(r'["\\]', "", shown[1]).strip()
    shown_by_style = (units.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number): unit for number, unit in enumerate(shown_by_style) if is_time_unit(unit)}


class _Survey:
    """What Calamine does not tell: how large a grid it would allocate, hidden rows, units, and cells it reads as blank.

    Those are error cells, and formulas that were saved without a result.
    """

    def __init__(self, xml: IO[bytes], room: int, style_units: dict[str, str]) -> None:
        self.units: dict[tuple[int, int], str] = {}
        self.errors: dict[tuple[int, int], str] = {}
        self.hidden_rows: set[int] = set()
        self.height = self.width = self._row = self._column = 0
        self._room, self._tag, self._type = room, "", ""
        self._style_units = style_units
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        parser.ParseFile(xml)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.add(self._row)
        elif tag == "c":
            self._type, self._column = attributes.get("t", ""), self._column + 1
            if address := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "").upper()):
                self._row, self._column = int(address[2]), 0
                for letter in address[1]:
                    self._column = self._column * 26 + ord(letter) - ord("A") + 1
            if unit := self._style_units.get(attributes.get("s", "")):
                self.units[self._row, self._column] = unit
        elif tag in ("v", "is", "f"):
            if tag == "f" and self._type != "str":
                self.errors[self._row, self._column] = "#FORMULA WITHOUT A SAVED RESULT"
            self.height, self.width = max(self.height, self._row), max(self.width, self._column)
            if self.height * self.width > self._room:
                raise InputError(
                    f"its cells reach row {self.height:,} and column {self.width:,}; the limit is {MAX_CELLS:,} "
                    "cells in a workbook, so delete stray cells, or copy the table into a workbook of its own."
                )

    def _text(self, text: str) -> None:
        if self._tag == "v" and text.strip():
            self.errors.pop((self._row, self._column), None)
            if self._type == "e":
                self.errors[self._row, self._column] = text


def _read_sheet(source: Any, survey: _Survey) -> Sheet:
    rows = [[_cell(value) for value in row] for row in source.to_python(skip_empty_area=False)]
    rows += [[] for _ in range(survey.height - len(rows))]
    for row in rows:
        row += [""] * (survey.width - len(row))
    for (number, column), unit in survey.units.items():
        if number <= len(rows) and column <= survey.width and isinstance(value := rows[number - 1][column - 1], float):
            # Three decimals could pass for thousands.
            rows[number - 1][column - 1] = re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}") + f" {unit}"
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
    if isinstance(value, date) and (value.year, value.month) <= (1900, 2):
        # A duration of a day or more in a time-of-day format comes as a date just after Excel's day 0.
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return moment - datetime(1899, 12, 31)
    return value if isinstance(value, date | timedelta) else float(value)
