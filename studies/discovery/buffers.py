"""Each buffer's capacity, travel time and priority."""

from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Ints
from studies.discovery.flow import Events, Flow
from studies.discovery.routes import Link

#: A buffer is known to fill once it has held up its source this often.
FEWEST_BLOCKS = 4
_FEWEST_WAITS = 5


class Filling(NamedTuple):
    """`blocks` counts the times that the source went on just after a place came free at `places`."""

    places: int
    blocks: int
    reaction: float


def settle(flow: Flow) -> None:
    """Measure all links and bring the flow up to date.

    The search runs against the flow, since with single scans a station's starts depend on the room after it. Further
    passes carry what was found round loops, and along conveyors.
    """
    for link in flow.links:
        link.fills, link.travel = False, None
    for number in flow.order():
        flow.update(number)
    at_starts, at_exits = (
        sum(find_filling(flow, link, exits=exits).blocks for link in flow.links) for exits in (False, True)
    )
    # Ends can fall in step with the next station's starts by chance. A start that waits for one is sure evidence.
    flow.ends_are_exits = at_starts < at_exits / 5 or bool(flow.overstated.any())
    before = None
    for _ in range(4):
        for number in reversed(flow.order()):
            flow.update(number)
            for link in flow.inputs(number):
                link.travel = _travel(flow, link)
            flow.update(number)
            _measure_inputs(flow, number)
        found = [
            (link.places, link.fills, round((link.travel or 0) / flow.visits.resolution / 2)) for link in flow.links
        ]
        if found == before:
            break
        before = found


def _measure_inputs(flow: Flow, number: int) -> None:
    """The capacities before a station. Routes that merge may have a buffer each, or share one."""
    links, exits = flow.inputs(number), flow.ends_are_exits
    fillings = [find_filling(flow, link, exits=exits) for link in links]
    queues: list[Link | None] = [None] * len(links)
    if len(links) > 1 and all(link.kind == "route" for link in links):
        puts, takes = (np.concatenate([getattr(link, side) for link in links]) for side in ("puts", "takes"))
        queue = Link(-1, number, puts, takes)
        together = [find_filling(flow, link, exits=exits, queue=queue) for link in links]
        best = max(together, key=lambda filling: filling.blocks)
        blocks = sum(filling.blocks for filling in together if filling.places == best.places)
        if blocks > 1.5 * sum(filling.blocks for filling in fillings) and len(np.unique(takes)) == len(takes):
            fillings, queues = [best] * len(links), [queue] * len(links)
    for link, filling, shared in zip(links, fillings, queues):
        link.places, link.fills, link.reaction, link.queue = (
            filling.places,
            filling.blocks > 0,
            filling.reaction,
            shared,
        )


def follows(events: Events, cause: Floats, margin: float) -> Bools:
    """Which events were overdue by more than a `margin` when their `cause` came, and then followed it promptly."""
    overdue = cause - events.due
    leeway = events.scatter + np.clip(overdue / 4, 0, events.cycle / 2)
    is_prompt = (events.time - cause <= leeway) & (events.time - cause >= -events.scatter)
    return (overdue > margin + events.cycle / 20) & is_prompt


def find_filling(flow: Flow, link: Link, *, exits: bool, queue: Link | None = None) -> Filling:
    """The level at which a buffer holds up its source; without one, the highest level that it reached.

    A blocked station goes on at the moment at which the next one takes a part: with its exit if the log's ends are
    `exits`, and else with its next start. The buffer is then full. A high level by itself proves nothing.
    `queue` has all parts of the buffer, if other routes share it.
    """
    visits, station = flow.visits, flow.stations[link.source]
    own = station.visits
    due = flow.together(link.source, np.maximum(flow.arrival[own], flow.free(link.source, visits.end[own])[0]))
    events = flow.events(link.source, due, exits=exits)
    taken, ends = np.sort(flow.begin[(queue or link).takes]), np.sort(visits.end[own])
    gone = np.searchsorted(taken, events.time + visits.resolution, "right")
    ended = np.searchsorted(ends, events.time, "right")
    level = np.searchsorted(np.sort(visits.end[(queue or link).puts]), ends[(ended - 1).clip(min=0)], "right") - gone
    if exits:
        counted = np.isin(events.visits, link.puts, kind="table")
    else:
        # Parts that wait on the station's other machines are not in the buffer.
        busy = np.arange(1, len(own) + 1) - ended
        level -= np.clip(station.places - busy, 0, station.places - 1)
        counted = np.ones(len(own), dtype=bool)
    counted &= np.isfinite(events.due)
    last_taken = taken[np.maximum(gone - 1, 0)]
    blocked = counted & (gone > 0) & follows(events, last_taken, min(events.scatter, events.cycle / 4))
    if exits:
        blocked &= (level > 0) | _was_busy(flow, link, last_taken)
    puts, takes = _doubtful(flow, queue or link)
    guesses = np.searchsorted(np.sort(visits.end[puts]), events.time, "right")
    guesses -= np.searchsorted(np.sort(flow.begin[takes]), events.time + visits.resolution, "right")
    levels = np.bincount(np.maximum(level - guesses.clip(min=0), 0)[counted], minlength=1)
    # An assembly or a batch frees several places at once.
    freed = link.quantity * flow.stations[link.target].batch - 1
    full = np.maximum(level + freed, 0)
    blocks = np.bincount(full[blocked], minlength=1)
    above = np.append(levels[::-1].cumsum()[::-1][1:], np.zeros(len(blocks), dtype=int))[: len(blocks)]
    # Flaws in the log put a few parts above the capacity. More are forgiven where nearly all blocks have one level.
    forgiven = np.where((blocks > 0.75 * blocks.sum()) & (blocks >= 30), blocks / 2, blocks / 8)
    credible = np.where((blocks >= FEWEST_BLOCKS) & (above <= forgiven), blocks, 0)
    if not credible.any():
        return Filling(len(levels) - 1, 0, 0.0)
    places = int(np.flatnonzero(credible >= credible.max() / 4)[-1])
    delays = (events.time - last_taken)[blocked & (full == places)]
    return Filling(places, int(blocks[places]), max(float(np.quantile(delays, 0.75)), 0) + visits.resolution)


def _doubtful(flow: Flow, link: Link) -> tuple[Ints, Ints]:
    """The puts and takes of the parts that may not have been in the buffer, and so cannot prove a level: those with
    guessed times and, in a buffer that keeps its order, those that left out of turn."""
    by_arrival = np.argsort(flow.visits.end[link.puts], kind="stable")
    puts, takes = link.puts[by_arrival], link.takes[by_arrival]
    taken, step = flow.begin[takes], flow.visits.resolution
    out_of_turn = taken < np.maximum.accumulate(taken) - step
    out_of_turn |= taken > np.minimum.accumulate(taken[::-1])[::-1] + step
    doubtful = flow.beside_guess[takes] | (out_of_turn & (out_of_turn.mean() < 0.1))
    return puts[doubtful], takes[doubtful]


def _was_busy(flow: Flow, link: Link, times: Floats) -> Bools:
    """Whether the target finished a part at these times. A starved one also starts at the moment of an exit."""
    ends = np.sort(flow.visits.end[flow.stations[link.target].visits])
    leeway = max(1.5 * flow.visits.resolution, np.median(np.diff(ends)) / 10)
    return np.searchsorted(ends, times + flow.visits.resolution, "right") > np.searchsorted(ends, times - leeway)


def _travel(flow: Flow, link: Link) -> float | None:
    """How much later the target stamps a part that it waited for than one that waited for it.

    Counted from the part's departure, the stamp comes at max(travel, moment at which the target is free) + a delay. The
    delay is the handling before a start, or the whole cycle before a single scan. The parts that queued show it.
    """
    visits, own = flow.visits, flow.stations[link.target].visits
    free = np.empty(len(visits))
    free[own] = flow.together(link.target, flow.free(link.target, flow.departure(own))[0])
    # Of the parts that one cycle takes, the last to be sent counts.
    sent = np.full(len(visits), -np.inf)
    np.maximum.at(sent, link.takes, flow.departure(link.puts))
    sent[own] = flow.together(link.target, sent[own])
    for other in flow.inputs(link.target):
        if other is not link and "route" not in {other.kind} & {link.kind}:
            np.maximum.at(free, other.takes, flow.departure(other.puts) + (other.travel or 0))
    takes = link.takes[~flow.unsure[link.takes]]
    if flow.ends_are_exits and not visits.has_starts:
        # Such a scan includes blocking, unless there was room from the start.
        takes = takes[flow.room[takes] <= np.maximum(free, sent)[takes] + visits.resolution]
    if len(takes) < 2 * _FEWEST_WAITS:
        return None
    busy_for, took = free[takes] - sent[takes], visits.time[takes] - sent[takes]
    shortest = np.partition(took, rank := max(_FEWEST_WAITS, len(took) // 200))[rank]
    queued = busy_for >= (shortest if visits.has_starts else shortest / 2)
    for _ in range(3):
        if queued.sum() >= _FEWEST_WAITS:
            delay, noise = _median_and_error((took - busy_for)[queued])
        else:
            delay, noise = (0, 0) if visits.has_starts else (_shortest_cycle(flow, link.target, took), 0)
        awaited = busy_for < max(shortest - delay, 0) - visits.resolution / 2
        if awaited.sum() < _FEWEST_WAITS:
            return 0.0 if shortest - delay <= visits.resolution else None
        travel, error = _median_and_error(took[awaited] - delay)
        if np.median(took[awaited] - busy_for[awaited]) - delay <= visits.resolution:
            return 0.0 if travel <= visits.resolution else None
        queued, shortest = busy_for >= travel + 3 * error + visits.resolution, travel + delay
    return float(travel) if travel > visits.resolution + 3 * np.hypot(error, noise) else 0.0


def _median_and_error(values: Floats) -> tuple[float, float]:
    low, middle, high = np.quantile(values, (0.25, 0.5, 0.75))
    return middle, (high - low) / np.sqrt(len(values))


def _shortest_cycle(flow: Flow, number: int, took: Floats) -> float:
    """Of a station that never has a queue: it is no longer than a part's time there, nor than that between parts."""
    station = flow.stations[number]
    ends = np.sort(flow.visits.end[station.visits])
    return float(min(np.median(took), np.quantile(ends[station.places :] - ends[: -station.places], 0.1)))


def priorities(flow: Flow, number: int) -> list[Link]:
    """The routes into a merge, from the one that is served first when several have a part waiting."""
    links = [link for link in flow.inputs(number) if link.kind == "route"]

    def wins(link: Link) -> float:
        """Of the starts at which it had a part waiting, the share at which that part was taken."""
        lost = np.sort(np.concatenate([flow.begin[other.takes] for other in links if other is not link]))
        won = sum(_waiting(flow, other, flow.begin[link.takes]).sum() for other in links if other is not link)
        return float((won + 0.5) / (won + _waiting(flow, link, lost).sum() + 1))

    # A rework loop in which new parts go first can fill up and stop for good.
    return sorted(links, key=lambda link: (not flow.leads_back(link), -wins(link))) if len(links) > 1 else links


def _waiting(flow: Flow, link: Link, times: Floats) -> Bools:
    """Whether a part had arrived, and was not yet taken."""
    came, went = np.sort(flow.arrival[link.takes]), np.sort(flow.begin[link.takes])
    return np.searchsorted(came, times - flow.visits.resolution) > np.searchsorted(went, times, "right")
