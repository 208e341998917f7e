"""A line as it stands on the page: the cells of its sheets, and what the reader makes of them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from evaluator import InputError, Line
from evaluator.line import Fault
from studies.files import Reading, Sheet, load_bytes, read_sheets, sheets_of, sheets_to_edit
from studies.files.formats.documents import document_format
from studies.files.formats.text import faults_in
from studies.files.line.grids import SETTINGS_HEADER, UPGRADES_HEADER
from studies.files.line.reading import unopened_in
from studies.files.line.sheets import role_of
from studies.serve import grid
from studies.serve.designs import apart_from_capacities, apart_from_plans
from studies.serve.rewriting import resized, rewritten

#: The options that the page asks for if a fault calls for them.
CHOICES = {"sheet": "Read the sheet", "mttr": "Assume a repair time of"}
_SPARE_SHEETS = {"Settings": SETTINGS_HEADER, "Upgrades": UPGRADES_HEADER}
_LONGEST_NAME = 200


class Options(NamedTuple):
    """Those of `read_line`."""

    sheet: str | None = None
    columns: Mapping[str, str] | None = None
    mttr: str | None = None


@dataclass(frozen=True)
class Draft:
    """While there are `faults`, `reading` is the last that had none."""

    #: Only a label. It is never opened.
    file: str
    sheets: tuple[Sheet, ...] = ()
    options: Options = field(default_factory=Options)
    reading: Reading | None = None
    faults: tuple[Fault, ...] = ()
    #: The draft with which this one is compared; None if it is today's itself.
    origin: "Draft | None" = None
    #: The draft before an answer's upgrades were applied, for as long as only sizes have changed since.
    unbought: "Draft | None" = None
    #: Their names, which count only while there is such a draft.
    bought: tuple[str, ...] = ()
    #: Drafts that come from one opened file share this number.
    opening: int = 0
    #: The names of the file's sheets that are not among `sheets`, such as hidden ones.
    unopened: tuple[str, ...] = ()

    @classmethod
    def of(cls, file: str, reading: Reading) -> "Draft":
        return cls(file, _sheets_of(reading.line), reading=reading)

    @classmethod
    def from_bytes(cls, name: str, data: bytes, options: Options | None = None) -> "Draft":
        """A table keeps its own cells, faults and all. A file that has no cells to mend raises `InputError`."""
        file, options = re.split(r"[/\\]", name)[-1][-_LONGEST_NAME:] or "upload", options or Options()
        if data.strip() and not document_format(Path(file), data):
            with faults_in(file):
                sheets = list(map(grid.trimmed, sheets_to_edit(data, options.sheet, options.columns)))
            roles = [role_of(sheet.name) for sheet in sheets]
            sheets += [Sheet([list(header)], name) for name, header in _SPARE_SHEETS.items() if name not in roles]
            if grid.fits(sheets):
                return cls(file, unopened=unopened_in(data, sheets))._read(sheets, options)
        return cls.of(file, load_bytes(data, file, **options._asdict()))

    @property
    def line(self) -> Line | None:
        return self.reading.line if self.reading else None

    @property
    def today(self) -> Line | None:
        return (self.origin or self).line

    @property
    def warnings(self) -> tuple[Fault, ...]:
        return self.reading.warnings if self.reading and not self.faults else ()

    def with_sheet(self, position: int, sheet: Sheet) -> "Draft":
        sheets = [*self.sheets[:position], sheet, *self.sheets[position + 1 :]]
        if not grid.fits(sheets):
            raise grid.too_large()
        edited, header = self._read(sheets, self.options), grid.header(sheet)
        same_figures = sheet.rows[header + 1 :] == self.sheets[position].rows[header + 1 :]
        same_line = self.line and edited.line and apart_from_plans(self.line) == apart_from_plans(edited.line)
        return self._reread(edited) if same_figures or same_line else edited

    def with_addition(self, position: int, name: str) -> "Draft":
        """With one more setting or column, whichever the sheet holds."""
        sheet = self.sheets[position]
        place = (len(sheet.rows), 0) if role_of(sheet.name) == "Settings" else (grid.header(sheet), grid.width(sheet))
        return self.with_sheet(position, grid.with_cells(sheet, *place, [[name]]))

    def choosing(self, key: str, text: str) -> "Draft":
        chosen: dict[str, Any] = {key: text.strip() or None}
        return self._reread(self._read(self.sheets, self.options._replace(**chosen)))

    def with_line(self, line: Line) -> "Draft":
        """Only the cells that differ are set. Where the user's table cannot say the same, the sheets are made anew."""
        assert self.reading and not self.faults
        if line == self.reading.line:
            return self
        with suppress(InputError):
            table = self._table()
            only_sizes = apart_from_capacities(line) == apart_from_capacities(self.reading.line)
            if only_sizes and (sheets := resized(self.sheets, table, line)):
                return self._derived(sheets=sheets, reading=replace(table, line=line))
            sheets = tuple(rewritten(self.sheets, table, line))
            if (reading := self._reading_of(sheets, self.options)).line == line and grid.fits(sheets):
                return self._derived(sheets=sheets, reading=replace(reading, warnings=self.warnings))
        return self._derived(sheets=_sheets_of(line), options=Options(), reading=Reading(line))

    def trying(self, line: Line, bought: tuple[str, ...]) -> "Draft":
        """With the line of an answer, which has bought these upgrades."""
        return replace(self.with_line(line), unbought=self, bought=bought) if bought else self.with_line(line)

    def as_today(self) -> "Draft":
        return replace(self, origin=None, unbought=None)

    def back_to_today(self) -> "Draft":
        """The offers and decisions that have been listed since then stay."""
        today = self.origin or self
        for position, sheet in enumerate(today.sheets):
            for own in (self.unbought or self).sheets:
                if role_of(own.name) == role_of(sheet.name) in ("Upgrades", "Decisions") and own != sheet:
                    with suppress(InputError):
                        today = today if (listed := today.with_sheet(position, own)).faults else listed
        return today

    def _table(self) -> Reading:
        """Sheets that were made from a line have not been read yet."""
        if self.reading and self.reading.cells:
            return self.reading
        return replace(self._reading_of(self.sheets, self.options), warnings=self.warnings)

    def _reading_of(self, sheets: Sequence[Sheet], options: Options) -> Reading:
        return read_sheets(list(sheets), unopened=self.unopened, **options._asdict())

    def _reread(self, draft: "Draft") -> "Draft":
        """Other headers, options or offers are no change to today's line, but to what is known of it."""
        return draft.as_today() if self.line == self.today and not draft.faults else draft

    def _derived(self, **changes: Any) -> "Draft":
        return replace(self, origin=self.origin or (self if self.reading else None), **changes)

    def _read(self, sheets: Sequence[Sheet], options: Options) -> "Draft":
        draft = self._derived(sheets=tuple(sheets), options=options, faults=(), unbought=None)
        try:
            reading = self._reading_of(sheets, options)
        except InputError as error:
            return replace(draft, faults=error.faults)
        return replace(draft, reading=reading)


def _sheets_of(line: Line) -> tuple[Sheet, ...]:
    sheets = tuple(map(grid.in_minutes, sheets_of(line, spare=True)))
    if not grid.fits(sheets):
        raise grid.too_large()
    return sheets
