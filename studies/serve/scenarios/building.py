"""Adding to a line by name: a station, a feeder, rework, a connection. Each step is a small form."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from evaluator import InputError, Line
from evaluator.line import BUFFER_KEYS, MACHINE_KEYS, SECONDS, Fault, without_options
from studies.report.wording import Unit, given
from studies.serve.differences import ends_of
from studies.serve.forms import PERCENT, Field, Form, values_of

Values = dict[str, Any]


class _Sketch:
    """A line as its file has it, with both ends of every buffer named. It is checked only when it is finished."""

    def __init__(self, line: Line) -> None:
        self.line, self.table = line, without_options(line).to_dict()
        del self.table["format"]
        self.machines, self.buffers = self.table["machines"], self.table["buffers"]
        for number, (buffer, (source, target)) in enumerate(zip(self.buffers, line.links), 1):
            buffer |= {"from": line.nodes[source].name, "to": line.nodes[target].name}
            if buffer["name"] == f"B{number}":
                del buffer["name"]

    def finished(self) -> Line:
        return Line.from_dict(self.table)

    def machine(self, name: str) -> Values:
        return next(machine for machine in self.machines if machine["name"] == name)

    def outputs(self, name: str) -> list[Values]:
        return [buffer for buffer in self.buffers if buffer["from"] == name and "pallets" not in buffer]

    def inputs(self, name: str) -> list[Values]:
        return [buffer for buffer in self.buffers if buffer["to"] == name and "pallets" not in buffer]

    def add_machine(self, values: Values, after: str | None = None, prefix: str = "") -> str:
        """From the fields of `_station_fields`. Returns its name."""
        machine = {
            key: values[prefix + key] for key in ("name", "cycle_time", "mtbf", "mttr") if prefix + key in values
        }
        if any(other["name"].casefold() == machine["name"].casefold() for other in self.machines):
            raise InputError(Fault(f"there is a station {machine['name']} already", "choose another name"))
        if ("mtbf" in machine) != ("mttr" in machine):
            raise InputError(Fault("only one of MTBF and MTTR is given", "give both, or neither if it never fails"))
        self.machines.insert(self.machines.index(self.machine(after)) + 1 if after else len(self.machines), machine)
        return str(machine["name"])

    def branch_off(self, source: str, share: float | None) -> Values:
        """The keys of a further buffer after `source`, whose other buffers keep the rest of its parts."""
        others = self.outputs(source)
        if not others or self.machine(source).get("disassembly"):
            return {}
        if share is None or not 0 < share < 1:
            problem = f"{source} already sends its parts to {others[0]['to']}"
            raise InputError(Fault(problem, "give the share that goes the new way, above 0 and below 100%"))
        for other in others:
            other["share"] = round(other.get("share", 1) * (1 - share), 12)
        return {"share": share}

    def merge_into(self, target: str, *, first: bool) -> Values:
        """The keys of a further buffer before `target`, which serves it `first` or last."""
        others = sorted(self.inputs(target), key=lambda buffer: buffer.get("priority") or 0)
        if not others or self.machine(target).get("assembly"):
            return {}
        for rank, other in enumerate(others, 1 + first):
            other["priority"] = rank
        return {"priority": 1 if first else len(others) + 1}

    def assemble_at(self, target: str) -> None:
        """The parts of an assembly wait in their buffers, so each needs a place."""
        if len(inputs := self.inputs(target)) > 1:
            self.machine(target)["assembly"] = True
            for buffer in inputs:
                buffer.pop("priority", None)
                if buffer.get("capacity") is not None:
                    buffer["capacity"] = max(buffer["capacity"], buffer.get("quantity", 1))


def _add_station(sketch: _Sketch, values: Values) -> None:
    before = values["after"]
    outputs, name = sketch.outputs(before), sketch.add_machine(values, before)
    new = {"from": before, "to": name, "capacity": values["capacity"]}
    if len(outputs) == 1:
        # The buffer that exists stays behind its station, and the new one follows the new station.
        (old,) = outputs
        new |= {"from": name, "to": old["to"]} | {key: old.pop(key) for key in ("priority", "quantity") if key in old}
        old["to"] = name
        sketch.buffers.insert(next(n for n, each in enumerate(sketch.buffers) if each is old) + 1, new)
        return
    for buffer in outputs:
        buffer["from"] = name
    if sketch.machine(before).pop("disassembly", False):
        sketch.machine(name)["disassembly"] = True
    sketch.buffers.append(new)


def _add_feeder(sketch: _Sketch, values: Values, prefix: str = "") -> None:
    name, quantity = sketch.add_machine(values, prefix=prefix), values.get("quantity", 1)
    sketch.buffers.append({"from": name, "to": values["to"], "capacity": values["capacity"], "quantity": quantity})
    sketch.assemble_at(values["to"])


def _add_assembly(sketch: _Sketch, values: Values) -> None:
    _add_station(sketch, values)
    _add_feeder(sketch, values | {"to": values["name"]}, "feeder_")


def _add_rework(sketch: _Sketch, values: Values) -> None:
    source, target, size = values["from"], values["to"], values["capacity"]
    if not sketch.outputs(source):
        problem = f"{source} is the end of the line, so its good parts have no way of their own"
        raise InputError(Fault(problem, "first add a station after it, such as Pack"))
    if sketch.machine(target).get("assembly"):
        raise InputError(Fault(f"{target} is an assembly", "send the reworked parts to a station after it"))
    name = sketch.add_machine(values)
    sketch.buffers.append({"from": source, "to": name, "capacity": size} | sketch.branch_off(source, values["share"]))
    # A loop in which new parts go first fills up and stops.
    sketch.buffers.append({"from": name, "to": target, "capacity": size} | sketch.merge_into(target, first=True))


def _connect(sketch: _Sketch, values: Values) -> None:
    source, target = values["from"], values["to"]
    if source == target or any(each["to"] == target for each in sketch.outputs(source)):
        raise InputError(Fault(f"{source} already leads to {target}", "choose two other stations"))
    names = [machine["name"] for machine in sketch.machines]
    keys = sketch.branch_off(source, values.get("share"))
    keys |= sketch.merge_into(target, first=names.index(source) > names.index(target))
    sketch.buffers.append({"from": source, "to": target, "capacity": values["capacity"]} | keys)
    if values["joining"] == "assembly":
        sketch.assemble_at(target)


def _add_pallets(sketch: _Sketch, values: Values) -> None:
    sketch.buffers.append({key: values[key] for key in ("from", "to", "capacity", "pallets")})


def _remove_station(sketch: _Sketch, values: Values) -> None:
    """In a chain, the buffer before it leads on to the next station. A branch goes with its station."""
    name = values["station"]
    inputs, outputs = sketch.inputs(name), sketch.outputs(name)
    if len(inputs) == len(outputs) == 1 and "share" not in inputs[0]:
        kept: Values = {key: outputs[0][key] for key in ("to", "priority", "quantity") if key in outputs[0]}
        inputs[0].update(kept)
    sketch.machines.remove(sketch.machine(name))
    _remove_buffers(sketch, [each for each in sketch.buffers if name in (each["from"], each["to"])])


def _disconnect(sketch: _Sketch, values: Values) -> None:
    _remove_buffers(sketch, [sketch.buffers[int(values["buffer"])]])


def _remove_buffers(sketch: _Sketch, removed: list[Values]) -> None:
    sketch.buffers[:] = [buffer for buffer in sketch.buffers if all(buffer is not each for each in removed)]
    for machine in sketch.machines:
        outputs, inputs = sketch.outputs(machine["name"]), sketch.inputs(machine["name"])
        total = sum(buffer.get("share", 0) for buffer in outputs)
        for buffer in outputs:
            if share := buffer.pop("share", None):
                buffer.update({"share": round(share / total, 12)} if len(outputs) > 1 else {})
        if len(outputs) < 2:
            machine.pop("disassembly", None)
        if len(inputs) < 2:
            machine.pop("assembly", None)
            for buffer in inputs:
                buffer.pop("priority", None)
                buffer.pop("quantity", None)


# The forms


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


class _Step(NamedTuple):
    title: str
    explanation: str
    fields: Callable[[Line], list[Field]]
    apply: Callable[[_Sketch, Values], None]
    #: The field that takes the station which the user has clicked.
    station_field: str


STEPS = {
    "station": _Step(
        "Add a station",
        "It follows the station that you choose, and gets a buffer of its own.",
        lambda line: [_station("after", "After", line, -1), *_station_fields(line), _places()],
        _add_station,
        "after",
    ),
    "feeder": _Step(
        "Add a feeder",
        "It makes a component. The station that it feeds becomes an assembly, which waits for all its parts.",
        lambda line: [_station("to", "Feeds", line, -1), *_station_fields(line), _places(), _QUANTITY],
        _add_feeder,
        "to",
    ),
    "assembly": _Step(
        "Add an assembly",
        "A new station that joins the line's part with a component from a new feeder.",
        lambda line: [
            _station("after", "After", line, -1),
            *_station_fields(line, "Join"),
            *_station_fields(line, "", "feeder_", "Feeder's"),
            _places("Each new buffer"),
            _QUANTITY,
        ],
        _add_assembly,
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
        _add_rework,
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
        _connect,
        "from",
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
        _add_pallets,
        "from",
    ),
    "remove-station": _Step(
        "Remove a station",
        "The buffer before it leads on to the next station. A branch is removed with its station.",
        lambda line: [_station("station", "Station", line, -1)],
        _remove_station,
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
        _disconnect,
        "",
    ),
}


def form_of(name: str, line: Line) -> Form:
    return Form(name, STEPS[name].title, STEPS[name].explanation, STEPS[name].fields(line))


def built(name: str, typed: Mapping[str, str], line: Line) -> Line:
    """The line after the step of this name, with what was typed into its form."""
    sketch = _Sketch(line)
    STEPS[name].apply(sketch, values_of(form_of(name, line), typed, line))
    return sketch.finished()
