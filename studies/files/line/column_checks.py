"""Which columns of a station table are used, and whether they are enough to describe a line.

A plant's table may have a column for its own ends, such as "shifts" with a 2 in it, or "priority". A column that
cannot apply to the line is set aside with a warning, and does not keep the table from opening.
"""

import re
from typing import Any

from evaluator import Faults, InputError
from evaluator.line import PERIODS, Fault, Schedule
from studies.files.formats.cells import UnreadableCell, as_text, name_key, parse_flag, unquoted
from studies.files.formats.text import listed
from studies.files.formats.units import is_time_unit, stated_measure, words
from studies.files.line.figures import ODD_SCRAP, distribution_in, tidy_schedule
from studies.files.line.measured_columns import settle_throughput
from studies.files.line.station_columns import (
    COLUMN_KEYS,
    CYCLE_PARTS,
    DEVIATIONS,
    MANUAL_COLUMNS,
    NOBODY,
    OPTIONAL_COLUMNS,
    SIZE_COLUMNS,
    STAFF_COLUMNS,
    STOP_COLUMNS,
    WAIT_COLUMNS,
    is_pace,
)
from studies.files.line.unread import NOTHING_LOST, loss_in
from studies.files.table.rows import Table

_MTBF, _MTTR = ("mtbf", "failure_rate"), ("mttr", "repair_rate")
#: Columns that only say in another way what those of each value do.
_DERIVED = {"rate": {"cycle_time"}, "order": set()} | {
    key: {"mtbf", "mttr"} for key in ("availability", "failure_rate", "repair_rate")
}
#: Words which show that a column is about something else than the field that its header also names.
_ASIDES = {"id", "code", "target", "goal", "cost", "price", "loss", "date", "year", "deviation", "dev", "utilization"}
_FAILURE_WORD = re.compile(
    r"fail|repair|down|uptime|breakdown|stop|fault|stor|ausfall|lauf|halt|repar|panne|arret|falla|falha|averia|parad"
)
_KINDS = {"number": "a number of pieces", "time": "a time", "rate": "a number of parts per time", "share": "a share"}
_MEASURED = {"time", "duration", "length", "distance", "area", "zeit", "dauer", "lange"}
_CONVERSIONS = {
    "a length": "choose it as buffer_length, beside a column 'pitch [mm]' with the length that one part takes up",
    "an area": "divide it by the area that one part takes up, and give these places under 'buffer'",
    "a time": "choose it as buffer_cover",
}
_END = re.compile(
    r"\W*(end|end of line|exit|out|shipping|customer|warehouse|store|finished goods|ende|versand|fin|fim)\W*"
)


def is_end(text: str) -> bool:
    """Whether a next station says that parts leave the line."""
    return bool(_END.fullmatch(text.casefold()))


def check_columns(table: Table, settings: dict[str, Any], *, assumes_mttr: bool, has_buffers: bool) -> bool:
    """Set aside what cannot be used, and add the faults of the headers. Returns whether the rows can be read."""
    model = settings.get("model", "deterministic")
    settle_throughput(table)
    _settle_deviation(table)
    _settle_output(table)
    _settle_stops(table)
    settle_sizes(table)
    _settle_people(table, settings, has_buffers=has_buffers)
    _settle_cycle_parts(table)
    _set_aside_unusable(table, settings, alone=not (settings or has_buffers))
    _settle_oee(table, assumes_mttr=assumes_mttr)
    unfit = _missing(table, assumes_mttr=assumes_mttr, model=model, has_buffers=has_buffers) + _unfit(table, model)
    table.faults.found += _misspelt(table) + unfit
    return not unfit


def _settle_deviation(table: Table) -> None:
    """A plain "standard deviation" is that of the column on its left."""
    column = table.columns.get("cycle_sd")
    if column and column.meaning.rank:
        table.set_aside("cycle_sd")
        for key, (mean, _) in DEVIATIONS.items():
            if (
                key not in table.columns
                and mean in table.columns
                and table.columns[mean].position == column.position - 1
            ):
                table.read_as(key, column)


def _settle_output(table: Table) -> None:
    """Beside a cycle time, parts per shift, day or week are what a station made or must make, and not its speed."""
    rate = table.columns.get("rate")
    if rate and rate.meaning.unit.time in PERIODS and any(is_pace(key) and key != "rate" for key in table.columns):
        table.set_aside("rate")


def _adds_nothing(table: Table, key: str, *others: str) -> bool:
    """Whether every row that has `key` also has one of the `others`, which say the same."""
    return all(not row.cells.keys().isdisjoint(others) for row in table.rows if key in row.cells)


def _settle_stops(table: Table) -> None:
    """Stops per hour are a failure rate. Without a unit they are a count, of which the span is not known."""
    column = table.columns.get("stops")
    if column is None:
        return
    has = table.columns.keys()
    known = "failure_rate" in has or _adds_nothing(table, "stops", "mtbf") or has >= {"availability", "mttr"}
    table.set_aside("stops")
    if column.meaning.unit.time and not known:
        table.read_as("failure_rate", column)
        remedy = "if the stops were counted by the clock, divide them by the share of time for which the station ran"
        table.warn(f"{column.header!r} was read as the stops in that much running time", remedy)


def settle_sizes(table: Table) -> None:
    """Places go before a length, and a length before a time of cover. A length is of no use without a pitch."""
    columns = table.columns
    for key, better in (("buffer_cover", ("buffer", "buffer_length")), ("buffer_length", ("buffer",))):
        if key in columns and key not in table.layout.chosen:
            vague = columns[key].meaning.rank and not columns[key].meaning.unit.label
            if vague or _adds_nothing(table, key, *better, "buffer_before"):
                table.set_aside(key)
    lengths = [key for key in ("buffer_length", "buffer_max_length") if key in columns]
    if "pitch" not in columns:
        for key in lengths:
            column, remedy = (
                columns[key],
                "a length needs the room that one part takes up, so add a column 'pitch [mm]'",
            )
            if key in table.layout.chosen or (key == "buffer_length" and "buffer" in words(column.header)):
                place = table.header_place(column.position)
                table.faults.add(f"{column.header!r} is no number of places", remedy, code="missing", place=place)
            _leave_out(table, key, remedy)
    elif not lengths:
        table.set_aside("pitch")


def _settle_people(table: Table, settings: dict[str, Any], *, has_buffers: bool) -> None:
    """A column of operators may only count them. A plain "priority" is a buffer's only where routes can meet."""
    columns, model = table.columns, settings.get("model", "deterministic")
    for key in [key for key in STAFF_COLUMNS if key in columns]:
        texts = [as_text(row.cells[key]) for row in table.rows if key in row.cells]
        counts = words(columns[key].header)[-1] in ("operators", "workers") and any(map(str.isdecimal, texts))
        if model not in COLUMN_KEYS[key].models:
            _leave_out(table, key, f"the {model} model has no people, so use the deterministic model")
        elif texts and settings.get("crews", {}).keys().isdisjoint(texts) and (counts or _names_nobody(texts)):
            _leave_out(table, key, "it does not say who works where, so write a person's or a pool's name in each row")
    if "priority" not in columns or words(columns["priority"].header) != ("priority",) or "service_priority" in columns:
        return
    routed = "next_station" in columns or (has_buffers and "buffer" in columns)
    # No buffer follows the last station, so a priority there is the station's own.
    last = [row for row in table.rows if row.station == table.rows[-1].station]
    repairs = "crew" in columns and "crews" in settings and "population" not in settings
    if not routed and (columns.keys() & STAFF_COLUMNS or (repairs and any("priority" in row.cells for row in last))):
        column = columns["priority"]
        table.set_aside("priority")
        table.read_as("service_priority", column)


def _names_nobody(texts: list[str]) -> bool:
    """Whether the cells only say if people are needed, or how many: yes and no, fractions, or one number throughout."""
    given = {text for text in texts if not NOBODY.fullmatch(text)}
    return (
        all(parse_flag(text) is not None for text in given)
        or any(re.fullmatch(r"\d*[.,]\d+|\d+ ?%", text) for text in given)
        or (len(given) == 1 and given.pop().isdecimal())
    )


def _settle_cycle_parts(table: Table) -> None:
    """A machine time and a manual time add up to the cycle. A cycle time, or a rate, includes both."""
    columns = table.columns
    # Beside a machine time, a column such as "takt" is not the cycle.
    if "machine_time" in columns and not columns["machine_time"].meaning.rank:
        if "cycle_time" in columns and columns["cycle_time"].meaning.rank >= 1:
            table.set_aside("cycle_time")
        if columns.keys().isdisjoint(("cycle_time", *MANUAL_COLUMNS)):
            column = columns["machine_time"]
            table.set_aside("machine_time")
            table.read_as("cycle_time", column)
    parts = [key for key in CYCLE_PARTS if key in columns]
    whole = [
        key for key in ("cycle_time", "rate") if key in columns and (key == "cycle_time" or "machine_time" not in parts)
    ]
    if not whole or "operator" in columns or any(key.startswith("machine_time ") for key in columns):
        return
    if any(row.cells.keys() & parts and row.cells.keys().isdisjoint(whole) for row in table.rows):
        return
    headers = [columns[key].header for key in parts if _matters(table, key)]
    table.explained.update(columns[key].header for key in parts)
    for key in parts:
        table.set_aside(key)
    if headers:
        one = len(headers) == 1
        table.warn(
            f"the column{'' if one else 's'} {listed(map(repr, headers))} {'is' if one else 'are'} not used, since "
            f"{columns[whole[0]].header!r} is taken to be the whole cycle",
            "if manual work comes on top of that, give the machine's own time under the header 'machine time' in its "
            "place; else put # before each unused header",
            "unread",
        )


def _matters(table: Table, key: str) -> bool:
    """Whether a column holds anything but blanks, zeros and "no"."""
    return any(
        not re.fullmatch(NOTHING_LOST, as_text(row.cells[key]).lower()) for row in table.rows if key in row.cells
    )


def _set_aside_unusable(table: Table, settings: dict[str, Any], *, alone: bool) -> None:
    """Warn of each such column that cannot apply to this line, and leave it out.

    In a table that stands `alone`, this includes those that cannot be read. Beside other sheets that is a fault.
    """
    # What an earlier column leaves out bears on the later ones.
    first = ("next_station", "assembly", *STOP_COLUMNS)
    for key in (*first, *OPTIONAL_COLUMNS):
        if key not in table.columns:
            continue
        # Going on without a part of the cycle, a size or a pack size would give another line.
        optional = (
            alone
            and key not in (*SIZE_COLUMNS, "pack_size")
            and not (key in (*CYCLE_PARTS, "walk_time") and not table.columns[key].meaning.rank)
        )
        if not any(key in row.cells for row in table.rows):
            if key == "next_station":
                del table.columns[key]
        elif reason := _lacks(table, key, settings, alone=alone) or (optional and _unreadable(table, key)):
            _leave_out(table, key, reason)


def _leave_out(table: Table, key: str, reason: str) -> None:
    header, place = table.columns[key].header, table.header_place(table.columns[key].position)
    if _matters(table, key):
        problem = f"the column {header!r} is not used: {reason}, or put # before its header."
        table.warn(problem, code="unread", place=place, value=header)
    table.set_aside(key)
    table.explained.add(header)


def _lacks(table: Table, key: str, settings: dict[str, Any], *, alone: bool) -> str | None:
    has = table.columns.keys()
    if key == "changeover" and "products" not in settings:
        return "changeovers need products, so give each one's lot in a sheet Settings, as in 'lot A' and 120"
    if key in STOP_COLUMNS and not has >= set(STOP_COLUMNS):
        return "a planned stop needs both 'stop_every [cycles]' and 'planned_stop [min]', so add the other"
    model = settings.get("model", "deterministic")
    if key in DEVIATIONS and model not in COLUMN_KEYS[DEVIATIONS[key][1]].models:
        return f"the {model} model has no such figure, so use the deterministic model"
    if key in ("walk_time", "pool_size") and "operator" not in has:
        return "it is that of the station's operator, so name that person or pool in a column 'operator'"
    if not alone:
        return None
    staff = {name_key(as_text(row.cells[each])) for row in table.rows for each in STAFF_COLUMNS if each in row.cells}
    if key == "service_priority" and not staff:
        return "it is the order in which people serve the stations, so name those in a column 'operator'"
    if key == "crew" and any(name_key(as_text(row.cells[key])) not in staff for row in table.rows if key in row.cells):
        return "a crew needs a size, so give it in a sheet Settings, as in 'crew Mechanics' and 2"
    if key.endswith("pallets"):
        return "pallets need a return track, so give it in a sheet Buffers"
    if key in ("share", "priority", "quantity", "assembly", "disassembly", "scrap_exit") and "next_station" not in has:
        return "it applies where routes meet or part, so add a column 'next station' or a sheet Buffers"
    if key == "quantity" and "assembly" not in has:
        return "a quantity is what an assembly takes, so mark that station in a column 'assembly'"
    return None


def _unreadable(table: Table, key: str) -> str | None:
    rows = [row for row in table.rows if key in row.cells]
    if key == "next_station":
        names = {name_key(unquoted(row.station)) for row in table.rows}
        named = any(name_key(unquoted(as_text(row.cells[key]))) in names for row in rows)
        return None if named else "it names none of the stations, so write their names"
    kind = table.columns[key].meaning.field.kind
    timed = any(
        column.meaning.unit.time for own, column in table.columns.items() if own != "measured_throughput"
    ) or any(
        not isinstance(cell := row.cells.get("cycle_time", 0.0), float) and re.search("[a-z:]", as_text(cell))
        for row in table.rows
    )
    for row in rows:
        text = unquoted(tidy_schedule(as_text(row.cells[key])))
        try:
            if key in ("shifts", "days"):
                if not timed:
                    return "the table's times have no units, so add them to their headers"
                Schedule.parse(*((text, None) if key == "shifts" else (None, text)))
            elif key.endswith("_distribution"):
                with Faults() as faults:
                    COLUMN_KEYS[key].checked(faults, distribution_in(row.cells[key]))
            elif kind != "text":
                amount, unit = table.parsed(row, key)
                if kind in ("time", "rate") and timed and not unit.time:
                    return "it has no unit, so add that to its header"
                if kind == "rate" and unit.time in PERIODS:
                    return "the working hours are not known, so give it per hour, or the shifts in a sheet Settings"
                if kind == "rate" and unit.time and not timed:
                    return "the table's times have no units, so add them to their headers"
                if key in WAIT_COLUMNS and amount > 1 and not unit.label:
                    return "it may be a percentage or a time, so add [%] to its header if it is a share of the time"
                if key == "scrap_rate" and amount >= ODD_SCRAP and not unit.label:
                    return "it may be a percentage or count parts, so add [%] or [fraction] to its header"
            elif COLUMN_KEYS[key].kind == "flag" and parse_flag(row.cells[key]) is None:
                raise UnreadableCell("write yes or no")
        except InputError as error:
            remedy = error.remedy if isinstance(error, UnreadableCell) else error.faults[0].remedy
            return f"{row.place} has {text[:60]!r}; {remedy}"
    return None


def _settle_oee(table: Table, *, assumes_mttr: bool) -> None:
    """OEE stands in for the availability where a repair time is known and nothing else says how often one is due."""
    column = table.columns.get("oee")
    table.set_aside("oee")
    has = table.columns.keys()
    if column and has.isdisjoint((*_MTBF, "availability")) and (assumes_mttr or not has.isdisjoint(_MTTR)):
        table.read_as("availability", column)
        table.warn(
            f"{column.header!r} was taken as the availability, so all its losses count as failures",
            "if it includes starving and blocking, or the cycle times include slow running, the throughput "
            "comes out too low",
        )


def _missing(table: Table, *, assumes_mttr: bool, model: str, has_buffers: bool) -> list[Fault]:
    """The columns that a line needs, and that the table lacks."""
    has, faults = table.columns.keys(), []
    if model != "synchronous" and not any(is_pace(key) and key not in ("load_time", "unload_time") for key in has):
        remedy = "add 'cycle_time [s]' or 'rate [parts/h]'"
        faults.append(table.lacks("cycle_time", "no column gives the cycle time", remedy))
    if "station" not in has and table.ignored:
        faults.append(table.lacks("station", "no column names the stations", "give one the header 'station'"))
    mtbf, mttr, availability = (not has.isdisjoint(keys) for keys in (_MTBF, _MTTR, ("availability",)))
    known, needed = sum((mtbf, mttr, availability)), "failures need mtbf (or availability) and mttr"
    if known == 1 and not mttr:
        if not assumes_mttr:
            remedy = f"{needed}, so add it, or assume one for all stations, as in --mttr 5min"
            faults.append(table.lacks("mttr", "no column gives mttr", remedy, "no_mttr"))
    elif known == 1 or (not known and _may_hide_failures(table)):
        faults.append(table.lacks("mtbf", f"no column gives {'mtbf' if mttr else 'mtbf and mttr'}", needed))
    elif not known:
        problem, remedy = "no column gives mtbf and mttr, so no station fails", "add them, or let `bufopt fit` do that"
        table.warnings.append(table.lacks("mtbf", problem, remedy, "no_failures"))
    if (
        has.isdisjoint(("buffer", "buffer_before", "buffer_cover", "buffer_length"))
        and table.ignored
        and not has_buffers
    ):
        table.warnings.append(table.lacks("buffer", "no column gives today's buffers", "add one, called 'buffer'"))
    return faults


def _unfit(table: Table, model: str) -> list[Fault]:
    """The columns that cannot mean what they were taken, or chosen, to mean."""
    faults = []
    if {"buffer", "buffer_before"} <= table.columns.keys():
        problem = "it has buffers both before and after the stations"
        faults.append(Fault(problem, "keep one of the two columns", code="conflict"))
    for key, column in table.columns.items():
        header, kind, measure = column.header, column.meaning.field.kind, stated_measure(column.header)
        place = table.header_place(column.position)
        if re.search(r"(?i)^buffer\W*[(\[]min", header) and key == "buffer_min":
            problem, remedy = (
                f"{header!r} may be in minutes or a minimum",
                "write 'cover [min]' or 'buffer_min'",
            )
        elif key in table.layout.chosen and measure and not _measures(key, kind, measure, model):
            problem = f"the column {header!r} holds {measure}, but {key} is {_KINDS[kind]}"
            remedy = "choose another column, or convert the figures and correct the header"
            remedy = _CONVERSIONS.get(measure, remedy) if key in ("buffer", "buffer_before") else remedy
        else:
            if key in table.layout.chosen and kind == "number" and not _MEASURED.isdisjoint(words(header)[-1:]):
                problem = f"the column {header!r} was read as {_KINDS[kind]}"
                table.warn(problem, "if it is a time or a length, convert it first", place=place)
            continue
        faults.append(Fault(problem, remedy, code="wrong_unit", place=place, key=key, value=header))
    return faults


def _measures(key: str, kind: str, measure: str, model: str) -> bool:
    """Whether a field of this kind can be in a unit that has this measure."""
    # A web or a strip is measured in metres, where parts are counted.
    if model == "continuous" and (kind, measure) in (
        ("number", "a length"),
        ("number", "an area"),
        ("rate", "a speed"),
    ):
        return True
    if kind == "number":
        # In "buffer min" and "pallets min", the last word is no unit.
        return measure == "a time" and "min" in key
    if kind == "time":
        # Beside a time, "m" is minutes.
        return measure in ("a time", "a length")
    return kind not in _KINDS or measure in {"rate": ("a rate", "a time"), "share": ("a percentage",)}[kind]


def _misspelt(table: Table) -> list[Fault]:
    """The columns that were probably meant to be read. One that the line does not need is passed over."""
    faults = []
    for key, header, kind, message in table.doubted:
        spare = key in _DERIVED and _DERIVED[key] <= table.columns.keys()
        aside = key == "oee" or loss_in(header) or not _ASIDES.isdisjoint(words(header))
        if key in OPTIONAL_COLUMNS:
            if kind == "slip" or (kind == "twice" and not loss_in(header)):
                table.warnings.append(message)
                table.explained.add(header)
            continue
        if kind == "longer" and (spare or aside):
            continue
        if kind == "twice" and key in ("station", "oee"):
            continue
        faults.append(message)
    return faults


def _may_hide_failures(table: Table) -> bool:
    """Whether times that were not understood look like failure figures."""
    headers = [words(header) for header in table.ignored.values() if not header.startswith("#")]
    times = [given for given in headers if any(map(is_time_unit, given[1:])) and "planned" not in given]
    return any(_FAILURE_WORD.match(word) for given in times for word in given)
