"""Checks a batch of capacity vectors against its line."""

import numpy as np
from numpy.typing import ArrayLike

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import Fault, InputError
from evaluator.line.gridlock import gridlock
from evaluator.line.limits import MAX_CAPACITY
from evaluator.line.pallets import pallet_loops
from evaluator.line.rules import pallet_fault, population_fault, size_remedy


def own_design(line: Line) -> Floats:
    """The line's capacities as a batch of one design."""
    if line.capacities is None:
        names = ", ".join(buffer.name for buffer in line.buffers if buffer.capacity is None)
        remedy = "give each buffer one, or let optimize choose them"
        raise InputError(Fault(f"no capacity is given for {names}", remedy, code="no_capacity"))
    design = np.array([line.capacities], dtype=float)
    if error := gridlock(line, design[0]):
        raise error
    return design


def checked_designs(line: Line, capacities: ArrayLike) -> Floats:
    """`capacities` as a contiguous array with a row a design and a column a buffer."""
    count = len(line.buffers)
    try:
        given = np.asarray(capacities)
        designs = np.ascontiguousarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"capacities must be numbers, a row a design and {count} in each row.") from None
    if designs.shape == (0,):
        designs = designs.reshape(0, count)
    if designs.ndim != 2 or designs.shape[1] != count:
        raise InputError(
            Fault(f"capacities has the shape {designs.shape}", f"give a row a design and {count} in each row")
        )
    valid = (designs >= np.array(line.least_capacities)) & (designs <= MAX_CAPACITY)
    if line.model != "continuous" and given.dtype.kind not in "iu":
        valid &= designs == np.floor(designs)
    if not valid.all():
        row, b = np.argwhere(~valid)[0]
        size = designs[row, b]
        kind = "number" if line.model == "continuous" else "whole number"
        small = size < line.least_capacities[b]
        remedy = size_remedy(line, b) if small else f"it must be a {kind} up to {MAX_CAPACITY:,}."
        raise InputError(f"capacities[{row}], buffer {line.buffers[b].name}: capacity is {size:g}; {remedy}")
    if line.population is not None and len(designs):
        totals = designs.sum(axis=1)
        if fault := population_fault(line, totals.min()):
            raise InputError(f"capacities[{totals.argmin()}]: {fault}")
    for loop in pallet_loops(line) if len(designs) else ():
        tightest = loop.room(designs).argmin()
        if fault := pallet_fault(line, designs[tightest]):
            raise InputError(f"capacities[{tightest}]: {fault}")
    return designs
