"""The continuous model on any line: speeds stay constant until a failure, a repair, or a full or empty tank."""

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.deadlock import Waits
from evaluator.simulation.draws import (
    RANDOM_STATE,
    control_totals,
    inner_kernel,
    lean_kernel,
    lifetime,
    repair_time,
    seeded,
)
from evaluator.simulation.engine import Record, Records, Tally, record_type, replicated, widened
from evaluator.simulation.fluid_rates import FLUID_STATION, TANK, balance
from evaluator.simulation.layout import Layout

#: The keys beyond the papers' models that this engine honours.
PLANT_KEYS = ("assembly", "disassembly", "quantity", "scrap_rate", "repair_distribution")
_STATION = record_type("starved blocked", "up", base=FLUID_STATION)
_TANK = record_type("net", base=TANK)
# While a machine is down, its `life` is the repair time that is left. `pace` is how fast `life` runs out.
_MACHINE = record_type("pace", "down", "station", RANDOM_STATE)
# `unbalanced` is the time for which the speeds were not resolved.
_RUN = record_type("now made good unbalanced")
# Speeds that differ by less are equal, and so are the times of events that differ by less than this share.
_NEGLIGIBLE = 1e-9
# A call's events, times the size of the line. On the calendar, failures go on even when nothing moves.
_EVENT_STEPS = 1_000_000


class Fluid:
    def __init__(self, layout: Layout, seed: int, replications: range) -> None:
        copies, counts = len(replications), layout.stations["machines"]
        owner = np.repeat(np.arange(len(counts)), counts)
        self._layout, self._modes, self._runs = layout, replicated(layout.modes, copies), np.zeros(copies, _RUN)
        self._stations = replicated(widened(layout.stations, _STATION), copies)
        self._stations["up"] = counts
        self._tanks = replicated(widened(layout.buffers, _TANK), copies)
        # Scrap thins the flow into a tank, but for that which closes a loop.
        self._tanks["share"] *= (
            1 - (layout.stations["scrap_rate"] * (1 - layout.stations["is_exit"]))[layout.buffers["source"]]
        )
        self._machines = seeded(_MACHINE, layout.stations, seed, replications)
        self._machines["station"] = owner
        self.state = self._runs, self._stations, self._tanks, self._machines, self._modes

    def advance(self, parts: int) -> bool:
        runs, events = self._runs, _EVENT_STEPS // (self._machines.shape[1] + self._tanks.shape[1])
        _run(parts, events, runs, self._stations, self._tanks, self._machines, self._modes, self._layout.lists)
        return bool(((runs["made"] >= parts) & (runs["unbalanced"] <= 1e-4 * runs["now"])).all())

    def tally(self, *states: Records) -> Tally:
        runs, stations, tanks, machines, modes = states
        return Tally.of(
            runs["now"],
            good=runs["good"],
            held=0 * runs["now"],
            levels=tanks["area"],
            flows=tanks["passed"],
            starved=stations["starved"],
            blocked=stations["blocked"],
            controls=control_totals(
                self._layout.stations, machines, modes, np.where(machines["down"], 0, machines["life"])
            ),
        )

    def waits(self) -> Waits:
        """As they would be with every machine up, since a repair ends any other wait."""
        stations, tanks = self._stations.copy(), self._tanks.copy()
        stations["top"] = stations["machines"] / stations["cycle"]
        for own_stations, own_tanks in zip(stations, tanks):
            balance(own_stations, own_tanks)
        for_room = (tanks["demand"] < _NEGLIGIBLE) & (stations["speed"] < _NEGLIGIBLE)[:, tanks["source"][0]]
        dry = (stations["supply"] < _NEGLIGIBLE)[:, tanks["target"][0]] & (tanks["offer"] < _NEGLIGIBLE)
        return Waits(for_room, dry)


@lean_kernel
def _run(
    parts: int,
    events: int,
    runs: Records,
    all_stations: Records,
    all_tanks: Records,
    all_machines: Records,
    modes: Records,
    lists: Floats,
) -> None:
    for r in range(len(runs)):
        run, stations, tanks, machines = runs[r], all_stations[r], all_tanks[r], all_machines[r]
        for _ in range(events):
            if run.made >= parts:
                break
            outflow = 0.0
            for station in stations:
                station.top = station.up / station.cycle
            balanced = balance(stations, tanks)
            for station in stations:
                outflow += station.speed * (1.0 if station.is_exit else station.scrap_rate)
            to_finish = (parts - run.made) / outflow if outflow > _NEGLIGIBLE else np.inf
            span = min(to_finish, min(_until_full_or_empty(stations, tanks), _until_up_or_down(stations, machines)))
            if span == np.inf:
                break
            run.made = parts if span == to_finish else run.made + outflow * span
            run.unbalanced += 0.0 if balanced else span
            _flow(run, stations, tanks, span)
            _age(stations, machines, modes[r], lists, span)


@inner_kernel
def _until_full_or_empty(stations: Records, tanks: Records) -> float:
    span = np.inf
    for tank in tanks:
        net = tank.share * stations[tank.source].speed - tank.drain
        way = tank.capacity - tank.content if net > 0 else tank.content
        tank.net = net if way > 0 and abs(net) > _NEGLIGIBLE * (1 + tank.drain) else 0.0
        if tank.net != 0:
            span = min(span, way / abs(net))
    return span


@inner_kernel
def _until_up_or_down(stations: Records, machines: Records) -> float:
    """The machines that are up share a station's flow equally, and a slowed machine fails proportionally less often."""
    span = np.inf
    for machine in machines:
        station = stations[machine.station]
        speed = station.speed if station.speed > _NEGLIGIBLE else 0.0
        machine.pace = 1.0 if machine.down or station.calendar else speed / station.top
        if machine.pace > 0:
            span = min(span, machine.life / machine.pace)
    return span


@inner_kernel
def _flow(run: Record, stations: Records, tanks: Records, span: float) -> None:
    run.now += span
    for station in stations:
        run.good += station.speed * station.is_good * (1 - station.scrap_rate) * span
        if station.supply <= station.room + _NEGLIGIBLE:
            station.starved += (station.top - station.speed) * span
        else:
            station.blocked += (station.top - station.speed) * span
    for tank in tanks:
        change = tank.net * span
        tank.area += (tank.content + change / 2) * span
        tank.passed += tank.drain * span
        reach = tank.content + change * (1 + _NEGLIGIBLE)
        tank.content = 0.0 if reach <= 0 else tank.capacity if reach >= tank.capacity else tank.content + change


@inner_kernel
def _age(stations: Records, machines: Records, modes: Records, lists: Floats, span: float) -> None:
    for machine in machines:
        spent = machine.pace * span
        if machine.life > spent * (1 + _NEGLIGIBLE):
            machine.life -= spent
            continue
        station = stations[machine.station]
        machine.down = 1 - machine.down
        station.up += -1 if machine.down else 1
        machine.life = repair_time(station, machine, modes, lists) if machine.down else lifetime(station, machine)
