"""Where the pallets of each return track go, and that no route loses or makes any.

A part in buffer b rides on w[b] pallets of a track. What a machine takes in it must pass on: the inputs of a merge
carry alike, as do the outputs of a split; those of an assembly and of a disassembly add up; and a part that leaves the
line carries none. The track's target adds one and its source takes one off. The pallets are conserved if these
equations have a solution that is nowhere negative.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.errors import Entry, Fault, InputError
from evaluator.line.structure import Structure

_ROUNDING = 1e-7


class PalletLoop(NamedTuple):
    """`track` is the position of the buffer that returns the pallets."""

    track: int
    #: The pallets in one place of each buffer, and under one part on each machine. The two branches between a
    #: disassembly and an assembly each carry a share of the pallet.
    per_place: Floats
    per_part: Floats
    #: How many pallets all machines together can hold.
    on_machines: float

    def room(self, designs: Floats) -> Floats:
        """The loop stands still with this many pallets. With branches or rework it may do so with fewer."""
        return designs @ self.per_place + self.on_machines


@lru_cache(maxsize=64)
def pallet_loops(line: Structure) -> tuple[PalletLoop, ...]:
    """A loop for each buffer with `pallets`. Raises `InputError` if a route would lose or make pallets."""
    if not line.tracks:
        return ()
    equations, sums, machine_of_row = _equations(line)
    solutions = np.linalg.lstsq(equations, sums)[0]
    places = np.array([machine.batch * machine.count for machine in line.nodes])
    loops = []
    for track, carried, wanted in zip(line.tracks, solutions.T, sums.T):
        if carried.min() < -_ROUNDING:
            from scipy.optimize import nnls

            carried = nnls(equations, wanted)[0]
        missed = abs(equations @ carried - wanted)
        if missed.max() > _ROUNDING:
            raise _not_conserved(line, track, {machine_of_row[row] for row in np.flatnonzero(missed > _ROUNDING)})
        per_place, per_part = np.split(carried.round(6) + 0.0, [len(line.buffers)])
        per_place[track] = 1
        loops.append(PalletLoop(track, per_place, per_part, float(per_part @ places)))
    return tuple(loops)


def _equations(line: Structure) -> tuple[Floats, Floats, list[int]]:
    """The unknowns are the pallets under a part in each buffer and then on each machine. A right side a track."""
    buffers = len(line.buffers)
    rows, sums, machine_of_row = [], [], []
    for i, (machine, inputs, outputs) in enumerate(zip(line.nodes, line.inputs, line.outputs)):
        taken = [inputs] if machine.assembly or not inputs else [(b,) for b in inputs]
        given: list[tuple[int, ...]] = [outputs] if machine.disassembly or not outputs else [(b,) for b in outputs]
        if machine.scrap_rate:
            given.append(())
        for end, groups in ((1, taken), (0, given)):
            for group in groups:
                row = np.zeros(buffers + len(line.nodes))
                row[buffers + i] = 1
                row[list(group)] = [-line.buffers[b].quantity if end else -1 for b in group]
                rows.append(row)
                sums.append([float(line.links[track][end] == i) for track in line.tracks])
                machine_of_row.append(i)
    return np.array(rows), np.array(sums), machine_of_row


def _not_conserved(line: Structure, track: int, involved: set[int]) -> InputError:
    source, target = line.links[track]
    causes = [_cause(line, i) for i in sorted(involved - {source})]
    found = "; ".join([cause for cause in causes if cause][:3]) or "the parts do not flow from the one to the other"
    fault = Fault(
        f"a route would lose or make pallets between {line.nodes[target].name}, which takes them, and "
        f"{line.nodes[source].name}, which hands them back ({found})",
        "let every part that takes a pallet, and no other, reach the station that hands it back, or shorten the "
        "pallets' stretch",
        code="conflict",
        key="pallets",
    )
    return InputError(fault.at(Entry("buffer", line.buffers[track].name)))


def _cause(line: Structure, i: int) -> str | None:
    machine = line.nodes[i]
    if machine.scrap_rate:
        return f"{machine.name} has scrap_rate {machine.scrap_rate:g}"
    if len(line.outputs[i]) > 1:
        return f"routes part at {machine.name}"
    if len(line.inputs[i]) > 1 or machine.assembly:
        return f"parts come together at {machine.name}"
    return None
