"""Faults in a user's input, as data; the errors that carry them; and the collector that reports them together."""

import difflib
import math
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager
from numbers import Real
from typing import Any, NamedTuple


class Entry(NamedTuple):
    """An entry in one of a line's lists, such as a machine, a buffer or an upgrade. `number` counts from 1."""

    kind: str
    name: str | None = None
    number: int | None = None

    def __str__(self) -> str:
        if self.number is None:
            return f"{self.kind} {self.name}"
        return f"{self.kind} {self.number} ({self.name})" if self.name else f"{self.kind} {self.number}"


class Place(NamedTuple):
    """Where something stands in the input. What is not known is None."""

    file: str | None = None
    sheet: str | None = None
    #: As a spreadsheet numbers it, from 1.
    row: int | None = None
    #: The position in the row, from 0.
    column: int | None = None
    key: str | None = None
    #: The name by which the user knows the row, such as that of its station.
    row_name: str | None = None
    #: What holds the key, outermost first: entries, or free labels such as "problem".
    within: tuple[Entry | str, ...] = ()

    def __str__(self) -> str:
        name = f" ({self.row_name[:60]})" if self.row_name else ""
        row = f"row {self.row}{name}" if self.row else None
        cell = ", ".join(filter(None, (self.file, self.sheet and f"sheet {self.sheet!r}", row)))
        return ": ".join(map(str, filter(None, (cell, *self.within))))

    def inside(self, outer: "Place | Entry | str") -> "Place":
        """This place, completed by what is known of the one around it."""
        if not isinstance(outer, Place):
            return self._replace(within=(outer, *self.within))
        known: dict[str, Any] = {name: value for name, value in self._asdict().items() if value is not None}
        return outer._replace(**known)._replace(within=outer.within + self.within)


_NOWHERE = Place()


class Fault(str):
    """One thing that is wrong or doubtful in the input. Errors and warnings both use it.

    Programs read its attributes. As a string it is the sentence for the terminal: "place: problem; remedy."

    Parameters
    ----------
    problem
        What is wrong, with the value, in lower case and without a full stop.
    remedy
        What the user can do about it. Without one, `problem` is the whole sentence.
    code
        The kind of fault, such as "out_of_range", "wrong_type", "unknown_name", "missing" or "conflict".
    value
        The value as it was given.
    place, key
        Where it stands. `key` is short for `Place(key=key)`. Callers further out add the rest, with `at`.

    Examples
    --------
    >>> fault = Fault("mttr is -7.5", "it must be above 0", code="out_of_range", key="mttr", value=-7.5)
    >>> print(fault.at(Place("line.csv", row=3, row_name="Mill")))
    line.csv, row 3 (Mill): mttr is -7.5; it must be above 0.
    """

    problem: str
    remedy: str
    code: str
    value: Any
    place: Place

    def __new__(
        cls,
        problem: str,
        remedy: str = "",
        *,
        code: str = "invalid",
        value: Any = None,
        place: Place = _NOWHERE,
        key: str | None = None,
    ) -> "Fault":
        sentence = f"{problem}; {remedy}{'' if remedy.endswith('?') else '.'}" if remedy else problem
        self = super().__new__(cls, f"{where}: {sentence}" if (where := str(place)) else sentence)
        self.problem, self.remedy, self.code, self.value = problem, remedy, code, value
        self.place = place if key is None else place._replace(key=key)
        return self

    @classmethod
    def of(cls, message: str) -> "Fault":
        """A fault as it is, or plain text as a fault with nothing else known about it."""
        return message if isinstance(message, Fault) else cls(str(message))

    def at(self, outer: Place | Entry | str) -> "Fault":
        """The same fault, with more known about where it stands."""
        return self.but(place=self.place.inside(outer))

    def followed_by(self, sentence: str) -> "Fault":
        """The same fault with one more sentence at its end. `sentence` has no full stop."""
        if not self.remedy:
            return self.but(problem=f"{self.problem} {sentence}.")
        return self.but(remedy=f"{self.remedy}{'' if self.remedy.endswith('?') else '.'} {sentence}")

    def but(self, **changes: Any) -> "Fault":
        """A copy with other values for some of its attributes."""
        return Fault(**vars(self) | changes)


class InputError(ValueError):
    """Bad input.

    Parameters
    ----------
    *faults
        All that is wrong, as `Fault` objects or as plain sentences.

    Attributes
    ----------
    faults
        Each is a sentence with the place, the value and the remedy. It also has these as the attributes `place`,
        `value` and `remedy`, beside a `code` for the kind of fault.

    Examples
    --------
    >>> from evaluator import Machine
    >>> try:
    ...     Machine(cycle_time=-2)
    ... except InputError as error:
    ...     print(error.faults[0].place.key, error.faults[0].value, error.faults[0].remedy, sep=" | ")
    cycle_time | -2 | it must be above 0
    """

    def __init__(self, *faults: str) -> None:
        self.faults = tuple(map(Fault.of, faults))
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class DeadlockError(InputError):
    """The line stops for good, because some machines wait for one another.

    Parameters
    ----------
    message
        The fault, as for `InputError`.
    machines
        The names of those machines. They are kept as the attribute `machines`.

    Examples
    --------
    >>> DeadlockError("Saw and Mill wait for each other; add a buffer.", ["Saw", "Mill"]).machines
    ('Saw', 'Mill')
    """

    def __init__(self, message: str, machines: Iterable[str] = ()) -> None:
        super().__init__(Fault.of(message).but(code="deadlock"))
        self.machines = tuple(machines)


class OverloadError(InputError):
    """A customer with a backlog asks for more than the line can make, so that no long-run figures exist.

    Parameters
    ----------
    message
        The fault, as for `InputError`.
    customer, load, bottleneck
        The customer's name; its demand as a share of what the line can make for it; and the station, crew or supplier
        that is in the way. They are kept as attributes.

    Examples
    --------
    >>> OverloadError("Truck asks for too much.", "Truck", 1.2, "Mill").load
    1.2
    """

    def __init__(self, message: str, customer: str = "", load: float = math.inf, bottleneck: str = "") -> None:
        super().__init__(Fault.of(message).but(code="overload"))
        self.customer, self.load, self.bottleneck = customer, load, bottleneck


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, and with control characters escaped."""
    if isinstance(value, int) and abs(value) >= 10**30:
        return "a number of more than 30 digits"
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


class _Block(AbstractContextManager[None]):
    """What `Faults.at` returns. It is entered for every machine of every line, and a generator would be too slow."""

    def __init__(self, found: list[str], place: Place | Entry | str) -> None:
        self._found, self._place, self._first = found, place, len(found)

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, InputError):
            self._found.extend(error.faults)
        for n in range(self._first, len(self._found)):
            self._found[n] = Fault.of(self._found[n]).at(self._place)
        return isinstance(error, InputError)


class Faults:
    """Checks values and collects what is wrong. A check that fails returns a harmless stand-in, so that work can go on.

    As a context manager it raises one `InputError` with everything found when the block ends.

    Attributes
    ----------
    found
        The faults so far.

    Raises
    ------
    InputError
        At the end of the `with` block, if anything was found.

    Examples
    --------
    >>> faults = Faults()
    >>> with faults.at("Mill"):
    ...     mttr = faults.number("mttr", -7.5)
    ...     faults.add("mtbf is missing", "give it beside mttr", code="missing", key="mtbf")
    >>> faults.found
    ['Mill: mttr is -7.5; it must be above 0.', 'Mill: mtbf is missing; give it beside mttr.']
    """

    def __init__(self) -> None:
        self.found: list[str] = []

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and self.found:
            raise InputError(*self.found)

    def add(self, message: str, remedy: str = "", **facts: Any) -> None:
        """Note a fault: a `Fault`, or the arguments that make one."""
        self.found.append(Fault(message, remedy, **facts) if remedy or facts else Fault.of(message))

    def refuse(self, key: str, value: Any, remedy: str, code: str = "invalid") -> None:
        """Note the usual fault: "KEY is VALUE; REMEDY."."""
        self.add(f"{key} is {shown(value)}", remedy, code=code, key=key, value=value)

    def at(self, place: Place | Entry | str) -> AbstractContextManager[None]:
        """A block that puts `place` before the faults that are added, or raised, inside it."""
        return _Block(self.found, place)

    def number(self, key: str, value: Any, *, least: float | None = None, most: float = 1e100) -> float:
        """A finite number up to `most`: at least `least`, or above 0 where that is not given."""
        code = "out_of_range"
        if isinstance(value, bool) or not isinstance(value, (float, int, Real)):
            remedy, code = "it must be a number", "wrong_type"
        elif value != value or value in (math.inf, -math.inf):
            remedy = "it must be a finite number"
        elif least is None and value < 1e-100:
            remedy = "it must be above 0" if value <= 0 else "the least supported is 1e-100"
        elif least is not None and value < least:
            remedy = f"it must be at least {least:g}"
        elif not value <= most:
            remedy = f"it must be at most {most:,.12g}"
        else:
            return float(value)
        self.refuse(key, value, remedy, code)
        return least or 1.0

    def whole(self, key: str, value: Any, *, least: int = 0, most: float = 1e15) -> int:
        """A whole number from `least` to `most`."""
        number = self.number(key, value, least=least, most=most)
        if not float(number).is_integer():
            self.refuse(key, value, "it must be a whole number", "out_of_range")
        return int(number)

    def jobs(self, value: Any) -> int:
        """A number of workers as joblib counts them."""
        if (count := self.whole("n_jobs", value, least=-1024, most=1024)) == 0:
            self.refuse("n_jobs", 0, "give a number of workers, or -1 for all cores", "out_of_range")
        return count

    def text(self, key: str, value: Any) -> str:
        """The value, if it is a string."""
        if not isinstance(value, str):
            self.refuse(key, value, "it must be text in quotes", "wrong_type")
            return ""
        return value

    def items(self, key: str, value: Any, *, most: int) -> list[Any]:
        """A list of at most `most` entries."""
        if isinstance(value, str | bytes | dict) or not isinstance(value, Collection):
            self.refuse(key, value, "it must be a list", "wrong_type")
        elif len(value) > most:
            self.add(f"{key} has {len(value):,} entries", f"the limit is {most:,}", code="too_large", key=key)
        else:
            return list(value)
        return []

    def choice(self, key: str, value: Any, known: Collection[str]) -> bool:
        """Whether `value` is one of `known`; if not, the fault suggests the nearest."""
        if isinstance(value, str) and value in known:
            return True
        spellings = {name.lower(): name for name in known}
        near = [spellings[name] for name in difflib.get_close_matches(str(value)[:100].lower(), spellings, n=1)]
        listed = ", ".join(list(known)[:20]) + (", ..." if len(known) > 20 else "")
        remedy = f"did you mean {near[0]!r}?" if near else f"use one of {listed}"
        self.add(f"unknown {key} {shown(value)}", remedy, code="unknown_name", key=key, value=value)
        return False

    def table(self, value: Any, keys: Collection[str]) -> dict[str, Any]:
        """The entries of a table that have one of `keys` and a value; any other key is a fault."""
        if not hasattr(value, "items"):
            remedy = f"it must be a table with keys such as {', '.join(list(keys)[:3])}"
            raise InputError(Fault(f"found {shown(value)}", remedy, code="wrong_type", value=value))
        return {key: item for key, item in value.items() if self.choice("key", key, keys) and item is not None}
