"""The steps by which a line is built on the page. Each is a small form that needs no key of a line file."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from evaluator import InputError, Line
from evaluator.line import BUFFER_KEYS, MACHINE_KEYS, SECONDS, Fault, Key, Place
from studies.files.formats.cells import Cell
from studies.report.wording import Unit, given
from studies.serve.differences import ends_of
from studies.serve.forms import PERCENT, Field, Form, amount, values_of
from studies.serve.scenarios import building
from studies.serve.scenarios.work import Work
from studies.serve.tables.rewriting import with_decision


def _time(key: str, label: str, line: Line, usual_unit: str, **more: Any) -> Field:
    """In the unit that people use for it, if the line has units."""
    seconds = line.seconds_per_unit
    unit = Unit(usual_unit, seconds / SECONDS[usual_unit]) if seconds else Unit("")
    return Field(key, label, "time", unit, declared=MACHINE_KEYS["cycle_time"], **more)


def _station_fields(line: Line, name: str = "", prefix: str = "", whose: str = "") -> list[Field]:
    def label(words: str) -> str:
        return f"{whose} {words}" if whose else words[0].upper() + words[1:]

    cycle = given(line.cycle_times[0]) if line.model == "synchronous" else ""
    return [
        Field(f"{prefix}name", label("name"), "text", required=True, suggested=name),
        _time(f"{prefix}cycle_time", label("cycle time"), line, line.time_unit or "", required=True, suggested=cycle),
        _time(f"{prefix}mtbf", label("MTBF"), line, "min", blank="never fails", hint="The mean time between failures."),
        _time(f"{prefix}mttr", label("MTTR"), line, "min", hint="The mean time to repair."),
    ]


def _station(key: str, label: str, line: Line, suggested: int = 0) -> Field:
    names = {machine.name: machine.name for machine in line.machines}
    return Field(key, label, "choice", required=True, suggested=line.machines[suggested].name, options=names)


def _places(label: str = "Buffer") -> Field:
    return Field("capacity", label, unit=Unit("places"), required=True, suggested="5", declared=BUFFER_KEYS["capacity"])


def _share(label: str, **more: Any) -> Field:
    return Field("share", label, "share", PERCENT, declared=BUFFER_KEYS["share"], **more)


_QUANTITY = Field("quantity", "Parts for one product", suggested="1", declared=BUFFER_KEYS["quantity"])
_JOINING = {"merge": "takes parts from either way", "assembly": "assembles a part from each way"}


def _crew_fields(line: Line, name: str) -> list[Field]:
    unused = next(
        each for each in (name, *(f"{name} {n}" for n in range(2, len(line.crews) + 3))) if each not in line.crews
    )
    return [
        Field("name", "Name", "text", required=True, suggested=unused),
        Field("size", "People", required=True, suggested="1", declared=MACHINE_KEYS["count"]),
        _station("stations", "Stations", line)._replace(kind="choices", suggested=""),
    ]


def _caller_fields(line: Line, name: str, station: Field, stock: str) -> list[Field]:
    """Times of day need the line's hours, so the form asks for those too if the line has none."""
    calendar = [
        Field("shifts", "The line runs", "text", blank="all day, or 06:00-22:00"),
        Field("days", "On these days", "text", blank="every day, or mon-fri"),
    ]
    return [
        Field("name", "Name", "text", required=True, suggested=name),
        station,
        Field("quantity", "Parts at a time", required=True, declared=Key("whole", "", "quantity", least=1)),
        Field("at", "At these times", "text", blank="10:00,18:00"),
        _time("every", "Or every", line, "h", hint="In the time for which the line runs."),
        _places(stock)._replace(required=False, suggested="", blank="one call"),
        *(calendar if line.time_unit and not line.shifts else ()),
    ]


def _last_station(line: Line) -> int:
    """The one at which good parts leave the line."""
    exits = (i for i, machine in enumerate(line.machines) if not line.outputs[i] and not machine.scrap)
    return next(exits, -1)


_MISSING = {"owed": "are delivered later", "lost": "are lost sales"}


_FACTOR = "times today's"


def _decidable(line: Line) -> dict[str, tuple[str, str]]:
    """The numbers that are decided most often, by name: their words, and the unit in which they are typed."""
    found = {f"crews.{crew}": (f"People in {crew}", "") for crew in line.crews}
    if line.products:
        found["all.lot"] = ("All lot sizes", _FACTOR)
    for machine in line.machines:
        found[f"{machine.name}.cycle_time"] = (f"Cycle time of {machine.name}", line.time_unit or "")
        found[f"{machine.name}.count"] = (f"Machines at {machine.name}", "")
        if machine.failures:
            found[f"{machine.name}.mttr"] = (f"MTTR of {machine.name}", "min" if line.time_unit else "")
    return found


def _decision_fields(line: Line) -> list[Field]:
    options = {name: Unit(unit).title(words) for name, (words, unit) in _decidable(line).items()}
    return [
        Field("vary", "What to choose", "choice", required=True, options=options),
        Field("values", "Values", "text", required=True, blank="2, 3, 4"),
        Field("costs", "Cost of each", "text", blank="free, or 0; 50,000; 100,000"),
    ]


class _Step(NamedTuple):
    title: str
    explanation: str
    fields: Callable[[Line], list[Field]]
    #: None for the one step that changes no line, but lists a decision.
    apply: Callable[[building.Sketch, building.Values], None] | None
    #: The field that takes the station which the user has clicked.
    station_field: str


STEPS = {
    "station": _Step(
        "Add a station",
        "It follows the station that you choose, and gets a buffer of its own.",
        lambda line: [_station("after", "After", line, _last_station(line)), *_station_fields(line), _places()],
        building.add_station,
        "after",
    ),
    "feeder": _Step(
        "Add a feeder",
        "It makes a component. The station that it feeds becomes an assembly, which waits for all its parts.",
        lambda line: [_station("to", "Feeds", line, -1), *_station_fields(line), _places(), _QUANTITY],
        building.add_feeder,
        "to",
    ),
    "assembly": _Step(
        "Add an assembly",
        "A new station that joins the line's part with a component from a new feeder.",
        lambda line: [
            _station("after", "After", line, _last_station(line)),
            *_station_fields(line, "Join"),
            *_station_fields(line, "", "feeder_", "Feeder's"),
            _places("Each new buffer"),
            _QUANTITY,
        ],
        building.add_assembly,
        "after",
    ),
    "rework": _Step(
        "Add rework",
        "Some parts leave a station for rework, and then join the line again, ahead of new parts.",
        lambda line: [
            _station("from", "Parts come from", line),
            _share("Share of its parts", required=True, suggested="5"),
            _station("to", "They go back to", line),
            *_station_fields(line, "Rework"),
            _places("Each new buffer"),
        ],
        building.add_rework,
        "from",
    ),
    "connection": _Step(
        "Connect two stations",
        "Parts go from one to the other, through a new buffer.",
        lambda line: [
            _station("from", "From", line),
            _station("to", "To", line, -1),
            _share("Share of the parts", hint="Only if the first station has another way out."),
            _places(),
            Field("joining", "The second station", "choice", required=True, suggested="merge", options=_JOINING),
        ],
        building.connect,
        "from",
    ),
    "operator": _Step(
        "Add an operator",
        "One person, or a pool, who tends these stations. A station waits until someone is free.",
        lambda line: [
            *_crew_fields(line, "Operator"),
            _time(
                "manual_time",
                "Work by hand",
                line,
                line.time_unit or "",
                blank="whole cycle",
                hint="A part of the cycle.",
            ),
            _time("walk_time", "Walk afterwards", line, line.time_unit or "", blank="none"),
        ],
        partial(building.add_crew, "operator"),
        "stations",
    ),
    "crew": _Step(
        "Add a repair crew",
        "A station that fails waits until one of these people is free.",
        lambda line: _crew_fields(line, "Fitters"),
        partial(building.add_crew, "crew"),
        "",
    ),
    "customer": _Step(
        "Add a customer",
        "It takes finished parts from a stock at the end of the line.",
        lambda line: [
            *_caller_fields(
                line, "Customer", _station("station", "Takes from", line, _last_station(line)), "Finished stock"
            ),
            Field("missing", "Missing parts", "choice", suggested="owed", options=_MISSING),
        ],
        partial(building.add_caller, "customers"),
        "",
    ),
    "supplier": _Step(
        "Add a supplier",
        "It brings raw parts to a stock at the start of the line.",
        lambda line: _caller_fields(line, "Supplier", _station("station", "Delivers to", line), "Raw stock"),
        partial(building.add_caller, "suppliers"),
        "",
    ),
    "pallets": _Step(
        "Add pallets",
        "Each part rides on a pallet. Empty pallets go back on a return track.",
        lambda line: [
            _station("to", "Loaded at", line),
            _station("from", "Unloaded at", line, -1),
            Field("pallets", "Pallets", required=True, declared=BUFFER_KEYS["pallets"]),
            _places("Return track"),
        ],
        building.add_pallets,
        "from",
    ),
    "decision": _Step(
        "Add a decision",
        "An answer then chooses one of these values, with the buffers. They go on the sheet Decisions.",
        _decision_fields,
        None,
        "",
    ),
    "remove-station": _Step(
        "Remove a station",
        "The buffer before it leads on to the next station. A branch is removed with its station.",
        lambda line: [_station("station", "Station", line, -1)],
        building.remove_station,
        "station",
    ),
    "remove-connection": _Step(
        "Remove a connection",
        "The other ways out of its station share the parts.",
        lambda line: [
            Field(
                "buffer",
                "Connection",
                "choice",
                required=True,
                options={str(b): ends_of(line, b) for b in range(len(line.buffers))},
            )
        ],
        building.disconnect,
        "",
    ),
}


def form_of(name: str, line: Line) -> Form:
    return Form(name, STEPS[name].title, STEPS[name].explanation, STEPS[name].fields(line))


def after_step(name: str, typed: Mapping[str, str], work: Work) -> Work:
    """The work after the step of this name, with what was typed into its form."""
    line, apply = work.sound_plan().edited, STEPS[name].apply
    values = values_of(form_of(name, line), typed, line)
    if apply is None:
        draft = with_decision(work.draft, _decision_rows(values, line))
        if draft.faults:
            raise InputError(*(fault.but(place=Place()) for fault in draft.faults))
        return work.shared(draft)
    apply(sketch := building.Sketch(line), values)
    return work.with_line(sketch.finished())


def _decision_rows(values: building.Values, line: Line) -> list[dict[str, Cell]]:
    entries = [text.strip() for text in re.split("[,;]", values["values"])]
    costs = [amount(text) for text in re.split(r";|,(?!\d{3}\b)", values["costs"])] if "costs" in values else []
    if costs and len(costs) != len(entries):
        raise InputError(Fault(f"there are {len(entries)} values and {len(costs)} costs", "give a cost for each value"))
    unit, rows = _decidable(line)[values["vary"]][1], []
    for position, text in enumerate(entries):
        row: dict[str, Cell] = {"what": values["vary"], "cost": costs[position] if costs else ""}
        if unit == _FACTOR:
            rows.append(row | {"factor": amount(text.rstrip("x× "))})
        else:
            rows.append(row | {"value": f"{text} {unit}".strip() if text[-1:].isdigit() else text})
    return rows
