"""Which sheet of a workbook holds what."""

import re

from evaluator import InputError
from evaluator.line import Fault, Place
from studies.files.formats.cells import Sheet, is_numeric
from studies.files.formats.text import faults_in
from studies.files.formats.units import words
from studies.files.line.changes import UPGRADE_TABLE
from studies.files.table.locating import Layout, Located, holds_table, locate_among

#: For each role, the words of which a sheet's name has one.
_NAMES = {
    "Changeovers": "change ?overs?|setups|set ?up (times?|matrix|list|table|grid)|(um)?rust(zeit(en)?|matrix)",
    "Settings": "settings?|parameters?|options|problem|einstellungen|ajustes|configuracion|configuracoes|parametros"
    "|parametres|reglages",
    "Upgrades": "upgrades?|offers|investments|angebote|investitionen|mejoras|melhorias|ameliorations",
    "Decisions": "decisions?|entscheidungen|decisiones|decisoes",
    "Customers": "customers?|demand|kunden|clientes|clients",
    "Suppliers": "suppliers?|lieferanten|proveedores|fornecedores|fournisseurs",
    "Buffers": "buffers?|routing|puffer|pulmones|pulmoes|tampons",
}
STATIONS = "Stations"


def role_of(name: str | None) -> str | None:
    """What a sheet's name says that it holds, such as "Buffers"; None if it says nothing."""
    given = words(name or "")
    if set(given) & {"old", "backup", "copy"} or (name or "").startswith("#"):
        return None
    return next((role for role, names in _NAMES.items() if re.search(rf"\b({names})\b", " ".join(given))), None)


def by_role(sheets: list[Sheet], layout: Layout, chosen: str | None) -> dict[str, list[Sheet]]:
    """The sheets for each role. Under `STATIONS` are all that may hold the stations, or only the `chosen` one."""
    roles: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        role = role_of(sheet.name)
        if chosen is not None and (sheet.name or "").casefold().strip() == chosen.casefold().strip():
            roles[STATIONS] = [sheet]
        elif role or (chosen is None and not (sheet.name or "").startswith("#")):
            roles.setdefault(role or STATIONS, []).append(sheet)
    # The stations may stand in a sheet with a name such as "Parameters" or "Buffer study".
    if chosen is None and not any(_has_figures(each) and holds_table(each, layout) for each in roles.get(STATIONS, ())):
        for role in [role for role in roles if role != STATIONS]:
            for sheet in [each for each in roles[role] if _holds_stations(each, layout)]:
                roles[role].remove(sheet)
                roles.setdefault(STATIONS, []).append(sheet)
    return roles if roles.get(STATIONS) else {STATIONS: sheets or [Sheet([])]}


def table_among(sheets: list[Sheet], layout: Layout) -> Located | None:
    """The table in these sheets, if it has any rows."""
    tables = []
    for sheet in sheets:
        if holds_table(sheet, layout):
            with faults_in(Place(sheet=sheet.name)):
                located = locate_among([sheet], layout)
            if any(cell != "" for row in sheet.rows[located.first :] for cell in row):
                tables.append(located)
    if len(tables) > 1:
        problem = f"the sheets {', '.join(repr(table.sheet.name) for table in tables)} each hold a {layout.name}"
        raise InputError(Fault(problem, "put # before the name of all but one", code="conflict"))
    return tables[0] if tables else None


def _holds_stations(sheet: Sheet, layout: Layout) -> bool:
    return holds_table(sheet, layout) and not holds_table(sheet, UPGRADE_TABLE)


def _has_figures(sheet: Sheet) -> bool:
    return any(is_numeric(cell) for row in sheet.rows for cell in row)
