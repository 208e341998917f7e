"""A line's Markov chain written as plainly as possible, from the line's description alone, and solved densely."""

import itertools
import math

import numpy as np

from evaluator import Line


def random_machines(rng, count, model="exponential", batches=(1,), modes=(0, 1, 2)):
    machines = []
    for _ in range(count):
        batch = int(rng.choice(batches))
        failures = [{"p": rng.uniform(0.01, 0.1), "r": rng.uniform(0.1, 0.9)} for _ in range(rng.choice(modes))]
        pace = {"rate": rng.uniform(2, 3) / batch, "batch": batch} if model == "exponential" else {}
        machines.append({"failures": failures, **pace})
    return machines


def random_line(rng, count, model="exponential", blocking=None, spare=3, **kinds):
    """A serial line whose buffers have up to `spare` places more than they must."""
    line = Line(random_machines(rng, count, model, **kinds), model=model, blocking=blocking)
    return line.with_capacities(np.array(line.least_capacities) + rng.integers(0, spare + 1, count - 1))


class PlainChain:
    """A state is (levels, modes, hands). A mode is 0 when up. After service, a hand is "busy" or the routes of the
    finished parts that the machine still holds; a route is drawn for every part as soon as its batch is finished."""

    def __init__(self, line, levels=None):
        self.line, count = line, len(line.machines)
        order = sorted(range(len(line.buffers)), key=lambda b: line.buffers[b].priority or 1)
        self.inputs = [[b for b in order if line.links[b][1] == i] for i in range(count)]
        self.outputs = [[b for b in order if line.links[b][0] == i] for i in range(count)]
        self.after = line.blocking == "after_service"
        self.states = [self.rest(levels or [0] * len(line.buffers), [0] * count, [()] * count)]
        index, moves = {self.states[0]: 0}, []
        for s, state in enumerate(self.states):
            for weight, following, makers in (self.cycles if line.model == "synchronous" else self.events)(state):
                if weight > 0 and index.setdefault(following, len(index)) == len(self.states):
                    self.states.append(following)
                moves += [(s, index[following], weight, makers)] if weight > 0 else []
        self.generator, self.made = np.zeros((len(index), len(index))), np.zeros((len(index), count))
        for s, t, weight, makers in moves:
            self.generator[s, t] += weight
            self.generator[s, s] -= weight
            for i in makers:
                self.made[s, i] += weight * line.machines[i].batch
        system = np.vstack([self.generator.T, np.ones(len(index))])
        self.shares = np.linalg.lstsq(system, np.eye(len(system))[-1])[0]
        self.exits = [i for i in range(count) if not self.outputs[i] and not line.machines[i].scrap] or [count - 1]
        self.throughput = (self.shares @ self.made)[self.exits].sum()
        self.levels = self.shares @ np.array([state[0] for state in self.states])

    def routes(self, i):
        for drawn in itertools.product(self.outputs[i], repeat=self.line.machines[i].batch if self.outputs[i] else 0):
            yield math.prod(self.line.buffers[b].share or 1 for b in drawn), drawn

    def source(self, levels, i):
        return next((b for b in self.inputs[i] if levels[b] >= self.line.machines[i].batch), None)

    def free(self, state, i):
        if self.after:
            return state[2][i] == "busy"
        room = all(state[0][b] + self.line.machines[i].batch <= self.line.capacities[b] for b in self.outputs[i])
        return room and (not self.inputs[i] or self.source(state[0], i) is not None)

    def rest(self, levels, modes, hands):
        levels, hands, before = list(levels), list(hands), None
        while self.after and before != (before := (tuple(levels), tuple(hands))):
            for i in range(len(hands)):
                while hands[i] not in ((), "busy") and levels[hands[i][0]] < self.line.capacities[hands[i][0]]:
                    levels[hands[i][0]] += 1
                    hands[i] = hands[i][1:]
            for i in (i for i, hand in enumerate(hands) if hand == ()):
                waiting = {hand[0]: j for j, hand in enumerate(hands) if hand not in ((), "busy")}
                b = self.source([n + (b in waiting and not self.line.capacities[b]) for b, n in enumerate(levels)], i)
                if b is not None and self.line.capacities[b]:
                    levels[b] -= self.line.machines[i].batch
                elif b is not None:
                    hands[waiting[b]] = hands[waiting[b]][1:]
                if b is not None or not self.inputs[i]:
                    hands[i] = "busy"
        return tuple(levels), tuple(modes), tuple(hands)

    def move(self, before, levels, i, drawn):
        if self.inputs[i]:
            levels[self.source(before, i)] -= self.line.machines[i].batch
        for b in drawn:
            levels[b] += 1

    def events(self, state):
        levels, modes, hands = state
        for i, machine in enumerate(self.line.machines):
            if modes[i]:
                yield 1 / machine.failures[modes[i] - 1].mttr, (levels, (*modes[:i], 0, *modes[i + 1 :]), hands), []
            elif self.free(state, i):
                for mode, failure in enumerate(machine.failures, 1):
                    yield 1 / failure.mtbf, (levels, (*modes[:i], mode, *modes[i + 1 :]), hands), []
                for chance, drawn in self.routes(i):
                    new_levels, new_hands = list(levels), list(hands)
                    if self.after:
                        new_hands[i] = drawn
                    else:
                        self.move(levels, new_levels, i, drawn)
                    yield chance / machine.cycle_time, self.rest(new_levels, modes, new_hands), [i]

    def choices(self, state, i):
        """(chance, next mode, routes or None where it makes nothing) of one synchronous machine."""
        failures, mode, free = self.line.machines[i].failures, state[1][i], self.free(state, i)
        if mode:
            down = [(1 - 1 / failures[mode - 1].mttr, mode, None)]
        else:
            down = [(1 / failure.mtbf, m, None) for m, failure in enumerate(failures, 1) if free]
        up = 1 - sum(chance for chance, _, _ in down)
        return down + [(up * chance, 0, drawn) for chance, drawn in (self.routes(i) if free else [(1, None)])]

    def cycles(self, state):
        for outcome in itertools.product(*(self.choices(state, i) for i in range(len(state[1])))):
            chances, modes, draws = zip(*outcome)
            levels, makers = list(state[0]), [i for i, drawn in enumerate(draws) if drawn is not None]
            for i in makers:
                self.move(state[0], levels, i, draws[i])
            yield math.prod(chances), (tuple(levels), modes, state[2]), makers
