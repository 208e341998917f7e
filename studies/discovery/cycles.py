"""A station's own time for each part, divided into the cycle, regular stops and breakdowns."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Ints
from studies.discovery.flow import Flow

#: A time is surely a stop if it is this many times the median, and this many standard deviations above it.
_LEAST_RATIO, _LEAST_DEVIATIONS = 1.5, 5
#: A regular stop must be seen this often, and on this share of the occasions on which it was due.
_FEWEST_REGULAR, _OF_THOSE_DUE = 6, 0.6
_MOST_REGULAR = 4
#: Under so many cycles that were not blocked, a cycle time is only an upper bound.
_FEWEST_FREE = 20


class RegularStop(NamedTuple):
    """It delays the cycle with the index `first`, and each `every`-th after it."""

    every: int
    duration: float
    first: int


@dataclass(frozen=True)
class OwnTimes:
    """What a station's cycles show. Times are in seconds."""

    cycle_time: float
    cycle_cv: float
    #: The cycles without a stop, as they would be without blocking.
    cycles: Floats
    #: The lost time of each cycle with a stop, among `observed` cycles.
    repairs: Floats
    observed: int
    #: How many of the stops were seen for themselves, and how many of those a stop log has.
    stops: int
    logged_stops: int
    logged_share: float
    regular: tuple[RegularStop, ...]
    #: Whether it was nearly always blocked, so that its cycle may be shorter.
    at_most: bool
    #: Whether long cycles come in runs, as with several products.
    in_runs: bool
    #: For each visit, in the station's order, when its work was done: an estimate where blocking hides that.
    done: Floats

    @property
    def mtbf(self) -> float:
        """In working time. A cycle may hold more than one failure."""
        return -self.cycle_time / math.log1p(-len(self.repairs) / (self.observed + 1))

    @property
    def mttr(self) -> float:
        return float(self.repairs.sum()) / (self.observed * self.cycle_time) * self.mtbf


def own_times(flow: Flow, number: int, logged: Floats) -> OwnTimes:
    """`logged` is the time that a stop log puts into each visit."""
    station, visits = flow.stations[number], flow.visits
    own, ready, end = station.visits, flow.ready[station.visits], visits.end[station.visits]
    all_times = station.clock.read(end) - station.clock.read(ready)
    all_hidden = flow.was_blocked(number)
    opens = flow.opens_cycle(number)
    times, hidden, marked = all_times[opens], all_hidden[opens], logged[own][opens] > 0
    usable = (~flow.unsure[own] & flow.is_inside(number))[opens]
    if usable.sum() < 3:
        usable[:] = True
    marked &= usable & (marked[usable].mean() < 0.9)

    rough, at_most = flow.overstated[own][opens], False
    if (clear := usable & ~rough).sum() < max(_FEWEST_FREE, usable.sum() / 50):
        at_most = bool(rough.any())
    elif rough.any():
        # These had no stop, and nothing else is known of them.
        sample = uncensored(times[clear], hidden[clear])
        cycles = sample[sample <= _stop_limit(sample, visits.resolution)]
        times[rough], hidden[rough] = np.random.default_rng(0).choice(cycles, rough.sum()), False
    limit = _stop_limit(uncensored(times[usable & ~marked], hidden[usable & ~marked]), visits.resolution)
    is_long = usable & ~hidden & (times > limit)
    rhythms = _rhythms_by_machine(visits.machine[own][opens], station.count, is_long, usable & ~hidden)
    is_due = np.zeros(len(times), dtype=bool)
    for _, _, due in rhythms:
        is_due[due] = True
    plain = usable & ~marked & ~is_due
    sample = uncensored(times[plain], hidden[plain])
    cycles = _without_outliers(sample[sample <= limit], visits.resolution)
    cycle_time, variance, unlogged = _with_short_stops(cycles, sample[sample > limit], limit)
    # A point at which parts are only scanned takes less time than the clock can show.
    cycle_time = max(cycle_time, visits.resolution / 2)
    lost = np.where(hidden, np.minimum(times - cycle_time, logged[own][opens]), times - cycle_time)
    in_log = lost[marked & ~is_due].clip(min=visits.resolution)
    repairs = np.append(in_log, unlogged)
    # Each of the two stamps of a cycle adds the variance of its rounding.
    spread = math.sqrt(max(variance - visits.resolution**2 / 6, 0)) / cycle_time
    expected = np.where(all_hidden, _mean_up_to(sample, all_times), np.inf)
    return OwnTimes(
        cycle_time,
        spread,
        cycles,
        repairs,
        observed=len(sample) + len(in_log),
        stops=int((is_long & plain).sum()) + len(in_log),
        logged_stops=len(in_log),
        logged_share=float(in_log.sum() / repairs.sum()) if len(repairs) else 0.0,
        regular=tuple(
            RegularStop(every, _usual(times[due][(usable & ~hidden)[due]], limit - cycle_time) - cycle_time, first)
            for every, first, due in rhythms
        ),
        at_most=at_most or bool((plain & ~hidden).sum() < min(_FEWEST_FREE, plain.sum() / 2)),
        in_runs=station.count == 1 and _come_in_runs(times[plain & ~hidden], limit, visits.resolution),
        done=np.minimum(end, ready + np.where(flow.overstated[own], cycle_time, expected)),
    )


def uncensored(times: Floats, hidden: Bools) -> Floats:
    """A sorted sample of the same size, in which the times that are only upper bounds are made good.

    A blocked part's exit says that its cycle took at most that long. To leave such cycles out would favour the long
    ones, which are less often blocked. This is the Kaplan-Meier estimate, from the longest time downwards.
    """
    if not hidden.any():
        return np.sort(times)
    order = np.lexsort((~hidden, times))
    times, exact = times[order], ~hidden[order]
    # The chance that a time is shorter than the i-th.
    below = np.cumprod((1 - exact / np.arange(1, len(times) + 1))[::-1])[::-1]
    below[0] = 0
    return times[np.searchsorted(below, (np.arange(len(times)) + 0.5) / len(times), "right") - 1]


def _mean_up_to(sample: Floats, bounds: Floats) -> Floats:
    """The mean of those in a sorted sample that are at most each bound."""
    counts = np.searchsorted(sample, bounds, "right").clip(min=1)
    return np.cumsum(sample)[counts - 1] / counts


def _stop_limit(sample: Floats, resolution: float) -> float:
    """The longest time that is still a cycle."""
    from scipy.special import ndtr, ndtri

    low, middle, high, higher = np.quantile(sample, (0.16, 0.5, 0.7, 0.85)).clip(min=resolution / 2)
    # Beside even cycles, stops show by their wide and falling spread, however short they are. Other products do not.
    deviation = max(middle - low, resolution, middle / 200)
    excess = sample[sample > (even := middle + _LEAST_DEVIATIONS * deviation)] - even
    if len(excess) >= 20:
        short, usual, long = np.quantile(excess, (0.25, 0.5, 0.75))
        if usual > 2 * deviation and 0.1 < short / long < 0.4 and even < _LEAST_RATIO * middle:
            return float(even)
    limit = max(
        _LEAST_RATIO * middle, middle + _LEAST_DEVIATIONS * (high - middle) / ndtri(0.7), middle + 3 * resolution
    )
    # Manual work has a long tail of its own. Times that a log-normal distribution explains are no stops.
    if sigma := min(math.log(higher / middle) / ndtri(0.85), 1.5 * math.log(high / middle) / ndtri(0.7)):
        expected = len(sample) * ndtr(-math.log(limit / middle) / sigma)
        if (sample > limit).sum() <= 2 * expected + 3 * math.sqrt(expected):
            return max(limit, middle * math.exp(-sigma * ndtri(0.01 / len(sample))))
    return limit


def _without_outliers(cycles: Floats, resolution: float) -> Floats:
    """A few cycles that are far too short come from flaws in the log."""
    low, middle = np.quantile(cycles, (0.16, 0.5))
    kept = cycles[cycles >= middle - _LEAST_DEVIATIONS * max(middle - low, resolution)]
    return kept if len(kept) > 0.95 * len(cycles) else cycles


def _with_short_stops(cycles: Floats, stopped: Floats, limit: float) -> tuple[float, float, Floats]:
    """The mean and the variance of a cycle, and the time lost in each stop.

    Where stops are about exponential, some are too short to pass the limit. They are moved from the cycles to the
    stops, which keeps the sum.
    """
    mean, variance, excess = float(cycles.mean()), float(cycles.var()), stopped - limit
    short = np.empty(0)
    if len(stopped) >= 10 and excess.std() > 0.75 * excess.mean():
        share = min(-math.expm1(-(limit - mean) / excess.mean()), 0.5)
        count = int(min(len(stopped) * share / (1 - share), len(cycles) / 4))
        short = -excess.mean() * np.log1p(-share * (np.arange(count) + 0.5) / max(count, 1))
        # Cycles that are all alike prove that there are no such stops.
        if (added := float((short**2).sum()) / len(cycles)) > 2 * variance:
            short, added = short[:0], 0.0
        mean -= float(short.sum()) / len(cycles)
        # No stop touches the cycles below the mean, so they set a floor.
        variance = min(variance, max(variance - added, 2 * float(np.mean(np.minimum(cycles - mean, 0) ** 2))))
    return mean, variance, np.append(short, stopped - mean)


def _rhythms_by_machine(machine: Ints, count: int, is_long: Bools, is_seen: Bools) -> list[tuple[int, int, Ints]]:
    """Each regular stop's period, its first index, and the cycles that it delays. Parallel machines count their own
    cycles, so the log must name them, and all must show the stop."""
    tracks = (
        [np.flatnonzero(machine == each) for each in np.unique(machine)] if count > 1 else [np.arange(len(machine))]
    )
    found = [sorted(_rhythms(is_long[track], is_seen[track])) for track in tracks]
    if len(tracks) != count or len({tuple(every for every, _ in own) for own in found}) > 1:
        return []
    rhythms = []
    for alike in zip(*found):
        due = np.concatenate([track[first::every] for track, (every, first) in zip(tracks, alike)])
        rhythms.append((alike[0][0], alike[0][1], due))
    return rhythms


def _rhythms(is_long: Bools, is_seen: Bools) -> list[tuple[int, int]]:
    """The period and the first index of each stop that comes after a fixed number of cycles, as a tool change does."""
    found: list[tuple[int, int]] = []
    is_long = is_long.copy()
    while len(found) < _MOST_REGULAR and len(long := np.flatnonzero(is_long)) >= _FEWEST_REGULAR:
        distances = np.concatenate([long[lag:] - long[:-lag] for lag in range(1, min(len(long), 40))])
        counts = np.bincount(distances)
        # A distance is judged by the share of its occasions on which it occurs.
        scores = np.where(counts >= _FEWEST_REGULAR - 2, counts * np.arange(len(counts)), 0)
        candidates = sorted({*np.argsort(-counts)[:20].tolist(), *np.argsort(-scores)[:20].tolist()})
        rhythm = next(filter(None, (_rhythm(long, is_long, is_seen, every) for every in candidates if every > 1)), None)
        if rhythm is None:
            break
        found.append(rhythm)
        is_long[rhythm[1] :: rhythm[0]] = False
    return found


def _rhythm(long: Ints, is_long: Bools, is_seen: Bools, every: int) -> tuple[int, int] | None:
    from scipy.special import bdtrc

    first = int(np.bincount(long % every).argmax())
    came, due = is_long[first::every].sum(), is_seen[first::every].sum()
    by_chance = every * bdtrc(came - 1, due, len(long) / is_seen.sum())
    return (every, first) if came >= max(_FEWEST_REGULAR, _OF_THOSE_DUE * due) and by_chance < 1e-5 else None


def _usual(times: Floats, leeway: float) -> float:
    """The mean of the cycles with a regular stop, without those that had a breakdown too."""
    middle, high = np.quantile(times, (0.5, 0.75))
    return float(times[times <= middle + max(leeway, 5 * (high - middle))].mean())


def _come_in_runs(times: Floats, limit: float, resolution: float) -> bool:
    cut = np.minimum(times, limit)
    if len(cut) < 200 or cut.std() < max(0.05 * cut.mean(), resolution):
        return False
    return bool(np.corrcoef(cut[1:], cut[:-1])[0, 1] > 0.4)
