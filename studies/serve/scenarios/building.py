"""Adding to a line by name: a station, a feeder, rework, a connection. `steps` has the form of each."""

from typing import Any

from evaluator import InputError, Line
from evaluator.line import Fault, without_options

Values = dict[str, Any]
_CREW_KEYS = ("operator", "crew", "setup_crew")


class Sketch:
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
        """A crew that has lost all its stations goes, and so does a customer or supplier without a buffer."""
        serving = {machine.get(key) for machine in self.machines for key in _CREW_KEYS}
        served_before = {getattr(machine, key) for machine in self.line.machines for key in _CREW_KEYS}
        crews = self.table.get("crews", {})
        self.table["crews"] = {
            name: size for name, size in crews.items() if name in serving or name not in served_before
        }
        ends = {buffer[end] for buffer in self.buffers for end in ("from", "to")}
        for key in ("customers", "suppliers"):
            self.table[key] = [caller for caller in self.table.get(key, ()) if caller["name"] in ends]
        return Line.from_dict(self.table)

    def machine(self, name: str) -> Values:
        return next(machine for machine in self.machines if machine["name"] == name)

    def outputs(self, name: str) -> list[Values]:
        return [buffer for buffer in self.buffers if buffer["from"] == name and "pallets" not in buffer]

    def inputs(self, name: str) -> list[Values]:
        return [buffer for buffer in self.buffers if buffer["to"] == name and "pallets" not in buffer]

    def add_machine(self, values: Values, after: str | None = None, prefix: str = "") -> str:
        """From the fields for a station. Returns its name."""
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


def add_station(sketch: Sketch, values: Values) -> None:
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


def add_feeder(sketch: Sketch, values: Values, prefix: str = "") -> None:
    name, quantity = sketch.add_machine(values, prefix=prefix), values.get("quantity", 1)
    sketch.buffers.append({"from": name, "to": values["to"], "capacity": values["capacity"], "quantity": quantity})
    sketch.assemble_at(values["to"])


def add_assembly(sketch: Sketch, values: Values) -> None:
    add_station(sketch, values)
    add_feeder(sketch, values | {"to": values["name"]}, "feeder_")


def add_rework(sketch: Sketch, values: Values) -> None:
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


def connect(sketch: Sketch, values: Values) -> None:
    source, target = values["from"], values["to"]
    if source == target or any(each["to"] == target for each in sketch.outputs(source)):
        raise InputError(Fault(f"{source} already leads to {target}", "choose two other stations"))
    names = [machine["name"] for machine in sketch.machines]
    keys = sketch.branch_off(source, values.get("share"))
    keys |= sketch.merge_into(target, first=names.index(source) > names.index(target))
    sketch.buffers.append({"from": source, "to": target, "capacity": values["capacity"]} | keys)
    if values["joining"] == "assembly":
        sketch.assemble_at(target)


def add_pallets(sketch: Sketch, values: Values) -> None:
    sketch.buffers.append({key: values[key] for key in ("from", "to", "capacity", "pallets")})


def add_crew(role: str, sketch: Sketch, values: Values) -> None:
    """`role` is the key by which a station names this crew."""
    sketch.table["crews"] = {**sketch.table.get("crews", {}), values["name"]: values["size"]}
    for name in values["stations"]:
        sketch.machine(name).update({role: values["name"]} | _given(values, "manual_time", "walk_time"))


def add_caller(key: str, sketch: Sketch, values: Values) -> None:
    """`key` is "customers" or "suppliers"."""
    if ("at" in values) == ("every" in values):
        raise InputError(Fault("it is not clear when it calls", "fill in either “At these times” or “Or every”"))
    if key == "customers" and (outputs := sketch.outputs(values["station"])):
        raise InputError(Fault(f"{values['station']} sends its parts to {outputs[0]['to']}", "choose the last station"))
    caller = _given(values, "name", "quantity", "at", "every") | (
        {"backlog": False} if values.get("missing") == "lost" else {}
    )
    sketch.table[key] = [*sketch.table.get(key, ()), caller]
    sketch.table |= _given(values, "shifts", "days")
    ends = (values["station"], values["name"])[:: 1 if key == "customers" else -1]
    sketch.buffers.append(dict(zip(("from", "to"), ends)) | {"capacity": values.get("capacity", values["quantity"])})


def _given(values: Values, *keys: str) -> Values:
    return {key: values[key] for key in keys if key in values}


def remove_station(sketch: Sketch, values: Values) -> None:
    """In a chain, the buffer before it leads on to the next station. A branch goes with its station."""
    name = values["station"]
    inputs, outputs = sketch.inputs(name), sketch.outputs(name)
    if len(inputs) == len(outputs) == 1 and "share" not in inputs[0]:
        kept: Values = {key: outputs[0][key] for key in ("to", "priority", "quantity") if key in outputs[0]}
        inputs[0].update(kept)
    sketch.machines.remove(sketch.machine(name))
    _remove_buffers(sketch, [each for each in sketch.buffers if name in (each["from"], each["to"])])


def disconnect(sketch: Sketch, values: Values) -> None:
    _remove_buffers(sketch, [sketch.buffers[int(values["buffer"])]])


def _remove_buffers(sketch: Sketch, removed: list[Values]) -> None:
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
