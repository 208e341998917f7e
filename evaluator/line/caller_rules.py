"""The rules for customers and suppliers that concern the rest of the line."""

from collections import Counter
from collections.abc import Iterator

from evaluator.line.callers import Caller
from evaluator.line.errors import Entry, Faults
from evaluator.line.structure import Structure


def check_callers(line: Structure) -> None:
    """What must hold before the routes can be read: names, the calendar, and one buffer for each."""
    if not line.callers:
        return
    names = Counter(line.node_names)
    with Faults() as faults:
        for kind, caller in _by_kind(line):
            with faults.at(Entry(kind, caller.name)):
                if names[caller.name] > 1:
                    remedy = "another station, customer or supplier has that name, so give each its own"
                    faults.refuse("name", caller.name, remedy, "conflict")
                elif line.population is not None:
                    remedy = "no part enters or leaves a closed loop, so give its return track pallets instead"
                    faults.refuse("population", line.population, remedy, "conflict")
                else:
                    _check_buffers(line, kind, caller, faults)
                if caller.at is not None and line.time_unit is None:
                    remedy = "times of day need a time_unit on the line, so give one of s, min and h"
                    faults.refuse("at", caller.at, remedy, "missing")


def _by_kind(line: Structure) -> Iterator[tuple[str, Caller]]:
    yield from (("supplier", supplier) for supplier in line.suppliers)
    yield from (("customer", customer) for customer in line.customers)


def _check_buffers(line: Structure, kind: str, caller: Caller, faults: Faults) -> None:
    name, supplies = caller.name, kind == "supplier"
    own = [buffer for buffer in line.buffers if name in (buffer.source, buffer.target)]
    if not own and not _is_in_chain(line, name):
        ends = (name, line.machines[0].name) if supplies else (line.machines[-1].name, name)
        example = f'{{ from = "{ends[0]}", to = "{ends[1]}", capacity = {2 * max(caller.quantities)} }}'
        serial = f", or list it {'first' if supplies else 'last'} in a serial line" if name in line.chain else ""
        faults.add("it has no buffer", f"add one, as in {example}{serial}", code="missing")
    elif len(own) > 1:
        listed = ", ".join(buffer.name for buffer in own)
        faults.add(f"it has the buffers {listed}", "keep one, and join the routes at a station", code="conflict")
    elif own and own[0].pallets:
        faults.add(f"its buffer {own[0].name} has pallets", "lead the return track to a station", code="conflict")
    elif own and (own[0].target if supplies else own[0].source) == name:
        remedy = f"parts flow {'from a supplier' if supplies else 'to a customer'}, so swap from and to"
        faults.add(f"its buffer {own[0].name} leads the wrong way", remedy, code="conflict")
    elif own and {own[0].source, own[0].target} <= {other.name for other in line.callers}:
        faults.add(f"its buffer {own[0].name} leads past all stations", "put a station in between", code="conflict")


def _is_in_chain(line: Structure, name: str) -> bool:
    """Whether its buffer is one without from and to, at an end of a serial line."""
    if name not in line.chain or len(line.buffers) < len(line.chain) - 1:
        return False
    return line.buffers[0 if name == line.chain[0] else len(line.chain) - 2].source is None
