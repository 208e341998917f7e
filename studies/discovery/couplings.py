"""Links that no part number shows: the return of pallets, and feeders whose parts end in an assembly.

Both show as waits that the routes do not explain. The n-th start of one station then follows a fixed time after the
(n - k)-th end of another, where k is the number of pallets, or the feeder's stock when the log begins.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Ints
from studies.discovery.buffers import find_filling, follows, settle
from studies.discovery.flow import Events, Flow
from studies.discovery.routes import Link
from studies.discovery.visits import Findings

#: A cap on the parts must explain this many waits of a station, and this share of all that are unexplained.
_FEWEST_WAITS, _OF_THE_WAITS = 8, 0.25
#: So many more parts than were ever seen in a stretch may be on their way back.
_MOST_IN_TRANSIT = 40
#: The search looks at this many starts of a station.
_SAMPLE = 20_000
_MOST_LOOPS = 10


class _Match(NamedTuple):
    """Start n needs the end with the index `needs[n]`. That explains so many `waits`, with a `lag` between the two."""

    needs: Ints
    waits: int
    lag: float


def add_feeders(flow: Flow) -> None:
    """Join the groups of stations that share no part numbers, where the parts of one go into a station of another."""
    while len(set(groups := groups_of(flow))) > 1:
        candidates = sorted(_feeder_candidates(flow, groups), key=lambda candidate: candidate[0])
        link = next(filter(None, (_as_feeder(flow, *candidate[1:]) for candidate in candidates[:5])), None)
        if link is None:
            return
        flow.links.append(link)
        flow.routes.leaves[flow.stations[link.source].visits] &= flow.visits.rejected[flow.stations[link.source].visits]
        settle(flow)


def groups_of(flow: Flow) -> list[int]:
    """For each station, a number that it shares with all that are linked to it."""
    groups = list(range(len(flow.stations)))
    for link in flow.links:
        old, new = groups[link.source], groups[link.target]
        groups = [new if group == old else group for group in groups]
    return groups


def _starts(flow: Flow, number: int) -> Events:
    own = flow.stations[number].visits
    # A single scan after blocking says nothing of the start.
    unknown = flow.unsure[own] | (flow.was_blocked(number) & (not flow.visits.has_starts))
    return flow.events(number, np.where(unknown, -np.inf, flow.ready[own]))


def _finished(flow: Flow, number: int) -> Ints:
    """The visits with which good parts leave a station's group, in the order of their ends."""
    own = flow.stations[number].visits
    own = own[flow.routes.leaves[own] & ~flow.visits.rejected[own]]
    return own[np.argsort(flow.visits.end[own], kind="stable")]


def _feeder_candidates(flow: Flow, groups: list[int]) -> Iterator[tuple[float, int, int, int]]:
    """Each pair whose counts fit, with the range of the stock between the two. The true pair has the smallest."""
    for source in range(len(groups)):
        if flow.routes.share(flow.routes.leaves, source) < 0.5:
            continue
        made = flow.visits.end[_finished(flow, source)]
        for target, station in enumerate(flow.stations):
            ratio = len(made) / len(station.visits)
            if groups[target] != groups[source] and abs(ratio / (quantity := max(round(ratio), 1)) - 1) < 0.1:
                starts = np.sort(flow.begin[station.visits]) if flow.visits.has_starts else _starts(flow, target).time
                stock = np.searchsorted(made, starts, "right") - quantity * np.arange(len(starts))
                # Missed scans make the stock drift, so its range is taken over short stretches.
                ranges = [np.ptp(piece) for piece in np.array_split(stock, max(len(stock) // 1000, 1))]
                yield float(np.mean(ranges)) / quantity, source, target, quantity


def _as_feeder(flow: Flow, source: int, target: int, quantity: int) -> Link | None:
    """The link, if the assembly is seen to wait for the feeder, or the feeder for room."""
    puts, starts = _finished(flow, source), _starts(flow, target)
    puts = _with_missed(puts, flow.visits.end[puts], starts, quantity)
    match = _best_match(starts, flow.visits.end[puts], quantity)
    needs = (match.needs[:, None] - np.arange(quantity)[::-1]).ravel()
    known = (needs >= 0) & (needs < len(puts))
    link = Link(source, target, puts[needs[known]], starts.visits.repeat(quantity)[known], "feeder", quantity)
    blocks = find_filling(flow, link, exits=flow.ends_are_exits).blocks if known.any() else 0
    return link if match.waits + blocks >= _FEWEST_WAITS else None


def _stock(starts: Events, ends: Floats, quantity: int) -> Ints:
    """At each start, the index of the last of the sorted ends before it, less the parts taken so far."""
    return np.searchsorted(ends, starts.time + starts.scatter / 2, "right") - 1 - quantity * np.arange(len(starts.time))


def _best_match(starts: Events, ends: Floats, quantity: int = 1) -> _Match:
    """The pairing of starts with sorted ends that explains the most waits."""
    stock = _stock(starts, ends, quantity)
    known = stock[np.isfinite(starts.due)] if np.isfinite(starts.due).any() else stock
    tightest = quantity * np.arange(len(stock)) + int(np.quantile(known, 0.002, method="higher"))
    best, late = _Match(tightest, 0, 0.0), np.flatnonzero(_is_late(starts))
    padded = np.concatenate(([-np.inf], ends, [np.inf]))
    for spare in range(-1, _MOST_IN_TRANSIT * quantity if len(late) else -1):
        supplied = padded[np.clip(tightest - spare + 1, 0, len(ends) + 1)]
        lags = starts.time - supplied
        if np.mean(lags[np.isfinite(starts.due)] < -starts.scatter) > 0.05:
            continue
        lag = _commonest(lags[late], starts.scatter + starts.cycle / 20)
        # No start can come sooner than that after its part or pallet.
        if np.mean(lags[np.isfinite(starts.due)] < lag - starts.scatter - starts.cycle / 10) > 0.02:
            lag = max(float(np.quantile(lags[np.isfinite(lags)], 0.005)), 0) if np.isfinite(lags).any() else 0
        explained = follows(_only(starts, late), supplied[late] + lag, 1.5 * starts.scatter)
        if (waits := int(explained.sum())) and np.median(lags[late][explained]) < starts.bias - starts.scatter / 2:
            continue
        # The fewest parts are preferred, but not fewer than were seen: only flaws in the log could explain that.
        if waits > (1.1 if spare else 0.9) * best.waits:
            best = _Match(tightest - spare, waits, lag)
        elif spare >= 3 * quantity and waits <= best.waits / 2 + _FEWEST_WAITS / 2:
            break
    return best


def _with_missed(puts: Ints, ends: Floats, starts: Events, quantity: int) -> Ints:
    """A feeder's visits, with one given twice for each part that has no row at all.

    Such parts make the counted stock fall behind. It is set right whenever the buffer is empty, or full.
    """
    stock = _stock(starts, ends, quantity)
    floors = [np.quantile(third, 0.002) for third in np.array_split(stock, 3)] if len(stock) > 30 else [0, 0, 0]
    if max(np.diff(floors)) > -2 * quantity:
        return puts
    ranges = [(piece - np.minimum.accumulate(piece)).max() for piece in np.array_split(stock, len(stock) // 2000 + 1)]
    is_full = stock >= np.maximum.accumulate(stock[::-1])[::-1]
    behind = np.minimum.accumulate(stock - is_full * int(np.median(ranges)))
    latest = (stock + quantity * np.arange(len(stock))).clip(min=0)
    return puts[np.sort(np.append(np.arange(len(puts)), latest[1:].repeat(-np.diff(behind))))]


def _commonest(values: Floats, width: float) -> float:
    """The lower end of the window of this width that holds the most of the values that are not negative."""
    values = np.sort(values[np.isfinite(values) & (values > -width)])
    if not len(values):
        return 0.0
    first = int((np.searchsorted(values, values + width, "right") - np.arange(len(values))).argmax())
    return max(float(np.quantile(values[first:][values[first:] <= values[first] + width], 0.1)), 0)


def _only(events: Events, chosen: Ints | Bools | slice) -> Events:
    return events._replace(visits=events.visits[chosen], time=events.time[chosen], due=events.due[chosen])


def _is_late(starts: Events) -> Bools:
    return starts.time - starts.due > 2 * starts.scatter + starts.cycle / 10


def add_pallets(flow: Flow, findings: Findings) -> None:
    """Add a return track for each stretch that never holds more than a certain number of parts, and waits for that."""
    for _ in range(_MOST_LOOPS):
        # With single scans, a station that waits for pallets hides the blocking before it. So the last comes first.
        found = next(filter(None, (_cap_from(flow, number) for number in reversed(flow.order()))), None)
        if found is None:
            return
        first, last = found
        starts, puts = _stretch(flow, first, last, _starts(flow, first))
        match = _best_match(starts, flow.visits.end[puts])
        pallets = int(-match.needs[0])
        if last is None:
            findings.warnings.append(
                f"{flow.visits.names[first]} waits whenever {pallets} parts are in the line. The model cannot hold "
                "this cap, because parts leave at several stations, so these waits count as its stops."
            )
            return
        # Every pallet comes back, so a part that seems to vanish on the way was only missed.
        flow.routes.leaves &= ~np.isin(flow.visits.part, np.setdiff1d(_parts_at(flow, first), _parts_at(flow, last)))
        flow.links.append(Link(last, first, puts[:-pallets], starts.visits[pallets:], "pallets", pallets=pallets))
        settle(flow)


def _parts_at(flow: Flow, number: int) -> Ints:
    return flow.visits.part[flow.stations[number].visits]


def _cap_from(flow: Flow, first: int) -> tuple[int, int | None] | None:
    """The first and the last station of a stretch with a cap. The last is None for all the exits of the line."""
    starts = _only(_starts(flow, first), slice(_SAMPLE))
    unexplained = int(_is_late(starts).sum())
    if unexplained < _FEWEST_WAITS:
        return None
    order, taken = flow.order(), {link.source for link in flow.inputs(first) if link.kind == "pallets"}
    matches: dict[int | None, _Match] = {}
    many_exits = len(np.unique(flow.visits.station[flow.routes.leaves])) > 1 and not flow.inputs(first)
    for last in (*order[order.index(first) + 1 :], *[None] * many_exits):
        own, puts = _stretch(flow, first, last, starts)
        if last not in taken and _is_closed(flow, first, last) and len(puts) > 2 * _FEWEST_WAITS:
            match = _best_match(own, flow.visits.end[puts])
            if 0 < -match.needs[0] < _room_between(flow, first, last) or match.lag > starts.cycle:
                matches[last] = match
    most = max((match.waits for match in matches.values()), default=0)
    if most < max(_FEWEST_WAITS, _OF_THE_WAITS * unexplained):
        return None
    # After a station that never has a queue, the one before it seems to fit as well, with a longer way back.
    near = [last for last, match in matches.items() if match.waits >= 0.9 * most and match.needs[0] < 0]
    near = [last for last in near if last is not None] or near
    return (first, min(near, key=lambda last: matches[last].lag)) if near else None


def _is_closed(flow: Flow, first: int, last: int | None) -> bool:
    """Whether all routes from the first station lead to the last, and no other route joins them on the way."""
    routes, inside = [link for link in flow.links if link.kind == "route"], [first]
    for station in inside:
        following = {link.target for link in routes if link.source == station and station != last}
        if not following and station != last:
            return last is None
        inside += sorted(following - set(inside))
    return all((link.source in inside and link.source != last) == (link.target in inside[1:]) for link in routes)


def _room_between(flow: Flow, first: int, last: int | None) -> float:
    """The parts that two neighbours and their buffer can hold. A cap of that many is only the buffer's blocking."""
    link = next((link for link in flow.outputs(first) if link.target == last and link.fills), None)
    return np.inf if link is None else link.places + flow.stations[first].places + flow.stations[link.target].places


def _stretch(flow: Flow, first: int, last: int | None, starts: Events) -> tuple[Events, Ints]:
    """The starts of the parts that pass both stations, and their visits to the last; none if parts go other ways."""
    visits = flow.visits
    puts = np.flatnonzero(flow.routes.leaves) if last is None else flow.stations[last].visits
    # Each part counts once. If many come twice, the station lies within a rework loop.
    _, begun, ended = np.intersect1d(visits.part[starts.visits], visits.part[puts], return_indices=True)
    passes = np.zeros(len(starts.visits), dtype=bool)
    passes[begun] = True
    inner = passes[: int(0.75 * len(passes))]
    puts = puts[ended] if (~inner).sum() <= 0.003 * len(inner) else puts[:0]
    return _only(starts, passes), puts[np.argsort(visits.end[puts], kind="stable")]
