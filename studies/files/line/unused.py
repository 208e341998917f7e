"""Columns of a station table that are not read, although the line's output depends on what they say."""

import re
from typing import NamedTuple

from studies.files.formats.cells import as_text, is_blank
from studies.files.formats.units import words
from studies.files.table.rows import Table

NOTHING_LOST = r"0+([.,]0*)? ?\D*|0:00(:00)?|no|false"


class Loss(NamedTuple):
    """`headers` is a pattern for a header's words. A column in which every cell is `harmless` changes nothing."""

    headers: str
    remedy: str
    harmless: str = NOTHING_LOST


_FULL = r"(100|1)([.,]0*)? ?%?"
_SCRAP = "give it once, as 'scrap [%]' or 'yield [%]'"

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
    Loss(r"(un)?load(ing)? time|handling time", "add it to the cycle times if they lack it"),
    Loss(r"(micro|minor|short) ?stop\w*|down ?time|unavailability", "give such stops as mtbf and mttr"),
)


def loss_in(header: str) -> Loss | None:
    given = " ".join(words(header[:120]))
    return next((loss for loss in LOSSES if re.search(rf"\b({loss.headers})\b", given)), None)


def warn_of_unused(table: Table) -> None:
    for position, header in table.ignored.items():
        if header.startswith("#") or header in table.explained or (loss := loss_in(header)) is None:
            continue
        cells = [as_text(cell).lower() for row in table.rows if not is_blank(cell := table.cell_at(row, position))]
        if any(re.search(r"\d", cell) and not re.fullmatch(loss.harmless, cell) for cell in cells):
            table.warnings.append(
                f"the column {header!r} is not used, and would change the answer; {loss.remedy}, or put # before "
                "its header to have it ignored."
            )
