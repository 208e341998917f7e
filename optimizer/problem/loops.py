"""The pallets of a closed line and those of a return track, which are all the same to a search."""

from typing import NamedTuple

import numpy as np

from evaluator import Floats, InputError, Line
from evaluator.line import pallet_loops
from optimizer.problem.statement import Problem


class Loop(NamedTuple):
    """`track` names the buffer that returns the pallets, and is None for a closed line's population."""

    track: str | None
    #: The pallets in one place of each buffer, and on all machines together.
    per_place: Floats
    on_machines: float
    today: int
    least: int
    #: None where nothing but the loop's room bounds them.
    most: int | None
    #: Where a design holds their number; None if that is no decision.
    column: int | None

    @property
    def key(self) -> str:
        return "population" if self.track is None else "pallets"

    @property
    def free_place(self) -> float:
        """The room that must stay free for anything to move. A place between two branches counts as half."""
        return float(self.per_place[self.per_place > 0].min(initial=1))

    def pallets(self, designs: Floats) -> Floats:
        return np.full(designs.shape[:-1], float(self.today)) if self.column is None else designs[..., self.column]

    def holds(self, designs: Floats) -> Floats:
        """The most pallets that can move with these capacities."""
        room = designs[..., : len(self.per_place)] @ self.per_place + self.on_machines
        return np.floor(room - self.free_place + 1e-9)


def loops_of(line: Line, problem: Problem) -> tuple[Loop, ...]:
    """The columns of those that are decisions follow the capacities, in this order."""
    loops: list[Loop] = []
    batches = np.array([machine.batch for machine in line.machines])

    def add(
        track: str | None, per_place: Floats, on_machines: float, today: int, needed: int, *bounds: int | None
    ) -> None:
        least, most = bounds
        column = len(line.buffers) + sum(loop.column is not None for loop in loops) if least or most else None
        loop = Loop(track, per_place, on_machines, today, max(least or 1, needed), most, column)
        if most is not None and most < needed:
            place = "" if track is None else f"buffer {track}: "
            raise InputError(f"{place}max_{loop.key} is {most}; it must be at least {needed}, the largest batch.")
        loops.append(loop)

    if line.population is not None:
        bounds = problem.min_population, problem.max_population
        add(None, np.ones(len(line.buffers)), line.places_on_machines, line.population, int(batches.max()), *bounds)
    for found in pallet_loops(line):
        track, needed = line.buffers[found.track], int(np.ceil((found.per_part * batches).max()))
        bounds = track.min_pallets, track.max_pallets
        add(track.name, found.per_place, found.on_machines, track.pallets or 0, needed, *bounds)
    return tuple(loops)
