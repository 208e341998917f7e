"""The values that each decision may take."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from evaluator import Bools, Buffer, Floats, InputError, Line
from evaluator.line import Upgrade
from optimizer.problem.loops import loops_of
from optimizer.problem.statement import Problem

#: The largest size tried for a buffer that nothing bounds.
OPEN_ENDED = 10_000_000


class Choices:
    """A design is a row with each buffer's capacity, and then the pallets of each loop in which they are a decision.

    Column j takes `low[j]` and the multiples of `step[j]` up to `high[j]`, or else the values in `listed[j]`.
    Of the `offers`, `line` already has those that are `bought`. With `only_adding`, no buffer gives up a place that
    does no harm.
    """

    def __init__(
        self,
        line: Line,
        problem: Problem,
        offers: Sequence[Upgrade] = (),
        bought: Sequence[Upgrade] = (),
        *,
        only_adding: bool = False,
    ) -> None:
        self.line, self.offers, self.bought = line, tuple(offers), tuple(bought)
        self.buffers = len(line.buffers)
        self.listed: dict[int, Floats] = {}
        ranges = [self._range(b, buffer) for b, buffer in enumerate(line.buffers)]
        self.loops = loops_of(line, problem)
        self.decided_loops = [loop for loop in self.loops if loop.column is not None]
        self.decided_tracks = [loop.track for loop in self.decided_loops if loop.track is not None]
        self.decides_population = any(loop.track is None for loop in self.decided_loops)
        ranges += [(loop.least, loop.most or max(loop.least, OPEN_ENDED), 1) for loop in self.decided_loops]
        self.low, self.high, self.step = np.array(ranges, dtype=float).reshape(-1, 3).T
        extra = [0] * len(self.decided_loops)
        self.footprint = np.array([buffer.footprint for buffer in line.buffers] + extra, dtype=float)
        #: The size at which a buffer does not exist.
        self.bare = np.array([*line.least_capacities, *extra], dtype=float)
        #: Whether a place can cost throughput, as it does on a conveyor that it makes longer.
        self.places_can_harm = any(buffer.travel_per_place for buffer in line.buffers)
        self.high = self.floor(self.high)
        self.high = self.ceil(self.useful(self.high))
        prices = [problem.place_cost if buffer.place_cost is None else buffer.place_cost for buffer in line.buffers]
        #: What one more place costs, beyond those that are `owned`; and what the upgrades have cost.
        self.prices = np.array([price or 0 for price in prices] + extra, dtype=float)
        self.owned = np.array([buffer.capacity or 0 for buffer in line.buffers] + extra, dtype=float)
        self.spent = float(sum(offer.cost for offer in self.bought))
        self.is_priced = bool(self.prices.any())
        if only_adding:
            harmless = [not buffer.travel_per_place for buffer in line.buffers] + extra
            self.low = self.floor(np.where(harmless, self.owned, 0))
            self.listed = {j: sizes[sizes >= self.low[j]] for j, sizes in self.listed.items()}

    def _range(self, b: int, buffer: Buffer) -> tuple[float, float, int]:
        low: float = max(buffer.min or 0, self.line.least_capacities[b])
        high = OPEN_ENDED if buffer.max is None else buffer.max
        if buffer.sizes is not None:
            sizes = self.listed[b] = np.array([size for size in buffer.sizes if low <= size <= high], dtype=float)
            low, high = (sizes[0], sizes[-1]) if len(sizes) else (math.inf, high)
        elif buffer.step:
            low = math.ceil(low / buffer.step) * buffer.step
        if low > high:
            raise InputError(
                f"buffer {buffer.name}: none of its allowed sizes reaches {self.line.least_capacities[b]}, "
                "the least at which the line runs; raise its max, or allow a larger size."
            )
        # Between two batch machines the level moves in multiples of their common divisor, so other places stay empty.
        return low, high, buffer.step or (self.line.level_steps[b] if self.line.shape == "serial" else 1)

    def __len__(self) -> int:
        return len(self.low)

    def floor(self, designs: Floats) -> Floats:
        """The largest allowed values that do not exceed these; the lowest where there is none."""
        snapped = np.maximum(np.floor(np.minimum(designs, self.high) / self.step) * self.step, self.low)
        for j, sizes in self.listed.items():
            snapped[..., j] = sizes[np.maximum(np.searchsorted(sizes, designs[..., j], side="right") - 1, 0)]
        return snapped

    def ceil(self, designs: Floats) -> Floats:
        """The smallest allowed values that are not below these; the highest where there is none."""
        snapped = np.where(
            designs <= self.low, self.low, np.minimum(np.ceil(designs / self.step) * self.step, self.high)
        )
        for j, sizes in self.listed.items():
            snapped[..., j] = sizes[np.minimum(np.searchsorted(sizes, designs[..., j]), len(sizes) - 1)]
        return snapped

    def useful(self, design: Floats) -> Floats:
        """The largest values worth trying beside `design`: no buffer of a loop needs more room than its pallets."""
        most = self.high.copy()
        for loop in self.loops:
            on = np.flatnonzero(loop.per_place)
            most[on] = np.minimum(most[on], self.bare[on] + 1 + np.ceil(loop.pallets(design) / loop.per_place[on]))
        return most

    def has_room(self, designs: Floats) -> Bools:
        """Whether the pallets of every loop can move."""
        room = np.ones(designs.shape[:-1], dtype=bool)
        for loop in self.loops:
            room &= loop.pallets(designs) <= loop.holds(designs)
        return room

    def changed(self, designs: Floats) -> Bools:
        """For each buffer, whether it would have to be rebuilt. Adding or removing pallets rebuilds none."""
        today = np.nan if self.today is None else self.today[: self.buffers]
        return np.asarray(designs[..., : self.buffers] != today)

    def investment(self, designs: Floats) -> Floats:
        """Taking a place away refunds nothing."""
        return self.spent + np.maximum(designs - self.owned, 0) @ self.prices

    def allows(self, designs: Floats) -> Bools:
        return np.asarray((self.floor(designs) == designs).all(axis=-1))

    def counts(self, high: Floats) -> Floats:
        """How many values each column has up to `high`."""
        counts = np.ceil((high - self.low) / self.step) + 1
        for j, sizes in self.listed.items():
            counts[j] = np.searchsorted(sizes, high[j], side="right")
        return counts

    @cached_property
    def today(self) -> Floats | None:
        """The line's own design, which need not be an allowed one."""
        if self.line.capacities is None:
            return None
        return np.array([*self.line.capacities, *(loop.today for loop in self.decided_loops)], dtype=float)

    def line_with(self, design: Floats) -> Line:
        counts = {loop.track: int(loop.pallets(design)) for loop in self.decided_loops}
        pallets = {track: counts[track] for track in self.decided_tracks}
        return self.line.with_capacities(design[: self.buffers].tolist(), counts.get(None), pallets=pallets)
