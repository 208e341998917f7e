"""How one line differs from another, in words. Offers, limits, measured figures and names of buffers do not count."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from evaluator import Line
from evaluator.line import BUFFER_KEYS, LINE_KEYS, MACHINE_KEYS, Key, as_table, without_options
from studies.report.matching import buffer_origins, station_origins
from studies.report.wording import duration, given

Kind = Literal["station", "buffer", "line"]
_KEYS: dict[Kind, Mapping[str, Key]] = {"station": MACHINE_KEYS, "buffer": BUFFER_KEYS, "line": LINE_KEYS}
_NOT_COMPARED = {
    "station": (),
    "buffer": ("name", "from", "to"),
    "line": ("name", "time_unit", "upgrades", "decisions", "customers", "suppliers", "crews"),
}
_LABELS = {
    "mtbf": "MTBF",
    "mttr": "MTTR",
    "mtbf_error": "error of the MTBF",
    "mttr_error": "error of the MTTR",
    "count": "machines",
    "capacity": "places",
    "population": "pallets",
    "min": "least size",
    "max": "largest size",
}
#: Within a list or a table, these are times.
_INNER_TIMES = ("mtbf", "mttr", "duration", "every")
# Two numbers are the same if so many digits agree, which lets a change of unit pass.
_COMPARED_DIGITS, _SHOWN_DIGITS = 9, 4


class Difference(NamedTuple):
    """`position` is the station's or buffer's in the line, and `origin` that in the earlier one; None if it has none.

    `key` is None where a whole station or buffer is added, removed or moved.
    """

    kind: Kind
    subject: str
    key: str | None
    text: str
    position: int | None = None
    origin: int | None = None

    @property
    def id(self) -> str:
        return f"{self.kind}:{self.subject}:{self.key}"

    @property
    def can_be_taken_back(self) -> bool:
        return self.key not in (None, "name")

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"


def is_measurement(key: str) -> bool:
    """What the counters say is about today's line. It is no change, and no change removes it from the tables."""
    return key.startswith("measured_")


def label_of(key: str) -> str:
    return _LABELS.get(key, key.replace("_", " "))


def differences(earlier: Line, line: Line) -> list[Difference]:
    if earlier is line:
        return []
    return [
        *_of_stations(earlier, line),
        *_of_buffers(earlier, line),
        *_of_keys("line", "The line", earlier, line),
        *_of_callers_and_crews(earlier, line),
    ]


def taken_back(line: Line, earlier: Line, difference: Difference) -> Line:
    """The line with the earlier value of the one key in which it has this difference."""
    kind, _, key, _, position, origin = difference
    assert key
    table = without_options(line).to_dict()
    own = table
    if position is not None:
        own = _table(kind, line, position)
        table["machines" if kind == "station" else "buffers"][position] = own
    for name in ("mtbf", "mttr", "failures") if key == "failures" else (key,):
        own.pop(name, None)
        if name in (before := _table(kind, earlier, origin)):
            own[name] = before[name]
    del table["format"]
    return Line.from_dict(table)


def _of_stations(earlier: Line, line: Line) -> Iterator[Difference]:
    origins = station_origins(line, earlier)
    for position, (machine, origin) in enumerate(zip(line.machines, origins)):
        if origin is None:
            text = f"new station, with a cycle of {duration(line, machine.cycle_time)}"
            yield Difference("station", machine.name, None, text, position)
        elif machine != earlier.machines[origin] or line.time_unit != earlier.time_unit:
            yield from _of_keys("station", machine.name, earlier, line, position, origin)
    for origin, machine in enumerate(earlier.machines):
        if origin not in origins:
            yield Difference("station", machine.name, None, "station removed", None, origin)


def _of_buffers(earlier: Line, line: Line) -> Iterator[Difference]:
    origins, earlier_nodes = buffer_origins(line, earlier), {node.name: n for n, node in enumerate(earlier.nodes)}
    stations = [*station_origins(line, earlier), *(earlier_nodes.get(caller.name) for caller in line.callers)]
    for position, (buffer, origin, (_, target)) in enumerate(zip(line.buffers, origins, line.links)):
        subject = ends_of(line, position)
        if origin is None:
            size = "" if buffer.capacity is None else f" of {given(buffer.capacity)}"
            yield Difference("buffer", subject, None, f"new buffer{size}", position)
            continue
        # A buffer that leads to a new station has been listed with that.
        if stations[target] not in (None, old_target := earlier.links[origin][1]):
            text = f"led to {earlier.nodes[old_target].name} before"
            yield Difference("buffer", subject, None, text, position, origin)
        if replace(buffer, name="") != replace(earlier.buffers[origin], name="") or line.time_unit != earlier.time_unit:
            yield from _of_keys("buffer", subject, earlier, line, position, origin)
    for origin in sorted(set(range(len(earlier.buffers))).difference(origins)):
        yield Difference("buffer", ends_of(earlier, origin), None, "buffer removed", None, origin)


def _of_callers_and_crews(earlier: Line, line: Line) -> Iterator[Difference]:
    def described(own: Line, digits: int) -> dict[str, str]:
        found = {f"Crew {name}": f"size {size}" for name, size in own.crews.items()}
        for caller in own.callers:
            keys = {key: value for key, value in caller.to_dict().items() if key != "name"}
            kind = "Customer" if caller in own.customers else "Supplier"
            found[f"{kind} {caller.name}"] = _in_words(own, keys, None, digits)[1:-1]
        return found

    old, new = (described(each, _COMPARED_DIGITS) for each in (earlier, line))
    for subject in dict.fromkeys((*new, *old)):
        if old.get(subject) != new.get(subject):
            before, after = (described(each, _SHOWN_DIGITS).get(subject) for each in (earlier, line))
            text = "removed" if after is None else f"new, {after}" if before is None else f"{before} → {after}"
            yield Difference("line", subject, None, text)


def ends_of(line: Line, buffer: int) -> str:
    """A buffer by its stations, since numbers such as B3 shift when a station is added."""
    return " to ".join(line.nodes[end].name for end in line.links[buffer])


def _of_keys(
    kind: Kind, subject: str, earlier: Line, line: Line, position: int | None = None, origin: int | None = None
) -> Iterator[Difference]:
    old, new = _table(kind, earlier, origin), _table(kind, line, position)
    if ("mtbf" in old) != ("mtbf" in new):
        for table in (old, new):
            if "mtbf" in table:
                table["failures"] = [{key: table.pop(key) for key in ("mtbf", "mttr")}]
    for name in dict.fromkeys((*new, *old)):
        if name in _NOT_COMPARED[kind] or is_measurement(name):
            continue
        key = _KEYS[kind][name]
        exact, short = (
            [
                _in_words(each, table.get(name, key.default), key.unit, digits)
                for each, table in ((earlier, old), (line, new))
            ]
            for digits in (_COMPARED_DIGITS, _SHOWN_DIGITS)
        )
        if exact[0] != exact[1]:
            before, after = exact if short[0] == short[1] else short
            yield Difference(kind, subject, name, f"{label_of(name)} {before} → {after}", position, origin)


def _table(kind: Kind, line: Line, position: int | None) -> dict[str, Any]:
    """The keys as a line file has them, but with failures always as times."""
    if position is None:
        return as_table(line)
    if kind == "buffer":
        return line.buffers[position].to_dict()
    machine = line.machines[position]
    table = {key: value for key, value in as_table(machine).items() if key != "failures"}
    modes = [{"mtbf": mode.mtbf, "mttr": mode.mttr} for mode in machine.failures]
    return table | (modes[0] if len(modes) == 1 else {"failures": modes} if modes else {})


def _in_words(line: Line, value: Any, unit: str | None, digits: int) -> str:
    if isinstance(value, Mapping):
        # A planned stop comes every so many cycles, and a customer every so much time.
        times = _INNER_TIMES[: -1 if "duration" in value else None]
        units = {name: "time" if name in times else unit for name in value}
        parts = (f"{_LABELS.get(name, name)} {_in_words(line, value[name], units[name], digits)}" for name in value)
        return f"({', '.join(sorted(parts))})" if value else "none"
    if isinstance(value, list | tuple):
        return ", ".join(_in_words(line, each, unit, digits) for each in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, str):
        return value or "none"
    if unit == "time":
        return duration(line, value, digits)
    return f"{given(100 * value, digits)}%" if unit == "share" else given(value, max(digits, 6))
