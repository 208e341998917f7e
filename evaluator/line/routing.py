"""Checks that parts can enter a line, reach every machine and leave again."""

from collections.abc import Iterable

from evaluator.line.errors import Entry, Faults, InputError
from evaluator.line.flows import check_flows
from evaluator.line.structure import Structure


def _search(starts: Iterable[int], links: Iterable[tuple[int, int]]) -> dict[int, int | None]:
    """Breadth first: each machine that is reached, and the one before it on a shortest way there."""
    following: dict[int, list[int]] = {}
    for source, target in links:
        following.setdefault(source, []).append(target)
    before: dict[int, int | None] = dict.fromkeys(starts)
    queue = list(before)
    for machine in queue:
        for target in following.get(machine, ()):
            if target not in before:
                before[target] = machine
                queue.append(target)
    return before


def reachable(starts: Iterable[int], links: Iterable[tuple[int, int]]) -> set[int]:
    """The machines that can be reached from `starts` along `links`, the starts included."""
    return set(_search(starts, links))


def shortest_route(start: int, end: int, links: Iterable[tuple[int, int]]) -> list[int]:
    """The machines on a shortest way from `start` to `end`, both included; none if there is no way."""
    before = _search([start], links)
    route = [end] if end in before else []
    while route and (earlier := before[route[-1]]) is not None:
        route.append(earlier)
    return route[::-1]


def check_routes(line: Structure) -> None:
    with Faults() as faults:
        if line.population is None:
            _check_open(line, faults)
        elif line.links != tuple((i, (i + 1) % len(line.machines)) for i in range(len(line.machines))):
            faults.add(
                f"population is {line.population}, but the buffers do not form one ring",
                "list machines and buffers in the order of flow, with the last buffer returning to the first "
                "machine, or remove the population and give the return track pallets instead",
            )
        _check_outputs(line, faults)
    if line.population is None:
        with Faults() as faults:
            check_flows(line, faults)


def check_ends(line: Structure) -> None:
    count, names = len(line.machines), dict.fromkeys(line.node_names)
    needed = len(line.chain) - (line.population is None)
    if all(buffer.source is None for buffer in line.buffers) and len(line.buffers) != needed:
        hint = ", or give a population to close the loop" if len(line.buffers) == count else ""
        if any(buffer.pallets for buffer in line.buffers):
            hint = ", and a return track with from and to"
        if line.callers:
            hint = ", and one for each customer and supplier"
        raise InputError(
            f"the line has {count} machines and {len(line.buffers)} buffers, but needs {needed} buffers: one after "
            + (f"each machine but the last{hint}." if line.population is None else "each machine of the loop.")
        )
    with Faults() as faults:
        for i, buffer in enumerate(line.buffers):
            with faults.at(Entry("buffer", buffer.name)):
                if buffer.source is not None:
                    faults.choice("machine in from:", buffer.source, names)
                    faults.choice("machine in to:", buffer.target, names)
                elif i >= needed:
                    faults.add(f"no machine follows machine {i + 1}", "give this buffer from and to", code="missing")


def _check_open(line: Structure, faults: Faults) -> None:
    everyone = set(range(len(line.nodes)))
    links = [line.links[b] for outputs in line.outputs for b in outputs]
    entries, exits = set(line.entries), everyone - {source for source, _ in links}

    def named(positions: set[int]) -> str:
        return ", ".join(line.nodes[i].name for i in sorted(positions))

    if len(everyone) > 1 and (alone := entries & exits):
        faults.add(
            f"no part reaches {named(alone)}: no buffer is connected to it",
            "add one with from and to, or remove it",
            code="missing",
        )
    if unreached := everyone - reachable(entries, links):
        faults.add(
            f"no part reaches {named(unreached)}: parts enter only at a machine that no buffer feeds",
            "add such a machine before it, or give a population to make a closed loop, or pallets to the return track",
            code="missing",
        )
    else:
        _check_assemblies(line, faults)
    if trapped := everyone - reachable(exits, [link[::-1] for link in links]):
        faults.add(
            f"parts can never leave from {named(trapped)}: they leave only at a machine that no buffer follows",
            "add a route to such a machine",
        )
    elif all(line.nodes[i].scrap for i in exits):
        faults.add(f"every part leaves as scrap, at {named(exits)}", "one last machine must have scrap = false")


def _check_assemblies(line: Structure, faults: Faults) -> None:
    """An assembly starts only once parts have reached all of its inputs."""
    missing = [len(inputs) if machine.assembly else 1 for machine, inputs in zip(line.nodes, line.inputs)]
    started = list(line.entries)
    for i in started:
        for target in (line.links[b][1] for b in line.outputs[i]):
            missing[target] -= 1
            if missing[target] == 0:
                started.append(target)
    for i, (machine, inputs) in enumerate(zip(line.nodes, line.inputs)):
        if machine.assembly and 0 < missing[i] < len(inputs):
            empty = next(line.buffers[b].name for b in inputs if line.links[b][0] not in started)
            faults.add(
                f"machine {machine.name} can never start: as an assembly it needs a part from {empty}, which "
                "only it could supply",
                "lead returning parts to another station, or give a return track pallets",
            )


def _check_outputs(line: Structure, faults: Faults) -> None:
    for b, (source, target) in enumerate(line.links):
        if source == target:
            faults.add(
                f"buffer {line.buffers[b].name} leads from {line.nodes[source].name} back to itself",
                "put another machine in the loop",
            )
    for machine, outputs in zip(line.nodes, line.outputs):
        if not (buffers := [line.buffers[b] for b in outputs]):
            continue
        total = sum(buffer.share or 1 for buffer in buffers)
        if machine.scrap:
            faults.add(
                f"{machine.name} has scrap = true, but {buffers[0].name} follows it",
                "remove one of the two, since scrap leaves the line",
            )
        if machine.disassembly:
            if shared := next((buffer for buffer in buffers if (buffer.share or 1) < 1), None):
                faults.add(
                    f"buffer {shared.name}: share is {shared.share:g}, but {machine.name} is a disassembly, "
                    "which puts a part into every output",
                    "remove the share",
                )
        elif abs(total - 1) > 1e-6:
            shares = ", ".join(f"{b.name}: {'none given' if b.share is None else f'{b.share:g}'}" for b in buffers)
            faults.add(
                f"the shares after {machine.name} ({shares}) must add up to 1", "give each its share of the parts"
            )
