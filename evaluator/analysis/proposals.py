"""The small changes that an engineer would weigh against one another."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from evaluator.line.buffer import BUFFER_KEYS
from evaluator.line.changes import changed
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.errors import InputError
from evaluator.line.machine import Machine
from evaluator.line.routing import reachable
from evaluator.line.targets import Target

Kind = Literal[
    "cycle_time",
    "manual_time",
    "walk_time",
    "mttr",
    "mtbf",
    "changeover",
    "planned_stops",
    "staggering",
    "scrap_rate",
    "share",
    "capacity",
    "travel_time",
    "pallets",
    "crew",
]
_CUT = 0.1
_KEEP = 1 - _CUT
_TENTH = f"{_CUT:.0%}"


class Proposal(NamedTuple):
    place: str
    kind: Kind
    change: str
    #: The line with the change made.
    line: Line


def proposals(line: Line) -> list[Proposal]:
    """All but more places in a buffer, which need no other line. What the line's rules do not allow is left out."""
    line, found = replace(line, upgrades=(), decisions=()), []
    for place, kind, change, fields in (*_of_machines(line), *_of_buffers(line), *_of_the_line(line)):
        with suppress(InputError):
            better = replace(line, **fields)
            own_design(better)
            found.append(Proposal(place, kind, change, better))
    return found


_Draft = tuple[str, Kind, str, dict[str, Any]]


def _of_machines(line: Line) -> Iterator[_Draft]:
    for i, machine in enumerate(line.machines):
        for kind, change, fields in _better_machines(line, machine):
            yield machine.name, kind, change, {"machines": _with_one_changed(line.machines, i, fields)}


def _better_machines(line: Line, machine: Machine) -> Iterator[tuple[Kind, str, dict[str, Any]]]:
    if line.model != "synchronous":
        times = {"cycle_time": machine.cycle_time * _KEEP, "cycle_times": _shortened(machine.cycle_times)}
        if machine.manual_time:
            times["manual_time"] = min(
                machine.manual_time, _KEEP * min([machine.cycle_time, *machine.cycle_times.values()])
            )
        yield "cycle_time", f"{_TENTH} shorter cycle", times
    if machine.manual_time:
        saved = _CUT * machine.manual_time
        times = {name: time - saved for name, time in machine.cycle_times.items()}
        less = {
            "manual_time": machine.manual_time - saved,
            "cycle_time": machine.cycle_time - saved,
            "cycle_times": times,
        }
        yield "manual_time", f"{_TENTH} less manual time", less
    if machine.walk_time and machine.operator:
        yield "walk_time", f"{_TENTH} shorter walk", {"walk_time": machine.walk_time * _KEEP}
    if modes := machine.failures:
        yield "mttr", f"{_TENTH} shorter repairs", {"failures": [replace(m, mttr=m.mttr * _KEEP) for m in modes]}
        yield "mtbf", f"{_TENTH} fewer failures", {"failures": [replace(m, mtbf=m.mtbf / _KEEP) for m in modes]}
    if machine.changeover and len(line.products) > 1:
        yield "changeover", f"{_TENTH} shorter changeovers", {"changeover": _shortened(machine.changeover)}
    if machine.planned_time:
        stops = [replace(stop, duration=stop.duration * _KEEP) for stop in machine.planned_stops]
        yield "planned_stops", f"{_TENTH} shorter planned stops", {"planned_stops": stops}
    if machine.scrap_rate:
        yield "scrap_rate", f"{_TENTH} less scrap", {"scrap_rate": machine.scrap_rate * _KEEP}


def _of_buffers(line: Line) -> Iterator[_Draft]:
    for b, buffer in enumerate(line.buffers):
        if buffer.is_conveyor:
            times = {"travel_time": buffer.travel_time * _KEEP, "travel_per_place": buffer.travel_per_place * _KEEP}
            faster = _with_one_changed(line.buffers, b, times)
            yield buffer.name, "travel_time", f"{_TENTH} shorter travel", {"buffers": faster}
        for count, change in _pallet_steps(buffer.pallets):
            yield buffer.name, "pallets", change, {"buffers": _with_one_changed(line.buffers, b, {"pallets": count})}
        if waste := _waste(line, b):
            with suppress(InputError):
                fewer = changed(line, [Target("buffers", BUFFER_KEYS["share"], (b,))], [(buffer.share or 1) * _KEEP])
                yield buffer.name, "share", f"{_TENTH} less {waste}", {"buffers": fewer.buffers}


def _of_the_line(line: Line) -> Iterator[_Draft]:
    for count, change in _pallet_steps(line.population):
        yield "population", "pallets", change, {"population": count}
    for crew, size in line.crews.items():
        served = [m for m in line.machines if crew in (m.operator, m.setup_crew) or (m.crew == crew and m.failures)]
        if size < sum(m.count * (1 + bool(m.walk_time)) for m in served):
            who = "person" if any(crew in (m.operator, m.setup_crew) for m in served) else "repairer"
            yield crew, "crew", f"one more {who}", {"crews": {**line.crews, crew: size + 1}}


def _pallet_steps(count: int | None) -> Iterator[tuple[int, str]]:
    """Too many pallets block a loop, so one fewer may be the gain."""
    if count is not None:
        yield count + 1, "one more pallet"
        if count > 1:
            yield count - 1, "one pallet fewer"


def _waste(line: Line, b: int) -> str | None:
    """What the parts are that a split sends into buffer `b`, unless they are on their way to being good parts."""
    source, target = line.links[b]
    if (line.buffers[b].share or 1) == 1:
        return None
    onward = [line.links[c] for i, outputs in enumerate(line.outputs) if i != source for c in outputs]
    reached = reachable([target], onward)
    if any(not line.outputs[i] and not line.nodes[i].scrap for i in reached):
        return None
    return "rework" if source in reached else "scrap"


def _with_one_changed(items: tuple[Any, ...], position: int, fields: Mapping[str, Any]) -> tuple[Any, ...]:
    return (*items[:position], replace(items[position], **fields), *items[position + 1 :])


def _shortened(times: Any) -> Any:
    """A time, or a table of them by product."""
    return {name: _shortened(time) for name, time in times.items()} if isinstance(times, Mapping) else times * _KEEP
