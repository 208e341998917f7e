"""The sheet Settings: a key of the line or of its problem in each row, with its value."""

import difflib
import re
from collections.abc import Mapping
from datetime import timedelta
from functools import cache
from typing import Any

from evaluator import Faults, InputError
from evaluator.line import LINE_KEYS, TIME_WORDS, Fault, Key, Place, Product, Schedule, keys_of
from studies.files.formats.cells import (
    VERBATIM,
    Cell,
    Sheet,
    UnreadableCell,
    as_text,
    is_blank,
    is_numeric,
    parse_flag,
    quoted,
    unquoted,
)
from studies.files.formats.text import listed
from studies.files.formats.units import Kind, Unit, parse_quantity, parse_unit, words
from studies.files.line.figures import tidy_schedule

#: The keys of a line that are no settings, since each has a sheet of its own.
OWN_SHEETS = ("upgrades", "decisions", "customers", "suppliers")
_OTHER_NAMES = {
    "measured_throughput": "actual throughput, actual output, measured output, current throughput",
    "name": "line, line name, title",
    "shifts": "shift, shift times, shift pattern, working hours, schichten, turnos, horaires",
    "days": "working days, work days, weekdays, arbeitstage, dias, jours",
    "population": "pallets, number of pallets, conwip",
    "time_unit": "unit, units, zeiteinheit",
    "min_throughput": "target, target throughput, throughput target, required throughput",
    "place_cost": "cost per place",
}
_SHORT = {"minimum": "min", "maximum": "max", "problem": ""}
_HEADERS = ("key", "setting", "settings", "parameter", "value", "wert", "valor", "valeur")
_GAP = r"[\s_.:,()\[\]-]"
#: The words before or after the name of a crew or a product.
_ENTRIES = {
    "crews": rf"(?:(?:size{_GAP}of|repair|maintenance|operator){_GAP})?(?:crews?|team|pool)(?:{_GAP}size)?",
    "products": rf"(?:products?{_GAP})?(?:lots?(?:{_GAP}?size)?|losgröße|lote)"
    rf"(?:{_GAP}+(?:(?:of|for){_GAP})?product)?|products?",
}
_SECTION = re.compile(r"(lot|crew)? ?(size)?|people|members", re.IGNORECASE)
_BRACKETS = re.compile(r"(.*?)(\[[^\[\]]*\]|\([^()]*\))?")


@cache
def problem_keys() -> Mapping[str, Key]:
    from optimizer import Problem

    return keys_of(Problem)


@cache
def _spellings() -> dict[str, str]:
    keys = [key for key in (*LINE_KEYS, *problem_keys()) if key not in OWN_SHEETS]
    return {"".join(words(name)): key for key in keys for name in (key, *_OTHER_NAMES.get(key, key).split(","))}


def _squeezed(label: str) -> str:
    return "".join(_SHORT.get(word, word) for word in words(re.sub(r"(?i)^(shift) ?\d$", r"\1", label)))


def _table_named(label: str) -> str | None:
    return next((key for key, word in _ENTRIES.items() if re.fullmatch(word, label, re.IGNORECASE)), None)


def named_entry(label: str) -> tuple[str, str] | None:
    """The key and the name in a label such as "crew Mechanics", "Product A lot size" or "max_group_space cell"."""
    tables = {name: name.replace("_", _GAP) for name, key in problem_keys().items() if key.kind == "other"}
    for key, word in (tables | _ENTRIES).items():
        before = (
            rf"(?:problem\.)?(?:{word})(?>{_GAP}+)(?:(?:of|for) )?(.+?)(?:{_GAP}+(?:lot(?:{_GAP}?size)?|size))?[)\]]?"
        )
        for pattern in (before, rf"(.+?){_GAP}+(?:{word})"):
            if found := re.fullmatch(pattern, label[:300], re.IGNORECASE):
                return key, unquoted(found[1])
    return None


def read_settings(sheet: Sheet, settings: dict[str, Any]) -> tuple[list[Place], list[Fault]]:
    """Add the sheet's keys to `settings`, as a line file has them. Returns the cells that were read, and warnings."""
    section, places, warnings, unknown = None, [], [], {}
    with Faults() as faults:
        for number, row in enumerate(sheet.rows, 1):
            filled = [position for position, cell in enumerate(row) if not is_blank(cell)]
            section = section if len(filled) > 1 else None
            if len(filled) < 2 or as_text(row[filled[0]]).startswith("#"):
                continue
            label, values = as_text(row[filled[0]]).rstrip(":"), row[filled[0] + 1 :]
            # A blank value may have a note beside it.
            if (is_blank(values[0]) and not is_numeric(row[filled[1]])) or label.casefold() in _HEADERS:
                continue
            cells = [row[position] for position in filled[1:]]
            # A small table of its own, under headers such as "Product" and "Lot".
            if _table_named(label) and _SECTION.fullmatch(as_text(cells[0])):
                section = label
                continue
            if section and _squeezed(label) not in _spellings() and not named_entry(label):
                label, cells = section, [label, *cells]
            place = Place(sheet=sheet.name, row=number, column=filled[1])
            with faults.at(place):
                key, used = _read_row(label, cells, settings)
                if key is None:
                    unknown[quoted(label)] = place
                    continue
                places.append(place._replace(key=key))
                if spare := [cell for cell in cells[used:] if not isinstance(cell, str)]:
                    problem = f"only the first value of {label} was read, and not {quoted(spare[0])}."
                    warnings.append(Fault(problem, code="unread", place=place))
    if unknown:
        problem = "is no setting, and was left out" if len(unknown) == 1 else "are no settings, and were left out"
        remedy = "the template's Guide lists them, and # marks a note"
        warnings.append(
            Fault(f"{listed(unknown, 50)} {problem}", remedy, code="unread").at(next(iter(unknown.values())))
        )
    return places, warnings


def _read_row(label: str, values: list[Cell], settings: dict[str, Any]) -> tuple[str | None, int]:
    """Returns the key that the row sets, if any, and how many of the values that takes."""
    bare, unit = found.groups("") if (found := _BRACKETS.fullmatch(label)) else (label, "")
    name = None if VERBATIM.search(label) else _spellings().get(_squeezed(bare))
    key = LINE_KEYS.get(name or "") or problem_keys().get(name or "")
    if key and name == "shifts":
        shifts = _shifts(values)
        settings["shifts"] = f"{settings['shifts']},{shifts}" if "shifts" in settings else shifts
        _checked(key, shifts)
        return name, len(values)
    if key and key.kind != "other":
        beside = as_text(values[1]) if len(values) > 1 else ""
        owner = settings if key.name in LINE_KEYS else settings.setdefault("problem", {})
        _put(owner, key.name, setting_value(key, values[0], unit or beside, strict=bool(unit)), label)
        return name, 1
    if table := _table_named(label) or (name if not unit else None):
        used = 2 if len(values) > 1 and is_numeric(values[1]) else 1
        entries = [(as_text(values[0]), values[1])] if used == 2 else _listed(label, values[0])
        for entry, cell in entries:
            _add_entry(settings, table, unquoted(entry), cell)
        return f"{table}.{unquoted(entries[0][0])}" if used == 2 else table, used
    if named := named_entry(label):
        _add_entry(settings, *named, values[0])
        return ".".join(named), 1
    if near := difflib.get_close_matches(_squeezed(bare)[:100], _spellings(), n=1, cutoff=0.85):
        remedy = f"did you mean {_spellings()[near[0]]!r}?"
        raise InputError(Fault(f"{quoted(label)} is no setting", remedy, code="unknown_name", value=label))
    return None, 0


def setting_value(key: Key, cell: Cell, unit: str = "", *, strict: bool = False) -> Any:
    """`unit` stands beside the cell. Unless it is `strict`, it may also be a note."""
    text = as_text(cell)
    value: Any
    if VERBATIM.fullmatch(text):
        value = unquoted(text)
    elif key.kind == "flag":
        value = text if parse_flag(cell) is None else parse_flag(cell)
    elif key.choices:
        value = "_".join(words(text))
        value = TIME_WORDS.get(value, value) if key.name == "time_unit" else value
    elif key.kind == "text":
        value = tidy_schedule(text) if key.name == "days" else text
    elif isinstance(cell, str) and words(cell)[-1:] and not words(cell)[-1].isdigit() and _takes(key, cell):
        value = cell
    else:
        value = _number(key, cell, unit, strict=strict)
    _checked(key, value)
    return value


def _number(key: Key, cell: Cell, beside: str, *, strict: bool) -> float | str:
    """A number, or text such as "55/h", as a problem keeps a figure that has its own unit."""
    kind: Kind = key.unit or "number"
    header = parse_unit(words(beside), kind)
    try:
        if header is None and strict:
            raise UnreadableCell(f"the unit {beside} does not fit it, so use s, min or h, or none")
        amount, unit = parse_quantity(cell, kind, header or Unit(), None)
    except UnreadableCell as error:
        problem = f"{key.name} is {quoted(cell)}"
        raise InputError(Fault(problem, error.remedy, code="unreadable", key=key.name, value=as_text(cell))) from None
    if unit.time:
        length = f"{unit.length:g}" if unit.length != 1 else ""
        return f"{amount:.15g}{' ' if kind == 'time' else '/'}{length}{unit.time}"
    return amount / 100 if unit.label == "%" else int(amount) if amount.is_integer() else amount


def _takes(key: Key, value: Any) -> bool:
    key.checked(faults := Faults(), value)
    return not faults.found


def _checked(key: Key, value: Any) -> None:
    with Faults() as faults:
        key.checked(faults, value)
    if key.name in ("shifts", "days"):
        Schedule.parse(*((value, None) if key.name == "shifts" else (None, value)))


def _shifts(values: list[Cell]) -> str:
    """From text in one cell or several, or from a start and an end that were typed as times."""
    clocks = [int(cell.total_seconds()) // 60 for cell in values if isinstance(cell, timedelta)]
    if clocks and len(clocks) % 2 == 0:
        times = [f"{minutes // 60:02}:{minutes % 60:02}" for minutes in clocks]
        return ",".join(f"{start}-{end}" for start, end in zip(times[::2], times[1::2]))
    texts = [as_text(values[0]), *(as_text(cell) for cell in values[1:] if is_numeric(cell) and ":" in as_text(cell))]
    return ",".join(unquoted(tidy_schedule(text)) for text in texts)


def _listed(label: str, cell: Cell) -> list[tuple[str, Cell]]:
    """The entries of a cell such as "A = 120, B = 40"."""
    pairs = [re.fullmatch(r"(.+?) ?[=:( ] ?(\d+)\)?", part.strip()) for part in re.split("[,;]", as_text(cell)[:5000])]
    if not all(pairs):
        raise InputError(
            Fault(
                f"{label} is {quoted(cell)}", "give each its own row, as in 'crew Mechanics' and 2, or 'lot A' and 120"
            )
        )
    return [(pair[1], pair[2]) for pair in pairs if pair]


def _add_entry(settings: dict[str, Any], table: str, name: str, cell: Cell) -> None:
    if table == "products":
        if any(product["name"] == name for product in settings.setdefault(table, [])):
            raise InputError(Fault(f"the lot of {name} is given twice", "keep one", code="conflict"))
        settings[table].append({"name": name, "lot": setting_value(keys_of(Product)["lot"], cell)})
        return
    key = LINE_KEYS.get(table) or problem_keys()[table]
    number = _number(key, cell, "", strict=False)
    _checked(key, {name: number})
    owner = settings if table in LINE_KEYS else settings.setdefault("problem", {})
    _put(owner.setdefault(table, {}), name, number, name)


def _put(owner: dict[str, Any], key: str, value: Any, label: str) -> None:
    if owner.setdefault(key, value) != value:
        raise InputError(
            Fault(f"{label} is {value!r}, but an earlier row gives {owner[key]!r}", "keep one", code="conflict")
        )
