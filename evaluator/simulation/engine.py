"""What the engines have in common: records, and the totals that they report."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from evaluator.kernels.arrays import Floats
from evaluator.line.deadlock import Waits

#: A structured array, and one of its elements. Kernels get records, since each separate array slows a call down.
Records = NDArray[Any]
Record = Any
#: The end of a linked list.
NONE = 2**32 - 1
#: A number as an index, within a kernel. A type checker cannot know that the result serves as an int.
index: Any = np.uint32


def record_type(
    floats: str = "",
    ints: str = "",
    indices: str = "",
    base: np.dtype[Any] | tuple[np.dtype[Any], ...] = (),
    **nested: np.dtype[Any],
) -> np.dtype[Any]:
    """A record with the fields of `base`, and those named in the strings and in `nested`.

    Indices are unsigned, which spares a test at each use.
    """
    fields = [(name, kind) for names, kind in ((floats, "f8"), (ints, "i8"), (indices, "u4")) for name in names.split()]
    inherited = [
        (name, own[name]) for own in (base if isinstance(base, tuple) else (base,)) for name in own.names or ()
    ]
    # With the inherited fields first, Numba would treat this as a subtype, and warn that that is experimental.
    return np.dtype([*fields, *inherited, *nested.items()], align=True)


def widened(records: Records, kind: np.dtype[Any]) -> Records:
    """A copy of `records` with the further fields of `kind`, all 0."""
    wider = np.zeros(len(records), kind)
    wider[list(records.dtype.names or ())] = records
    return wider


def replicated(records: Records, copies: int) -> Records:
    """A row of `records` for each replication. Copying bytes is far quicker than copying field by field."""
    return np.frombuffer(bytearray(records.tobytes() * copies), records.dtype).reshape(copies, len(records))


def starts(sizes: Any) -> Any:
    """Where each of some stretches begins, if they lie one after the other."""
    return np.cumsum(sizes) - sizes


class Tally(NamedTuple):
    """Totals since the start, by mark and replication. Levels and parts held on machines are integrals over time."""

    time: Floats
    good: Floats
    held: Floats
    # By buffer.
    levels: Floats
    flows: Floats
    # By station, summed over its machines. Only lines with products measure `working` and `setup`, and only those
    # with a scarce crew the waits.
    starved: Floats
    blocked: Floats
    working: Floats
    setup: Floats
    awaiting_crew: Floats
    awaiting_setup_crew: Floats
    awaiting_operator: Floats
    # By customer: the parts that were asked for and that were missing; all calls, those not filled in full and those
    # that found the buffer full; and the integral of the parts owed.
    asked: Floats
    missed: Floats
    calls: Floats
    late: Floats
    caught_up: Floats
    owed: Floats
    #: The good parts of each product.
    products: Floats
    #: How often the critical path crossed each buffer backwards, and then each forwards; only where it is traced.
    crossings: Floats
    #: The control variates: totals whose expectation is 0.
    controls: Floats
    #: The histograms of each customer's shortfall, end to end; only where they were asked for.
    shortfalls: Floats

    @staticmethod
    def of(time: Floats, **totals: Floats) -> "Tally":
        """What is not given has no columns."""
        nothing = np.zeros((*time.shape, 0))
        return Tally(time, *(totals.get(name, nothing) for name in Tally._fields[1:]))


class Engine(Protocol):
    """Some replications of one design, which can be resumed."""

    @property
    def state(self) -> tuple[Records, ...]:
        """The arrays from which its totals follow."""

    def advance(self, parts: int) -> bool:
        """Run until `parts` have left the line since the start. False if a replication stopped short of that."""

    def tally(self, *states: Records) -> Tally:
        """From copies of each array of `state`, stacked along a first axis."""

    def waits(self) -> Waits: ...
