"""What a file holds beyond the line that was read from it.

Each unread sheet with data, and each unread column of numbers, is named in a warning, unless it plainly cannot matter.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from evaluator.line import Fault, Place
from studies.files.formats.cells import Cell, Sheet, as_text, is_blank
from studies.files.formats.units import is_amount, words
from studies.files.line.station_columns import PRODUCT_FIELDS
from studies.files.table.columns import is_marked
from studies.files.table.headers import nearest
from studies.files.table.locating import Layout, holds_table
from studies.files.table.rows import Table

#: Those of the warnings that name unread input.
CODES = ("unread", "unread_sheet", "unread_oee")
NOTHING_LOST = r"0+([.,]0*)? ?\D*|0:00(:00)?|no|false"


class Loss(NamedTuple):
    """`headers` is a pattern for a header's words. A column in which every cell is `harmless` changes nothing."""

    headers: str
    remedy: str
    harmless: str = NOTHING_LOST
    code: str = "unread"


_FULL = r"(100|1)([.,]0*)? ?%?"
_SCRAP = "give it once, as 'scrap [%]' or 'yield [%]'"

#: Columns that are known to bear on the output, each with a remedy of its own.
LOSSES = (
    Loss(
        r"oee|oae|teep|gae|trs|overall equipment \w+|efficiency|effizienz|eficiencia|efficacite",
        "without other failure figures, --mttr takes it as the availability",
        _FULL,
        "unread_oee",
    ),
    Loss(r"performance|leistungsgrad|rendimiento", "divide the cycle times by it", _FULL),
    Loss(r"speed loss(es)?", "lengthen the cycle times by it"),
    Loss(
        r"scrap\w*|rejects?|rejection|defects?|defective|waste|nok|ausschuss\w*|rebuts?|refugo|rechazos?|merma",
        _SCRAP,
    ),
    Loss(r"yield|fpy|ftq|ftt|quality|qualitat\w*|calidad|qualidade|qualite", _SCRAP, _FULL),
    Loss(r"rework\w*|nacharbeit\w*|retrabajo|retrabalho|retouches?", "give a rework loop in a sheet Buffers"),
    Loss(
        r"change ?overs?|c per o|set ?ups?|(um)?rust(zeit|en|dauer)\w*|cambio|troca|changement|reglage",
        "give it as 'changeover [min]', and the products' lots in a sheet Settings",
    ),
    Loss(
        r"tool change|werkzeugwechsel\w*|cleaning|planned (stops?|down\w*|maintenance)",
        "give it as 'stop_every [cycles]' and 'planned_stop [min]'",
    ),
    Loss(r"(travel|transit|transfer|transport|conveyor) time|transportzeit", "give it as 'travel_time [s]'"),
    Loss(
        r"(cycle ?time|ct|zykluszeit) ((product|type|variant) \w+|[a-gi-lx-z])",
        "give the lot of its product in a sheet Settings",
    ),
    Loss(r"over ?speed", "if the speeds lack it, multiply them by it"),
    Loss(
        r"(wait\w*|response|reaction|call out) (\w+ ){0,2}(maintenance|repair\w*|fitter|mechanic|technician|spares?)"
        r"|(response|reaction) time|reaktionszeit",
        "add it to the mttr if that lacks it",
    ),
    Loss(r"(micro|minor|short) ?stop\w*|down ?time|unavailability", "give such stops as mtbf and mttr"),
)
#: Headers of columns that only identify or describe a station.
_LABEL = re.compile(
    r"(?!.*\b(operators?|workers?|people|shifts?|pallets?|parallel) (no|nr|number)$)(.* )?"
    r"(id|no|nr|num|number|code|(?<!per )(?<!pro )tag)"
    r"|\w*(nummer|nr)|(asset|serial|sap|inventory no|cost cent(er|re)|kostenstelle|work cent(er|re)|model|location|bay)"
    r"|(.* )?year( built| installed| of \w+)?(?<!per year)|baujahr|built|installed|manufacturer|phone|row|item"
    r"|((process|routing|work) )?(operation|op|step|stage|station|machine|equipment|line|cell|area|afo|arbeitsgang)"
    r"|(notes?|comments?|remarks?|description|bemerkung(en)?)( .*)?"
)
_NOTES_SHEET = re.compile(r"guide|notes?|read ?me|instructions|legend|help|hinweise|anleitung")


def loss_in(header: str) -> Loss | None:
    given = " ".join(words(header[:120]))
    return next((loss for loss in LOSSES if re.search(rf"\b({loss.headers})\b", given)), None)


def station_columns(table: Table, products: list[str]) -> Iterator[Fault]:
    """Warnings that name the unread columns of a station table: one for each known kind, and one for all others."""
    others = []
    for position, header in table.ignored.items():
        if is_marked(header) or header in table.explained:
            continue
        cells = [cell for row in table.rows if not is_blank(cell := table.cell_at(row, position))]
        facts = {"place": table.header_place(position), "value": header}
        if loss := loss_in(header):
            if any(re.search(r"\d", text) and not re.fullmatch(loss.harmless, text) for text in _texts(cells)):
                remedy = f"{loss.remedy}, or put # before its header to have it ignored"
                problem = f"the column {header!r} is not used, and would change the answer"
                yield Fault(problem, remedy, code=loss.code).but(**facts)
        elif _has_numbers(cells) and not _LABEL.fullmatch(" ".join(words(header[:120]))):
            if products and nearest(header, PRODUCT_FIELDS):
                remedy = "if it is for a product, give that one's lot in the sheet Settings"
                yield Fault(f"the column {header!r} is not used", remedy, code="unread").but(**facts)
            else:
                others.append(header)
    if others:
        names = ", ".join(repr(header[:80]) for header in others)
        yield Fault(
            f"the numbers in the column{'s' * (len(others) > 1)} {names} are not used",
            "if they bear on the line's output, work them into the columns that are read; else put # before "
            + ("each header" if len(others) > 1 else "the header"),
            code="unread",
            value=tuple(others),
        )


def _texts(cells: list[Cell]) -> Iterator[str]:
    return (as_text(cell).lower() for cell in cells)


def _has_numbers(cells: list[Cell]) -> bool:
    """Whether a good part of the cells are numbers, and not all of those are 0."""
    amounts = [cell for cell in cells if is_amount(cell)]
    return 4 * len(amounts) >= len(cells) and not all(re.fullmatch(NOTHING_LOST, text) for text in _texts(amounts))


def other_columns(table: Table) -> Iterator[Fault]:
    """A warning for each unread column of a sheet such as Buffers, in which only notes are expected beside the keys."""
    for position, header in table.ignored.items():
        if not is_marked(header) and not header.lower().startswith(("note", "comment", "remark", "description")):
            problem = f"the column {header!r} is not understood, and was left out"
            remedy = "if it is a note, put # before its header"
            yield Fault(problem, remedy, code="unread", place=table.header_place(position), value=header)


def without_headers(sheets: list[Sheet], layout: Layout) -> Iterator[Fault]:
    """A warning for each sheet that is named like such a table, but is none."""
    for sheet in sheets:
        if any(map(any, sheet.rows)) and not holds_table(sheet, layout):
            remedy = f"it needs headers such as: {layout.example}"
            yield Fault("it is not read", remedy, code="unread_sheet", place=Place(sheet=sheet.name))


def sheets(opened: list[Sheet], unopened: tuple[str, ...], tables: list[Table], cells: list[Place]) -> list[str]:
    """The names of the sheets with data from which no value was taken. `cells` are all those that were read."""
    read = {table.sheet.name for table in tables} | {place.sheet for place in cells}
    names = [sheet.name for sheet in opened if sheet.name and sheet.name not in read and _has_data(sheet, tables[0])]
    return names + [name for name in unopened if not _NOTES_SHEET.fullmatch(name.casefold())]


def _has_data(sheet: Sheet, stations: Table) -> bool:
    """Prose, headers without rows, the template's explanations and a copy of the stations are no data."""
    if sheet.rows == stations.sheet.rows:
        return False
    rows = [filled for row in sheet.rows if (filled := [cell for cell in row if not is_blank(cell)])]
    if any(is_amount(cell) for row in rows for cell in row):
        return True
    explains = _NOTES_SHEET.fullmatch((sheet.name or "").casefold()) or "settings" in words(sheet.name or "")
    return not explains and sum(len(row) > 1 for row in rows) > 1


def sheet_warnings(names: list[str]) -> list[Fault]:
    """One warning that names all these sheets, but for those that the user has marked with #."""
    if not (names := [name for name in names if not name.startswith("#")]):
        return []
    one = len(names) == 1
    problem = f"the sheet{'' if one else 's'} {', '.join(map(repr, names))} {'is' if one else 'are'} not read"
    remedy = (
        "beside the stations, only the sheets Buffers, Changeovers, Customers, Suppliers, Upgrades, Decisions and "
        "Settings are, and products, crews and shifts belong in Settings. Put # before the name of a sheet that does "
        "not matter"
    )
    return [Fault(problem, remedy, code="unread_sheet", value=tuple(names))]


def rows_and_columns(opened: list[Sheet], tables: list[Table], cells: list[Place]) -> list[Place]:
    """In the sheets that were read, each column and each row from which no value was taken."""
    places = [Place(sheet=table.sheet.name, column=position) for table in tables for position in table.ignored]
    read = {(place.sheet, place.row) for place in cells}
    read |= {(table.sheet.name, row) for table in tables for row in range(table.header_row, table.first_row)}
    names = {name for name, _ in read}
    for sheet in opened:
        if sheet.name in names:
            filled = (number for number, row in enumerate(sheet.rows, 1) if not all(map(is_blank, row)))
            places += [Place(sheet=sheet.name, row=number) for number in filled if (sheet.name, number) not in read]
    return places
