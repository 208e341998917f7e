"""Which column of a table gives which field, and which columns may safely be ignored."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from studies.files.formats.cells import Cell, is_numeric, quoted
from studies.files.formats.units import is_time_unit, words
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
    message: str


class Assignment(NamedTuple):
    """`ignored` has the headers of all columns that are not read, by position; the `outranked` are among them."""

    columns: dict[str, Column]
    outranked: list[Column]
    ignored: dict[int, str]
    faults: list[str]
    doubts: list[Doubt]


def assign_columns(headers: list[str], samples: list[list[Cell]], layout: Layout) -> Assignment:
    """`samples` are some of each column's values, without the blanks."""
    found = Assignment({}, [], {}, [], [])
    claims = list(_claims(headers, samples, layout))
    for column in sorted(claims, key=lambda column: column.meaning.rank):
        key = column.meaning.field.key
        holder = found.columns.setdefault(key, column)
        if holder.meaning.rank < column.meaning.rank:
            found.outranked.append(column)
        elif holder is not column:
            found.outranked.append(column)
            message = f"the columns {holder.header!r} and {column.header!r} both give {key}; keep one, or use --column."
            found.doubts.append(Doubt(key, column.header, "twice", message))
    for key in sorted(layout.chosen.keys() - found.columns.keys()):
        found.faults.append(f"no column has the header {layout.chosen[key]!r}, which was chosen for {key}; check it.")
    claimed, used = ({column.position for column in group} for group in (claims, found.columns.values()))
    for position, (header, values) in enumerate(zip(headers, samples)):
        if position not in used and values:
            found.ignored[position] = header or f"column {position + 1}"
            if position not in claimed and not header.startswith("#"):
                found.doubts.extend(_objections(header, values, layout.fields, found.columns))
    return found


def _claims(headers: list[str], samples: list[list[Cell]], layout: Layout) -> Iterator[Column]:
    """Where a header leaves room, the values decide: "machines" are names above words, and a count above numbers."""
    for position, (header, values) in enumerate(zip(headers, samples)):
        wordy = not any(map(is_numeric, values))
        found = sorted(layout.meanings(header), key=lambda meaning: (meaning.field.kind == "text") != wordy)
        if found and not (found[0].rank and wordy and found[0].field.kind != "text"):
            yield Column(position, header, found[0])


def _objections(header: str, values: list[Cell], fields: tuple[Field, ...], read: dict[str, Column]) -> Iterator[Doubt]:
    """Why a column that has no meaning may have been meant to be read."""
    # A column of shifts may say "day" or "M" throughout.
    if all(map(is_time_unit, values)) and not {str(value).lower() for value in values} <= {"d", "day", "m"}:
        message = f"the column {quoted(header)} holds units; put each into its header, as in 'mttr [min]', or its cell."
        yield Doubt("", header, "units", message)
        return
    field = nearest(header, fields)
    if field is None or (field.kind != "text" and not any(map(is_numeric, values))):
        return
    holder = read.get(field.key)
    second_mode = field.key in ("mtbf", "mttr") and any(word in "23456789" for word in words(header))
    if holder is None or (holder.meaning.rank and field.kind not in ("text", "moment")) or second_mode:
        message = (
            f"the header {quoted(header)} is not understood; did you mean '{field.key}{_UNITS.get(field.kind, '')}'? "
            + ("UNIT is s, min or h. " if field.kind in _UNITS else "")
            + ("Each failure mode has a row of its own. " if second_mode else "")
            + "To have the column ignored, put # before its header."
        )
        longer = any(name in "".join(words(header)) for name, rank in field.ranks.items() if not rank)
        yield Doubt(field.key, header, "longer" if longer and not second_mode else "slip", message)
