"""Whether it matters how the tool counters of several stations are set against each other.

Counters with equal intervals keep their offsets for ever. If all start at 0, the same part meets a stop at every
station, one after the other, and small buffers make the whole line wait each time. If the stations stop at the same
moment instead, the line waits once. Only simulation tells how much that gains.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.changes import without_options
from evaluator.line.description import Line
from evaluator.line.errors import InputError
from evaluator.line.flows import entry_rates, visits_per_entry
from evaluator.line.variants import callers_as_stations, saturated


@dataclass(frozen=True)
class StaggeringParams:
    #: A change of the throughput by less than this share is not reported.
    least_change: float = 0.01
    #: The settings that are tried for stops at the same moment: how full the buffers are taken to be just then.
    fill_levels: tuple[float, ...] = (0.5, 0.15, 0.85)
    #: The precision of each run, and the most seconds of counted work that it may take.
    precision: float = 0.005
    seconds: float = 0.1
    replications: int = 8


PARAMS = StaggeringParams()


class Staggering(NamedTuple):
    """The other setting of the counters that makes the most, or the least if none makes clearly more."""

    #: The line with that setting, and the setting in words.
    line: Line
    change: str
    #: In parts per time unit, with its 95% half-width.
    gain: float
    half_width: float
    #: The gain as a share of the simulated throughput with today's setting.
    share: float


@lru_cache(maxsize=8)
def other_counter_offsets(line: Line) -> Staggering | None:
    """None unless other values of `first` in the planned stops change the throughput by over 1%."""
    line = _for_throughput(line)
    if not _counters_keep_step(line):
        return None
    from evaluator.simulation.run import Run
    from evaluator.simulation.sample import half_width

    line, found = without_options(line), []
    try:
        today = Run(line, replications=PARAMS.replications).refine(PARAMS.precision, seconds=PARAMS.seconds)
        for other in dict.fromkeys(_other_settings(line)):
            run = Run(other, replications=PARAMS.replications).extend(today.parts)
            gains = run.observations.throughput - today.observations.throughput
            gain, error = float(gains.mean()), float(half_width(gains))
            found.append(Staggering(other, _in_words(other), gain, error, gain / today.mean.throughput))
    except InputError:
        return None
    clear = [each for each in found if abs(each.share) > PARAMS.least_change and abs(each.gain) > each.half_width]
    return max(clear, key=lambda each: (each.gain > 0, abs(each.gain)), default=None)


def _for_throughput(line: Line) -> Line:
    """With customers and suppliers, the question is what the stations can make."""
    return callers_as_stations(saturated(line)) if "planned_stops" in line.plant_keys else line


def _counters_keep_step(line: Line) -> bool:
    """Whether two stations have stops whose overlap can be worth 1% of the time.

    Two counters meet once in the least common multiple of their intervals, and then save at most the shorter stop.
    """
    if line.capacities is None or "planned_stops" not in line.plant_keys:
        return False
    stops = [
        (i, stop.every * machine.batch * machine.count / visits, stop.duration)
        for i, (machine, visits) in enumerate(zip(line.machines, _visits(line)))
        for stop in machine.planned_stops
    ]
    # The longest stops decide, and the pairs of thousands would take long.
    stops = sorted(stops, key=lambda stop: stop[2] / stop[1])[-40:]
    overlap = sum(
        min(one, other) / math.lcm(max(round(every), 1), max(round(other_every), 1))
        for (i, every, one), (j, other_every, other) in combinations(stops, 2)
        if i != j
    )
    return bool(overlap * min(np.array(line.isolated_rates) / _visits(line)) > PARAMS.least_change)


def _other_settings(line: Line) -> list[Line]:
    """Stops at the same moment, for several fill levels of the buffers; and stops spread evenly over the interval."""
    at_once = np.array([machine.batch * machine.count for machine in line.machines])
    settings = [_with_offsets(line, _lags(line, level) * _visits(line) / at_once) for level in PARAMS.fill_levels]
    intervals = np.array([max((stop.every for stop in m.planned_stops), default=0) for m in line.machines])
    ranks = np.cumsum(intervals > 0) - 1
    return [*settings, _with_offsets(line, intervals * ranks / np.count_nonzero(intervals))]


def _visits(line: Line) -> Floats:
    """The parts that each station makes, in proportion."""
    return np.ones(len(line.machines)) if line.population else visits_per_entry(line) @ entry_rates(line)


def _lags(line: Line, fill_level: float) -> Floats:
    """By how many parts each station is behind the one that is furthest ahead, with the buffers so full."""
    visits, lags = _visits(line), {0: 0.0}
    links = [(b, *line.links[b]) for outputs in line.outputs for b in outputs]
    while len(lags) < len(line.machines):
        known = len(lags)
        for b, source, target in links:
            between = (fill_level * (line.buffers[b].capacity or 0) + line.machines[target].batch) / visits[source]
            if source in lags:
                lags.setdefault(target, lags[source] + between)
            elif target in lags:
                lags[source] = lags[target] - between
        if len(lags) == known:
            lags[min(set(range(len(line.machines))) - set(lags))] = 0.0
    behind = np.array([lags[i] for i in range(len(line.machines))])
    return behind - min(lag for lag, machine in zip(behind, line.machines) if machine.planned_stops)


def _with_offsets(line: Line, offsets: Floats) -> Line:
    """Each station's stops come so many cycles earlier than with a counter that starts at 0."""
    machines = [
        replace(m, planned_stops=tuple(replace(s, first=s.every - round(offset) % s.every) for s in m.planned_stops))
        for m, offset in zip(line.machines, offsets.tolist())
    ]
    return replace(line, machines=tuple(machines))


def _in_words(line: Line) -> str:
    firsts = [
        f"{machine.name} {' and '.join(str(stop.first) for stop in machine.planned_stops)}"
        for machine in line.machines
        if machine.planned_stops
    ]
    return f"cycles to the first stop: {', '.join(firsts)}"
