"""Columns that name products: "cycle time B [s]" and "changeover A to B [min]"."""

import re
from itertools import permutations
from typing import Any

from evaluator.line import MACHINE_KEYS
from studies.files.formats.cells import VERBATIM, unquoted, verbatim
from studies.files.formats.units import is_time_unit
from studies.files.line.station_columns import field_of
from studies.files.line.unused import loss_in
from studies.files.table.headers import Field, Meaning, meanings, nearest
from studies.files.table.rows import Table

#: By the number of products that its header names.
_FIELDS = {1: field_of(MACHINE_KEYS["cycle_time"]), 2: field_of(MACHINE_KEYS["changeover"])}
_BRACKETS = re.compile(r"\[[^\[\]]*\]$|\([^()]*\)$")
_LINKS = re.compile(
    r"(?<![^\W_])(from|to|for|von|nach|für|para|pour|vers|product|produkt|type|variant)(?![^\W_])", re.I
)


def product_meaning(products: list[str], header: str) -> Meaning | None:
    """The key of its field has the products in quotes, which is how `by_product` finds them."""
    unit = found[0] if (found := _BRACKETS.search(header)) and is_time_unit(found[0]) else ""
    text = header.removesuffix(unit)
    if VERBATIM.search(text):
        names, rest = [unquoted(name) for name in VERBATIM.findall(text)], VERBATIM.sub(" ", text)
    elif header.startswith("#") or meanings(header, list(_FIELDS.values())):
        return None
    else:
        longest_first = "|".join(map(re.escape, sorted(products, key=len, reverse=True)))
        pattern = re.compile(rf"(?<![^\W_])(?:{longest_first})(?![^\W_])", re.IGNORECASE)
        spelled = {name.lower(): name for name in products}
        names = [name if name in products else spelled.get(name.lower(), name) for name in pattern.findall(text)]
        rest = pattern.sub(" ", text)
    if len(names) not in _FIELDS or not set(names) <= set(products):
        return None
    field = _FIELDS[len(names)]
    for meaning in meanings(f"{_LINKS.sub(' ', rest)} {unit}", [field]):
        return Meaning(Field(product_key(field.key, names), "time"), meaning.unit, 0)
    return None


def product_key(key: str, names: list[str]) -> str:
    return f"{key} {' to '.join(map(verbatim, names))}"


def by_product(values: dict[str, Any], products: list[str]) -> dict[str, Any]:
    """A machine's keys from a station's values. A plain changeover holds for the pairs that have no column."""
    named = {tuple(map(unquoted, VERBATIM.findall(key))): value for key, value in values.items()}
    keys: dict[str, Any] = {"cycle_times": {names[0]: time for names, time in named.items() if len(names) == 1}}
    if pairs := {names: time for names, time in named.items() if len(names) == 2}:
        usual = dict.fromkeys(permutations(products, 2), values["changeover"]) if values.get("changeover") else {}
        keys["changeover"] = {}
        for (old, new), time in (usual | pairs).items():
            keys["changeover"].setdefault(old, {})[new] = time
    return keys


def warn_of_other_products(table: Table, products: list[str]) -> None:
    for header in table.ignored.values() if products else ():
        if not header.startswith("#") and not loss_in(header) and nearest(header, _FIELDS.values()):
            table.warnings.append(
                f"the column {header!r} is not used; if it is for a product, give that one's lot in the sheet Settings."
            )
