"""The decomposition of a synchronous line with splits, merges, scrap or rework, as a row of the method table."""

import numpy as np

from evaluator.decomposition.fluid.blocks.stops import typical_stop
from evaluator.decomposition.fluid.network.layout import NONE, lay_out
from evaluator.decomposition.fluid.network.rework import Trap, find_trap, heaviest_rework
from evaluator.decomposition.fluid.network.sweeps import BLOCKED, FLOW, LEVEL, STARVED, balance
from evaluator.kernels.arrays import Floats
from evaluator.line.deadlock import deadlock_error
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.line.flows import flows_per_entry
from evaluator.line.packing import pack
from evaluator.performance import Estimate

# The blocks of a rework loop depend on one another more as it carries more; the method is not checked beyond this.
_MOST_REWORK = 0.5
# Where the squared share of rework, times the buffers that a stop would fill, passes this, errors pass about 3%.
_MOST_COUPLING = 0.8
# Branches that part and meet again take turns. Blocks see their gaps as random, and a small buffer cannot absorb those.
# They also see one stop of the split as two that are independent, so the buffer must hold a typical stop's worth too.
_LEAST_REJOINING = 8


def refusal(line: Line) -> str | None:
    if (line.model, line.shape) == ("synchronous", "network"):
        return None
    return "covers only synchronous lines with splits or merges"


def doubt(line: Line, designs: Floats) -> str | None:
    if trap := find_trap(line):
        return None if trap.certain else f"the line may deadlock, since {_cause(line, trap)}"
    net, leanest = lay_out(line), designs.min(axis=0, initial=np.inf)
    stop = typical_stop(net.rungs, net.own)
    least = max(_LEAST_REJOINING, round(stop))
    if (tight := net.rejoins & (leanest < least)).any():
        return f"branches meet again at {line.buffers[tight.argmax()].name}, whose capacity is below {least}"
    share, merge = heaviest_rework(line)
    rework = f"{share:.0%} of the parts at {line.machines[merge].name} are rework"
    if share > _MOST_REWORK:
        return rework
    coupled = share**2 * stop > _MOST_COUPLING * np.median(leanest)
    return f"{rework}, and the buffers are small beside the repairs" if coupled else None


def explain_deadlock(line: Line, design: Floats) -> DeadlockError:
    trap = find_trap(line)
    if trap is None or not trap.certain:
        raise ArithmeticError("the decomposition found no finite answer for this line; use 'simulation'.")
    return deadlock_error(line, set(trap.machines))


def _cause(line: Line, trap: Trap) -> str:
    outside, returning = (line.buffers[b].name for b in (trap.outside, trap.returning))
    return f"{line.machines[trap.machines[0]].name} serves {outside} before {returning}, which is part of a rework loop"


def solve(line: Line, designs: Floats) -> Estimate:
    packed, net, trap = pack(line), lay_out(line), find_trap(line)
    figures, converged = np.full((len(designs), 4, len(line.buffers)), np.nan), np.zeros(len(designs), dtype=bool)
    flows, blocked = np.empty(designs.shape), np.empty((len(designs), len(line.machines)))
    for i, design in enumerate(designs):
        if not (trap and trap.certain):
            converged[i] = balance(net, design, figures[i])
        flows[i] = _exact_flows(line, figures[i, FLOW])
        blocked[i] = np.bincount(packed.source, figures[i, BLOCKED], len(line.machines))
    starved = np.where(net.last_input == NONE, 0, figures[:, STARVED, net.last_input])
    throughput = np.array([row[packed.good_exit[packed.target]].sum() for row in flows])
    return Estimate(throughput, np.clip(figures[:, LEVEL], 0, designs), starved, blocked, converged, flows)


def _exact_flows(line: Line, found: Floats) -> Floats:
    """The blocks agree only within the tolerance. These flows obey the shares, and overload no machine, exactly."""
    packed, count = pack(line), len(line.machines)
    flows = flows_per_entry(line) @ np.bincount(packed.source, found, count)[packed.entry]
    made = np.maximum(np.bincount(packed.source, flows, count), np.bincount(packed.target, flows, count))
    load = made * (1 + lay_out(line).own.sum(axis=1))
    return flows / max(1, load.max()) / packed.unit
