"""A cell as a file gives it, and the number in it."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

from evaluator import InputError

#: Text files give only text. A workbook also has numbers, durations (and times of day), and dates.
Cell = str | float | timedelta | date

#: Stands for a formula that no spreadsheet has calculated yet.
UNCALCULATED = "#FORMULA WITHOUT A SAVED RESULT"

#: Whatever may be a number; `parse_number` decides whether it is one. The atomic group (?>...) keeps the time linear.
#: A possessive repeat would too, but Python 3.11.0 to 3.11.4 match those wrongly.
NUMBER = r"[+-]?[.,]?\d(?>(?:[\d.,']| (?=\d))*)(?:[eE][+-]?\d+)?"
#: What a spreadsheet would run as a formula, after any apostrophes that already guard it.
FORMULA = re.compile(r"'*\s*[=+\-@]")

#: A name in double quotes, with the escapes of JSON. It is taken as it stands.
VERBATIM = re.compile(r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"')

_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:\d*(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?)"
    )
    for mark, group in (".,", ",.")
}
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_LOOKALIKES = {ord("−"): "-", ord("–"): "-", ord("—"): "-", ord("’"): "'"} | {
    wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)
}
_NOTHING = re.compile(r"[-–—]*|n/?a|n\.a\.|none|null|nan|\\N", re.IGNORECASE)
_YES = re.compile("yes|y|x|true|1|ja|j|wahr|s[ií]|sim|oui|vrai|verdadero|verdadeiro|✓|✔")
_NO = re.compile("no|n|false|0|nein|falsch|non|faux|n[ãa]o|falso")
_STARTS_AS_NUMBER = re.compile(r"[^\w#]{0,3}\d|PT?\d")


class UnreadableCell(InputError):
    """A cell holds no value of the kind that is wanted. The caller knows the place and the key, and adds them."""

    def __init__(self, remedy: str) -> None:
        super().__init__(remedy)
        self.remedy = remedy


class Labelled(float):
    """A number that a workbook shows with text `before` or `after` it, which may be its unit."""

    before: str
    after: str

    def __new__(cls, number: float, before: str, after: str) -> "Labelled":
        self = super().__new__(cls, number)
        self.before, self.after = before, after
        return self


@dataclass
class Sheet:
    """A grid of cells: a workbook's sheet, or a text file split at one `delimiter`. Row i is `rows[i - 1]`."""

    rows: list[list[Cell]]
    name: str | None = None
    delimiter: str | None = None
    hidden_rows: set[int] = field(default_factory=set)


def tidy(text: str) -> str:
    """Text without padding, invisible characters, or the guards that keep a spreadsheet from interpreting it."""
    text = (text if text.isascii() else _INVISIBLE.sub("", text)).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def plain(text: str) -> str:
    """Text with typographic spaces, signs and wide characters replaced by those on a keyboard."""
    return " ".join((text if text.isascii() else text.translate(_LOOKALIKES)).split()).removeprefix("'")


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and _NOTHING.fullmatch(cell) is not None


def is_numeric(cell: Cell) -> bool:
    """Whether the cell looks like a figure, a time or a date rather than like words."""
    return not isinstance(cell, str) or _STARTS_AS_NUMBER.match(cell) is not None


def as_text(cell: Cell) -> str:
    if isinstance(cell, Labelled):
        return f"{cell.before}{cell:.15g}{cell.after}".strip()
    if isinstance(cell, timedelta) and cell < timedelta(0):
        return f"-{-cell}"
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())


def name_key(name: str) -> str:
    """What all spellings of one station's name have in common."""
    if VERBATIM.fullmatch(name):
        return name
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def verbatim(name: str) -> str:
    """A name in the quotes that keep it from being tidied, or taken for a blank, a note or a total."""
    text = json.dumps(name, ensure_ascii=not name.isprintable())
    return text.replace("  ", " \\u0020").replace("_x", "\\u005fx")


def unquoted(text: str) -> str:
    return json.loads(text) if VERBATIM.fullmatch(text) else text


def parse_flag(cell: Cell) -> bool | None:
    """None if the cell says neither yes nor no."""
    text = as_text(cell).casefold()
    return True if _YES.fullmatch(text) else False if _NO.fullmatch(text) else None


def quoted(cell: Cell) -> str:
    """A cell as a message shows it: as typed, but short and with control characters escaped."""
    text = as_text(cell)
    text = text if len(text) <= 60 else text[:57] + "..."
    return text if re.fullmatch(r"[-+\d.,:%]+", text) else repr(text)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove to be in use: 7,5 and 1.234.567 prove a comma, 1,234 nothing."""
    texts = {cell for cell in cells if isinstance(cell, str) and len(cell) < 100}
    numbers = {number for text in texts for number in re.findall(NUMBER, plain(text))}
    return {mark for found in map(readings, numbers) if len(found) == 1 for mark in found}


def parse_number(text: str, decimal: str | None) -> float:
    """The number in `text`. The file's `decimal` mark, if known, settles only those that can be read in two ways."""
    found = readings(text) if re.fullmatch(NUMBER, text) else {}
    values = sorted(set(found.values()))
    if not values:
        raise UnreadableCell("it must be a number")
    if len(values) > 1 and decimal is None:
        raise UnreadableCell(_either(text, *sorted(values, key=abs)))
    value = found[decimal] if decimal and len(values) > 1 else values[0]
    if not math.isfinite(value):
        raise UnreadableCell("it must be a finite number")
    return value


def _either(text: str, small: float, large: float) -> str:
    """How to write a number such as 50,000 so that it has one meaning. Only three decimals can pass for thousands."""
    if text.endswith("0"):
        return f"that may mean {small:g} or {large:g}, so write {text.rstrip('0').rstrip('.,')} or {large:g}"
    return f"that may mean {small:g} or {large:g}, so write {large:g}, or {text}0 if the last digits are decimals"


def readings(text: str) -> dict[str, float]:
    """The value of a number under each decimal mark with which it is well formed."""
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }
