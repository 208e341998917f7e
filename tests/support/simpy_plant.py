"""A deterministic line of any shape in SimPy, written to share nothing with the simulator: parts move one by one."""

import itertools
import math
import random
from collections import Counter, deque

import simpy

_SOON = 1e-9


class Plant:
    """Every buffer needs a place, and every machine has one failure mode."""

    def __init__(self, line, seed):
        self.line, self.env, self.rng = line, simpy.Environment(), random.Random(seed)
        # A part is the time at which it arrives, and its product.
        self.queues = [deque([(0, None)] * (buffer.pallets or 0)) for buffer in line.buffers]
        self.areas, self.good = [0.0] * len(line.buffers), Counter()
        self.news = [self.env.event() for _ in line.machines]
        self.crews = {name: simpy.Resource(self.env, size) for name, size in line.crews.items()}
        for pallet in range(line.population or 0):
            self.queues[pallet % len(self.queues)].append((0, None))
        self.times = [Counter() for _ in line.machines]
        for i, machine in enumerate(line.machines):
            lots = itertools.cycle([product.name for product in line.products for _ in range(product.lot)] or [None])
            for _ in range(machine.count):
                self.env.process(self.work(i, _Unit(self, i), lots))

    def run(self, horizon):
        """Throughput, mean levels, and some shares of each machine's time."""
        self.env.run(until=horizon)
        shares = {
            key: [times[key] / horizon / machine.count for times, machine in zip(self.times, self.line.machines)]
            for key in ("working", "setup", "awaiting_crew")
        }
        levels = [len(queue) - area / horizon for queue, area in zip(self.queues, self.areas)]
        return self.good.total() / horizon / self.line.schedule.share, levels, shares

    def draw(self, mean, cv):
        if cv > 1:  # Two exponential phases with balanced means.
            short = (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
            return self.rng.expovariate(2 * (short if self.rng.random() < short else 1 - short) / mean)
        return self.rng.gammavariate(cv**-2, mean * cv**2) if cv else mean

    def moved(self, b, parts):
        self.areas[b] += parts * self.env.now
        for i in self.line.links[b]:
            if self.news[i].callbacks:
                self.news[i].succeed()
                self.news[i] = self.env.event()

    def work(self, i, unit, lots):
        line, machine = self.line, unit.machine
        tracks_in, tracks_out = ([b for b in line.tracks if line.links[b][end] == i] for end in (1, 0))
        while True:
            yield from unit.ready()
            needs = self.inputs_to_use(i) + tracks_in
            arrival = max((self.arrival(b) for b in needs), default=0)
            if arrival > self.env.now + _SOON:
                yield self.news[i] | self.env.timeout(arrival - self.env.now) if arrival < math.inf else self.news[i]
                continue
            taken = [self.take(b) for b in needs]
            first = i in line.entries or (line.population and i == 0)
            parts = [next(lots) for _ in range(machine.batch)] if first else taken[0]
            yield from unit.cycle(parts)
            good = [part for part in parts if self.rng.random() >= machine.scrap_rate]
            if (not line.outputs[i] and not machine.scrap) or (line.population and i == len(line.machines) - 1):
                self.good.update(good)
            ways = [[b] for b in line.outputs[i]] if machine.disassembly else [line.outputs[i]] * bool(line.outputs[i])
            puts = [self.put(i, way, parts if line.population else good) for way in ways]
            puts += [self.put(i, [b], parts) for b in tracks_out]
            if len(puts) > 1:
                yield self.env.all_of(map(self.env.process, puts))
            elif puts:
                yield from puts[0]

    def inputs_to_use(self, i):
        line = self.line
        if line.machines[i].assembly or len(line.inputs[i]) < 2:
            return list(line.inputs[i])
        served = []
        for b in sorted(line.inputs[i], key=lambda b: line.buffers[b].priority or 1):
            served.append(b)
            if line.buffers[b].is_conveyor and len(self.queues[b]) >= line.buffers[b].capacity:
                break
        return [min(served, key=lambda b: max(self.arrival(b), self.env.now + _SOON))]

    def need(self, b):
        return self.line.buffers[b].quantity * self.line.machines[self.line.links[b][1]].batch

    def arrival(self, b):
        return self.queues[b][self.need(b) - 1][0] if len(self.queues[b]) >= self.need(b) else math.inf

    def take(self, b):
        products = [self.queues[b].popleft()[1] for _ in range(self.need(b))]
        self.moved(b, -len(products))
        return products[:: self.line.buffers[b].quantity]

    def put(self, i, choices, parts):
        for product in parts:
            shares = [self.line.buffers[b].share for b in choices]
            (b,) = self.rng.choices(choices, shares) if len(choices) > 1 else choices
            buffer = self.line.buffers[b]
            while len(self.queues[b]) >= buffer.capacity:
                yield self.news[i]
            travel = buffer.travel_time + buffer.travel_per_place * buffer.capacity
            self.queues[b].append((self.env.now + travel, product))
            self.moved(b, 1)


class _Unit:
    """One machine. On the calendar, failures come all the time, and those that find it not at risk pass it by."""

    def __init__(self, plant, i):
        self.plant, self.env, self.machine, self.times = plant, plant.env, plant.line.machines[i], plant.times[i]
        self.doing, self.repair, self.cycles, self.product = None, None, 0, None
        self.failure, self.schedule = self.env.event(), plant.line.schedules[i]
        self.always_on, self.calendar = self.schedule.share == 1, plant.line.failure_clock == "calendar"
        self.life = math.inf if self.calendar else plant.draw(self.machine.mtbf, 1)
        if self.calendar:
            self.env.process(self.break_down())

    def shift(self):
        """How long until it is on shift, and for how long it then is."""
        if self.always_on:
            return 0, math.inf
        unit, week = self.plant.line.seconds_per_unit, 7 * 86_400
        now = (self.env.now + _SOON) * unit % week
        coming = [(begins + later, ends + later) for later in (0, week) for begins, ends in self.schedule.stretches]
        begins, ends = next(stretch for stretch in coming if stretch[1] > now)
        return max(begins - now, 0) / unit, (ends - max(begins, now)) / unit + _SOON

    def ready(self):
        while self.repair or self.shift()[0]:
            yield self.repair or self.env.timeout(self.shift()[0] + _SOON)

    def spend(self, doing, left):
        while left > _SOON:
            yield from self.ready()
            self.doing, start = doing, self.env.now
            done = self.env.timeout(min(left, self.shift()[1], self.life if doing == "working" else math.inf))
            yield done | self.failure if self.calendar else done
            self.doing, span = None, self.env.now - start
            self.times[doing] += span
            left, self.life = left - span, self.life - span * (doing == "working")
            if self.life < _SOON:
                yield from self.mend()
                self.life = self.plant.draw(self.machine.mtbf, 1)

    def cycle(self, products):
        machine = self.machine
        setup = sum(stop.duration for stop in machine.planned_stops if self.cycles and self.cycles % stop.every == 0)
        for product in products:
            setup += machine.changeover_time(self.product, product) if self.product else 0
            self.product = product
        self.cycles += 1
        yield from self.spend("setup", setup)
        time = max(machine.cycle_times.get(product, machine.cycle_time) for product in products)
        yield from self.spend("working", self.plant.draw(time, machine.cycle_cv))

    def break_down(self):
        while True:
            yield self.env.timeout(self.plant.draw(self.machine.mtbf, 1))
            if self.doing != "setup" and not self.shift()[0]:
                self.repair = self.env.process(self.mend())
                self.failure.succeed()
                self.failure = self.env.event()
                yield self.repair

    def mend(self):
        crew, failed = self.plant.crews.get(self.machine.crew), self.env.now
        if crew:
            yield (member := crew.request())
            self.times["awaiting_crew"] += self.on_shift_until(self.env.now) - self.on_shift_until(failed)
        left = self.plant.draw(self.machine.mttr, self.machine.repair_cv)
        while left > _SOON:
            wait, span = self.shift()
            yield self.env.timeout(wait + min(left, span))
            left -= span
        if crew:
            crew.release(member)
        self.repair = None

    def on_shift_until(self, time):
        unit = self.plant.line.seconds_per_unit or 1
        weeks, rest = divmod(time * unit, 7 * 86_400)
        return sum(weeks * (b - a) + min(max(rest, a), b) - a for a, b in self.schedule.stretches) / unit
