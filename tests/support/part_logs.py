"""Logs of parts from a small SimPy model that shares nothing with the product's simulator, and their spellings."""

import itertools
import random
from collections import deque
from datetime import datetime, timedelta
from typing import NamedTuple

import simpy

#: A Monday.
ORIGIN = datetime(2026, 3, 2)


class Cycle(NamedTuple):
    """`end` is that of the work, and `exit` comes after any blocking. `stops` has the start and end of each failure."""

    part: int
    station: str
    machine: int
    start: float
    end: float
    exit: float
    stops: list


def cycles_of(line, parts, seed=0):
    """The cycles of about so many parts, by their ends, from a line that has already run for a while.

    Every buffer needs a place. An assembly keeps the number of the part from its first input.
    """
    env, rng, numbers, cycles = simpy.Environment(), random.Random(seed), itertools.count(), []
    # A part in a buffer is the time at which it arrives, and its number.
    queues = [deque([(0, None)] * (buffer.pallets or 0)) for buffer in line.buffers]
    lanes = [simpy.Resource(env) for _ in line.buffers]
    news = [env.event()]

    def tell(_=None):
        news.pop().succeed()
        news.append(env.event())

    def needs(i):
        """The buffers to take from, or None if the parts are not there yet."""
        machine, there = line.machines[i], []
        for b in line.inputs[i] + tuple(b for b in line.tracks if line.links[b][1] == i):
            count = line.buffers[b].quantity * machine.batch
            if len(queues[b]) >= count and queues[b][count - 1][0] <= env.now:
                there.append(b)
            elif machine.assembly or line.buffers[b].pallets:
                return None
        routes = [b for b in there if b not in line.tracks]
        if line.inputs[i] and not routes:
            return None
        first = routes if machine.assembly else sorted(routes, key=lambda b: line.buffers[b].priority or 1)[:1]
        return first + [b for b in there if b in line.tracks]

    def put(b, part):
        with lanes[b].request() as turn:
            yield turn
            while len(queues[b]) >= line.buffers[b].capacity:
                yield news[0]
            queues[b].append((env.now + line.buffers[b].travel_time, part))
            env.timeout(line.buffers[b].travel_time).callbacks.append(tell)

    def work(i, unit):
        machine, outputs = line.machines[i], line.outputs[i]
        while True:
            while (sources := needs(i)) is None:
                yield news[0]
            taken = [queues[b].popleft()[1] for b in sources for _ in range(line.buffers[b].quantity * machine.batch)]
            held = taken[: machine.batch] if line.inputs[i] else [next(numbers) for _ in range(machine.batch)]
            tell()
            start, stops, shape = env.now, [], (machine.cycle_cv or 1e-6) ** -2
            left = rng.gammavariate(shape, machine.cycle_time / shape)
            while machine.failures and (life := rng.expovariate(1 / machine.mtbf)) < left:
                left -= life
                yield env.timeout(life)
                stops.append((env.now, env.now + rng.expovariate(1 / machine.mttr)))
                yield env.timeout(stops[-1][1] - env.now)
            done = next(counters[i])
            pause = sum(stop.duration for stop in machine.planned_stops if done % stop.every == 0)
            yield env.timeout(left + pause)
            end = env.now
            for part in held:
                ways = [b for b in line.tracks if line.links[b][0] == i]
                if outputs and rng.random() >= machine.scrap_rate:
                    shares = [line.buffers[b].share or 1 for b in outputs]
                    ways += outputs if machine.disassembly else rng.choices(outputs, shares)
                yield env.all_of([env.process(put(b, part)) for b in ways])
                cycles.append(Cycle(part, machine.name, unit, start, end, env.now, stops))

    counters = [itertools.count(1) for _ in line.machines]
    for i, machine in enumerate(line.machines):
        for unit in range(machine.count):
            env.process(work(i, unit))
    warm_up = 100 * len(line.machines)
    while len(cycles) < warm_up + parts * len(line.machines):
        env.step()
    return sorted(cycles[warm_up:], key=lambda cycle: cycle.end)


def stamp(seconds):
    return ORIGIN + timedelta(seconds=round(seconds))


def rows_of(cycles, form, clock=stamp):
    """A header and rows. `clock` gives the timestamp of a time."""
    if form == "events":
        events = [(c.start, c, "ENTER") for c in cycles] + [(c.exit, c, "EXIT") for c in cycles]
        events.sort(key=lambda event: event[0])
        return [("time", "station", "part", "event"), *((clock(t), c.station, f"P{c.part}", e) for t, c, e in events)]
    fields = {"cycles": ("start", "end"), "stays": ("start", "exit")}.get(form, (form.removesuffix(" scans"),))
    headers = ("start", "end") if len(fields) > 1 else ("timestamp",)
    rows = ((f"P{c.part}", c.station, *(clock(getattr(c, field)) for field in fields)) for c in cycles)
    return [("part", "station", *headers), *rows]


def saved_rows(folder, rows, name="parts.csv"):
    (folder / name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return folder / name
