"""From a path to bytes and from bytes to text, with faults that name the file."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from evaluator import InputError
from evaluator.line import Fault, Place
from studies.files.limits import MAX_FAULTS, MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Stray bytes close together, or beside those pairs of an Asian code page that happen to be valid UTF-8.
_NOT_WESTERN = re.compile("(?:[\udc80-\udcff].?){4}|[\udc80-\udcff][\u0100-\ud7ff]|[\u0100-\ud7ff][\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def abridged(messages: Iterable[str], most: int, noun: str) -> list[Fault]:
    """The first of the distinct faults or warnings, and one that says how many more there are."""
    distinct = list(map(Fault.of, dict.fromkeys(messages)))
    if len(distinct) <= most:
        return distinct
    return [*distinct[: most - 1], Fault(f"and {len(distinct) - most + 1:,} more {noun}.", code="more")]


def listed(items: Iterable[object], most: int = 10) -> str:
    """The first few, with commas between them, and how many more there are."""
    texts = list(map(str, items))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


@contextmanager
def faults_in(place: FilePath | Place) -> Iterator[None]:
    """Say of each fault that the block raises in which file, or other place, it stands."""
    place = place if isinstance(place, Place) else Place(file=str(place))
    try:
        yield
    except InputError as error:
        raise InputError(*(fault.at(place) for fault in abridged(error.faults, MAX_FAULTS, "faults"))) from None


def read_bytes(path: FilePath, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(most + 1)
    except FileNotFoundError:
        raise InputError(Fault("there is no such file", "check its name and folder", code="unknown_name")) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(Fault(f"it cannot be read ({reason})", "give a file that you may read")) from None
    return within_limits(data, most)


def within_limits(data: bytes, most: int = MAX_FILE_BYTES) -> bytes:
    if len(data) > most:
        raise InputError(
            Fault(
                f"it is larger than the limit of {most / 1e6:g} MB",
                "keep only the data that is needed",
                code="too_large",
            )
        )
    if not data.strip():
        raise InputError(Fault("the file is empty", "`bufopt example` writes one to start from", code="empty_file"))
    return data


def decode(data: bytes) -> str:
    """The text, with plain line ends. Guessers garble short files, so: the byte-order mark, UTF-8, Windows-1252."""
    if wide := _wide_encoding(data):
        text = data.decode(wide, "replace")
    else:
        # Byte by byte, since one line pasted from elsewhere must not garble the others.
        text = data.decode("utf-8", "surrogateescape")
        text = text.translate(_WINDOWS_1252) if re.search("[\udc80-\udcff]", text) else text
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            Fault("it has null bytes, so it is neither text nor a workbook", "save it as CSV, XLSX, TOML or JSON")
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_doubts(data: bytes) -> list[Fault]:
    """A warning if the bytes that are not UTF-8 stand too close together for a western language."""
    if _wide_encoding(data) or not _NOT_WESTERN.search(data.decode("utf-8", "surrogateescape")):
        return []
    remedy = "if names look garbled, save it as UTF-8"
    return [Fault("it is not UTF-8 and was read as Windows-1252", remedy, code="assumed")]


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the null byte beside each Latin letter."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked is None and data[:200].count(0) > len(data[:200]) / 4:
        return "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    return marked
