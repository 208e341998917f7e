"""A line's design, which is what an optimiser may choose, and the rest of it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from evaluator import InputError, Line


def apart_from_plans(line: Line) -> Line:
    """What stands on the floor: without the line's name, its offers, its decisions and its problem."""
    return replace(line, name="", upgrades=(), decisions=(), problem={})


def apart_from_capacities(line: Line) -> dict[str, Any]:
    table = line.to_dict()
    # Equal machines may be spelled differently.
    return table | {"machines": line.machines, "buffers": [buffer | {"capacity": None} for buffer in table["buffers"]]}


def apart_from_design(line: Line) -> dict[str, Any]:
    table = apart_from_capacities(line)
    for position in _chosen_tracks(line):
        del table["buffers"][position]["pallets"]
    return table | {"population": None} if _chooses_population(line) else table


def with_design_of(line: Line, other: Line) -> Line:
    """The line with the other's design; or as it is, if that does not suit it."""
    if other.capacities is not None and other.links == line.links and other.tracks == line.tracks:
        pallets = {line.buffers[b].name: other.buffers[b].pallets or 0 for b in _chosen_tracks(line)}
        population = other.population if _chooses_population(line) else None
        with suppress(InputError):
            return line.with_capacities(other.capacities, population, pallets=pallets)
    return line


def _chosen_tracks(line: Line) -> list[int]:
    return [b for b in line.tracks if line.buffers[b].min_pallets or line.buffers[b].max_pallets]


def _chooses_population(line: Line) -> bool:
    return "min_population" in line.problem or "max_population" in line.problem
