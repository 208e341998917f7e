"""What the engines have in common: the line as records, and the totals that they report."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from evaluator.kernels.arrays import Floats
from evaluator.line.deadlock import Waits
from evaluator.line.description import Line
from evaluator.line.packing import pack

#: A structured array, and one of its elements. Kernels get records, since each separate array slows a call down.
Records = NDArray[Any]
Record = Any
#: The end of a linked list.
NONE = 2**32 - 1


def record_type(
    floats: str = "", ints: str = "", indices: str = "", base: np.dtype[Any] | None = None
) -> np.dtype[Any]:
    """A record with the fields of `base`, and those named. Indices are unsigned, which spares a test at each use."""
    fields = [(name, kind) for names, kind in ((floats, "f8"), (ints, "i8"), (indices, "u4")) for name in names.split()]
    inherited = [(name, base[name]) for name in base.names or ()] if base else []
    # With the inherited fields first, Numba would treat this as a subtype, and warn that that is experimental.
    return np.dtype([*fields, *inherited], align=True)


# `hazard` is the rate of failures of any mode. Parts leave the line, or end a lap, at a station that `is_exit`.
STATION = record_type(
    "cycle cycle_cv repair_cv hazard",
    "batch machines first_mode end_mode is_exit is_good synchronous calendar draws_routes",
    "first_input first_output",
)
# Each station's inputs form a linked list in order of priority, and so do its outputs.
BUFFER = record_type("capacity share content area passed", indices="source target next_input next_output")
# A repair takes `repair_time` times a random factor, and `mean` in the end. Each replication counts the mode's
# `strikes`, and its `downtime`.
MODE = record_type("chance repair_time mean rate strikes downtime", indices="station")


class Layout(NamedTuple):
    """A line with one design, in the time unit of `pack`."""

    stations: Records
    buffers: Records
    modes: Records
    #: Whether a machine needs room for its parts before it starts, as it also does in the synchronous model.
    before_service: bool


def lay_out(line: Line, design: Floats, opening: Floats) -> Layout:
    """`opening` is what each buffer holds at the start; anything above its capacity waits on the machine before it."""
    packed, synchronous = pack(line), line.model == "synchronous"
    stations, modes = np.zeros(len(line.machines), STATION), np.zeros(len(packed.repair_rate), MODE)
    owner = packed.owner
    # With no modes at all this would be integers, whose zero has no sign: a lifetime would come out as minus infinity.
    hazard = np.bincount(owner, packed.failure_rate, len(stations)).astype(float)
    modes["chance"] = packed.failure_rate / hazard[owner]
    with np.errstate(divide="ignore"):
        # A geometric number of cycles is an exponential time, rounded up.
        modes["repair_time"] = -1 / np.log1p(-packed.repair_rate) if synchronous else 1 / packed.repair_rate
    stations["hazard"] = -np.log1p(-hazard) if synchronous else hazard
    modes["mean"], modes["rate"], modes["station"] = (
        1 / packed.repair_rate,
        modes["chance"] * stations["hazard"][owner],
        owner,
    )
    stations["cycle"], stations["repair_cv"] = packed.cycle, packed.repair_cv
    stations["cycle_cv"] = 1 if line.model == "exponential" else packed.cycle_cv
    stations["batch"], stations["machines"] = packed.batch, packed.parallel
    stations["first_mode"], stations["end_mode"] = packed.first_mode[:-1], packed.first_mode[1:]
    stations["synchronous"], stations["calendar"] = synchronous, line.failure_clock == "calendar"
    stations["is_good"] = packed.good_exit
    stations["is_exit"] = np.bincount(packed.source, minlength=len(stations)) == 0
    stations["draws_routes"] = np.bincount(packed.source, minlength=len(stations)) > 1
    if line.shape == "loop":
        stations["is_exit"][-1] = stations["is_good"][-1] = True

    buffers = np.zeros(len(design), BUFFER)
    buffers["capacity"], buffers["content"], buffers["share"] = design, opening, packed.share
    buffers["source"], buffers["target"] = packed.source, packed.target
    stations["first_input"] = stations["first_output"] = NONE
    for end, link in ((packed.target, "input"), (packed.source, "output")):
        first, following = stations[f"first_{link}"], buffers[f"next_{link}"]
        for b in packed.by_priority[::-1]:
            following[b], first[end[b]] = first[end[b]], b
    return Layout(stations, buffers, modes, synchronous or line.blocking == "before_service")


def replicated(records: Records, kind: np.dtype[Any], copies: int) -> Records:
    """A row of `records` for each replication, widened to `kind` with zeros."""
    rows = np.zeros((copies, len(records)), kind)
    rows[list(records.dtype.names or ())] = records
    return rows


class Tally(NamedTuple):
    """Totals since the start, by mark and replication. Levels and parts held on machines are integrals over time."""

    time: Floats
    good: Floats
    held: Floats
    levels: Floats
    flows: Floats
    starved: Floats
    blocked: Floats
    #: Totals whose expectation is 0.
    luck: Floats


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
