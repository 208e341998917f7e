"""A deterministic line of any shape in SimPy, written to share nothing with the simulator: parts move one by one."""

import math
import random

import simpy


class Plant:
    def __init__(self, line, seed):
        self.line, self.env, self.rng = line, simpy.Environment(), random.Random(seed)
        self.levels, self.areas, self.good = [0] * len(line.buffers), [0.0] * len(line.buffers), 0
        self.news = [self.env.event() for _ in line.machines]
        for pallet in range(line.population or 0):
            self.levels[pallet % len(self.levels)] += 1
        for i, machine in enumerate(line.machines):
            for _ in range(machine.count):
                self.env.process(self.work(i, machine))

    def run(self, horizon):
        """Throughput and mean levels."""
        self.env.run(until=horizon)
        return self.good / horizon, [level - area / horizon for level, area in zip(self.levels, self.areas)]

    def draw(self, mean, cv):
        if cv > 1:  # Two exponential phases with balanced means.
            short = (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
            return self.rng.expovariate(2 * (short if self.rng.random() < short else 1 - short) / mean)
        return self.rng.gammavariate(cv**-2, mean * cv**2) if cv else mean

    def move(self, b, parts):
        self.levels[b] += parts
        self.areas[b] += parts * self.env.now
        for i in self.line.links[b]:
            self.news[i].succeed()
            self.news[i] = self.env.event()

    def work(self, i, machine):
        line, unit = self.line, _Unit(self, machine)
        inputs = sorted(
            (b for b, link in enumerate(line.links) if link[1] == i), key=lambda b: line.buffers[b].priority or 1
        )
        outputs = [b for b, link in enumerate(line.links) if link[0] == i]
        while True:
            ready = [b for b in inputs if self.levels[b] >= machine.batch]
            if unit.repair or (inputs and not ready):
                yield unit.repair or self.news[i]
                continue
            if inputs:
                self.move(ready[0], -machine.batch)
            yield from unit.cycle(self.draw(machine.cycle_time, machine.cycle_cv))
            if (not outputs and not machine.scrap) or (line.population and i == 0):
                self.good += machine.batch
            for _ in range(machine.batch if outputs else 0):
                (b,) = self.rng.choices(outputs, [line.buffers[b].share or 1 for b in outputs])
                while self.levels[b] >= line.buffers[b].capacity:
                    yield self.news[i]
                self.move(b, 1)


class _Unit:
    """One machine, with one failure mode. On the calendar, a process of its own breaks it, busy or not."""

    def __init__(self, plant, machine):
        self.plant, self.machine, self.env, self.repair = plant, machine, plant.env, None
        self.calendar = plant.line.failure_clock == "calendar"
        self.life = plant.draw(machine.mtbf, 1)
        if self.calendar:
            self.failure = self.env.timeout(self.life)
            self.env.process(self.break_down())

    def break_down(self):
        while True:
            yield self.failure
            self.repair = self.env.timeout(self.plant.draw(self.machine.mttr, self.machine.repair_cv))
            yield self.repair
            self.repair, self.failure = None, self.env.timeout(self.plant.draw(self.machine.mtbf, 1))

    def cycle(self, left):
        while self.calendar and left > 1e-9:
            if self.repair:
                yield self.repair
            start = self.env.now
            yield self.env.timeout(left) | self.failure
            left -= self.env.now - start
        while not self.calendar and left > 0:
            span = min(left, self.life)
            yield self.env.timeout(span)
            left, self.life = left - span, self.life - span
            if self.life == 0:
                yield self.env.timeout(self.plant.draw(self.machine.mttr, self.machine.repair_cv))
                self.life = self.plant.draw(self.machine.mtbf, 1)
