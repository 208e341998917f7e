"""A line file in the plant's own units, and the plain numbers behind it.

A `Line` has every time in its one time unit, and counts single parts. A file may also have times and rates with their
own units ("600 min", "36000/h"), `stops` per hour, stations with a `pack_size`, and buffers by their `cover`, or by
their `length` and the `pitch` of a part. Reading converts these, and notes them in `Line.units` for writing.
"""

import copy
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from evaluator.line.buffer import BUFFER_KEYS
from evaluator.line.changes import AnyLine
from evaluator.line.entries import place_of
from evaluator.line.errors import Entry, Fault, Faults, InputError
from evaluator.line.limits import MAX_BATCH
from evaluator.line.machine import MACHINE_KEYS
from evaluator.line.structure import Structure
from evaluator.line.units import SECONDS, TIME_UNITS, WrittenUnits, in_line_units, read_quantity

Table = dict[str, Any]

#: The keys that only a file has, with their meanings.
PLANT_UNIT_KEYS = {
    "stops": "In place of the MTBF: the stops in an hour of running. The MTTR is their mean length.",
    "pack_size": "The parts in one case or pallet, if the station's speed and the buffer after it count those.",
    "cover": "In place of a buffer's places: the time for which it can feed the line when it is full.",
    "length": "In place of a buffer's places: its length in metres. It needs a pitch.",
    "max_length": "The greatest length of the buffer in metres, for the optimiser.",
    "pitch": "The metres of buffer that one part, or one pack, takes up.",
}
_KEYS = {**MACHINE_KEYS, **BUFFER_KEYS}
_TIMES = {name for name, key in _KEYS.items() if key.unit == "time"} | {"duration", "cover"}
_RATES = ("rate", "stops")
_LENGTHS = {"length": "capacity", "max_length": "max"}
#: The numbers that count packs (1), or are per pack (-1), on a station with packs and on the buffers it fills.
_PACKED = {
    "machines": {"rate": 1, "cycle_time": -1, "cycle_times": -1},
    "buffers": dict.fromkeys(("capacity", "min", "max", "step", "sizes", "max_level"), 1)
    | dict.fromkeys(("footprint", "place_cost", "holding_cost", "travel_per_place"), -1),
}
#: The model moves the parts of a pack one by one, which would change what these mean.
_NOT_WITH_PACKS = ("batch", "cycle_cv", "cycle_distribution", "manual_time", "walk_time")


class _Clock(NamedTuple):
    """What `in_line_units` needs of a line that does not exist yet."""

    seconds_per_unit: float | None
    shifts: str | None
    days: str | None


class Amount(str):
    """A number with its unit, as a line file has it: "600 min" or "36000/h"."""

    number: float
    unit: str

    @classmethod
    def of(cls, number: float, unit: str) -> "Amount":
        amount = cls(f"{number!r}".removesuffix(".0") + (unit if unit.startswith("/") else f" {unit}"))
        amount.number, amount.unit = number, unit
        return amount


def speeds(line: Structure) -> list[float]:
    """The parts that each station makes in a unit of time while it runs."""
    return [machine.count * machine.batch / time for machine, time in zip(line.machines, line.cycle_times)]


def is_chain(line: Structure) -> bool:
    """Whether all parts pass all stations, in the order in which those are listed."""
    inner = [link for b, link in enumerate(line.links) if b not in line.tracks and max(link) < len(line.machines)]
    return sorted(inner) == [(i, i + 1) for i in range(len(line.machines) - 1)] and all(
        buffer.quantity == 1 for buffer in line.buffers
    )


def drain_rates(line: Structure) -> list[float]:
    """For each buffer, the parts per time unit by which its places are turned into a time of cover.

    In a chain that is the speed of the slowest station. Elsewhere it is what the station after the buffer takes.
    """
    own = speeds(line)
    if is_chain(line):
        return [min(own)] * len(line.buffers)
    own += line.caller_rates.values()
    return [own[target] * buffer.quantity for buffer, (_, target) in zip(line.buffers, line.links)]


def plain_numbers(given: Table) -> tuple[Table, dict[int, float]]:
    """The arguments for a `Line` from the keys of a file, and the buffers' covers. `in_parts` does the rest."""
    reader, plain = _Reader(given), dict(given)
    with reader.faults:
        for part, read in (
            ("machine", reader.machine),
            ("buffer", reader.buffer),
            *((kind, reader.caller) for kind in ("customer", "supplier")),
        ):
            if isinstance(items := given.get(f"{part}s"), list | tuple):
                plain[f"{part}s"] = converted = list(items)
                for position, item in enumerate(items):
                    if isinstance(item, Mapping):
                        with reader.faults.at(place_of(part, position + 1, item)):
                            converted[position] = read(item, position)
        if reader.pitches:
            check_pitches(
                reader.faults,
                reader.pitches,
                [place_of("buffer", n, item) for n, item in enumerate(given["buffers"], 1)],
            )
    return plain | {"units": WrittenUnits(reader.units, reader.packs)}, reader.covers


class _Reader:
    """Converts the tables of one file, and notes how they were written."""

    def __init__(self, given: Table) -> None:
        texts = {key: value for key, value in given.items() if isinstance(value, str)}
        self.time_unit = texts["time_unit"] if texts.get("time_unit") in TIME_UNITS else None
        self.clock = _Clock(SECONDS.get(self.time_unit or ""), texts.get("shifts"), texts.get("days"))
        self.faults = Faults()
        self.units: dict[str, str] = {}
        self.packs: dict[str, int] = {}
        self.covers: dict[int, float] = {}
        self.pitches: set[int] = set()

    def number(self, key: str, value: Any) -> Any:
        rate = key in _RATES
        unit = _unit_of(value, rate=rate) if isinstance(value, str) else None
        if kept := (unit if unit in TIME_UNITS else "h" if unit else (rate or key == "cover") and self.time_unit):
            self.units.setdefault(key, kept)
        return in_line_units(self.faults, key, value, self.clock, rate=rate) if unit else value

    def machine(self, item: Mapping[str, Any], position: int) -> Table:
        table = _with_times(item, self.number)
        for mode in _modes(table):
            if (stops := mode.pop("stops", None)) is not None:
                if "mtbf" in mode:
                    self.faults.add("it has both stops and mtbf", "give only one of them", code="conflict", key="stops")
                mode["mtbf"] = 1 / self.faults.number("stops", stops)
        if (size := table.pop("pack_size", None)) is not None:
            name = str(table.get("name") or f"M{position + 1}")
            self.packs[name] = self.faults.whole("pack_size", size, least=1, most=MAX_BATCH)
        return table

    def buffer(self, item: Mapping[str, Any], position: int) -> Table:
        if item.get("pitch") is not None:
            self.units["pitch"] = "m"
            self.pitches.add(position)
        table, cover = sized_buffer(_with_times(item, self.number))
        if cover is not None:
            self.covers[position] = cover
        return table

    def caller(self, item: Mapping[str, Any], _position: int) -> Table:
        return _with_times(item, self.number, is_caller=True)


def check_pitches(faults: Faults, with_pitch: Collection[int], buffers: list[Entry]) -> None:
    """With pitches, space is counted in metres. A place of a buffer without one would count as a whole metre."""
    for position, buffer in enumerate(buffers if with_pitch else ()):
        if position not in with_pitch:
            remedy = "give it too, since other buffers have one and space is counted in metres"
            faults.add(Fault("pitch is missing", remedy, code="missing", key="pitch").at(buffer))


def _unit_of(text: str, *, rate: bool) -> str | None:
    """None for text that is no number with a unit. The key's own check refuses that."""
    with suppress(InputError):
        return read_quantity("", text, rate=rate).unit
    return None


def _with_times(table: Mapping[str, Any], convert: Callable[[str, Any], Any], *, is_caller: bool = False) -> Table:
    """A copy of a machine's, a buffer's or a caller's table, in which each time and rate is `convert(key, value)`."""

    def within(key: str, value: Any, depth: int) -> Any:
        if isinstance(value, Mapping) and depth:
            return {name: within(key, each, depth - 1) for name, each in value.items()}
        return convert(key.removesuffix("s") if key == "cycle_times" else key, value)

    converted = dict(table)
    for key, value in table.items():
        if key in ("failures", "planned_stops") and isinstance(value, list | tuple):
            converted[key] = [_with_times(each, convert) if isinstance(each, Mapping) else each for each in value]
        elif key in _TIMES or key in _RATES or (is_caller and key == "every"):
            converted[key] = within(key, value, 2)
    return converted


def _modes(machine: Table) -> Iterator[Table]:
    yield machine
    if isinstance(machine.get("failures"), list):
        yield from (mode for mode in machine["failures"] if isinstance(mode, dict))


def sized_buffer(table: Mapping[str, Any]) -> tuple[Table, float | None]:
    """A buffer's plain keys, with lengths as places and the pitch as its footprint; and its cover, if it has one."""
    plain = {key: value for key, value in table.items() if key not in ("cover", "pitch", *_LENGTHS)}
    given = {key: value for key, value in table.items() if value is not None}
    with Faults() as faults:
        for keys in (("capacity", "length", "cover"), ("max", "max_length"), ("footprint", "pitch")):
            if len(both := [key for key in keys if key in given]) > 1:
                faults.add(
                    f"it has both {both[0]} and {both[1]}", "give only one of them", code="conflict", key=both[1]
                )
        if "pitch" in given:
            plain["footprint"] = faults.number("pitch", given["pitch"])
        for key in _LENGTHS.keys() & given.keys():
            length = faults.number(key, given[key], least=0, most=1e9)
            if "pitch" in given:
                # A part that does not fit whole has no place.
                plain[_LENGTHS[key]] = math.floor(length / plain["footprint"] + 1e-6)
            else:
                faults.refuse(key, length, "give the pitch too: the metres that one part takes up", "missing")
        return plain, faults.number("cover", given["cover"], least=0, most=1e15) if "cover" in given else None


def in_parts(line: AnyLine, covers: Mapping[int, float], already: Collection[Entry] = ()) -> AnyLine:
    """A line that counts single parts, from one as it was written: in packs, and with `covers` for some capacities.

    The machines and buffers that are `already` in single parts stay as they are.
    """
    packs = line.units.packs
    with Faults() as faults:
        for machine in line.machines:
            for key in machine.to_dict().keys() & _NOT_WITH_PACKS if packs.get(machine.name, 1) > 1 else ():
                problem = f"it has both a pack_size and a {key}"
                remedy = "remove the pack_size, and give the parts of one cycle as its batch"
                faults.add(Fault(problem, remedy, code="conflict", key=key).at(Entry("machine", machine.name)))
    if packs:
        data = {part: [each.to_dict() for each in getattr(line, part)] for part in (*_PACKED, "upgrades", "decisions")}
        line = replace(line, **_rescaled(data, line, already, to_parts=True))
    if covers:
        rates, buffers = drain_rates(line), list(line.buffers)
        with Faults() as faults:
            for b, cover in covers.items():
                with faults.at(Entry("buffer", buffers[b].name)):
                    buffers[b] = buffers[b].resized(_places(cover * rates[b], packs_in(line, b)))
        line = replace(line, buffers=tuple(buffers))
    return line


def packs_in(line: Structure, b: int) -> int:
    """The parts in one of the things that a buffer holds."""
    return line.units.packs.get(line.nodes[line.links[b][0]].name, 1)


def _places(parts: float, pack: int) -> int:
    return round(parts / pack) * pack


def _rescaled(data: Table, line: Structure, already: Collection[Entry], *, to_parts: bool) -> Table:
    """The table of `line`, from packs to single parts or back. Its upgrades and decisions follow."""
    data = copy.deepcopy(data)
    sizes = {
        "machines": [line.units.packs.get(machine.name, 1) for machine in line.machines],
        "buffers": [packs_in(line, b) for b in range(len(line.buffers))],
    }
    for part, powers in _PACKED.items():
        for table, size in zip(data[part], sizes[part]):
            if size == 1:
                continue
            for stop in table.get("planned_stops", ()):
                stop |= {key: _scaled(stop[key], size, to_parts) for key in ("every", "first") if key in stop}
            if Entry(part.removesuffix("s"), table["name"]) in already:
                continue
            if part == "buffers" and to_parts and "sizes" not in table:
                # A buffer of cases holds whole cases.
                table.setdefault("step", 1)
            for key, power in powers.items():
                for owner, name in _numbers_named(data, table, key):
                    owner[name] = _scaled(owner[name], size, to_parts == (power == 1))
    return data


def _numbers_named(data: Table, table: Table, key: str) -> Iterator[tuple[Table, str]]:
    """Where a machine's or a buffer's `key` has a value: in its own table, in offers and in decisions."""
    target = f"{table['name']}.{key}"
    yield from [(table, key)] if key in table else ()
    yield from ((offer["set"], target) for offer in data.get("upgrades", ()) if target in offer["set"])
    yield from ((each, "values") for each in data.get("decisions", ()) if each["vary"] == target and "values" in each)


def _scaled(value: Any, size: int, up: bool) -> Any:
    if isinstance(value, Mapping):
        return {name: _scaled(each, size, up) for name, each in value.items()}
    if isinstance(value, list):
        return [_scaled(each, size, up) for each in value]
    result = value * size if up else value / size
    return int(result) if isinstance(value, int) and result == int(result) else result


def with_plainer_units(line: AnyLine) -> Iterator[AnyLine]:
    """The line, and then the same with fewer of its written units, down to none.

    Packs and lengths cannot express every line. So a writer reads its result again, and goes on to the next of these.
    """
    units = line.units
    times = {key: unit for key, unit in units.of_keys.items() if key not in ("cover", "pitch")}
    forms = [units, WrittenUnits(units.of_keys), WrittenUnits(times), WrittenUnits()]
    for position, form in enumerate(forms):
        if form not in forms[:position]:
            yield replace(line, units=form) if position else line


def as_written(line: Structure, data: Table) -> Table:
    """`data` is the table of `line` in plain numbers. This is the same in the units in which the line was written."""
    writer = _Writer(line)
    data = _rescaled(data, line, (), to_parts=False)
    for position, machine in enumerate(line.machines):
        data["machines"][position] = writer.machine(data["machines"][position], machine.cycle_time)
    rates = drain_rates(line)
    for b, buffer in enumerate(line.buffers):
        data["buffers"][b] = writer.buffer(data["buffers"][b], buffer.capacity, rates[b], packs_in(line, b))
    for part in data.keys() & {"customers", "suppliers"}:
        data[part] = [_with_times(table, writer.time, is_caller=True) for table in data[part]]
    return data


def needs_own_units(data: Any) -> bool:
    """Whether a table has anything that only `plain_numbers` can read."""
    if isinstance(data, Mapping):
        return not PLANT_UNIT_KEYS.keys().isdisjoint(data) or any(map(needs_own_units, data.values()))
    return any(map(needs_own_units, data)) if isinstance(data, list) else isinstance(data, Amount)


class _Writer:
    """A value keeps its plain form where no number in the written unit would be read back as exactly that value."""

    def __init__(self, line: Structure) -> None:
        self.line, self.units = line, line.units.of_keys

    def shortest(self, key: str, value: float, is_right: Callable[[float], bool]) -> float | Amount | None:
        """The value in the unit of `key`, with the fewest digits from which reading gives a number that `is_right`."""
        seconds, rate = self.line.seconds_per_unit, key in _RATES
        if seconds is None or (unit := self.units.get(key)) is None:
            return None
        for digits in range(2, 18):
            number = float(f"{value * (SECONDS[unit] / seconds if rate else seconds / SECONDS[unit]):.{digits}g}")
            if unit == self.line.time_unit:
                if is_right(number):
                    return number
            elif is_right(
                in_line_units(Faults(), key, text := Amount.of(number, "/" * rate + unit), self.line, rate=rate)
            ):
                return text
        return None

    def time(self, key: str, value: Any) -> Any:
        if key in (*_RATES, "cover") or not value:
            return value
        return self.shortest(key, value, lambda time: time == value) or value

    def machine(self, table: Table, cycle_time: float) -> Table:
        pack = self.line.units.packs.get(table["name"], 1)
        if rate := self.shortest("rate", 1 / table["cycle_time"], lambda rate: 1 / rate / pack == cycle_time):
            table = _with_key(table, "cycle_time", "rate", rate)
        if table["name"] in self.line.units.packs:
            table["pack_size"] = pack
        table = self._mode(table)
        if "failures" in table:
            table["failures"] = list(map(self._mode, table["failures"]))
        return _with_times(table, self.time)

    def _mode(self, table: Table) -> Table:
        mtbf = table.get("mtbf")
        stops = mtbf and self.shortest("stops", 1 / mtbf, lambda stops: 1 / stops == mtbf)
        return _with_key(table, "mtbf", "stops", stops) if stops else table

    def buffer(self, table: Table, capacity: float | None, rate: float, pack: int) -> Table:
        if pack > 1 and table.get("step") == 1:
            del table["step"]
        if "pitch" in self.units:
            pitch = table.pop("footprint", 1)
            for length, key in _LENGTHS.items():
                if key in table:
                    table = _with_key(table, key, length, float(f"{table[key] * pitch:.12g}"))
            table["pitch"] = pitch
        elif capacity and (
            cover := self.shortest("cover", capacity / rate, lambda time: _places(time * rate, pack) == capacity)
        ):
            table = _with_key(table, "capacity", "cover", cover)
        return _with_times(table, self.time)


def _with_key(table: Table, old: str, new: str, value: Any) -> Table:
    """The table with another key and value in the position of `old`."""
    return dict((new, value) if key == old else (key, each) for key, each in table.items())
