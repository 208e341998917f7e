"""What a workbook's number is, by the format in which it is shown: a date, a time, or an amount with a unit."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from operator import eq, ge, gt, le, lt, ne
from typing import NamedTuple

from studies.files.formats.cells import NUMBER, Cell, Labelled
from studies.files.formats.units import is_time_unit

#: The formats that a workbook names only by their number, as far as they are more than a plain number.
BUILT_IN = {
    str(number): code
    for code, numbers in {
        "0%": (9, 10),
        "yyyy-mm-dd": (*range(14, 18), *range(27, 32), 36, *range(50, 55), 57, 58),
        "yyyy-mm-dd h:mm": (22,),
        "h:mm:ss": (*range(18, 22), *range(32, 36), 45, 47, 55, 56),
        "[h]:mm:ss": (46,),
    }.items()
    for number in numbers
}

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard|G/\w+|am/pm|a/p|e[+-]|.', re.IGNORECASE)
_CODE = re.compile(r"[0#?.,%]|\[(h+|m+|s+)\]", re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+\.?\d*)\]")
_COMPARISONS = {"<": lt, "<=": le, "=": eq, "<>": ne, ">=": ge, ">": gt}
#: Under a format that hides the days, a number beyond this is a date with its time, and no duration.
_LONGEST_CLOCK_DAYS = 10_000
_OUT_OF_RANGE = "#NUMBER BEYOND ITS DATE OR TIME FORMAT"


class _Section(NamedTuple):
    """One of a format's alternatives. `codes` is what is left without the text `before` and `after` the number."""

    condition: tuple[str, float] | None
    before: str
    codes: str
    after: str


def shown_as(number: float, code: str, day_zero: datetime) -> Cell:
    """The cell that holds `number` in the format `code`, in a workbook that counts days from `day_zero`."""
    sections = _sections(code)
    applies = (s for s in sections if s.condition is None or _COMPARISONS[s.condition[0]](number, s.condition[1]))
    _, before, codes, after = next(applies, sections[0])
    if "%" in codes:
        return Labelled(float(f"{number * 100:.15g}"), "", "%")
    if re.search("[ymdhs]", codes) and not re.search("[#?]|(?<![.,0])0", codes):
        try:
            return _date_or_time(number, codes, day_zero)
        except (OverflowError, ValueError):
            return _OUT_OF_RANGE
    if not codes or not re.search(r"[^\W\d_]|%", before + after):
        return number
    # Each comma after the digits shows the number in thousands.
    return Labelled(number / 1000 ** (len(codes) - len(codes.rstrip(","))), before, after)


def with_unit(text: str, code: str) -> str:
    """A number that was stored as text has the unit of its format too."""
    unit = _sections(code)[0].after.strip()
    return f"{text} {unit}" if unit and re.fullmatch(NUMBER, text) and is_time_unit(unit) else text


def _date_or_time(days: float, codes: str, day_zero: datetime) -> Cell:
    length = timedelta(milliseconds=round(days * 86_400_000))
    if "[" in codes:
        return length
    has_clock = "h" in codes or "s" in codes
    if has_clock and days < (1 if "y" in codes else _LONGEST_CLOCK_DAYS):
        return length
    moment = day_zero + length
    return moment if length % timedelta(days=1) else moment.date()


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[_Section, ...]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(map(_section, groups))


def _section(tokens: list[str]) -> _Section:
    condition, before, codes, after = None, "", "", ""
    for token in tokens:
        if found := _CONDITION.fullmatch(token):
            condition = found[1], float(found[2])
        elif token.lower() in ("general", "standard") or token.startswith("G/"):
            codes += "0"
        elif _CODE.fullmatch(token) or (token.lower() in "ymdhs" and not re.match("[0#?]", codes)):
            codes += token.lower()
        elif codes:
            after += _text(token)
        else:
            before += _text(token)
    return _Section(condition, before, codes, after)


def _text(token: str) -> str:
    """What a token shows. Padding, colours and locales show nothing; [$h-407] shows h."""
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*@" or token.lower() in ("e+", "e-"):
        return ""
    return token.strip('"').removeprefix("\\")
