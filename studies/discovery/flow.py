"""When each visit could have begun, and when its part could leave: the correction for starving and blocking.

A station is ready for a part once the part has arrived and a machine is free. The machine is free once its last part
has found room. From then to the end of the cycle is the station's own time, or effective process time.
It holds the cycle, the handling and every stop, and no wait for another station.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Ints
from studies.discovery.machines import batch_of, count_of
from studies.discovery.routes import Link, Routes
from studies.discovery.shifts import Clock


class Events(NamedTuple):
    """A station's starts, or its exits, in order: the `time` of each, and when it was `due` if nothing held it up."""

    visits: Ints
    time: Floats
    due: Floats
    #: How much later than `due` an event may be for no reason.
    scatter: float
    cycle: float
    #: How much too late `time` is on average, where it is only a bound on a start.
    bias: float


@dataclass
class Station:
    count: int
    batch: int
    #: Its visits, in the order in which it took the parts.
    visits: Ints
    #: Stands still while the line is on shift, but this station is not.
    clock: Clock

    @property
    def places(self) -> int:
        return self.count * self.batch


class Flow:
    """The times of all visits, as far as the links are known. `update` brings one station's up to date."""

    def __init__(self, routes: Routes, *, scanned_at_start: bool = False) -> None:
        self.routes, self.visits, self.links = routes, routes.visits, routes.links
        visits = self.visits
        #: Whether a visit's end is the moment at which the part left, after any blocking.
        self.ends_are_exits = False
        self.arrival = np.full(len(visits), -np.inf)
        self.room = np.full(len(visits), -np.inf)
        self.ready = visits.time.copy()
        #: When each part was taken from its buffer.
        self.begin = visits.time.copy()
        #: Whether the ready time rests on a guess, or on something that the log does not show.
        self.unsure = visits.guessed.copy()
        #: Whether the visit may have been over before its `end`, for another reason than blocking.
        self.overstated = np.zeros(len(visits), dtype=bool)
        #: Whether the visit, the one before it at its station, or the part's last one was guessed.
        self.beside_guess = visits.guessed.copy()
        self._room_unsure = visits.guessed.copy()
        self._order_links()
        self.stations = [self._station(number, scanned_at_start) for number in range(len(visits.names))]

    def departure(self, chosen: Ints) -> Floats:
        """When these visits' parts left their machines."""
        end = self.visits.end[chosen]
        return end if self.ends_are_exits else np.maximum(end, self.room[chosen])

    def was_blocked(self, number: int) -> Bools:
        """For a station's visits, whether the end is that of a wait for room, which hides the end of the cycle."""
        own, reaction = self.stations[number].visits, max((link.reaction for link in self.outputs(number)), default=0)
        return (self.visits.end[own] <= self.room[own] + reaction) & self.ends_are_exits

    def window(self) -> tuple[float, float]:
        """The time in which the log has every part: from when all main buffers hold only known parts, to when the
        first part enters one that the log does not see leave."""
        return self._covered([link for link in self.links if self._is_main(link)])

    def is_inside(self, number: int) -> Bools:
        """For a station's visits, whether the log shows all parts that could have blocked them."""
        first, last = self._covered([link for link in self.outputs(number) if self._is_main(link)])
        own = self.stations[number].visits
        return (self.ready[own] >= first) & (self.visits.end[own] <= last)

    def _is_main(self, link: Link) -> bool:
        return len(link.puts) >= 0.2 * max(len(each.puts) / each.quantity for each in self.links)

    def _covered(self, links: list[Link]) -> tuple[float, float]:
        start, end = self.visits.time.min(), self.visits.end.max()
        first = max((self.begin[link.takes].min() for link in links), default=start)
        last = min((self.visits.end[link.puts].max() for link in links), default=end)
        # A station that joins late, or leaves early, must not cost most of the log.
        return min(first, start + (end - start) / 4), max(last, end - (end - start) / 4)

    def inputs(self, station: int) -> list[Link]:
        return [link for link in self.links if link.target == station]

    def outputs(self, station: int) -> list[Link]:
        return [link for link in self.links if link.source == station]

    def order(self) -> list[int]:
        """The stations in the order of flow, as far as rework allows it; feeders stand just before their assembly."""
        ways = [link for link in self.links if link.kind != "pallets" and not self.leads_back(link)]
        found: dict[int, None] = {}

        def add(station: int) -> None:
            for link in ways:
                if link.target == station and link.source not in found:
                    add(link.source)
            found[station] = None

        for station in sorted(range(len(self.stations)), key=lambda at: (-len(self.visits.at[at]), at)):
            if not any(link.source == station for link in ways):
                add(station)
        return list(found)

    def leads_back(self, link: Link) -> bool:
        """Whether it returns parts to a station that they have passed."""
        return (link.source, link.target) in self._back and link.kind == "route"

    def update(self, number: int) -> None:
        station, visits = self.stations[number], self.visits
        own = station.visits
        self.room[own], self._room_unsure[own] = -np.inf, False
        for link in self.outputs(number):
            if link.fills:
                self._find_room(link)
        self.arrival[own], beside_guess = -np.inf, np.zeros(len(visits), dtype=bool)
        beside_guess[own] = ~self.routes.enters[own] & bool(self._routes_into(number))
        for link in self._routes_into(number):
            beside_guess[link.takes] = False
        for link in self.inputs(number):
            sent = self.departure(link.puts) + link.travel if link.travel else visits.end[link.puts]
            np.maximum.at(self.arrival, link.takes, sent)
            beside_guess[link.takes[visits.guessed[link.puts]]] = True
        free, previous = self.free(number, self.departure(own))
        self.beside_guess[own] = beside_guess[own] | visits.guessed[own] | visits.guessed[previous] | np.isinf(free)
        self.unsure[own] = self.beside_guess[own] | self._room_unsure[previous]
        ready = np.minimum(self.together(number, np.maximum(self.arrival[own], free)), visits.time[own])
        self.ready[own] = self.begin[own] = np.where(np.isinf(ready), visits.time[own], ready)
        if visits.has_starts:
            self.begin[own] = np.maximum(self.ready[own], visits.start[own] - self._longest_handling(own))

    def free(self, number: int, left: Floats) -> tuple[Floats, Ints]:
        """For each of a station's visits, when a machine came free and after which visit, if parts `left` then."""
        own, places = self.stations[number].visits, self.stations[number].places
        order = np.argsort(left, kind="stable") if places > 1 else np.arange(len(own))
        previous = np.roll(order, places)
        return np.where(np.arange(len(own)) < places, -np.inf, left[previous]), own[previous]

    def together(self, number: int, times: Floats) -> Floats:
        """A batch is ready when the last of its parts is."""
        station = self.stations[number]
        if station.batch == 1:
            return times
        is_new = self.opens_cycle(number)
        return np.maximum.reduceat(times, np.flatnonzero(is_new))[np.cumsum(is_new) - 1]

    def opens_cycle(self, number: int) -> Bools:
        """Which of a station's visits are the first of their batch."""
        station = self.stations[number]
        steps = np.diff(self.visits.time[station.visits], prepend=-np.inf)
        return (np.abs(steps) > self.visits.resolution) | (station.batch == 1)

    def events(self, number: int, due: Floats, *, exits: bool = False) -> Events:
        """A station's starts or exits, given when each visit was `due` to start.

        Where the log has no starts, each is put as late as it can have been: a shortest cycle before its end.
        """
        own, visits = self.stations[number].visits, self.visits
        known = np.isfinite(due) & ~self.beside_guess[own]
        lengths = (visits.end[own] - due)[known] if known.any() else np.zeros(1)
        least, low, usual = np.quantile(lengths, (0.01, 0.05, 0.3))
        shortest = max(least - (usual - low) / 2, 0)
        scatter = low + 3.5 * (usual - low) - shortest
        if exits:
            time, due, scatter = visits.end[own], due + shortest, 0
        elif visits.has_starts:
            time, scatter = visits.start[own], 0
        else:
            time = visits.end[own] - shortest
        order = np.argsort(time, kind="stable")
        due = np.where(known, due, np.inf)
        return Events(own[order], time[order], due[order], scatter + 1.5 * visits.resolution, float(usual), scatter / 2)

    def _longest_handling(self, own: Ints) -> float:
        """A station may take its part some seconds before the logged start. Then nearly all starts come late."""
        start, end = self.visits.start[own], self.visits.end[own]
        least = np.quantile(start - self.ready[own], 0.05)
        return float(min(3 * least, np.median(end - start) / 2)) if least > self.visits.resolution else 0.0

    def _routes_into(self, number: int) -> list[Link]:
        return [link for link in self.inputs(number) if link.kind == "route"]

    def _find_room(self, link: Link) -> None:
        """The n-th part finds room when the part that is a capacity ahead of it is taken."""
        queue = link.queue or link
        puts = queue.puts[np.argsort(self.visits.end[queue.puts], kind="stable")][link.places :]
        takes = queue.takes[np.argsort(self.begin[queue.takes], kind="stable")][: len(puts)]
        own = self.visits.station[puts] == link.source
        puts, takes = puts[own], takes[own]
        self.room[puts] = np.maximum(self.room[puts], self.begin[takes])
        self._room_unsure[puts] |= (self.visits.guessed if self.visits.has_starts else self.beside_guess)[takes]

    def _station(self, number: int, scanned_at_start: bool) -> Station:
        visits, batch = self.visits, batch_of(self.visits, number)
        count, own = count_of(self.routes, number, batch, scanned_at_start=scanned_at_start), visits.at[number]
        if count > 1 and batch == 1 and not visits.has_starts and self.inputs(number):
            # Parallel machines finish out of turn, but take their parts first come, first served.
            own = own[np.argsort(np.where(visits.is_first[own], visits.end[own], visits.end[own - 1]), kind="stable")]
        return Station(count, batch, own, Clock.running())

    def _order_links(self) -> None:
        """Find the routes that close a circle, by a search in depth from the entries along the busiest routes."""
        self._back: set[tuple[int, int]] = set()
        seen: set[int] = set()

        def visit(station: int, path: set[int]) -> None:
            seen.add(station)
            for link in self.outputs(station):
                if link.target in path:
                    self._back.add((station, link.target))
                elif link.target not in seen:
                    visit(link.target, path | {link.target})

        numbers = range(len(self.visits.names))
        for station in sorted(numbers, key=lambda at: -self.routes.share(self.routes.enters, at)):
            if station not in seen:
                visit(station, {station})
