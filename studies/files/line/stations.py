"""From a station table to its machines, and the buffers that its rows describe."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

from evaluator import Buffer, InputError, Machine
from studies.files.formats.cells import as_text
from studies.files.formats.text import listed
from studies.files.formats.units import is_time_unit, words
from studies.files.line.figures import Context, Figures
from studies.files.line.optional_columns import set_aside_unusable
from studies.files.line.parallel_rows import Listed, machine_name, parallel_groups
from studies.files.line.product_columns import warn_of_other_products
from studies.files.line.station_buffers import station_buffers
from studies.files.line.station_rows import column_faults, group_rows, header_faults, settle_oee
from studies.files.line.station_values import Station
from studies.files.line.unused import warn_of_unused
from studies.files.table.rows import Row, Table


class Stations(NamedTuple):
    """Machines and buffers, each with its row."""

    machines: list[tuple[Row, Machine]]
    buffers: list[tuple[Row, Buffer]]
    time_unit: str | None


def read_stations(table: Table, mttr: str | float | None, settings: dict[str, Any], *, has_buffers: bool) -> Stations:
    """`mttr` is for rows that lack one. `settings` are the line's own keys; `has_buffers` if another sheet lists some.

    An InputError is raised without the table's faults, which `checked_table` adds.
    """
    context = Context(settings.get("time_unit"), "time_unit" in settings, settings.get("model", "deterministic"))
    products = [product["name"] for product in settings.get("products", ())]
    set_aside_unusable(table, settings, alone=not (settings or has_buffers))
    settle_oee(table, assumes_mttr=mttr is not None)
    unfit = column_faults(table, assumes_mttr=mttr is not None, model=context.model, has_buffers=has_buffers)
    table.faults.found += header_faults(table) + unfit
    groups = group_rows(table)
    figures = Figures(table, context)
    if unfit:
        raise InputError
    warn_of_unused(table)
    warn_of_other_products(table, products)
    assumed = None if mttr is None else figures.assumed_mttr(mttr)
    stations = [Station(table, figures, rows, assumed, products) for rows in groups]
    if mttr is not None:
        names = listed(station.rows[0].station for station in stations if station.assumed)
        table.warnings.append(
            f"a repair time of {mttr} was assumed for {names}; the buffers that a line needs grow in step with it."
            if names
            else "--mttr was not used: no station has an availability, an OEE or an mtbf without a repair time."
        )
    if "order" in table.columns:
        _sort(table, stations)
    stations = _join_parallel(table, stations)
    buffers = station_buffers(table, stations, has_buffers=has_buffers, closed="population" in settings)
    if table.faults.found:
        raise InputError
    if figures.time_unit is None and context.model == "deterministic":
        _doubt_common_unit(table, [station.machine for station in stations])
    return Stations([(station.rows[0], station.machine) for station in stations], buffers, figures.time_unit)


def _sort(table: Table, stations: list[Station]) -> None:
    for station in stations:
        if not any("order" in row.cells for row in station.rows):
            table.fault(station.rows[0], "order", "give each station its place in the order of flow")
    as_given = stations.copy()
    stations.sort(key=lambda station: station.values.get("order", 0))
    if stations != as_given:
        table.warnings.append(f"the stations were put in the order of the column {table.columns['order'].header!r}.")


def _join_parallel(table: Table, machines: list[Station]) -> list[Station]:
    """The stations, each with all the machines that the table lists under its step."""
    rows = [Listed(each.rows[0], each.machine, each.values.get("order")) for each in machines]
    stations = []
    for name, members in parallel_groups(table, rows):
        first, *others = (machines[number] for number in members)
        if others:
            with table.faults.at(first.rows[0].place):
                first.join(name, others)
        stations.append(first)
    # One name in two places of the line: the machines' own names tell them apart.
    names = Counter(station.machine.name for station in stations)
    for station in stations:
        if names[station.machine.name] > 1 and (own := machine_name(table, station.rows[0])):
            station.machine = replace(station.machine, name=own)
    return stations


def _doubt_common_unit(table: Table, machines: list[Machine]) -> None:
    """Plants time cycles in seconds and repairs in minutes, and may say so only in a title or not at all."""
    data = {row.number for row in table.rows}
    around = (cell for number, cells in enumerate(table.sheet.rows, 1) if number not in data for cell in cells if cell)
    named = any(len(word) > 3 and is_time_unit(word) for cell in around for word in words(as_text(cell)[:300]))
    quick = [machine.mttr < machine.cycle_time for machine in machines if machine.mttr]
    if named or 2 * sum(quick) > len(quick):
        sign = "the text around the table names one" if named else "repairs are shorter than cycles"
        table.warnings.append(
            f"no column has a unit, so all were taken to share one, but {sign}; put each unit into its header."
        )
