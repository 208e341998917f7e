"""Planned stops, which come after fixed numbers of cycles."""

from evaluator.simulation.draws import shared_kernel
from evaluator.simulation.engine import Records

_NEVER = 2**62


@shared_kernel
def planned_stops(stops: Records, first: int, end: int, cycles: int) -> tuple[float, int]:
    """How long the stops `first` to `end` take after so many cycles, and after how many the next one is due."""
    pause, following = 0.0, _NEVER
    for stop in stops[first:end]:
        since = (cycles + stop.used) % stop.every
        if cycles and not since:
            pause += stop.duration
        following = min(following, cycles - since + stop.every)
    return pause, following
