"""The rules for assembly, pallets, products, shifts and crews that concern more than one key."""

import json
from collections import Counter
from collections.abc import Collection, Mapping

from evaluator.line.errors import Entry, Faults
from evaluator.line.limits import MAX_PALLET_TRACKS
from evaluator.line.machine import Machine
from evaluator.line.schedule import Schedule
from evaluator.line.structure import Structure


def check_plant(line: Structure) -> None:
    if not line.plant_keys:
        return
    with Faults() as faults:
        for name, count in Counter(product.name for product in line.products).items():
            if count > 1:
                faults.add(f"{count} products are named {name!r}", "give each its own name", code="conflict")
        if len(line.tracks) > MAX_PALLET_TRACKS:
            faults.add(
                f"{len(line.tracks)} buffers have pallets", f"the limit is {MAX_PALLET_TRACKS}", code="too_large"
            )
        with faults.at("the line"):
            _check_shifts(line, line.shifts, line.days, faults)
        for machine in line.machines:
            with faults.at(Entry("machine", machine.name)):
                _check_machine(line, machine, faults)
                _check_shifts(line, machine.shifts, machine.days, faults)
        for buffer, (_, target) in zip(line.buffers, line.links):
            if buffer.quantity > 1 and not line.nodes[target].assembly:
                faults.add(
                    f"buffer {buffer.name}: quantity is {buffer.quantity}, but {line.nodes[target].name} "
                    "is no assembly",
                    "give that machine assembly = true, or remove the quantity",
                )
        if line.population is not None:
            _check_ring(line, faults)


def _check_machine(line: Structure, machine: Machine, faults: Faults) -> None:
    products = [product.name for product in line.products]
    for product in machine.cycle_times:
        _check_known(faults, "product in cycle_times", product, products, 'products = [{ name = "A", lot = 100 }]')
    if isinstance(machine.changeover, Mapping):
        for product in {name: None for old, row in machine.changeover.items() for name in (old, *row)}:
            _check_known(faults, "product in changeover", product, products, 'products = [{ name = "A", lot = 100 }]')
        for product in products:
            if machine.changeover.get(product, {}).get(product):
                faults.add(f"changeover has a time from {product} to {product}", "use planned_stops for that")
    elif machine.changeover and not products:
        faults.add(
            f"changeover is {machine.changeover:g}, but the line has no products",
            "list them with their lots, or use planned_stops",
            code="missing",
        )
    for name in ("crew", "operator", "setup_crew"):
        if (crew := getattr(machine, name)) is not None:
            example = "Mechanics" if name == "crew" else json.dumps(crew[:60], ensure_ascii=False)
            _check_known(faults, name, crew, line.crews, f"crews = {{ {example} = 1 }}")


def _check_known(faults: Faults, what: str, name: str, known: Collection[str], example: str) -> None:
    if known:
        faults.choice(what, name, known)
    else:
        faults.add(f"unknown {what} {name!r}", f"the line lists none, so add it, as in {example}", code="unknown_name")


def _check_shifts(line: Structure, shifts: str | None, days: str | None, faults: Faults) -> None:
    given = {name: text for name, text in (("shifts", shifts), ("days", days)) if text is not None}
    for name, text in given.items():
        if not text.strip():
            faults.add(f"{name} is {text!r}, so it is never on shift", f"give its {name}, or remove the key")
            return
    if given and line.time_unit is None:
        faults.add("it has shifts, but the line has no time_unit", "give one of s, min and h", code="missing")
    Schedule.parse(shifts, days)


def _check_ring(line: Structure, faults: Faults) -> None:
    """The last machine of a closed loop hands the pallet back, so only it may scrap the part."""
    for machine in line.machines[:-1]:
        if machine.scrap_rate:
            faults.add(
                f"machine {machine.name}: scrap_rate is {machine.scrap_rate:g}, so the loop would lose pallets",
                f"move the scrap to {line.machines[-1].name}, which hands them back",
            )
    for buffer in line.buffers:
        if buffer.pallets is not None:
            faults.add(
                f"buffer {buffer.name}: it has pallets, and the line a population",
                "give only one of them",
                code="conflict",
            )
        if buffer.quantity > 1:
            faults.add(
                f"buffer {buffer.name}: quantity is {buffer.quantity}, so the loop would lose pallets", "remove it"
            )
