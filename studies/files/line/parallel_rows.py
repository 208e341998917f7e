"""Parallel machines that a table lists in a row each, under one operation or process step."""

import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from evaluator import Failure, InputError, Machine
from evaluator.line import Fault
from studies.files.formats.cells import as_text, is_blank, name_key
from studies.files.formats.units import words
from studies.files.line.station_columns import FAILURE_COLUMNS, PACE_COLUMNS, WAIT_COLUMNS
from studies.files.table.rows import Row, Table

_NUMBERED = r"( ?(id|no|nr|number|nummer|name|code|tag))?"
_OPERATION = re.compile(
    r"((process|routing|work) )?(operation|op|step|arbeitsgang|arbeitsfolge|afo|prozessschritt|vorgang|operacion"
    rf"|operacao|etapa|etape|paso){_NUMBERED}"
)
#: Headers under which one value is one step of the flow.
_STEP = re.compile(rf"{_OPERATION.pattern}|((work ?)?station|stn|estacion|estacao|poste|posto){_NUMBERED}")
_FAILURE_MODE = re.compile(r".*\b(mode|failure|fault|cause|reason)\b.*")
#: Headers under which one value may also be an area, with several machines in series.
_AREA = re.compile(rf"(process|prozess|proceso|processo|(process )?stage|work ?cent(er|re)|machine group){_NUMBERED}")
_MACHINE = re.compile(
    rf"(machine|maschinen?|maquina|equipment|equipo|equipamento|equipement|asset|anlage|resource){_NUMBERED}"
)
#: Machines of one kind differ in their cycle times by less than this factor.
_ALIKE = 1.25
#: Parallel machines are each slower than the line's other stations by at least this factor.
_SLOW = 1.3
_POOLED = (
    "name",
    "cycle_time",
    "count",
    "failures",
    "mtbf",
    "mttr",
    "p",
    "r",
    "mtbf_error",
    "mttr_error",
    "scrap_rate",
    "cycle_cv",
    "repair_cv",
    *WAIT_COLUMNS,
)


class Listed(NamedTuple):
    """A machine with the first of its rows, and its place in the order of flow if the table gives one."""

    row: Row
    machine: Machine
    order: float | None


def names_machines(header: str) -> bool:
    return _fits(_MACHINE, header)


def machine_name(table: Table, row: Row) -> str:
    """The machine's own name, where the table has it beside that of the station."""
    positions = (position for position, header in table.ignored.items() if names_machines(header))
    return next((_text(table, row, position) for position in positions), "")


def is_another_machine(table: Table, first: Row, row: Row) -> bool:
    """Whether a row that repeats the operation of `first`, and names no machine, is more than a failure mode."""
    pace = row.cells.keys() & set(PACE_COLUMNS)
    if not pace or "station" not in table.columns or not _fits(_OPERATION, table.columns["station"].header):
        return False
    if any(_fits(_FAILURE_MODE, header) for header in table.ignored.values()):
        return False
    same_pace, same_failures = (
        all(first.cells.get(key) == row.cells.get(key) for key in keys) for keys in (pace, FAILURE_COLUMNS)
    )
    return not same_pace or same_failures or row.cells.keys().isdisjoint(("mtbf", "failure_rate"))


def parallel_groups(table: Table, listed: Sequence[Listed]) -> list[tuple[str, list[int]]]:
    """Each station's name, and the positions in `listed` of its machines."""
    columns, is_step = _step_columns(table, listed)
    written = [" ".join(filter(None, (_text(table, each.row, column) for column in columns))) for each in listed]
    steps = [name_key(text) for text in written]
    for number in range(1, len(steps)):
        # People write a step once, beside the first of its machines.
        steps[number] = steps[number] or steps[number - 1]
    station = table.columns.get("station")
    # Under the header "station", two that both do "Welding" may well follow one another.
    lists_machines = station is None or station.meaning.rank > 0 or station.position in columns
    groups: list[list[int]] = []
    latest: dict[str | float | None, list[int]] = {}
    for number, each in enumerate(listed):
        members = latest.get(each.order) if each.order is not None else None
        if members is None and steps[number] and (earlier := latest.get(steps[number])):
            # A step such as "Wash" may come twice in a line; "OP20" does not.
            numbered = is_step and bool(re.search(r"\d", written[number]))
            sure = is_step and written[number] and lists_machines and each.order is None
            others = [other.machine for other, step in zip(listed, steps) if step != steps[number]]
            likely = _share_work(listed[earlier[0]].machine, each.machine, others)
            if numbered or (earlier[-1] == number - 1 and (sure or likely)):
                members = earlier
            elif written[number] or is_step:
                table.doubt(
                    each.row,
                    "it stands under the same step as an earlier machine, but was read as in series with it",
                    "if they work in parallel, give them one number in a column 'operation'",
                )
        if members is None:
            groups.append(members := [])
        members.append(number)
        latest[each.order] = latest[steps[number]] = members
    if not columns and len(groups) == len(listed):
        _doubt_twins(table, listed)
    names = [written[members[0]] for members in groups]
    return [
        (
            name if re.search(r"[^\W\d]", name) and names.count(name) == 1 else _joined([listed[i] for i in members]),
            members,
        )
        for name, members in zip(names, groups)
    ]


def pooled(name: str, machines: Sequence[Machine]) -> Machine:
    """One station of equal machines that makes as much as these do together, and is down as much and as long."""
    first, count = machines[0], sum(machine.count for machine in machines)
    if are_equal(machines):
        return replace(first, name=name, count=count)
    tables = [machine.to_dict() for machine in machines]
    keys = {key for table in tables for key in table if any(other.get(key) != table[key] for other in tables)}
    if differing := sorted(keys.difference(_POOLED)):
        raise InputError(
            Fault(
                f"its parallel machines differ in {' and '.join(differing)}, which one station cannot hold",
                "make them agree, or describe them as branches in a sheet Buffers",
            )
        )
    outputs = [machine.availability * machine.count / machine.cycle_time for machine in machines]
    modes = []
    for number in range(max(len(machine.failures) for machine in machines)):
        # Each machine's mode strikes during that machine's share of the work.
        struck = [(out / sum(outputs), m.failures[number]) for out, m in zip(outputs, machines) if m.failures[number:]]
        rate = sum(share / mode.mtbf for share, mode in struck)
        modes.append(Failure(1 / rate, sum(share * mode.mttr / mode.mtbf for share, mode in struck) / rate))
    return replace(
        first,
        name=name,
        count=count,
        cycle_time=count / sum(machine.count / machine.cycle_time for machine in machines),
        failures=tuple(modes),
        scrap_rate=sum(out * machine.scrap_rate for out, machine in zip(outputs, machines)) / sum(outputs),
        cycle_cv=statistics.mean(machine.cycle_cv for machine in machines),
        repair_cv=statistics.mean(machine.repair_cv for machine in machines),
        mtbf_error=max(machine.mtbf_error for machine in machines),
        mttr_error=max(machine.mttr_error for machine in machines),
        measured_starved=_mean_of_known(machine.measured_starved for machine in machines),
        measured_blocked=_mean_of_known(machine.measured_blocked for machine in machines),
    )


def _mean_of_known(shares: Iterable[float | None]) -> float | None:
    known = [share for share in shares if share is not None]
    return statistics.fmean(known) if known else None


def are_equal(machines: Sequence[Machine]) -> bool:
    return len({replace(machine, name="", count=1) for machine in machines}) == 1


@lru_cache(maxsize=4096)
def _fits(pattern: re.Pattern[str], header: str) -> bool:
    return not header.startswith("#") and bool(pattern.fullmatch(" ".join(words(header[:120]))))


def _step_columns(table: Table, listed: Sequence[Listed]) -> tuple[list[int], bool]:
    """The positions of the columns that may put machines under one step, and whether they surely hold steps."""
    steps, areas = (
        [position for position, header in table.ignored.items() if _fits(pattern, header)] for pattern in (_STEP, _AREA)
    )
    station = table.columns.get("station")
    repeated = len({name_key(each.row.station) for each in listed}) < len(listed)
    if station and repeated and not (steps and _fits(_MACHINE, station.header)):
        steps = [station.position, *steps]
    return steps or areas, bool(steps)


def _text(table: Table, row: Row, position: int) -> str:
    cell = table.cell_at(row, position)
    return "" if is_blank(cell) else as_text(cell)


def _alike(one: Machine, other: Machine) -> bool:
    """Whether two machines are of one kind, by their names and their pace."""
    times = sorted((one.cycle_time, other.cycle_time))
    return times[1] <= _ALIKE * times[0] and (times[0] == times[1] or _stem(one.name) == _stem(other.name))


def _share_work(one: Machine, other: Machine, rest: Sequence[Machine]) -> bool:
    """Whether two machines are alike, and each too slow to keep up with the rest of the line alone."""
    paces = [machine.cycle_time / (machine.count * machine.batch) for machine in (one, *rest)]
    return bool(rest) and _alike(one, other) and paces[0] >= _SLOW * statistics.median(paces[1:])


def _stem(name: str) -> str:
    """A name without its counter: "Hob" of "Hob A" and "Hob-2", and "OP20" of "OP20b"."""
    return re.sub(r"([\W_]+[a-z]|(?<=\d)[a-z]|[\W_]*\d+)$", "", name_key(name))


def _joined(listed: Sequence[Listed]) -> str:
    return " + ".join(dict.fromkeys(each.machine.name for each in listed))


def _doubt_twins(table: Table, listed: Sequence[Listed]) -> None:
    """Neighbours named like "Hob A" and "Hob B" that are both far slower than the rest probably share the work."""
    for _, run in groupby(listed, key=lambda each: _stem(each.machine.name)):
        twins = list(run)
        others = [each.machine for each in listed if each not in twins] if len(twins) > 1 else []
        if others and all(_share_work(a.machine, b.machine, others) for a, b in pairwise(twins)):
            table.warn(
                f"{_joined(twins)} were read as in series",
                "if they work in parallel, give them one row and a 'count', or one value in a column 'operation'",
                place=twins[0].row.place,
            )
