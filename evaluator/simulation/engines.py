"""Which engine runs a design, and what a part costs there."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from evaluator.kernels.arrays import Floats
from evaluator.kernels.lanes import WIDTH
from evaluator.line.description import Line
from evaluator.line.errors import InputError
from evaluator.line.packing import pack
from evaluator.line.schedule import WEEK
from evaluator.simulation import cycles, fluid, recursion
from evaluator.simulation.crews import scarce_crews
from evaluator.simulation.cycles import Cycles
from evaluator.simulation.engine import Engine
from evaluator.simulation.events import engine as event_engine
from evaluator.simulation.events.engine import Events
from evaluator.simulation.fluid import Fluid
from evaluator.simulation.layout import follows_the_week, lay_out
from evaluator.simulation.params import COSTS
from evaluator.simulation.recursion import Program
from evaluator.simulation.rounds import plan_rounds, repeats_of
from evaluator.simulation.workload import workload
from evaluator.solver import unlisted_keys

#: Ctrl-C waits for a kernel, so a call is kept to this many steps of about a nanosecond.
CALL_STEPS = 5e7
# The recursion keeps 8 bytes for each place in each replication.
_MOST_PLACES_IN_LANES = 16_000_000
# The share of a week's parts by which the recursion runs ahead, up to what one call of its kernel can make.
_MIDWEEK, _MOST_EXTRA_PARTS = 0.47, 200_000

Kind = Literal["recursion", "cycles", "events", "fluid"]
#: No engine gets a line that sets a key which it does not list.
ENGINE_KEYS: dict[Kind, tuple[str, ...]] = {
    "recursion": recursion.PLANT_KEYS,
    "cycles": cycles.PLANT_KEYS,
    "events": event_engine.PLANT_KEYS,
    "fluid": fluid.PLANT_KEYS,
}


def engine_refusal(line: Line) -> str | None:
    """The keys that the general engine for the line's model lacks. The quicker engines fall back on that one."""
    return unlisted_keys(line, ENGINE_KEYS["fluid" if line.model == "continuous" else "events"])


def engine_for(
    line: Line, design: Floats, initial: Floats, replications: int, tracing: bool, shortfalls: bool = False
) -> tuple[Callable[[int, range], Engine], float]:
    """What builds an engine from a seed and some replications, and its steps for a part. Only events can trace."""
    layout, kind = lay_out(line, design, initial), quickest(line)
    if kind == "fluid":
        return partial(Fluid, layout), steps_per_part(line)
    if kind == "cycles" and not tracing:
        return partial(Cycles, layout), steps_per_part(line)
    fits = design.sum() * max(replications, WIDTH) <= _MOST_PLACES_IN_LANES
    repeats = repeats_of(line) if kind == "recursion" and fits and not tracing else None
    if repeats is not None and (rounds := plan_rounds(layout, repeats)):
        # Segments of whole weeks then end within a working day, and not now before and now after a weekend.
        extra_parts = min(int(_MIDWEEK * workload(line).period), _MOST_EXTRA_PARTS) if layout.week else 0
        return partial(Program(layout, rounds, extra_parts), shortfalls=shortfalls), steps_per_part(line, "recursion")
    events = partial(Events, layout, pace=workload(line).time_a_part, tracing=tracing, shortfalls=shortfalls)
    return events, steps_per_part(line, "events")


def steps_per_part(line: Line, kind: Kind | None = None) -> float:
    """The work for one part in one replication. Without `kind`, the engine is the quickest for ordinary buffers."""
    load, kind = workload(line), kind or quickest(line)
    failures = float(load.failures.sum())
    if kind == "fluid":
        return 1e-3 + failures * 150 * (len(line.machines) + len(line.buffers))
    if kind == "cycles":
        return 3.5 * load.pace * (1 + load.loss.max(initial=0)) * len(line.buffers) + COSTS.failure * failures
    exponential = COSTS.exponential_draw_in_lanes if kind == "recursion" else COSTS.exponential_draw
    draws = sum(
        exponential if line.model == "exponential" else COSTS.gamma_draw * (m.cycle_spread > 0) for m in line.machines
    )
    steps = (
        float(load.station_cycles.sum()) * (COSTS.recursion_cycle if kind == "recursion" else COSTS.event_cycle)
        + draws
        + COSTS.failure * failures
    )
    if line.callers:
        calls = [COSTS.call + COSTS.gamma_draw * bool(caller.every_cv) for caller in line.callers]
        steps += float(load.calls @ calls) + COSTS.delivery_in_recursion * (kind == "recursion")
    tended = [i for i, machine in enumerate(line.machines) if machine.operator in scarce_crews(line)]
    steps += COSTS.operator * float(load.station_cycles[tended].sum())
    if follows_the_week(line):
        weeks = load.time_a_part * pack(line).unit * (line.seconds_per_unit or 1) / WEEK
        steps += COSTS.change_of_shift * weeks * sum(2 * len(schedule.stretches) for schedule in line.schedules)
    return steps


def quickest(line: Line) -> Kind:
    """The quickest engine that honours all of the line. Raises `InputError` if none does."""
    if reason := engine_refusal(line):
        raise InputError(f"the simulator {reason}.")
    if line.model == "continuous":
        return "fluid"
    if not unlisted_keys(line, ENGINE_KEYS["recursion"]) and repeats_of(line) is not None:
        return "recursion"
    load = workload(line)
    brief = (
        load.repair.max(initial=0) * load.pace <= COSTS.longest_stepped_repair
        and load.loss.max(initial=0) <= COSTS.most_stepped_loss
    )
    stepped = line.model == "synchronous" and brief and not unlisted_keys(line, ENGINE_KEYS["cycles"])
    return "cycles" if stepped else "events"
