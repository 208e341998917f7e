"""The fields of the page's forms, and the values that the text in them stands for."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from evaluator import Faults, InputError, Line
from evaluator.line import SECONDS, Fault, Key
from studies.files.formats.cells import NUMBER, UnreadableCell, parse_number, plain
from studies.files.formats.units import Unit as WrittenUnit
from studies.files.formats.units import parse_quantity
from studies.report.wording import Unit

Kind = Literal["number", "share", "time", "rate", "text", "choice", "choices"]
PERCENT = Unit("%", 100)


class Field(NamedTuple):
    """A bare number is in the field's `unit`. A time or a rate may also be typed with a unit of its own."""

    key: str
    label: str
    kind: Kind = "number"
    unit: Unit = Unit("")
    required: bool = False
    #: What it holds until the user types, and what it shows while it is blank.
    suggested: str = ""
    blank: str = ""
    hint: str = ""
    #: For a choice: each value with its words.
    options: Mapping[str, str] | None = None
    #: The key that checks its value.
    declared: Key | None = None
    #: Whether it stands under "More".
    further: bool = False


class Form(NamedTuple):
    name: str
    title: str
    explanation: str
    fields: Sequence[Field] = ()
    #: The step of building that must come first, if the line lacks something for this question.
    needs: str | None = None


def values_of(form: Form, typed: Mapping[str, str], line: Line | None) -> dict[str, Any]:
    """The values of the fields that are filled in, in the line's units. A fault names its field by the label."""
    values, faults = {}, []
    for field in form.fields:
        text = typed.get(field.key, "").strip()
        try:
            if text:
                values[field.key] = _checked(field, _value(field, text, line))
            elif field.required:
                raise UnreadableCell("fill it in")
        except InputError as error:
            remedy = error.remedy if isinstance(error, UnreadableCell) else error.faults[0].remedy
            problem = f"“{field.label}” is {repr(text[:60]) if text else 'blank'}"
            faults.append(Fault(problem, remedy or field.hint.rstrip(".") or "correct it", key=field.key, value=text))
    if faults:
        raise InputError(*faults)
    return values


def _checked(field: Field, value: Any) -> Any:
    if field.declared is None:
        return value
    if field.kind == "share" and not 0 <= value <= 1:
        raise UnreadableCell("it must be from 0 to 100%")
    with Faults() as faults:
        return field.declared.checked(faults, value)


def _value(field: Field, text: str, line: Line | None) -> Any:
    if field.kind == "text":
        return text
    if field.kind in ("choice", "choices"):
        chosen = text.split("\n") if field.kind == "choices" else [text]
        if not set(chosen) <= set(field.options or ()):
            raise UnreadableCell("choose from the list")
        return chosen if field.kind == "choices" else text
    if field.kind == "share":
        return float(f"{amount(text.removesuffix('%').strip()) / 100:.12g}")
    if field.kind == "number" or re.fullmatch(NUMBER, plain(text)):
        return amount(text) / field.unit.factor
    if not (line and line.seconds_per_unit):
        raise UnreadableCell("it must be a plain number, since the line has no time unit")
    if field.kind == "rate":
        # A problem reads a rate per shift or per day by the line's calendar.
        return re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)
    number, unit = parse_quantity(text, "time", WrittenUnit(), _decimal_mark(text))
    return number * SECONDS[unit.time or "s"] / line.seconds_per_unit


def amount(text: str) -> float:
    """A number as the page writes it, such as 50,000 or 1.5; a decimal comma is read too."""
    number = parse_number(plain(text).strip("€$£¥ "), _decimal_mark(text))
    if number < 0:
        raise UnreadableCell("it must be at least 0")
    return number


def _decimal_mark(text: str) -> str | None:
    """The page puts commas between thousands. 50.000 may be either, and the reader asks."""
    return None if re.fullmatch(r"\D*[1-9]\d{0,2}\.000\D*", text) else "."
