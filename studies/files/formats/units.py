"""Units as people write them, in a header or beside a number."""

import re
import unicodedata
from datetime import date, timedelta
from typing import Literal, NamedTuple

from evaluator.line import PERIOD_WORDS, SECONDS, TIME_UNITS, TIME_WORDS
from studies.files.formats.cells import (
    NUMBER,
    UNCALCULATED,
    Cell,
    Labelled,
    UnreadableCell,
    as_text,
    parse_number,
    plain,
    readings,
)

Kind = Literal["text", "number", "space", "time", "rate", "cost", "share", "moment", "length"]

_ITEM_WORDS = {
    word: item
    for item, spellings in {
        "parts": "part parts pc pcs piece pieces unit units job jobs item items ea stk stuck teile bottles cans "
        "pieza piezas peca pecas unidades",
        "packs": "case cases pack packs tray trays carton cartons crate crates box boxes pallet kisten cajas caixas",
        "batches": "batch batches cycle cycles load loads strokes",
    }.items()
    for word in spellings.split()
}
#: The metres in each unit of length.
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_LENGTH_WORDS = {unit: unit for unit in METRES} | {
    word: unit
    for unit, spellings in {"m": "metre metres meter meters metros", "ft": "feet foot", "in": "inch inches"}.items()
    for word in spellings.split()
}
_SHORT_RATES = {
    f"{item[0]}p{time[0]}": f"{item} per {time}"
    for item in ("jobs", "units", "parts", "bottles", "strokes")
    for time in ("h", "min")
}
_OTHER_WORDS = {
    "number": "places place slots spaces positions pallets machines count per € $ £ ¥ eur usd",
    "space": "m sqm ft 2 per place",
    "cost": "€ $ £ ¥ eur euro usd gbp chf per and",
    "moment": "d dd m mm y yy yyyy h:mm hh:mm h:mm:ss hh:mm:ss per utc local time iso 8601 24 h",
}
_EXPECTED = {
    "time": "write a number, with s, min or h, or a clock time such as 1:35:00",
    "rate": "write a number, or a rate such as 55/h",
    "length": "write a number, with m, cm, mm, ft or in",
    "share": "write a fraction or a percentage",
}
#: What each unit measures. Beside a count, "m" is metres rather than minutes.
_MEASURES = {
    word: measure
    for measure, spellings in {
        "a time": " ".join(TIME_WORDS),
        "a length": "m mm cm metre metres meter meters metros ft feet foot inch inches yd",
        "an area": "sqm qm sqft",
        "a percentage": "% percent pct",
    }.items()
    for word in spellings.split()
}
_SPELLED_OUT = re.compile(r"(?<![a-z])(seconds|minutes|hours|metres|meters|feet)(?![a-z])", re.IGNORECASE | re.ASCII)
_WORD = re.compile(r"[hms]+(?::(?:mm|ss|min|sec|m|s)\b)+|min:se?c?\b|[^\W\d_]+|\d+|[%/€$£¥]")
_AMOUNT = re.compile(
    rf"[€$£¥]? ?({NUMBER}) ?((?:[^\W\d]|[%/€$£¥])[^\d]*(?:(?:(?<=/)|(?<=/ )|(?<=per ))[\d.,]+ ?[a-z]+)?)?"
)
_TERM = re.compile(rf"({NUMBER}) ?([a-z]+)[., ]*")
_CLOCK = re.compile(r"(?:(\d+) ?d(?:ays?)?,? )?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)? ?([a-z]*)")


class Unit(NamedTuple):
    """`time` is the unit of a time, or what a rate or a cost is per. `item` is what is counted.

    A rate or a cost may be per "shift", "day" or "week", and per a `length` of several units, as in 800/16 h.
    """

    label: str = ""
    time: str | None = None
    item: str | None = None
    length: float = 1


def words(text: str) -> tuple[str, ...]:
    """The words of a header or a unit, in lower case and without accents. A slash is the word "per"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain(text))
    bare = spaced
    if not spaced.isascii():
        bare = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    found = _WORD.findall(re.sub(r"\[(h+|m+)\]:", r"\1:", bare.casefold()))
    return tuple(part for word in found for part in _SHORT_RATES.get(word, word).replace("/", "per").split())


def parse_unit(given: tuple[str, ...], kind: Kind) -> Unit | None:
    """The unit of a `kind` of value that the words name: an empty one for no words, None if they name none."""
    if not given:
        return Unit()
    given = given[1:] if given[0] in ("in", "en", "em") and len(given) > 1 else given
    item = next((_ITEM_WORDS[word] for word in given if word in _ITEM_WORDS), None)
    # "Pallets" is also what a buffer's places are counted in.
    item = "packs" if kind == "rate" and "pallets" in given else item
    rest = [word for word in given if word not in _ITEM_WORDS and word not in _OTHER_WORDS.get(kind, "").split()]
    match kind, [word for word in rest if (kind, word) != ("rate", "pallets")]:
        case "length", [word] | [word, "per"] if word in _LENGTH_WORDS:
            return Unit(_LENGTH_WORDS[word])
        case "time", [word] | ["per", word] | [word, "per"] if (given[0] not in _ITEM_WORDS) and word in TIME_WORDS:
            return Unit(TIME_WORDS[word], TIME_WORDS[word], item)
        case "time", [word] if ":" in word:
            return Unit(word, "h" if word[0] == "h" else "min")
        case "time", ["per"] if item:
            return Unit(item=item)
        case "rate", [*per, word] if per in (["per"], ["1", "per"]) or (item and not per):
            time = _span(word)
            return Unit(f"{item or 1}/{time}", time, item) if time else None
        case "rate", ["per", *digits, word] if _span(word) and (length := _length(digits)):
            return Unit(f"{item or 1}/{length:g} {_span(word)}", _span(word), item, length)
        case "cost", [word] if _span(word) and word != "m":
            return Unit(f"per {_span(word)}", _span(word))
        case "share", ["%" | "percent" | "pct" | "percentage"] | ["per", "cent" | "%"]:
            return Unit("%")
        case "share", ["fraction" | "ratio"] | ["0", "1"]:
            return Unit("fraction")
        case "number" | "space" | "cost", [] if item != "batches":
            return Unit()
        case "moment", []:
            return Unit(" ".join(given))
    return None


def _span(word: str) -> str | None:
    """What a rate can be per."""
    return PERIOD_WORDS.get(word) or (TIME_WORDS[word] if TIME_WORDS.get(word) in TIME_UNITS else None)


def _length(digits: list[str]) -> float:
    """The number of which `words` has made these, as 7 and 5 of 7.5; 0 if they are none."""
    return float(".".join(digits)) if len(digits) in (1, 2) and all(map(str.isdecimal, digits)) else 0


def stated_measure(header: str) -> str | None:
    """What the unit in a header measures, such as "a length"; None if it has no unit that is known."""
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]][^()\[\]]*$", header)
    unit = words(bracket[1]) if bracket else words(header)[1:][-3:]
    if unit[-2:] in (("m", "2"), ("ft", "2"), ("sq", "m"), ("sq", "ft")):
        return "an area"
    if not unit or unit[-1] not in _MEASURES or (not bracket and unit[-1] in ("d", "tag", "day")):
        # As in "minutes of cover", but not in "parts for 10 minutes".
        spelled = _SPELLED_OUT.search(header) if _ITEM_WORDS.keys().isdisjoint(words(header)) else None
        return _MEASURES[spelled[0].lower()] if spelled else None
    # "MTTR / min" is how physicists write a time in minutes.
    divided = re.search(r"\s/\s*\w+\W*$", header) and not bracket and unit[0] not in _ITEM_WORDS
    if unit[-2:-1] == ("per",) and unit[-1] in TIME_WORDS and not divided:
        return "a speed" if len(unit) > 2 and _MEASURES.get(unit[-3]) == "a length" else "a rate"
    return _MEASURES[unit[-1]]


def is_amount(cell: Cell) -> bool:
    """Whether the cell is a number or a duration, with or without a unit; "10_Saw" and dates are not."""
    if not isinstance(cell, str):
        return not isinstance(cell, date)
    text = plain(cell[:100]).lower().lstrip("~≈<>± ")
    return bool(_AMOUNT.fullmatch(text) or _CLOCK.fullmatch(text) or (text and not _TERM.sub("", text)))


def is_time_unit(cell: Cell) -> bool:
    """Whether the cell holds nothing but the unit of a time or of a rate."""
    given = words(cell) if isinstance(cell, str) and len(cell) < 40 else ()
    return any(unit and unit.time for unit in (parse_unit(given, "time"), parse_unit(given, "rate")))


def parse_quantity(cell: Cell, kind: Kind, header: Unit, decimal: str | None) -> tuple[float, Unit]:
    """The amount in a cell, and its unit: the cell's own if it has one, else the header's."""
    if isinstance(cell, Labelled):
        amount, unit = _parse_labelled(cell, kind)
    elif isinstance(cell, float):
        amount, unit = cell, Unit()
    elif isinstance(cell, timedelta) and kind == "time":
        amount, unit = cell.total_seconds(), Unit("h:mm:ss", "s")
    elif isinstance(cell, date | timedelta):
        raise UnreadableCell("Excel holds it as a date or a time, so format the cell as a number and type it again")
    elif cell == UNCALCULATED:
        raise UnreadableCell(
            "the formula was never calculated, so open the workbook in Excel and save it, or type the value"
        )
    elif cell.startswith("#"):
        raise UnreadableCell("that is an Excel error, so mend the formula or type the value")
    else:
        amount, unit = _parse_text(plain(cell).lower() if len(cell) < 100 else "", kind, header, decimal)
    if not unit.label and ":" in header.label:
        raise UnreadableCell(f"the header says {header.label}, so write it that way or with its unit")
    return amount, unit._replace(item=unit.item or header.item) if unit.label else header


def entries_in(cell: Cell) -> list[Cell]:
    """The entries of a list such as "2; 3; 4", "2, 3, 4" or "2 3 4". One number may have commas and spaces too."""
    if not isinstance(cell, str):
        return [cell]
    text = as_text(cell).strip("[]")
    for separator in (r"[;|]", r", "):
        if re.search(separator, text):
            return [part.strip() for part in re.split(separator, text) if part.strip()] or [text]
    if (number := re.match(rf"[€$£¥]? ?({NUMBER})\D*$", text)) and readings(number[1]):
        return [text]
    return list(re.split(r",| (?=\d)", text))


def _parse_labelled(cell: Labelled, kind: Kind) -> tuple[float, Unit]:
    """Text beside a time or a rate must be its unit. Beside a count it is a name, such as "trays"."""
    for label in (cell.before + " " + cell.after, cell.after, cell.before):
        if words(label) and (unit := parse_unit(words(label), kind)) is not None:
            return float(cell), unit
    if cell.after == "%":
        return cell / 100, Unit()
    counts = kind == "rate" and parse_unit(words(cell.after), "number") is not None
    if (kind in ("time", "rate") and not counts) or stated_measure(f"[{cell.after}]"):
        raise UnreadableCell("its number format shows a unit that does not fit or is not known, so use a plain format")
    return float(cell), Unit()


def _parse_text(text: str, kind: Kind, header: Unit, decimal: str | None) -> tuple[float, Unit]:
    if (found := _AMOUNT.fullmatch(text)) and (unit := parse_unit(words(found[2] or ""), kind)) is not None:
        return parse_number(found[1], decimal), unit
    if kind == "time" and (clock := _CLOCK.fullmatch(text)):
        return _parse_clock(clock, header)
    if kind == "time" and (seconds := _parse_terms(text, decimal)) is not None:
        return seconds, Unit("h min s", "s")
    raise UnreadableCell(_EXPECTED.get(kind, "it must be a number"))


def _parse_clock(clock: re.Match[str], header: Unit) -> tuple[float, Unit]:
    days, first, second, third, fraction, suffix = clock.groups()
    lead = TIME_WORDS.get(suffix) if suffix else header.time
    if suffix and lead is None:
        raise UnreadableCell(_EXPECTED["time"])
    if third is not None:
        label, seconds = "h:mm:ss", int(first) * 3600 + int(second) * 60 + int(third)
    elif fraction or (lead == "min" and not days):
        label, seconds = "mm:ss", int(first) * 60 + int(second)
    elif days or (lead == "h" and header.label.count(":") < 2):
        label, seconds = "h:mm", int(first) * 3600 + int(second) * 60
    else:
        raise UnreadableCell(
            "its unit may be h:mm or mm:ss, so write all of h:mm:ss, or put [mm:ss] or [h:mm] in the header"
        )
    return int(days or 0) * SECONDS["d"] + seconds + float("0." + (fraction or ".")[1:]), Unit(label, "s")


def _parse_terms(text: str, decimal: str | None) -> float | None:
    """The seconds in "1 h 35 min", in "1h35", or in ISO 8601's PT1H35M."""
    if re.fullmatch(r"\d+ ?h ?[0-5]\d", text):
        text += "min"
    text = re.sub(r"^p(\d+d)?t", r"\1", text)
    terms = [(number, TIME_WORDS.get(word, "")) for number, word in _TERM.findall(text)]
    lengths = [SECONDS.get(unit, 0) for _, unit in terms]
    if not terms or _TERM.sub("", text) or "-" in text or 0 in lengths or lengths != sorted(set(lengths))[::-1]:
        return None
    return sum(parse_number(number, decimal) * SECONDS[unit] for number, unit in terms)
