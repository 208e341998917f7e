"""Line files: TOML and JSON."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from evaluator import InputError
from evaluator.line import Fault
from studies.files.formats.text import decode
from studies.files.limits import MAX_LINE_FILE_BYTES, MAX_NESTING

_STRING_OR_COMMENT = re.compile(r""""(?>(?:[^"\\\n]+|\\.)*)"?|'[^'\n]*'?|#.*""")


def document_format(path: Path, data: bytes) -> str | None:
    """TOML or JSON, by the suffix or else by the content, since Notepad adds .txt to names; None for a table."""
    if path.suffix.lower() in (".toml", ".json"):
        return path.suffix[1:].upper()
    start = data[:20_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(rb'\{\s*"', start):
        return "JSON"
    return "TOML" if re.search(rb"(?m)^(\[\[machines\]\]|machines *= *\[)", start) else None


def parse_document(data: bytes, kind: str) -> Any:
    if len(data) > MAX_LINE_FILE_BYTES:
        problem = f"it is larger than the limit of {MAX_LINE_FILE_BYTES / 1e6:g} MB for a line file"
        raise InputError(Fault(problem, "keep only the line's own keys", code="too_large"))
    text = decode(data)
    _check_nesting(text)
    try:
        return tomllib.loads(text) if kind == "TOML" else json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_fault(text, kind, error)) from None


def _check_nesting(text: str) -> None:
    """Both parsers recurse on brackets, and TOML's takes quadratic time on a dotted key."""
    bare = _STRING_OR_COMMENT.sub("_", text)
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            break
    if depth > MAX_NESTING or re.search(rf"(?:\.(?>[\w \t-]+)){{{MAX_NESTING}}}", bare):
        raise InputError(
            Fault(
                f"its nesting is deeper than the limit of {MAX_NESTING} levels", "a line file needs 5", code="too_large"
            )
        )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(Fault(f"the key {key[:60]!r} stands twice in one object", "keep one", code="conflict"))
    return table


def _syntax_fault(text: str, kind: str, error: Exception) -> Fault:
    # Before Python 3.14, tomllib gives the number of the line in no other way.
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
    if re.search("[“”„‘’]", line):
        remedy = 'use straight quotes (")'
    elif re.search(r"=\s*\d+,\d", line):
        remedy = "write numbers with a decimal point and no thousands separator"
    elif re.search(r"[=:]\s*[\d.]+\s*[a-zA-Z%]", line):
        remedy = 'write the number alone, in the file\'s time_unit, or put it in quotes with its unit, as in "5 min"'
    else:
        remedy = "check the quotes, commas and brackets there and just before"
    where = f", in {line[:80]!r}" if line else ""
    return Fault(f"it is not valid {kind}: {error}{where}", remedy, code="syntax", value=line)
