"""What a column's header means."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from evaluator.line import PERIODS
from studies.files.formats.units import Kind, Unit, parse_unit, words

#: Words that do not change what a header means.
_FILLERS = frozenset(
    ("the", "of", "mean", "avg", "average", "ideal", "nominal", "current", "actual", "today", "operating", "working")
) | {"de", "del", "da", "do", "du", "der", "la"}
#: Words before a header that do not change it either, unless another column has the header without them.
_QUALIFIERS = frozenset(
    ("standard", "std", "design", "rated", "measured", "estimated", "est", "existing", "technical", "tech")
)
_QUALIFIED = 0.5
#: Spellings that say nothing when they follow another word, as in "scrap rate" and "head count".
_EVERYDAY = ("rate", "count", "order", "speed", "cycle", "date", "from", "until")


@dataclass(frozen=True)
class Field:
    """A thing that a column can hold, and its headers, separated by commas.

    A header among `fallbacks` has this meaning only if no column has a better claim; the earlier, the better.
    `unit_alone` says which units are a header too: "any", such as "minutes", or the "counted", such as "s per part".
    """

    key: str
    kind: Kind
    spellings: str = ""
    fallbacks: str = ""
    unit_alone: Literal["any", "counted", None] = None

    @cached_property
    def ranks(self) -> dict[str, int]:
        """Each spelling, squeezed, and how weak its claim is."""
        sure = {"".join(words(name)): 0 for name in (self.key, *self.spellings.split(","))}
        weak = {"".join(words(name)): rank for rank, name in enumerate(self.fallbacks.split(","), 1)}
        return {name: rank for name, rank in (weak | sure).items() if name}


class Meaning(NamedTuple):
    field: Field
    unit: Unit
    rank: float


def meanings(header: str, fields: Sequence[Field]) -> list[Meaning]:
    """Each field that the header names, as a spelling and then a unit, best claim first."""
    given = words(header) if len(header) < 120 else ()
    given = (*given[1:], "%") if given[:1] == ("%",) else given
    # "JPH (actual)" is "actual JPH".
    given = (given[-1], *given[:-1]) if given[-1:] in (("actual",), ("measured",)) else given
    found = [meaning for field in fields if given and (meaning := next(_splits(given, field), None))]
    if not found and len(given) > 1 and given[0] in _QUALIFIERS:
        return [each._replace(rank=each.rank + _QUALIFIED) for each in meanings(" ".join(given[1:]), fields)]
    return sorted(found, key=lambda meaning: meaning.rank)


def nearest(header: str, fields: Iterable[Field]) -> Field | None:
    """The field that a header without a meaning comes close to: by a slip of the hand, or by words too many."""
    given = words(header[:120])
    stems = {"".join(given[:end]) for end in range(max(len(given) - 3, 1), len(given) + 1)}
    runs = {"".join(given[start:end]): start for end in range(len(given) + 1) for start in reversed(range(end))}
    known = {name: field for field in fields for name, rank in field.ranks.items() if not rank and len(name) > 3}
    if contained := [run for run, start in runs.items() if run in known and not (start and run in _EVERYDAY)]:
        return known[max(contained, key=lambda run: (known[run].kind != "text", len(run)))]
    close = [
        (slips, name)
        for stem in stems
        for name in known
        if abs(len(stem) - len(name)) <= 2 and (stem[:1] == name[0] or (len(name) > 5 and stem[-3:] == name[-3:]))
        if (slips := _slips(stem, name)) <= 1 + (len(name) >= 10)
    ]
    return known[min(close)[1]] if close else None


def _slips(typed: str, name: str) -> int:
    """How many letters are wrong, missing, extra or out of place."""
    kept = sum(block.size for block in difflib.SequenceMatcher(None, typed, name).get_matching_blocks())
    return max(len(typed), len(name)) - kept


def _splits(given: tuple[str, ...], field: Field) -> Iterator[Meaning]:
    for end in range(len(given), 0, -1):
        rank = field.ranks.get("".join(given[:end]), field.ranks.get("".join(_essential(given[:end]))))
        # The "s" of "time between failure [s]" is a unit, and makes no plural.
        if rank is None or (field.kind == "time" and given[end - 1] == "s"):
            continue
        # A second spelling may follow the first, as in "mean time to repair (MTTR) [min]".
        for start in range(end, len(given) + 1):
            if start == end or "".join(given[end:start]).removeprefix("per") in field.ranks:
                unit = parse_unit(_essential(given[start:]), field.kind)
                if unit is not None:
                    yield Meaning(field, unit, rank)
    unit = parse_unit(_essential(given), field.kind) if field.unit_alone else None
    # "Parts per day" is more often a count than a speed.
    if (
        unit
        and unit.time
        and unit.time not in PERIODS
        and (field.unit_alone == "any" or (unit.item and "per" in given))
    ):
        yield Meaning(field, unit, len(field.ranks))


def _essential(given: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(word for word in given if word not in _FILLERS)
