"""What each model allows: a field that a model cannot honour is refused, never ignored."""

import math
from collections import Counter

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.errors import Entry, Fault, Faults
from evaluator.line.keys import given_keys
from evaluator.line.pallets import pallet_loops
from evaluator.line.structure import Structure


def check_names(line: Structure) -> None:
    with Faults() as faults:
        for kind, items in (("machines", line.machines), ("buffers", line.buffers)):
            for name, count in Counter(item.name for item in items).items():
                if count > 1:
                    faults.add(f"{count} {kind} are named {name!r}", "give each its own name", code="conflict")


def check_keys(line: Structure) -> None:
    if all(line.model in key.models for key in line.given):
        return
    with Faults() as faults:
        _check_keys(line, line.model, faults)
        for kind, items in (("machine", line.machines), ("buffer", line.buffers)):
            for item in items:
                with faults.at(Entry(kind, item.name)):
                    _check_keys(item, line.model, faults)


def check_model(line: Structure) -> None:
    with Faults() as faults:
        if line.model != "exponential" and line.blocking != (
            "after_service" if line.model == "deterministic" else None
        ):
            faults.add(
                f"blocking is {line.blocking!r}, but only the exponential model has that choice",
                "remove it",
                code="unsupported",
            )
        if line.failure_clock == "calendar" and line.model not in ("deterministic", "continuous"):
            faults.add(
                f"failure_clock is 'calendar', which the {line.model} model lacks",
                "use the deterministic model",
                code="unsupported",
            )
        if line.model == "synchronous":
            _check_synchronous(line, faults)
        _check_sizes(line, faults)
        if line.tracks:
            _check_pallets(line, faults)


def _check_keys(item: object, model: str, faults: Faults) -> None:
    for key in given_keys(item):
        if model not in key.models:
            value = getattr(item, key.attribute)
            said = f"{value:g}" if type(value) in (int, float) else "given"
            faults.add(
                f"{key.name} is {said}, which the {model} model lacks",
                f"remove it, or use the {' or '.join(key.models)} model",
                code="unsupported",
                key=key.name,
                value=value,
            )


def _check_synchronous(line: Structure, faults: Faults) -> None:
    cycle = line.machines[0].cycle_time
    for machine in line.machines:
        with faults.at(Entry("machine", machine.name)):
            if not math.isclose(machine.cycle_time, cycle):
                faults.add(
                    f"cycle_time is {machine.cycle_time:g}, but the synchronous model has one common cycle ({cycle:g})",
                    "make them equal, or use the deterministic model",
                )
                continue
            if machine.mtbf is not None and machine.mtbf <= cycle:
                faults.add(
                    f"p, the chance of failing in a cycle, is {cycle / machine.mtbf:g}",
                    "it must be below 1",
                    code="out_of_range",
                )
            for mode in machine.failures:
                if mode.mttr < cycle * (1 - 1e-12):
                    faults.add(
                        f"r, the chance of repair in a cycle, is {cycle / mode.mttr:g} (mttr {mode.mttr:g})",
                        "it must be at most 1, since a repair takes at least one cycle",
                        code="out_of_range",
                    )


def size_remedy(line: Structure, b: int) -> str:
    """Why buffer `b` has the least size that it has."""
    least, (up, down) = line.least_capacities[b], (line.nodes[i] for i in line.links[b])
    if down.assembly and least == line.buffers[b].quantity * down.batch:
        return f"it must be at least {least}, the quantity that {down.name} takes from it at once."
    if line.links[b][0] >= len(line.machines) and least == 1:
        return f"it must be at least 1, since {up.name} takes away again what does not fit."
    if line.buffers[b].is_conveyor and least == 1:
        return "it must be at least 1, since a part fills a place of a conveyor while it travels."
    if up.batch == down.batch == 1:
        return f"it must be at least {least} in this model, where a capacity is {line.capacity_counts}."
    return (
        f"it must be at least {least}, or the batch of {up.batch} from {up.name} and the batch of {down.batch} "
        f"into {down.name} do not fit and the line would deadlock."
    )


def population_fault(line: Structure, total_capacity: float) -> str | None:
    room = total_capacity + line.places_on_machines
    if line.population is None or line.population < room:
        return None
    return Fault(
        f"population is {line.population}, which does not fit: the loop has room for {room:g} and needs a free place "
        "to move",
        "lower the population or enlarge the buffers",
        code="conflict",
        key="population",
        value=line.population,
    )


def pallet_fault(line: Structure, design: Floats) -> str | None:
    """Why the pallets of a return track do not fit into their loop with these capacities."""
    for loop in pallet_loops(line):
        track = line.buffers[loop.track]
        if (track.pallets or 0) >= loop.room(design):
            return Fault(
                f"pallets is {track.pallets}, which do not fit: their loop has room for {loop.room(design):g} and "
                "needs a free place to move",
                "lower the pallets or enlarge the buffers",
                code="conflict",
                key="pallets",
                value=track.pallets,
            ).at(Entry("buffer", track.name))
    return None


def _check_pallets(line: Structure, faults: Faults) -> None:
    for loop in pallet_loops(line):
        track = line.buffers[loop.track]
        needed, machine = max(zip(loop.per_part * [m.batch for m in line.nodes], (m.name for m in line.nodes)))
        if (track.pallets or 0) < needed:
            with faults.at(Entry("buffer", track.name)):
                remedy = f"it must be at least {needed:g}, which {machine} needs for one cycle"
                faults.refuse("pallets", track.pallets, remedy, "too_small")
    if line.capacities is not None and (fault := pallet_fault(line, np.array(line.capacities, dtype=float))):
        faults.add(fault)


def _check_sizes(line: Structure, faults: Faults) -> None:
    for b, (buffer, least) in enumerate(zip(line.buffers, line.least_capacities)):
        with faults.at(Entry("buffer", buffer.name)):
            largest_size = max(buffer.sizes) if buffer.sizes else None
            for key, size in (
                ("capacity", buffer.capacity),
                ("max", buffer.max),
                ("the largest of sizes", largest_size),
            ):
                if size is not None and size < least:
                    remedy = size_remedy(line, b).removesuffix(".")
                    faults.add(f"{key} is {size:g}", remedy, code="too_small", key=key, value=size)
            if isinstance(buffer.capacity, float) and line.model != "continuous":
                faults.add(
                    f"capacity is {buffer.capacity:g}", "it must be a whole number, except in the continuous model"
                )
    if line.population is None:
        return
    if line.capacities is not None and (fault := population_fault(line, sum(line.capacities))):
        faults.add(fault)
    largest = max(line.machines, key=lambda machine: machine.batch)
    if line.population < largest.batch:
        faults.add(
            f"population is {line.population}",
            f"it must be at least {largest.batch}, the batch of {largest.name}",
            code="out_of_range",
        )
