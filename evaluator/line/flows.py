"""Where the parts that enter an open line go, on average. This follows from shares, scrap and quantities alone."""

from functools import lru_cache

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.errors import Faults
from evaluator.line.structure import Structure

# Keeps the system regular where rounding leaves a loop with no way out.
_LEAK = 1e-14
# Two inputs of an assembly whose rates differ by less than this share flow at the same rate.
_SAME_RATE = 1e-6
# Balances that agree this closely are one; the leak adds up along a route.
_ROUNDING = 1e-10
# How far a share or a yield is moved to see whether a balance hangs on its very value.
_PERTURBATION = 0.01


@lru_cache(maxsize=64)
def visits_per_entry(line: Structure) -> Floats:
    """The parts that each machine makes (rows) for a part that comes in at each entry (columns).

    An assembly keeps pace with its first input here. `imbalance` says what its other inputs ask of the entries.
    """
    return _visits(line, passed_on(line))


def _visits(line: Structure, passed: Floats) -> Floats:
    count = len(line.nodes)
    routing = np.zeros((count, count))
    for target, inputs in enumerate(line.inputs):
        for b in inputs[:1] if line.nodes[target].assembly else inputs:
            routing[target, line.links[b][0]] += passed[b] / line.buffers[b].quantity
    return np.linalg.solve(np.eye(count) - routing * (1 - _LEAK), np.eye(count)[:, list(line.entries)]).astype(float)


def flows_per_entry(line: Structure) -> Floats:
    """The same for each buffer."""
    return visits_per_entry(line)[[source for source, _ in line.links]] * passed_on(line)[:, None]


def route_shares(line: Structure) -> Floats:
    """For each buffer, the share of its source's good parts that it gets."""
    shares = np.array([buffer.share or 1.0 for buffer in line.buffers])
    for machine, outputs in zip(line.nodes, line.outputs):
        if outputs and not machine.disassembly:
            shares[list(outputs)] /= shares[list(outputs)].sum()
    return shares


def passed_on(line: Structure) -> Floats:
    """For each buffer, how many parts or pallets it gets for a part that its source makes."""
    good = np.array([1 - line.nodes[source].scrap_rate for source, _ in line.links])
    good[[len(good) - 1] if line.population else list(line.tracks)] = 1
    return route_shares(line) * good


def imbalance(line: Structure) -> Floats:
    """A row for each input of an assembly but its first. The entries' rates must bring every row's sum to 0."""
    return _imbalance(line, visits_per_entry(line), passed_on(line))


def _imbalance(line: Structure, visits: Floats, passed: Floats) -> Floats:
    rows = np.zeros((len(_further_inputs(line)), len(line.entries)))
    for row, b in zip(rows, _further_inputs(line)):
        supplied, used = passed[b] * visits[line.links[b][0]], line.buffers[b].quantity * visits[line.links[b][1]]
        row[:] = np.where(abs(supplied - used) > _SAME_RATE * used, supplied - used, 0)
    return rows


@lru_cache(maxsize=64)
def entry_rates(line: Structure) -> Floats:
    """Rates of the entries, all above 0, at which every assembly gets its inputs in proportion; the largest is 1.

    Where several entries merge, the line itself settles their ratio, and this is only one that is possible.
    """
    rates = _balancing(imbalance(line))
    assert rates is not None, "check_flows refuses such a line"
    return rates / rates.max()


def has_one_pace(line: Structure) -> bool:
    """Whether assemblies tie the rates of all entries to one another, so that `entry_rates` is the only ratio."""
    return len(line.entries) == 1 or len(_free_directions(imbalance(line))) == 1


def check_flows(line: Structure, faults: Faults) -> None:
    if not any(machine.assembly or machine.disassembly for machine in line.nodes):
        return
    visits = visits_per_entry(line).sum(axis=1)
    if visits.min() < -1e-9 or visits.max() > 0.01 / _LEAK:
        names = ", ".join(machine.name for machine in line.nodes if machine.disassembly)
        faults.add(f"the parts that come back to {names} multiply without end; lower the share that returns.")
        return
    if (b := _first_misfit(line, imbalance(line))) is not None:
        faults.add(
            f"{_inputs_named(line, b)} cannot flow at the same rate, so one would fill up and stop the line; make the "
            "quantities, shares and scrap on both routes match, or feed one of them from a station of its own."
        )
    elif line.model != "continuous" and (b := _first_misfit(line, _imbalance_by_chance(line))) is not None:
        faults.add(
            f"{_inputs_named(line, b)} flow at the same rate only on average: by chance in a split or in scrap one "
            "runs ahead, until it is full and stops the line; replace the split by a disassembly, move the scrap "
            "before the routes part or after they join, or feed one input from a station of its own."
        )


def _imbalance_by_chance(line: Structure) -> Floats:
    """The imbalance during a stretch in which, by chance, every share and scrap rate is a little off its mean."""
    factors = 1 - _PERTURBATION * np.random.default_rng(0).random(len(line.buffers) + len(line.nodes))
    passed = passed_on(line)
    for i, (machine, outputs) in enumerate(zip(line.nodes, map(list, line.outputs))):
        if len(outputs) > 1 and not machine.disassembly:
            passed[outputs] *= factors[outputs] / np.average(factors[outputs], weights=passed[outputs])
        if machine.scrap_rate:
            passed[outputs] *= factors[len(line.buffers) + i]
    return _imbalance(line, _visits(line, passed), passed)


def _first_misfit(line: Structure, rows: Floats) -> int | None:
    """The first input of an assembly that no rates of the entries can balance along with those before it."""
    if _balancing(rows) is not None:
        return None
    return next(b for n, b in enumerate(_further_inputs(line), 1) if _balancing(rows[:n]) is None)


def _inputs_named(line: Structure, b: int) -> str:
    target = line.links[b][1]
    first = line.buffers[line.inputs[target][0]]
    return f"machine {line.nodes[target].name}: its inputs {first.name} and {line.buffers[b].name}"


def _further_inputs(line: Structure) -> list[int]:
    return [b for machine, inputs in zip(line.nodes, line.inputs) if machine.assembly for b in inputs[1:]]


def _free_directions(rows: Floats) -> Floats:
    """An orthonormal basis of the vectors that every row takes to 0."""
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        return np.eye(rows.shape[1])
    _, sizes, axes = np.linalg.svd(rows / abs(rows).max(axis=1, keepdims=True))
    return axes[np.count_nonzero(sizes > _ROUNDING) :]


def _balancing(rows: Floats) -> Floats | None:
    """A vector above 0 that every row takes to 0, if there is one."""
    free = _free_directions(rows)
    nearest = free.sum(axis=1) @ free
    if nearest.min() > _SAME_RATE**2:
        return nearest
    if len(free) < 2:
        return None

    from scipy.optimize import linprog

    found = linprog(np.ones(rows.shape[1]), A_eq=rows, b_eq=np.zeros(len(rows)), bounds=(1, None))
    return found.x if found.success else None
