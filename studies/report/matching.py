"""Which stations and buffers of two versions of a line are the same ones. Positions shift when a station is added."""

from difflib import SequenceMatcher

from evaluator import Line

#: For each station or buffer of a line, its position in an earlier version; None for a new one.
Origins = list[int | None]


def station_origins(line: Line, earlier: Line) -> Origins:
    """Stations are matched by name. A new name in the place of one that is gone counts as the same station."""
    old, new = ([machine.name for machine in each.machines] for each in (earlier, line))
    positions = {name: position for position, name in enumerate(old)}
    origins: Origins = [positions.get(name) for name in new]
    for kind, start, end, new_start, new_end in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        gone = [i for i in range(start, end) if old[i] not in new]
        added = [i for i in range(new_start, new_end) if origins[i] is None]
        if kind == "replace" and len(gone) == len(added):
            for position, origin in zip(added, gone):
                origins[position] = origin
    return origins


def buffer_origins(line: Line, earlier: Line) -> Origins:
    """Buffers are matched by both their ends. Of the rest, one that follows the same station is the same buffer."""
    callers = {caller.name: i for i, caller in enumerate(earlier.callers, len(earlier.machines))}
    stations = [*station_origins(line, earlier), *(callers.get(caller.name) for caller in line.callers)]
    ends = [(stations[source], stations[target]) for source, target in line.links]
    origins: Origins = [None] * len(ends)
    for ends_compared in (2, 1):
        free: dict[tuple[int | None, ...], list[int]] = {}
        for position in sorted(set(range(len(earlier.links))).difference(origins)):
            free.setdefault(earlier.links[position][:ends_compared], []).append(position)
        for position, own in enumerate(ends):
            if origins[position] is None and free.get(own[:ends_compared]):
                origins[position] = free[own[:ends_compared]].pop(0)
    return origins
