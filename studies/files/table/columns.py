"""Which column of a table gives which field, and which columns may safely be ignored."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from evaluator.line import Fault, Place
from studies.files.formats.cells import Cell, is_numeric, quoted
from studies.files.formats.units import is_time_unit, stated_measure, words
from studies.files.table.headers import Field, Meaning, nearest
from studies.files.table.locating import Layout

# No unit is suggested: a user who copied it would turn seconds into minutes.
_UNITS = {"time": " [UNIT]", "rate": " [1/UNIT]", "cost": " [per UNIT]"}


class Column(NamedTuple):
    position: int
    header: str
    meaning: Meaning


class Doubt(NamedTuple):
    """A column that is not read, but may have been meant to give the field `key`.

    Its header is a `slip` of the hand, has words too many ("longer"), or says the same as another ("twice").
    """

    key: str
    header: str
    kind: Literal["slip", "longer", "twice", "units"]
    message: Fault


class Assignment(NamedTuple):
    """`ignored` has the headers of all columns that are not read, by position; the `outranked` are among them."""

    columns: dict[str, Column]
    outranked: list[Column]
    ignored: dict[int, str]
    faults: list[Fault]
    doubts: list[Doubt]


def is_marked(header: str) -> bool:
    """Whether the user has put # before a header to have its column ignored. In "# of pallets" it means "number"."""
    return header.startswith("#") and not re.match(r"(?i)# ?of\b", header)


def assign_columns(headers: list[str], samples: list[list[Cell]], layout: Layout, header_row: int = 1) -> Assignment:
    """`samples` are some of each column's values, without the blanks. `header_row` counts from 1."""
    found = Assignment({}, [], {}, [], [])
    claims = list(_claims(headers, samples, layout))
    for column in sorted(claims, key=lambda column: column.meaning.rank):
        key = column.meaning.field.key
        holder = found.columns.setdefault(key, column)
        if holder.meaning.rank < column.meaning.rank:
            found.outranked.append(column)
        elif holder is not column:
            found.outranked.append(column)
            message = Fault(
                f"the columns {holder.header!r} and {column.header!r} both give {key}",
                "keep one, or use --column",
                code="two_columns",
                place=Place(row=header_row, column=column.position, key=key),
                value=column.header,
            )
            found.doubts.append(Doubt(key, column.header, "twice", message))
    for key in sorted(layout.chosen.keys() - found.columns.keys()):
        problem = f"no column has the header {layout.chosen[key]!r}, which was chosen for {key}"
        found.faults.append(Fault(problem, "check it", code="unknown_name", key=key, value=layout.chosen[key]))
    claimed, used = ({column.position for column in group} for group in (claims, found.columns.values()))
    for position, (header, values) in enumerate(zip(headers, samples)):
        if position not in used and values:
            found.ignored[position] = header or f"column {position + 1}"
            if position not in claimed and not header.startswith("#"):
                place = Place(row=header_row, column=position)
                for doubt in _objections(header, values, layout.fields, found.columns):
                    found.doubts.append(doubt._replace(message=doubt.message.but(place=place, value=header)))
    return found


def _claims(headers: list[str], samples: list[list[Cell]], layout: Layout) -> Iterator[Column]:
    """Where a header leaves room, the values decide: "machines" are names above words, and a count above numbers."""
    for position, (header, values) in enumerate(zip(headers, samples)):
        wordy = not any(map(is_numeric, values))
        found = sorted(layout.meanings(header), key=lambda meaning: (meaning.field.kind == "text") != wordy)
        if not found or (found[0].rank and wordy and found[0].field.kind != "text"):
            continue
        field = found[0].field
        # "# machines" is a count, and some programs begin the whole row of headers with #.
        counts = field.kind == "number" and words(header)[-1].endswith("s")
        begins_row = position == 0 and field.kind in ("text", "moment")
        if not is_marked(header) or counts or begins_row or field.key in layout.chosen:
            yield Column(position, header, found[0])


def _objections(header: str, values: list[Cell], fields: tuple[Field, ...], read: dict[str, Column]) -> Iterator[Doubt]:
    """Why a column that has no meaning may have been meant to be read."""
    # A column of shifts may say "day" or "M" throughout.
    if all(map(is_time_unit, values)) and not {str(value).lower() for value in values} <= {"d", "day", "m"}:
        remedy = "put each into its header, as in 'mttr [min]', or its cell"
        message = Fault(f"the column {quoted(header)} holds units", remedy, code="unknown_header")
        yield Doubt("", header, "units", message)
        return
    field = nearest(header, fields)
    if field is None or (field.kind != "text" and not any(map(is_numeric, values))):
        return
    holder, measure = read.get(field.key), stated_measure(header)
    second_mode = field.key in ("mtbf", "mttr") and any(word in "23456789" for word in words(header))
    if holder is None or (holder.meaning.rank and field.kind not in ("text", "moment")) or second_mode:
        remedy = (
            f"did you mean '{field.key}{_UNITS.get(field.kind, '')}'? "
            + ("UNIT is s, min or h. " if field.kind in _UNITS else "")
            + ("Each failure mode has a row of its own. " if second_mode else "")
            + (f"That is a number of pieces, not {measure}. " if measure and field.kind == "number" else "")
            + "To have the column ignored, put # before its header"
        )
        message = Fault(f"the header {quoted(header)} is not understood", remedy, code="unknown_header")
        longer = any(name in "".join(words(header)) for name, rank in field.ranks.items() if not rank)
        yield Doubt(field.key, header, "longer" if longer and not second_mode else "slip", message)
