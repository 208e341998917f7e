"""Lines derived from one with customers or suppliers, for questions that are about its stations."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

from evaluator.line.description import Line

# A customer who takes everything is a station this much quicker than the quickest.
_INSTANT = 1e-3


@lru_cache(maxsize=64)
def callers_as_stations(line: Line) -> Line:
    """Each customer and supplier becomes a reliable station that works steadily at its mean rate."""
    return _with_stations(line, {caller.name for caller in line.callers}, saturate=False)


def saturated(line: Line, customers: Collection[str] | None = None) -> Line:
    """The line that makes all it can: these customers, or all, become stations that take every part at once.

    The buffers keep their order, and the new stations come after the line's own.
    """
    names = {customer.name for customer in line.customers} if customers is None else set(customers)
    return _with_stations(line, names, saturate=True)


def _with_stations(line: Line, names: set[str], *, saturate: bool) -> Line:
    if not names:
        return line
    added = [node for node in line.nodes if node.name in names]
    # A customer also takes parts while the line is off shift, which matters where a station works longer than it.
    if any(schedule != line.schedule for schedule in line.schedules):
        share = line.schedule.share
        added = [replace(node, cycle_time=node.cycle_time / share, shifts="0-24", days="mon-sun") for node in added]
    if saturate:
        quickest = min(machine.cycle_time / machine.batch / machine.count for machine in line.machines)
        added = [replace(node, cycle_time=_INSTANT * quickest) for node in added]
    buffers = [
        replace(buffer, source=line.nodes[source].name, target=line.nodes[target].name)
        for buffer, (source, target) in zip(line.buffers, line.links)
    ]
    return replace(
        line,
        machines=(*line.machines, *added),
        buffers=tuple(buffers),
        customers=tuple(customer for customer in line.customers if customer.name not in names),
        suppliers=tuple(supplier for supplier in line.suppliers if supplier.name not in names),
        upgrades=(),
        decisions=(),
    )
