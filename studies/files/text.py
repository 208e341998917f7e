"""From a path to bytes and from bytes to text, with faults that name the file."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from evaluator import InputError
from studies.files.limits import MAX_FAULTS, MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def placed(place: FilePath, message: str) -> str:
    return f"{place}{',' if message.startswith(('row ', 'sheet ')) else ':'} {message}"


@contextmanager
def faults_in(place: FilePath) -> Iterator[None]:
    """Put the name of a file or a sheet before each fault that the block raises."""
    try:
        yield
    except InputError as error:
        faults = list(error.faults)
        if len(faults) > MAX_FAULTS + 1:
            faults[MAX_FAULTS:] = [f"{len(faults) - MAX_FAULTS:,} more faults follow; mend these first."]
        raise InputError(*(placed(place, fault) for fault in faults)) from None


def read_bytes(path: FilePath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file; check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({reason}); give a file that you may read.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"it is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB; keep only the data that is needed."
        )
    if not data.strip():
        raise InputError("the file is empty; `bufopt example` writes one to start from.")
    return data


def decode(data: bytes) -> str:
    """The text, with plain line ends. Guessers garble short files, so: the byte-order mark, UTF-8, Windows-1252."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked is None and data[:200].count(0) > len(data[:200]) / 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or "utf-8", "replace" if marked else "strict")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("it is neither text nor a workbook; save it as CSV, XLSX, TOML or JSON.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
