"""Whether a crew or pallets hold a line back where no bound proves it, found by simulation.

The bounds count mean loads. A crew or a set of pallets with time to spare on average still makes stations wait.
"""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

from evaluator.analysis.bounds import Bound
from evaluator.line.changes import rebuilt
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError, InputError
from evaluator.line.limits import MAX_CREW_SIZE
from evaluator.line.variants import saturated
from evaluator.simulation.api import simulate

# So many places, or so many more pallets, stand for an unlimited number.
_AMPLE = 500
_PARTS, _REPLICATIONS = 20_000, 4
# A resource is named if lifting it adds this share of the throughput.
_LEAST_GAIN = 0.004


def simulated_obstacle(line: Line, n_jobs: int = 1) -> Bound | None:
    """The crew or the pallets that cost the line most when its buffers are ample; None if none costs much.

    The line is simulated as it is, and then with each of these resources unlimited, on common random numbers. The
    `throughput` of the result is that of the first run: an estimate to about 1%, and no proved bound.
    """
    if not (line.crews or line.tracks or line.population):
        return None
    line = saturated(line)
    most_pallets = max(line.population or 0, *(buffer.pallets or 0 for buffer in line.buffers), 0)
    sizes = [
        # A longer conveyor would be a slower one.
        max(b.capacity or 0, least) if b.travel_per_place else max(b.capacity or 0, least + most_pallets + _AMPLE)
        for b, least in zip(line.buffers, line.least_capacities)
    ]
    with suppress(DeadlockError, InputError):
        roomy = line.with_capacities(sizes)
        today = _throughput(roomy, n_jobs)
        lifted = {bound: _throughput(relaxed, n_jobs) for bound, relaxed in _relaxations(roomy)}
        best = max(lifted, key=lifted.__getitem__)
        if lifted[best] > today * (1 + _LEAST_GAIN):
            return best._replace(throughput=today)
    return None


def _throughput(line: Line, n_jobs: int) -> float:
    return simulate(line, parts=_PARTS, replications=_REPLICATIONS, n_jobs=n_jobs).throughput


def _relaxations(line: Line) -> Iterator[tuple[Bound, Line]]:
    """Each crew and each set of pallets, with the line in which it is unlimited."""
    sizes, everyone = line.capacities or (), sum(machine.count for machine in line.machines)
    if any(machine.walk_time for machine in line.machines):
        everyone = min(4 * everyone, MAX_CREW_SIZE)
    for crew in line.crews:
        yield Bound(inf, "crew", crew), rebuilt(line, crews={**line.crews, crew: everyone})
    if line.population:
        yield Bound(inf, "pallets", ""), line.with_capacities(sizes, line.population + _AMPLE)
    for track in (line.buffers[b] for b in line.tracks):
        more = {track.name: (track.pallets or 0) + _AMPLE}
        yield Bound(inf, "pallets", track.name), line.with_capacities(sizes, pallets=more)
