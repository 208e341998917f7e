"""The variables of a design: capacities, numbers of pallets, groups of upgrades and decisions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from evaluator import Floats, InputError, Line
from evaluator.line import Entry, Fault, Place, decided, entry_today, pallet_loops, rebuilt, upgraded
from optimizer.problem.statement import Problem

#: The largest size that is tried where nothing bounds a variable.
OPEN_ENDED = 10_000_000
#: The pick that leaves a decision as it is today, where none of its options does.
AS_TODAY = -1
#: For each variable that has options, the position of the one that is picked. Together they make a *configuration*.
Picks = tuple[int, ...]


class Option(NamedTuple):
    """`entry` is a decision's value or factor, an upgrade's name, or None for buying no upgrade of a group."""

    entry: Any
    cost: float


@dataclass(frozen=True)
class Variable:
    """Something that the optimiser chooses.

    It takes `low` and the multiples of `step` up to `high`, or else only the `listed` values. A capacity or a number of
    pallets is a *size*, and the evaluator takes many sizes of one line in a batch. Any other variable changes the line
    itself: its value is a position in its `options`.
    """

    name: str
    kind: Literal["capacity", "pallets", "upgrade", "value", "factor"]
    low: float
    high: float
    #: It need not be an allowed value. None for a buffer that has no capacity yet.
    today: float | None
    step: int = 1
    listed: tuple[float, ...] = ()
    #: The space that one unit takes, and what one unit more than today's costs.
    footprint: float = 0
    price: float = 0
    options: tuple[Option, ...] = ()


class Loop(NamedTuple):
    """The pallets of a return track, or the population of a closed line. To a search they are the same."""

    #: The name of the buffer that returns the pallets; None for a population.
    track: str | None
    #: The position of their number among the sizes.
    column: int
    #: How many pallets one place of each buffer holds, and how many all machines hold together.
    per_place: Floats
    on_machines: float
    variable: Variable

    @property
    def key(self) -> str:
        return "population" if self.track is None else "pallets"

    @property
    def spare(self) -> float:
        """The room on the machines, less the one place that must stay free for anything to move."""
        return self.on_machines - float(self.per_place[self.per_place > 0].min(initial=1))

    def holds(self, designs: Floats) -> Floats:
        """The most pallets that can move with these capacities."""
        return np.floor(designs[..., : len(self.per_place)] @ self.per_place + self.spare + 1e-9)


def capacities_of(line: Line, problem: Problem) -> list[Variable]:
    variables = []
    for b, (buffer, least) in enumerate(zip(line.buffers, line.least_capacities)):
        low, high = float(max(buffer.min or 0, least)), OPEN_ENDED if buffer.max is None else buffer.max
        low = max(low, min(_least_stock(line, problem, b), high))
        listed = tuple(size for size in buffer.sizes or () if low <= size <= high)
        if buffer.sizes is not None:
            low, high = (listed[0], listed[-1]) if listed else (math.inf, high)
        elif buffer.step:
            low = math.ceil(low / buffer.step) * buffer.step
        if low > high:
            fault = Fault(
                f"none of its allowed sizes reaches {least}, the least at which the line runs",
                "raise its max, or allow a larger size",
                code="out_of_range",
                key="max",
                value=buffer.max,
            )
            raise InputError(fault.at(Entry("buffer", buffer.name)))
        # Between two batch machines the level moves in multiples of their common divisor, so other places stay empty.
        step = buffer.step or (line.level_steps[b] if line.shape == "serial" else 1)
        price = (problem.place_cost if buffer.place_cost is None else buffer.place_cost) or 0
        name = f"{buffer.name}.capacity"
        variables.append(Variable(name, "capacity", low, high, buffer.capacity, step, listed, buffer.footprint, price))
    return variables


def _least_stock(line: Line, problem: Problem, b: int) -> float:
    """Below this, the only customer's stock is too small for the promised service, even if it is full at every call."""
    if len(line.customers) != 1 or line.caller_buffers[line.customers[0].name] != b:
        return 0
    calls, last = np.array(line.customers[0].quantities), line.nodes[line.links[b][0]]
    on_time = np.quantile(calls, float(problem.min_on_time), method="inverted_cdf") if problem.min_on_time else 0
    # Finished parts that wait on the last station are at hand too.
    return math.floor(max(on_time, float(problem.min_fill_rate or 0) * calls.mean())) - last.batch * last.count


def loops_of(line: Line, problem: Problem) -> list[Loop]:
    """A loop whose pallets have no bounds keeps today's number."""
    loops: list[Loop] = []
    batches = np.array([machine.batch for machine in line.machines])

    def add(track: str | None, per_place: Floats, on_machines: float, today: int, needed: int, bounds: Any) -> None:
        (least, most), name = bounds if any(bounds) else (today, today), f"{track}.pallets" if track else "population"
        if any(bounds) and most is not None and most < needed:
            key = "max_pallets" if track else "max_population"
            place = Place(key=key, within=(Entry("buffer", track),) if track else ())
            remedy = f"it must be at least {needed}, the largest batch"
            raise InputError(Fault(f"{key} is {most}", remedy, code="out_of_range", value=most, place=place))
        low = max(least or 1, needed) if any(bounds) else today
        variable = Variable(name, "pallets", low, most or max(low, OPEN_ENDED), today)
        loops.append(Loop(track, len(line.buffers) + len(loops), per_place, on_machines, variable))

    if line.population is not None:
        bounds = problem.min_population, problem.max_population
        add(None, np.ones(len(line.buffers)), line.places_on_machines, line.population, int(batches.max()), bounds)
    for found in pallet_loops(line):
        track, needed = line.buffers[found.track], int(np.ceil((found.per_part * batches).max()))
        bounds = track.min_pallets, track.max_pallets
        add(track.name, found.per_place, found.on_machines, track.pallets or 0, needed, bounds)
    return loops


def choices_of(line: Line, *, spends: bool, against: str | None = None) -> list[Variable]:
    """The variables that have options. Those that cost money are weighed only by a problem that `spends`."""
    groups: dict[object, list[Option]] = {}
    for offer in line.upgrades if spends else ():
        group = (offer.name,) if offer.group is None else offer.group
        groups.setdefault(group, [Option(None, 0)]).append(Option(offer.name, offer.cost))
    variables = [
        Variable(group if isinstance(group, str) else own[1].entry, "upgrade", 0, len(own) - 1, 0, options=tuple(own))
        for group, own in groups.items()
    ]
    for decision in line.decisions:
        if spends or not decision.costs or decision.vary == against:
            options = tuple(Option(entry, decision.cost_of(entry)) for entry in decision.entries)
            unchanged = Option(entry_today(line, decision), 0)
            today = options.index(unchanged) if unchanged in options else AS_TODAY
            kind: Any = "factor" if decision.factors else "value"
            variables.append(Variable(decision.vary, kind, 0, len(options) - 1, today, options=options))
    return variables


def with_pick(picks: Picks, variable: int, pick: int) -> Picks:
    return (*picks[:variable], pick, *picks[variable + 1 :])


def picked(choices: Sequence[Variable], picks: Sequence[int]) -> list[tuple[Variable, Option]]:
    """The upgrades that are bought, and the entry of each decision."""
    pairs = [(variable, variable.options[pick]) for variable, pick in zip(choices, picks) if pick != AS_TODAY]
    return [(variable, option) for variable, option in pairs if option.entry is not None]


def configured(line: Line, choices: Sequence[Variable], picks: Picks) -> Line:
    """The line with these options applied. It no longer lists the upgrades and decisions that were weighed."""
    chosen = picked(choices, picks)
    if any(variable.kind == "upgrade" for variable in choices):
        line = upgraded(line, [option.entry for variable, option in chosen if variable.kind == "upgrade"])
    if entries := {variable.name: option.entry for variable, option in chosen if variable.kind != "upgrade"}:
        line = decided(line, entries)
    if unchanged := [variable.name for variable, pick in zip(choices, picks) if pick == AS_TODAY]:
        line = rebuilt(line, decisions=tuple(each for each in line.decisions if each.vary not in unchanged))
    return line
