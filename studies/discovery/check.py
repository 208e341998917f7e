"""The figures of the log itself, and the model's beside them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from evaluator import Floats, Line, Performance, simulate
from studies.discovery.cycles import OwnTimes
from studies.discovery.flow import Flow
from studies.discovery.routes import Link

#: The log is cut into this many stretches, whose scatter gives the error of its figures (batch means), and Student's t
#: for their 95% limits.
_STRETCHES, _T = 10, 2.26
_PRECISION = 0.004
#: The differences that are always accepted: a share of the throughput, of the lead time and of a buffer's capacity,
#: and points of a station's time.
_ALLOWED = {"throughput": 0.02, "lead_time": 0.1, "level": 0.1, "starved": 0.03, "blocked": 0.03}
#: However short the log, a model that is further off than this share does not match it.
_MOST_THROUGHPUT_ERROR = 0.05


class Comparison(NamedTuple):
    """One figure, in the `log` and in the `model`. They agree if they differ by no more than is `allowed`.

    `figure` is "throughput", "lead_time", "level", "starved" or "blocked", and `of` names the buffer or the station.
    """

    figure: str
    of: str
    log: float
    model: float
    allowed: float

    @property
    def agrees(self) -> bool:
        return abs(self.model - self.log) <= self.allowed


@dataclass(frozen=True)
class LogCheck:
    """The model beside the log. Times are in seconds on shift, and `performance` is the model's simulation."""

    comparisons: tuple[Comparison, ...]
    performance: Performance

    @property
    def throughput(self) -> Comparison:
        return self.comparisons[0]

    @property
    def lead_time(self) -> Comparison:
        return self.comparisons[1]

    @property
    def verdict(self) -> str:
        """One of "matches", "matches in throughput" and "does not match"."""
        if not self.throughput.agrees:
            return "does not match"
        return "matches" if all(each.agrees for each in self.comparisons) else "matches in throughput"

    def to_dict(self) -> dict[str, Any]:
        comparisons = [each._asdict() | {"agrees": each.agrees} for each in self.comparisons]
        return {"verdict": self.verdict, "comparisons": comparisons, "half_width": self.performance.half_width}


class Observed:
    """The log's figures in each stretch of the time in which it has all parts."""

    def __init__(self, flow: Flow, times: Sequence[OwnTimes], good: Floats) -> None:
        """`good` has the moments at which good parts left."""
        self._flow, self._times = flow, times
        self.edges = np.linspace(*flow.window(), _STRETCHES + 1)
        self.throughput = self._rate(good)

    def level(self, link: Link) -> Floats:
        return self._mean_count(self._flow.departure(link.puts), self._flow.begin[link.takes], self.edges)

    def waits(self, number: int) -> tuple[Floats, Floats]:
        """A station's starved and blocked shares of its time on shift."""
        flow, station = self._flow, self._flow.stations[number]
        read, left = station.clock.read, flow.departure(station.visits)
        edges, done = read(self.edges), self._times[number].done
        # Where the end of a visit is only an upper bound, the rest is blocking only if there was no room.
        held = np.where(flow.overstated[station.visits], np.clip(flow.room[station.visits], done, left), left)
        occupied = self._mean_count(read(flow.ready[station.visits]), read(held), edges) / station.places
        return (1 - occupied).clip(min=0), self._mean_count(read(done), read(held), edges) / station.places

    def lead_time(self) -> Floats:
        """By Little's law, as the model's is."""
        flow = self._flow
        in_buffers = sum(self.level(link) for link in flow.links if link.kind != "pallets")
        on_machines = self._mean_count(flow.ready, flow.departure(np.arange(len(flow.visits))), self.edges)
        return (in_buffers + on_machines) / self._rate(flow.visits.end[flow.routes.leaves]).mean()

    def _rate(self, moments: Floats) -> Floats:
        return np.histogram(moments, self.edges)[0] / np.diff(self.edges)

    @staticmethod
    def _mean_count(begins: Floats, ends: Floats, edges: Floats) -> Floats:
        """How many of these spans are open, on average, between each two edges."""
        lengths = (ends - begins).clip(min=0)
        before = [np.clip(edge - begins, 0, lengths).sum() for edge in edges]
        return np.diff(before) / np.diff(edges).clip(min=1e-9)


def check_model(
    line: Line,
    observed: Observed,
    stations: Sequence[str],
    links: Sequence[Link | None],
    *,
    seed: int,
    n_jobs: int,
    progress: Callable[[float], object] | None,
) -> LogCheck:
    """`stations` are the log's, by number, and `links` has the log's link for each of the line's buffers."""
    model = simulate(line, precision=_PRECISION, seed=seed, n_jobs=n_jobs, progress=progress)

    def compared(figure: str, of: str, logged: Floats, value: float, scale: float) -> Comparison:
        chance = _T * float(np.std(logged, ddof=1)) / _STRETCHES**0.5
        return Comparison(figure, of, float(logged.mean()), float(value), float(max(_ALLOWED[figure] * scale, chance)))

    # A station that the model adds holds a part while it is blocked.
    added = [i for i, machine in enumerate(line.machines) if machine.name not in stations]
    lead_time = model.lead_time * (1 - sum(1 - model.starved[i] - model.off_shift[i] for i in added) / model.wip)
    rate = compared("throughput", "", observed.throughput, model.throughput, observed.throughput.mean())
    found = [rate._replace(allowed=min(rate.allowed, _MOST_THROUGHPUT_ERROR * rate.log))]
    found.append(compared("lead_time", "", logged := observed.lead_time(), lead_time, logged.mean()))
    for buffer, link, level in zip(line.buffers, links, model.levels):
        if link is not None and link.kind != "pallets":
            found.append(compared("level", buffer.name, observed.level(link), level, max(buffer.capacity or 0, 3)))
    for i, machine in enumerate(line.machines):
        if i not in added:
            starved, blocked = observed.waits(stations.index(machine.name))
            found.append(compared("starved", machine.name, starved, model.starved[i] / (1 - model.off_shift[i]), 1))
            found.append(compared("blocked", machine.name, blocked, model.blocked[i] / (1 - model.off_shift[i]), 1))
    return LogCheck(tuple(found), model)
