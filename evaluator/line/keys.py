"""How a key of a line is declared: as a field of its class, with all that is known about it.

The checks, the line file, the columns of a table, the names in a sweep and the live page all read these declarations.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, Literal

from evaluator.line.errors import Faults

MODELS = ("deterministic", "continuous", "synchronous", "exponential")
#: The models in which stations may have fixed cycle times of their own.
FIXED_CYCLES = ("deterministic", "continuous")

#: "size" is a number that is whole wherever parts are. "other" is a list or a table.
Kind = Literal["number", "size", "whole", "text", "flag", "other"]
#: A "rate" is a count per time unit, and a "cost" is money per time unit.
Unit = Literal["time", "rate", "cost", "share", "space"]
Reader = Callable[[Faults, str, Any], Any]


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
    #: The format of line files that brought it.
    format: int = 1
    #: Whether it makes a line behave as only a plant does. A method covers such a key only if it says so.
    of_plants: bool = False
    #: Its column in a station table, if it has one; the other headers of that column, separated by commas; and those
    #: that mean it only if no column has a better claim, the likeliest first.
    column: str | None = None
    headers: str = ""
    loose_headers: str = ""

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "size", "whole")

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
    """A key for what a real line has beyond the papers' models."""
    return key(kind, meaning, default, **{"format": 2, "of_plants": True, "models": ("deterministic",), **facts})


def keys_of(owner: type) -> Mapping[str, Key]:
    """The keys that a dataclass declares, by their names in a line file."""
    return _declared(owner)


@cache
def _declared(owner: type) -> Mapping[str, Key]:
    declared = [(each.name, each.metadata["key"]) for each in fields(owner) if "key" in each.metadata]
    keys = [replace(key, name=key.name or name, attribute=name) for name, key in declared]
    return {key.name: key for key in keys}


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


def as_table(item: Any) -> dict[str, Any]:
    """The given keys as a line file has them."""
    return {key.name: _plain(getattr(item, key.attribute)) for key in given_keys(item)}


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, tuple) else value
