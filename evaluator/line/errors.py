"""The errors a user can cause, and the collector that reports all of an input's faults together."""

import difflib
import math
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Bad input. Each of `faults` gives a place, a value and a remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class DeadlockError(InputError):
    """The line stops for good, because `machines` wait for one another."""

    def __init__(self, message: str, machines: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.machines = tuple(machines)


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, and with control characters escaped."""
    if isinstance(value, int) and abs(value) >= 10**30:
        return "a number of more than 30 digits"
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


class _Place(AbstractContextManager[None]):
    """It is entered for every machine and buffer of every line, for which a generator would be too slow."""

    def __init__(self, found: list[str], place: str) -> None:
        self._found, self._place, self._first = found, place, len(found)

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, InputError):
            self._found.extend(error.faults)
        for n in range(self._first, len(self._found)):
            self._found[n] = f"{self._place}: {self._found[n]}"
        return isinstance(error, InputError)


class Faults:
    """Checks values and collects what is wrong. A check that fails returns a harmless stand-in, so that work can go on.

    As a context manager it raises one `InputError` with everything found when the block ends.
    """

    def __init__(self) -> None:
        self.found: list[str] = []

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and self.found:
            raise InputError(*self.found)

    def add(self, message: str) -> None:
        self.found.append(message)

    def at(self, place: str) -> AbstractContextManager[None]:
        """A block that puts `place` before the faults that are added, or raised, inside it."""
        return _Place(self.found, place)

    def number(self, key: str, value: Any, *, least: float | None = None, most: float = 1e100) -> float:
        """A finite number up to `most`: at least `least`, or above 0 where that is not given."""
        if isinstance(value, bool) or not isinstance(value, (float, int, Real)):
            remedy = "it must be a number"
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
        self.add(f"{key} is {shown(value)}; {remedy}.")
        return least or 1.0

    def whole(self, key: str, value: Any, *, least: int = 0, most: float = 1e15) -> int:
        number = self.number(key, value, least=least, most=most)
        if not float(number).is_integer():
            self.add(f"{key} is {shown(value)}; it must be a whole number.")
        return int(number)

    def jobs(self, value: Any) -> int:
        """A number of workers as joblib counts them."""
        if (count := self.whole("n_jobs", value, least=-1024, most=1024)) == 0:
            self.add("n_jobs is 0; give a number of workers, or -1 for all cores.")
        return count

    def text(self, key: str, value: Any) -> str:
        if not isinstance(value, str):
            self.add(f"{key} is {shown(value)}; it must be text in quotes.")
            return ""
        return value

    def items(self, key: str, value: Any, *, most: int) -> list[Any]:
        """A list of at most `most` entries."""
        if isinstance(value, str | bytes | dict) or not isinstance(value, Collection):
            self.add(f"{key} is {shown(value)}; it must be a list.")
        elif len(value) > most:
            self.add(f"{key} has {len(value):,} entries; the limit is {most:,}.")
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
        self.add(
            f"unknown {key} {shown(value)}; " + (f"did you mean {near[0]!r}?" if near else f"use one of {listed}.")
        )
        return False

    def table(self, value: Any, keys: Collection[str]) -> dict[str, Any]:
        """The entries of a table that have one of `keys` and a value; any other key is a fault."""
        if not hasattr(value, "items"):
            raise InputError(f"found {shown(value)}; it must be a table with keys such as {', '.join(list(keys)[:3])}.")
        return {key: item for key, item in value.items() if self.choice("key", key, keys) and item is not None}
