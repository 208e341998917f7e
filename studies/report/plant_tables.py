"""The tables that only plants have: products, crews, and what else interrupts a station."""

from collections.abc import Iterable, Mapping

from evaluator import Line, Machine, Performance
from studies.report.people import has_people, people_table
from studies.report.summary import Table
from studies.report.tables import from_columns
from studies.report.wording import duration, number, percent, rate_unit, time_unit

_MOST_NAMED = 6


def plant_tables(performance: Performance) -> list[Table]:
    crews = people_table(performance) if has_people(performance) else _crews(performance)
    tables = [_products(performance), crews, _interruptions(performance.line)]
    return [table for table in tables if table.rows]


def _products(performance: Performance) -> Table:
    line, rate = performance.line, rate_unit(performance.line)
    rates = performance.throughput_by_product.values()
    columns = {
        "product": [product.name for product in line.products],
        "lot": [str(product.lot) for product in line.products],
        f"throughput [{rate.name}]": [rate.number(each) for each in rates],
    }
    if (line.shifts or line.days) and (weekly := performance.throughput_per_week):
        columns["per week"] = [number(weekly * each / performance.throughput) for each in rates]
    return from_columns("Products", columns)


def _crews(performance: Performance) -> Table:
    line = performance.line
    crews = list(performance.crew_load)
    served = [[i for i, machine in enumerate(line.machines) if machine.crew == crew] for crew in crews]
    waits = [_wait_for_a_repair(performance, stations) for stations in served]
    unit = time_unit(line, max(waits, default=0))
    columns = {
        "crew": crews,
        "size": [str(line.crews[crew]) for crew in crews],
        "load": [percent(load, 1) for load in performance.crew_load.values()],
        f"mean wait [{unit.name}]": [unit.number(wait, 3) for wait in waits],
        "stations": [_some([line.machines[i].name for i in stations]) for stations in served],
    }
    remark = "The load is the share of time on shift that a member repairs; the wait is from a failure to its repair."
    return from_columns("Repair crews", columns, remark)


def _wait_for_a_repair(performance: Performance, stations: Iterable[int]) -> float:
    waiting = repairs = 0.0
    for i in stations:
        machine = performance.line.machines[i]
        if machine.mttr:
            waiting += machine.count * performance.awaiting_crew[i]
            repairs += machine.count * (performance.down[i] - performance.awaiting_crew[i]) / machine.mttr
    return waiting / repairs if repairs else 0.0


def _some(names: list[str]) -> str:
    shown = names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return ", ".join(shown)


def _interruptions(line: Line) -> Table:
    described = [(machine.name, cells) for machine in line.machines if any(cells := _described(line, machine))]
    columns = {"station": [name for name, _ in described]}
    for n, heading in enumerate(("scrap", "changeover", "planned stops", "own shifts")):
        columns[heading] = [cells[n] for _, cells in described]
    return from_columns("Scrap, setup and shifts", columns)


def _described(line: Line, machine: Machine) -> tuple[str, str, str, str]:
    if isinstance(machine.changeover, Mapping):
        times = [time for row in machine.changeover.values() for time in row.values()]
    else:
        times = [machine.changeover]
    extremes = dict.fromkeys(duration(line, time) for time in (min(times), max(times)))
    return (
        percent(machine.scrap_rate) if machine.scrap_rate else "",
        " to ".join(extremes) if machine.changeover else "",
        ", ".join(
            f"{duration(line, stop.duration)} every {stop.every} cycles"
            + ("" if stop.first is None else f" (first after {stop.first})")
            for stop in machine.planned_stops
        ),
        ", ".join(filter(None, (machine.shifts, machine.days))),
    )
