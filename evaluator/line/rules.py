"""What each model allows: a field that a model cannot honour is refused, never ignored."""

import math
from collections import Counter

from evaluator.line.errors import Faults
from evaluator.line.keys import given_keys
from evaluator.line.structure import Structure


def check_names(line: Structure) -> None:
    with Faults() as faults:
        for kind, items in (("machines", line.machines), ("buffers", line.buffers)):
            for name, count in Counter(item.name for item in items).items():
                if count > 1:
                    faults.add(f"{count} {kind} are named {name!r}; give each its own name.")


def check_model(line: Structure) -> None:
    with Faults() as faults:
        if line.model != "exponential" and line.blocking != (
            "after_service" if line.model == "deterministic" else None
        ):
            faults.add(f"blocking is {line.blocking!r}, but only the exponential model has that choice; remove it.")
        if line.failure_clock == "calendar" and line.model not in ("deterministic", "continuous"):
            faults.add(f"failure_clock is 'calendar', which the {line.model} model lacks; use the deterministic model.")
        for machine in line.machines:
            with faults.at(f"machine {machine.name}"):
                _check_keys(machine, line.model, faults)
        if line.model == "synchronous":
            _check_synchronous(line, faults)
        _check_sizes(line, faults)


def _check_keys(item: object, model: str, faults: Faults) -> None:
    for key in given_keys(item):
        if model not in key.models:
            value = f" is {getattr(item, key.attribute):g}" if key.is_number else " is given"
            faults.add(
                f"{key.name}{value}, which the {model} model lacks; "
                f"remove it, or use the {' or '.join(key.models)} model."
            )


def _check_synchronous(line: Structure, faults: Faults) -> None:
    cycle = line.machines[0].cycle_time
    for machine in line.machines:
        with faults.at(f"machine {machine.name}"):
            if not math.isclose(machine.cycle_time, cycle):
                faults.add(
                    f"cycle_time is {machine.cycle_time:g}, but the synchronous model has one common cycle "
                    f"({cycle:g}); make them equal, or use the deterministic model."
                )
                continue
            if machine.mtbf is not None and machine.mtbf <= cycle:
                faults.add(f"p, the chance of failing in a cycle, is {cycle / machine.mtbf:g}; it must be below 1.")
            for mode in machine.failures:
                if mode.mttr < cycle * (1 - 1e-12):
                    faults.add(
                        f"r, the chance of repair in a cycle, is {cycle / mode.mttr:g} (mttr {mode.mttr:g}); "
                        "it must be at most 1, since a repair takes at least one cycle."
                    )


def size_remedy(line: Structure, b: int) -> str:
    """Why buffer `b` has the least size that it has."""
    least, (up, down) = line.least_capacities[b], (line.machines[i] for i in line.links[b])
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
    return (
        f"population is {line.population}, which does not fit: the loop has room for {room:g} and needs a free place "
        "to move; lower the population or enlarge the buffers."
    )


def _check_sizes(line: Structure, faults: Faults) -> None:
    for b, (buffer, least) in enumerate(zip(line.buffers, line.least_capacities)):
        with faults.at(f"buffer {buffer.name}"):
            largest_size = max(buffer.sizes) if buffer.sizes else None
            for key, size in (
                ("capacity", buffer.capacity),
                ("max", buffer.max),
                ("the largest of sizes", largest_size),
            ):
                if size is not None and size < least:
                    faults.add(f"{key} is {size:g}; {size_remedy(line, b)}")
            if isinstance(buffer.capacity, float) and line.model != "continuous":
                faults.add(
                    f"capacity is {buffer.capacity:g}; it must be a whole number, except in the continuous model."
                )
    if line.population is None:
        return
    if line.capacities is not None and (fault := population_fault(line, sum(line.capacities))):
        faults.add(fault)
    largest = max(line.machines, key=lambda machine: machine.batch)
    if line.population < largest.batch:
        faults.add(
            f"population is {line.population}; it must be at least {largest.batch}, the batch of {largest.name}."
        )
