"""Entries of a line's smaller lists and tables: planned stops, products, changeovers, crews, upgrades, decisions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from evaluator.line.errors import Entry, Faults, shown
from evaluator.line.keys import (
    FrozenTable,
    Key,
    Reader,
    as_table,
    checked_fields,
    declares_keys,
    given_keys,
    key,
    keys_of,
)
from evaluator.line.limits import (
    MAX_CREW_SIZE,
    MAX_CREWS,
    MAX_ENTRIES_OF_A_DECISION,
    MAX_LOT,
    MAX_PRODUCTS,
    MAX_SETTINGS_OF_AN_UPGRADE,
)

Value = TypeVar("Value")


class ListEntry:
    """A table in a list. Its first `_REQUIRED` keys must be given."""

    _REQUIRED = 2

    def __post_init__(self) -> None:
        with Faults() as faults:
            self.__dict__.update(checked_fields(faults, self.__class__, vars(self)))
            for name, declared in list(keys_of(self.__class__).items())[: self._REQUIRED]:
                if getattr(self, name) is None:
                    remedy = f"give it. {declared.meaning.removesuffix('.')}"
                    faults.add(f"{name} is missing", remedy, code="missing", key=name)

    @cached_property
    def optional_keys(self) -> tuple[Key, ...]:
        """The keys that it gives beyond the required ones."""
        return tuple(given_keys(self)[self._REQUIRED :])

    def to_dict(self) -> dict[str, Any]:
        return as_table(self)


def list_of(entry: type[ListEntry], noun: str, most: int) -> Reader:
    def read(faults: Faults, name: str, value: Any) -> tuple[Any, ...]:
        entries = []
        for number, item in enumerate(faults.items(name, value, most=most), 1):
            with faults.at(place_of(noun, number, item)):
                entries.append(item if isinstance(item, entry) else entry(**faults.table(item, keys_of(entry))))
        return tuple(entries)

    return read


def place_of(noun: str, number: int, item: Any) -> Entry:
    name = item.get("name", item.get("vary")) if isinstance(item, Mapping) else None
    return Entry(noun, name if isinstance(name, str) else None, number)


def _named(
    faults: Faults, name: str, value: Any, read: Callable[[str, Any], Value], example: str, most: int
) -> Mapping[str, Value]:
    """A table whose keys are the user's own names."""
    if not isinstance(value, Mapping):
        faults.refuse(name, value, f"it must be a table such as {example}", "wrong_type")
    elif len(value) > most:
        faults.add(f"{name} has {len(value):,} entries", f"the limit is {most:,}", code="too_large")
    else:
        return FrozenTable({faults.text(f"a key of {name}", k): read(f"{name}.{k}", x) for k, x in value.items()})
    return FrozenTable()


def read_cycle_times(faults: Faults, name: str, value: Any) -> Mapping[str, float]:
    return _named(faults, name, value, faults.number, "{ B = 61 }", MAX_PRODUCTS)


def read_changeover(faults: Faults, name: str, value: Any) -> float | Mapping[str, Mapping[str, float]]:
    def duration(place: str, given: Any) -> float:
        return faults.number(place, given, least=0)

    def by_new_product(place: str, given: Any) -> Mapping[str, float]:
        return _named(faults, place, given, duration, "{ B = 600 }", MAX_PRODUCTS)

    if not isinstance(value, Mapping):
        return duration(name, value)
    table = _named(faults, name, value, by_new_product, "{ A = { B = 600 } }", MAX_PRODUCTS)
    return FrozenTable({old: row for old, row in table.items() if row}) or 0.0


def read_crews(faults: Faults, name: str, value: Any) -> Mapping[str, int]:
    def size(place: str, given: Any) -> int:
        return faults.whole(place, given, least=1, most=MAX_CREW_SIZE)

    return _named(faults, name, value, size, "{ Mechanics = 1 }", MAX_CREWS)


def _read_settings(faults: Faults, name: str, value: Any) -> Mapping[str, float]:
    def number(place: str, given: Any) -> float:
        return faults.number(place, given, least=0)

    return _named(faults, name, _dotted(value), number, '{ "Mill.count" = 2 }', MAX_SETTINGS_OF_AN_UPGRADE)


def _dotted(value: Any, depth: int = 4) -> Any:
    """Without its quotes, Mill.count = 2 is a table within a table in TOML. It means the same."""
    if not isinstance(value, Mapping) or not depth:
        return value
    flat = {}
    for name, item in value.items():
        inner = _dotted(item, depth - 1)
        flat.update({f"{name}.{k}": x for k, x in inner.items()} if isinstance(inner, Mapping) else {name: inner})
    return flat


def _read_numbers(faults: Faults, name: str, value: Any) -> tuple[float, ...]:
    listed = faults.items(name, value, most=MAX_ENTRIES_OF_A_DECISION)
    numbers = [float(faults.number(f"entry {n} of {name}", each, least=0)) for n, each in enumerate(listed, 1)]
    return tuple(int(number) if number.is_integer() and number < 1e15 else number for number in numbers)


@declares_keys
@dataclass(frozen=True)
class PlannedStop(ListEntry):
    """A tool change or a cleaning."""

    every: int = key("whole", "The cycles between two planned stops.", least=1, most=1e9)
    duration: float = key("number", "How long a planned stop takes.", unit="time", least=0)
    first: int | None = key("whole", "The cycles before the first planned stop; `every` if blank.", least=0, most=1e9)


@declares_keys
@dataclass(frozen=True)
class Product(ListEntry):
    name: str = key("text", "The product's name.")
    lot: int = key("whole", "How many parts of the product are made in a row.", least=1, most=MAX_LOT)


@declares_keys
@dataclass(frozen=True)
class Upgrade(ListEntry):
    """An upgrade option: for its cost, some of the line's numbers change."""

    _REQUIRED = 3

    name: str = key("text", "The upgrade's name.")
    cost: float = key("number", "What the upgrade costs, once.", least=0)
    set: Mapping[str, float] = key("other", "The numbers that it changes, named as in a sweep.", read=_read_settings)
    group: str | None = key("text", "At most one upgrade of a group is bought.")


@declares_keys
@dataclass(frozen=True)
class Decision(ListEntry):
    """A number of the line that is left to the optimiser, which chooses exactly one of its entries."""

    _REQUIRED = 1

    vary: str = key("text", "The number to choose, named as in a sweep, such as Mill.cycle_time.")
    values: tuple[float, ...] = key("other", "The values to choose from.", (), read=_read_numbers)
    factors: tuple[float, ...] = key("other", "The multiples of today's value to choose from.", (), read=_read_numbers)
    costs: tuple[float, ...] = key("other", "What each entry costs, once.", (), read=_read_numbers)

    def __post_init__(self) -> None:
        super().__post_init__()
        kind = "factors" if self.factors else "values"
        with Faults() as faults:
            if self.values and self.factors:
                faults.add("it has both values and factors", "keep one of the two lists", code="conflict")
            elif not self.entries:
                faults.add(
                    "it has nothing to choose from", "give values = [2, 3, 4] or factors = [0.5, 1, 2]", code="missing"
                )
            elif self.costs and len(self.costs) != len(self.entries):
                faults.add(
                    f"costs has {len(self.costs)} entries and {kind} has {len(self.entries)}",
                    f"give one cost for each of the {kind}, 0 where it is free",
                )
            for entry in sorted({entry for entry in self.entries if self.entries.count(entry) > 1}):
                faults.add(f"{kind} has {shown(entry)} more than once", "list it only once", code="conflict")

    @property
    def entries(self) -> tuple[float, ...]:
        """Its values, or its factors."""
        return self.values or self.factors

    def cost_of(self, entry: float) -> float:
        return self.costs[self.entries.index(entry)] if self.costs else 0
