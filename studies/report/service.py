"""How well a line serves its customers, and what becomes of its suppliers' deliveries."""

from collections.abc import Iterator

from evaluator import Line, Performance
from evaluator.line import Caller
from studies.report.summary import Measure, Table
from studies.report.tables import from_columns
from studies.report.wording import duration, given, number, percent, rate_unit

# Above this load, a small error in the data moves the service a long way.
_NEAR_THE_LIMIT = 0.97


def service_measures(after: Performance, before: Performance | None) -> list[Measure]:
    """Calls on time, fill rate and backlog over all customers, each with its 95% interval."""
    if after.on_time is None:
        return []

    def share(label: str, key: str, unit: str) -> Measure:
        old = None if before is None else getattr(before, key)
        error = f"±{points(getattr(after, f'{key}_half_width'))} points"
        return Measure(label, as_share(getattr(after, key)), unit, "" if old is None else as_share(old), error)

    measures = [share("On time", "on_time", "of calls"), share("Fill rate", "fill_rate", "of parts")]
    if any(customer.backlog for customer in after.line.customers):
        old = "" if before is None or before.backlog is None else _parts(before.backlog)
        error = f"±{_parts(after.backlog_half_width)}"
        measures.append(Measure("Backlog", _parts(after.backlog), "parts owed on average", old, error))
    return measures


def service_headline(performance: Performance) -> str:
    assert performance.on_time is not None and performance.fill_rate is not None
    return (
        f"The line fills {as_share(performance.on_time)} of its customers' calls on time "
        f"(simulated, ±{points(performance.on_time_half_width)} points), and delivers "
        f"{as_share(performance.fill_rate)} of the parts at once; its bottleneck is {performance.bottleneck}."
    )


def load_details(performance: Performance) -> Iterator[str]:
    """How near each customer with a backlog comes to what the line can make."""
    rate = rate_unit(performance.line)
    for name, service in performance.service_by_customer.items():
        if service.load is not None:
            yield (
                f"{name} asks for {rate.amount(service.demand)}, which is {service.load:.0%} of what the line can "
                "make with these buffers."
            )


def overload_warnings(performance: Performance) -> Iterator[str]:
    for name, service in performance.service_by_customer.items():
        if (service.load or 0) > _NEAR_THE_LIMIT and service.on_time_half_width > 0:
            low, high = (service.on_time + sign * service.on_time_half_width for sign in (-1, 1))
            yield (
                f"The line only just keeps up with {name}, so its service is uncertain. Between {max(low, 0):.0%} and "
                f"{min(high, 1):.0%} of the calls are on time, and a small error in your data would change that a lot."
            )


def service_tables(performance: Performance) -> list[Table]:
    return [table for table in (_customers(performance), _suppliers(performance)) if table.rows]


def as_share(share: float) -> str:
    """A share that is not quite 1 is never rounded up to 100%."""
    return percent(share if share > 1 - 1e-9 else min(share, 0.999), 1)


def points(half_width: float | None) -> str:
    return f"{100 * (half_width or 0):.{2 if 0 < (half_width or 0) < 5e-4 else 1}f}"


def _parts(count: float | None) -> str:
    return f"{count:.2f}" if count is not None and count < 10 else number(count, 3)


def _customers(performance: Performance) -> Table:
    line, services = performance.line, performance.service_by_customer.values()
    columns = {"customer": [customer.name for customer in line.customers]} | _calls(line, line.customers)
    columns["missing parts"] = ["owed" if customer.backlog else "lost" for customer in line.customers]
    # For a single customer, the key figures say the same.
    if len(services) > 1:
        columns["on time"] = [f"{as_share(s.on_time)} ±{points(s.on_time_half_width)}" for s in services]
        columns["fill rate"] = [f"{as_share(s.fill_rate)} ±{points(s.fill_rate_half_width)}" for s in services]
        columns["backlog"] = [f"{_parts(s.backlog)} ±{_parts(s.backlog_half_width)}" for s in services]
    remark = "A call is on time if it is filled in full at once. The fill rate counts the parts that leave at once."
    return from_columns("Customers", columns, remark)


def _suppliers(performance: Performance) -> Table:
    line = performance.line
    columns = {"supplier": [supplier.name for supplier in line.suppliers]} | _calls(line, line.suppliers)
    columns["turned away"] = [percent(share, 1) for share in performance.turned_away.values()]
    return from_columns("Suppliers", columns, "Parts that find no room in the supplier's buffer are turned away.")


def _calls(line: Line, callers: tuple[Caller, ...]) -> dict[str, list[str]]:
    def when(caller: Caller) -> str:
        if caller.every is None:
            return f"at {caller.at}"
        return f"every {duration(line, caller.every)}" + (f" (CV {given(caller.every_cv)})" if caller.every_cv else "")

    rate = rate_unit(line)
    extremes = [dict.fromkeys(map(str, (min(caller.quantities), max(caller.quantities)))) for caller in callers]
    return {
        "calls": list(map(when, callers)),
        "parts a call": list(map(" to ".join, extremes)),
        rate.name: [rate.number(line.caller_rates[caller.name]) for caller in callers],
    }
