"""How a key of a line is declared: as a field of its class, with all that is known about it.

The checks, the line file, the columns of a table, the names in a sweep and the live page all read these declarations.

A new key is safe by default. Every method, and every engine of the simulator, refuses a line that sets it, until the
key is listed in that method's `PLANT_KEYS`. Only a key that is `for_search` or `informative` needs no such listing.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, Literal, TypeVar

from evaluator.line.errors import Faults
from evaluator.line.formats import format_of

MODELS = ("deterministic", "continuous", "synchronous", "exponential")
#: The models in which stations may have fixed cycle times of their own.
FIXED_CYCLES = ("deterministic", "continuous")

#: "size" is a number that is whole wherever parts are. "other" is a list or a table.
Kind = Literal["number", "size", "whole", "text", "flag", "other"]
#: A "rate" is a count per time unit, and a "cost" is money per time unit.
Unit = Literal["time", "rate", "cost", "share", "space"]
Reader = Callable[[Faults, str, Any], Any]
Owner = TypeVar("Owner")


class FrozenTable(dict[str, Any]):
    """A table as the value of a key. It can be hashed, like the frozen object that holds it, so never change it."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@dataclass(frozen=True)
class Key:
    kind: Kind
    #: What it says, in a sentence for the user.
    meaning: str
    #: Its name in a line file and in a sweep, and that of its field. Both are filled in by `keys_of`.
    name: str = ""
    attribute: str = ""
    default: Any = None
    unit: Unit | None = None
    #: The range of a number. Without `least` it must be above 0.
    least: float | None = None
    most: float = 1e100
    choices: tuple[str, ...] = ()
    #: Checks a value that is more than a number, a text or a flag, and returns it frozen.
    read: Reader | None = None
    #: The models that honour it. Any other refuses a value that is not the default.
    models: tuple[str, ...] = MODELS
    #: The key whose number this one spells in another way, as `rate` does `cycle_time`.
    spells: str | None = None
    #: Whether only an optimiser reads it.
    for_search: bool = False
    #: Whether it only says something about the line, such as how sure a figure is, and changes no performance.
    informative: bool = False
    #: The format of line files that brought it. This is filled in by `keys_of`.
    format: int = 1
    #: Its column in a station table, if it has one; the other headers of that column, separated by commas; and those
    #: that mean it only if no column has a better claim, the likeliest first.
    column: str | None = None
    headers: str = ""
    loose_headers: str = ""

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "size", "whole")

    @property
    def can_vary(self) -> bool:
        """Whether a sweep, an upgrade or a decision may set it. A record of what was measured or done cannot change."""
        return self.is_number and not self.name.startswith(("measured_", "calibrated_"))

    @property
    def of_plants(self) -> bool:
        """Whether it makes a line behave in a way that the papers' models lack. A method must list such a key."""
        return self.format > 1 and not (self.for_search or self.informative)

    def checked(self, faults: Faults, value: Any) -> Any:
        """The value as it is kept. What is wrong with it goes to `faults`."""
        if value is None and self.default is None:
            return None
        if self.read:
            return self.read(faults, self.name, value)
        if self.choices:
            faults.choice(self.name, value, self.choices)
            return value
        if self.kind == "text":
            return faults.text(self.name, value)
        if self.kind == "flag":
            if not isinstance(value, bool):
                faults.refuse(self.name, value, "it must be true or false", "wrong_type")
            return value is True
        if self.kind == "whole":
            return faults.whole(self.name, value, least=int(self.least or 0), most=min(self.most, 1e15))
        number = float(faults.number(self.name, value, least=self.least, most=self.most))
        return int(number) if self.kind == "size" and number.is_integer() and number < 1e15 else number


def key(kind: Kind, meaning: str, default: Any = None, **facts: Any) -> Any:
    """A field of a dataclass that is also a key. `facts` are those of `Key`."""
    declared = Key(kind, meaning, default=default, **facts)
    return field(default=default, metadata={"key": declared})


def plant_key(kind: Kind, meaning: str, default: Any = None, **facts: Any) -> Any:
    """A key that only the deterministic model has, unless `models` says otherwise."""
    return key(kind, meaning, default, **{"models": ("deterministic",), **facts})


def no_key(**options: Any) -> Any:
    """A field of a dataclass with keys that is not one itself, such as a line's list of machines."""
    return field(metadata={"key": None}, **options)


def keys_of(owner: type) -> Mapping[str, Key]:
    """The keys that a dataclass declares, by their names in a line file."""
    return _declared(owner)


@cache
def _declared(owner: type) -> Mapping[str, Key]:
    keys = {}
    for each in fields(owner):
        if declared := each.metadata.get("key"):
            name = declared.name or each.name
            keys[name] = replace(declared, name=name, attribute=each.name, format=format_of(owner, name))
    return keys


def declares_keys(owner: type[Owner]) -> type[Owner]:
    """A class decorator for the parts of a line. It refuses a field that checks, files and methods would not see."""
    parameters = inspect.signature(owner).parameters
    for each in fields(owner):  # type: ignore[arg-type]
        if "key" not in each.metadata:
            raise TypeError(f"{owner.__name__}.{each.name} must be declared with key() or no_key().")
        if each.name not in parameters:
            raise TypeError(f"{owner.__name__}.{each.name} must also be a parameter of {owner.__name__}.__init__.")
    return owner


@cache
def _defaults(owner: type) -> Mapping[str, Any]:
    return {key.attribute: key.default for key in keys_of(owner).values()}


def checked_fields(faults: Faults, owner: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each declared field of `owner`, from the values `given` by field."""
    keys = [key for key in keys_of(owner).values() if given[key.attribute] is not key.default]
    return {**_defaults(owner), **{key.attribute: key.checked(faults, given[key.attribute]) for key in keys}}


def given_keys(item: Any) -> list[Key]:
    """The keys in which a machine, a buffer or a line differs from their defaults."""
    values = vars(item)
    return [key for key in keys_of(item.__class__).values() if values[key.attribute] != key.default]


def inner_keys(item: Any, listing: Key) -> Iterator[Key]:
    """The optional keys that are given within the entries of one of `item`'s lists, named as "planned_stops.first"."""
    entries = getattr(item, listing.attribute)
    for entry in entries if isinstance(entries, tuple) and not listing.for_search else ():
        for inner in getattr(entry, "optional_keys", ()):
            yield replace(inner, name=f"{listing.name}.{inner.name}")


def as_table(item: Any) -> dict[str, Any]:
    """The given keys as a line file has them."""
    return {key.name: _plain(getattr(item, key.attribute)) for key in given_keys(item)}


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, tuple) else value
