"""Columns of a station table that are not read, although the line's output depends on what they say."""

import re
from typing import NamedTuple

from studies.files.cells import as_text, is_blank
from studies.files.table import Table
from studies.files.units import words


class Loss(NamedTuple):
    """`headers` is a pattern for a header's words. A column in which every cell is `harmless` changes nothing."""

    headers: str
    remedy: str
    harmless: str = r"0+([.,]0*)? ?\D*|0:00(:00)?|no|false"


_FULL = r"(100|1)([.,]0*)? ?%?"
_IN_A_LINE_FILE = "give it as {} in a line file"

#: A column that becomes readable has a field, is then no longer among a table's ignored ones, and needs no entry.
LOSSES = (
    Loss(
        r"oee|oae|teep|gae|trs|overall equipment \w+|efficiency|effizienz|eficiencia|efficacite",
        "without other failure figures, --mttr takes it as the availability",
        _FULL,
    ),
    Loss(r"performance|leistungsgrad|rendimiento", "divide the cycle times by it", _FULL),
    Loss(r"speed loss(es)?", "lengthen the cycle times by it"),
    Loss(
        r"scrap\w*|rejects?|rejection|defects?|defective|waste|nok|ausschuss\w*|rebuts?|refugo|rechazos?|merma",
        _IN_A_LINE_FILE.format("scrap_rate"),
    ),
    Loss(
        r"yield|fpy|ftq|ftt|quality|qualitat\w*|calidad|qualidade|qualite", _IN_A_LINE_FILE.format("scrap_rate"), _FULL
    ),
    Loss(r"rework\w*|nacharbeit\w*|retrabajo|retrabalho|retouches?", _IN_A_LINE_FILE.format("a rework loop")),
    Loss(
        r"change ?overs?|c per o|set ?ups?|(um)?rust(zeit|en|dauer)\w*|cambio|troca|changement|reglage",
        _IN_A_LINE_FILE.format("changeover"),
    ),
    Loss(
        r"tool change|werkzeugwechsel\w*|cleaning|planned (stops?|down\w*|maintenance)",
        _IN_A_LINE_FILE.format("planned_stops"),
    ),
    Loss(r"(travel|transit|transfer|transport|conveyor) time|transportzeit", _IN_A_LINE_FILE.format("travel_time")),
    Loss(r"(un)?load(ing)? time|handling time", "add it to the cycle times if they lack it"),
    Loss(r"(micro|minor|short) ?stop\w*|down ?time|unavailability", "give such stops as mtbf and mttr"),
)


def loss_in(header: str) -> Loss | None:
    given = " ".join(words(header[:120]))
    return next((loss for loss in LOSSES if re.search(rf"\b({loss.headers})\b", given)), None)


def warn_of_unused(table: Table) -> None:
    for position, header in table.ignored.items():
        if header.startswith("#") or (loss := loss_in(header)) is None:
            continue
        cells = [as_text(cell).lower() for row in table.rows if not is_blank(cell := table.cell_at(row, position))]
        if any(re.search(r"\d", cell) and not re.fullmatch(loss.harmless, cell) for cell in cells):
            table.warnings.append(
                f"the column {header!r} is not used, and would change the answer; {loss.remedy}, or put # before "
                "its header to have it ignored."
            )
