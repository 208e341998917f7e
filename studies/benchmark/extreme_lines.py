"""Random lines that mix all features with extreme figures. No constant is fitted on them.

A line starts as a row of stations. Each feature is then tried with its own chance, and kept if the line allows it.
"""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from evaluator import InputError, Line

Table = dict[str, Any]
_MODELS = {"deterministic": 0.76, "continuous": 0.08, "synchronous": 0.08, "exponential": 0.08}
# In cycles. Rarer failures would make the reference simulations take hours.
_LONGEST_MTBF = 10_000


class _Draft:
    """A line's table while features are added. `row` has the names of the first stations, in the order of the flow."""

    def __init__(self, random: Generator) -> None:
        self.random = random
        self.model = str(random.choice(list(_MODELS), p=list(_MODELS.values())))
        self.cycle = self.between(0.1, 600)
        #: By what factor the cycles may differ, how many cycles a typical repair takes, and a typical buffer holds.
        self.spread = 1.0 if self.model == "synchronous" else float(random.choice([1, 1.05, 1.3, 3]))
        self.repair, self.room = self.mostly_small(100), self.mostly_small(300)
        self.table: Table = {"model": self.model, "time_unit": "s", "machines": [], "buffers": []}
        self.row = [self.add_station() for _ in range(int(self.between(2, 13)))]
        for source, target in zip(self.row, self.row[1:]):
            self.connect(source, target)

    def between(self, low: float, high: float) -> float:
        """Log-uniform."""
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def mostly_small(self, high: float) -> float:
        """From 1 to `high`. Large figures take long to simulate, so they are drawn less often."""
        return min(self.between(1, high), self.between(1, high))

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)

    def add_station(self, slower: float = 1) -> str:
        cycle = self.cycle * self.between(1 / self.spread, 1) * (1 if self.model == "synchronous" else slower)
        repairs = [self.repair * self.between(0.1, 10) for _ in range(self.random.choice([0, 1, 1, 1, 2]))]
        mttrs = [self.cycle * max(repair, self.model == "synchronous") for repair in repairs]
        modes = [{"mttr": x, "mtbf": min(x / self.between(0.003, 0.5), _LONGEST_MTBF * self.cycle)} for x in mttrs]
        name = f"S{len(self.table['machines']) + 1}"
        self.table["machines"].append({"name": name, "cycle_time": cycle, "failures": modes})
        return name

    def connect(self, source: str, target: str, **keys: Any) -> None:
        size = 0 if self.chance(0.15) else int(self.room * self.between(0.1, 10))
        capacity = size + 2 * (self.model == "synchronous")
        self.table["buffers"].append({"from": source, "to": target, "capacity": capacity, **keys})

    def station(self, name: str) -> Table:
        return next(machine for machine in self.table["machines"] if machine["name"] == name)

    def buffers(self, end: str, name: str) -> list[Table]:
        return [buffer for buffer in self.table["buffers"] if buffer[end] == name and "pallets" not in buffer]

    def some(self, part: str) -> list[Table]:
        """One of the machines or buffers, or a few, or all."""
        items = self.table[part]
        count = self.random.choice([1, math.ceil(len(items) / 3), len(items)])
        return [items[n] for n in self.random.choice(len(items), count, replace=False)]

    def stretch(self) -> tuple[str, str]:
        """Two stations of the row, the earlier one first."""
        first, last = sorted(self.random.choice(len(self.row), 2, replace=False))
        return self.row[first], self.row[last]

    def split(self, source: str, target: str, share: float, **keys: Any) -> None:
        for buffer in self.buffers("from", source):
            buffer["share"] = buffer.get("share", 1) * (1 - share)
        self.connect(source, target, share=share, **keys)

    def merge_first(self, source: str, target: str) -> None:
        for buffer in self.buffers("to", target):
            buffer["priority"] = buffer.get("priority", 1) + 1
        self.connect(source, target, priority=1)


def _closed_loop(draft: _Draft) -> None:
    draft.connect(draft.row[-1], draft.row[0])
    places = sum(buffer["capacity"] for buffer in draft.table["buffers"])
    draft.table["population"] = max(int(places * draft.random.random()), 1)


def _rework(draft: _Draft) -> None:
    (first, last), share = draft.stretch(), draft.between(0.01, 0.5)
    bench = draft.add_station(draft.between(0.3, 1.2) / share)
    draft.split(last, bench, share)
    draft.merge_first(bench, first)


def _branch(draft: _Draft) -> None:
    (first, last), share = draft.stretch(), draft.random.uniform(0.05, 0.7)
    bypass = draft.add_station(1 / share)
    draft.split(first, bypass, share)
    draft.merge_first(bypass, last)


def _scrap_exit(draft: _Draft) -> None:
    scrap = draft.add_station()
    draft.station(scrap)["scrap"] = True
    draft.split(draft.stretch()[0], scrap, draft.between(0.01, 0.5))


def _second_entry(draft: _Draft) -> None:
    draft.merge_first(draft.add_station(draft.between(1.2, 10)), draft.stretch()[1])


def _assembly(draft: _Draft) -> None:
    target, quantity = draft.stretch()[1], int(draft.random.choice([1, 1, 2, 8]))
    draft.connect(draft.add_station(1 / quantity), target, quantity=quantity)
    draft.table["buffers"][-1]["capacity"] += quantity
    draft.station(target)["assembly"] = True


def _disassembly(draft: _Draft) -> None:
    source = draft.stretch()[0]
    draft.connect(source, draft.add_station())
    draft.station(source)["disassembly"] = True


def _pallets(draft: _Draft) -> None:
    first, last = draft.stretch()
    pallets = int(draft.between(1, 60))
    draft.connect(last, first, pallets=pallets)
    draft.table["buffers"][-1]["capacity"] += pallets // 2


def _conveyors(draft: _Draft) -> None:
    for buffer in draft.some("buffers"):
        buffer["capacity"] = max(buffer["capacity"], 1)
        if draft.chance(0.5):
            buffer["travel_per_place"] = draft.cycle * draft.between(0.02, 1.5)
        else:
            buffer["travel_time"] = draft.cycle * draft.between(0.5, 30)


def _parallel_machines(draft: _Draft) -> None:
    for machine in draft.some("machines"):
        machine["count"] = int(draft.between(2, 9))
        machine["cycle_time"] *= machine["count"]


def _batch(draft: _Draft) -> None:
    machine, size = draft.some("machines")[0], int(draft.between(2, 60 if draft.model == "deterministic" else 6))
    machine.update(batch=size, cycle_time=machine["cycle_time"] * size)
    for buffer in (*draft.buffers("from", machine["name"]), *draft.buffers("to", machine["name"])):
        buffer["capacity"] += size


def _on_stations(key: str, low: float, high: float) -> Callable[[_Draft], None]:
    def add(draft: _Draft) -> None:
        for machine in draft.some("machines"):
            machine[key] = draft.between(low, high)

    return add


def _planned_stops(draft: _Draft) -> None:
    """Equal counters fall into step, which is a case of its own."""
    equal, staggered, stop = draft.chance(0.5), draft.chance(0.2), dict[str, float]()
    for machine in draft.some("machines"):
        if not (stop and equal):
            every = int(draft.between(5, 1000))
            stop = {"every": every, "duration": every * draft.cycle * draft.between(0.02, 0.5)}
        first = {"first": int(draft.random.integers(int(stop["every"]))) + 1} if staggered else {}
        machine["planned_stops"] = [stop | first]


def _products(draft: _Draft) -> None:
    draft.table["products"] = [{"name": name, "lot": int(draft.between(1, 300))} for name in "AB"]
    for machine in draft.some("machines"):
        machine["cycle_times"] = {"B": machine["cycle_time"] * draft.between(0.5, 2)}
        machine["changeover"] = draft.cycle * draft.between(0.5, 50)


def _crew(draft: _Draft) -> None:
    draft.table["crews"] = {"Fitters": int(draft.random.choice([1, 1, 2]))}
    for machine in draft.some("machines"):
        machine["crew"] = "Fitters"


def _shifts(draft: _Draft) -> None:
    draft.table.update(shifts="06:00-14:00,14:00-22:00", days="mon-fri")
    # Stations with hours of their own are simulated in whole weeks, which are long where the cycles are short.
    if draft.cycle > 10 and draft.chance(0.5):
        draft.some("machines")[0]["shifts"] = "06:00-10:00,10:30-18:00"


def _calendar_clock(draft: _Draft) -> None:
    draft.table["failure_clock"] = "calendar"


def _blocking_before_service(draft: _Draft) -> None:
    if draft.model == "exponential":
        draft.table["blocking"] = "before_service"
        for buffer in draft.table["buffers"]:
            buffer["capacity"] += 1


#: Each with the chance that it is tried. Those that change the routes come first.
_FEATURES: list[tuple[Callable[[_Draft], None], float]] = [
    (_closed_loop, 0.08),
    (_rework, 0.2),
    (_branch, 0.1),
    (_scrap_exit, 0.08),
    (_second_entry, 0.06),
    (_assembly, 0.2),
    (_disassembly, 0.06),
    (_pallets, 0.15),
    (_conveyors, 0.2),
    (_parallel_machines, 0.2),
    (_batch, 0.15),
    (_on_stations("cycle_cv", 0.05, 1.5), 0.25),
    (_on_stations("repair_cv", 0.2, 3), 0.2),
    (_on_stations("scrap_rate", 0.005, 0.3), 0.15),
    (_planned_stops, 0.25),
    (_products, 0.06),
    (_crew, 0.06),
    (_shifts, 0.08),
    (_calendar_clock, 0.08),
    (_blocking_before_service, 0.4),
]


def extreme_line(seed: int) -> Line:
    """A valid line that depends only on the seed. It may deadlock."""
    draft = _Draft(np.random.default_rng(seed))
    for add, chance in _FEATURES:
        if draft.chance(chance):
            before = copy.deepcopy(draft.table)
            add(draft)
            try:
                Line.from_dict(draft.table)
            except InputError:
                draft.table = before
    if len(draft.table["machines"]) > len(draft.row):
        draft.random.shuffle(draft.table["machines"])
    return Line.from_dict(draft.table)
