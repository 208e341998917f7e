"""What Calamine does not tell of a worksheet, read from its XML."""

import re
from typing import IO
from xml.parsers import expat

from evaluator import InputError
from studies.files.formats.cells import UNCALCULATED
from studies.files.limits import MAX_CELLS

#: A row and a column, both counted from 1.
Address = tuple[int, int]


class Survey:
    """How large a grid Calamine would allocate, hidden rows, number formats, and the cells that hold no true value.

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
                f"its cells reach row {self.height:,} and column {self.width:,}; the limit is {MAX_CELLS:,} "
                "cells in a workbook, so delete stray cells, or copy the table into a workbook of its own."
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
