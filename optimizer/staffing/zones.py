"""The ways to divide the tended stations of a line among people, so that each has a zone of neighbours.

On a straight line a zone is a stretch of stations. In a U the end of the line lies opposite its start, so a zone may
also be a stretch of each leg, if the two face each other. Zones are taken from the open end of the U inwards, so that
no two people's paths cross (Miltenburg & Wijngaard 1994).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

Assignment = tuple["Zone", ...]


class Zone(NamedTuple):
    """Positions among the tended stations. Only a zone of one station can have several people."""

    stations: tuple[int, ...]
    people: int


@dataclass(frozen=True)
class Cell:
    """The tended stations, in the order of the flow."""

    #: For each: the time that a part takes of a person; the most people that it can use; and its place in the line.
    work: Sequence[float]
    most_people: Sequence[int]
    places: Sequence[int]
    #: The number of all stations if the line is a U, or else None.
    u_length: int | None = None

    def load(self, zone: Zone) -> float:
        """The time that a part takes of each of the zone's people."""
        return sum(self.work[i] for i in zone.stations) / zone.people

    def best_balanced(self, people: int, most: int) -> list[Assignment]:
        """The `most` assignments whose busiest person has the least work, then the next busiest, and so on.

        Dynamic programming keeps that many for each stretch of stations that is still unassigned.
        """

        @cache
        def best(first: int, end: int, left: int) -> list[tuple[tuple[float, ...], Assignment]]:
            if first == end or not left:
                return [((), ())] if first == end and not left else []
            found: dict[Assignment, tuple[float, ...]] = {}
            for zone, inner in self._outer_zones(first, end, left):
                load = self.load(zone)
                for loads, zones in best(*inner, left - zone.people):
                    found[tuple(sorted((zone, *zones)))] = tuple(sorted((load, *loads), reverse=True))
            return sorted((loads, zones) for zones, loads in found.items())[:most]

        return [zones for _, zones in best(0, len(self.work), people)]

    def _outer_zones(self, first: int, end: int, left: int) -> Iterator[tuple[Zone, tuple[int, int]]]:
        """Each zone at an end of the stations `first` to `end`, and the stretch that remains."""
        for front in range(first, end + 1):
            for back in range(front, end + 1) if self.u_length else (end,):
                stations = (*range(first, front), *range(back, end))
                if first < front and back < end and (front == back or not self._face(first, front, back, end)):
                    continue
                most = min(self.most_people[stations[0]], left) if len(stations) == 1 else bool(stations)
                yield from ((Zone(stations, people), (front, back)) for people in range(1, most + 1))

    def _face(self, first: int, front: int, back: int, end: int) -> bool:
        """Whether a station of one stretch lies opposite one of the other, or diagonally opposite."""
        last = (self.u_length or 0) - 1
        opposite = last - self.places[end - 1], last - self.places[back]
        return opposite[0] <= self.places[front - 1] + 1 and self.places[first] <= opposite[1] + 1
