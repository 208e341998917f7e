"""A serial line in SimPy, as a user would write it: the peer against which evaluation is measured."""

import math
import random
from collections.abc import Generator

import simpy

from evaluator import InputError, Line, Machine

_WARM_UP_SHARE = 0.1


def simpy_throughput(line: Line, horizon: float, seed: int) -> float:
    """Parts per time unit over `horizon` time units, after a warm-up of a tenth of that."""
    plain = all(m.batch == m.count == m.repair_cv == 1 and m.cycle_cv == 0 for m in line.machines)
    covered = (line.model, line.shape, line.failure_clock) == ("deterministic", "serial", "working")
    if not (plain and covered) or line.capacities is None:
        raise InputError("the SimPy model covers only plain deterministic serial lines with all capacities given.")
    env, rng = simpy.Environment(), random.Random(seed)
    # A part keeps its place until it leaves the next machine. That takes one place more, and allows a capacity of 0.
    places = [simpy.Container(env, init=capacity + 1) for capacity in line.capacities]
    finished = [simpy.Container(env) for _ in line.machines]

    def station(i: int, machine: Machine) -> Generator[simpy.Event, object, None]:
        rates = [1 / mode.mtbf for mode in machine.failures]
        life = rng.expovariate(sum(rates)) if rates else math.inf
        while True:
            if i > 0:
                yield finished[i - 1].get(1)
            time, life = machine.cycle_time, life - machine.cycle_time
            while life < 0:
                time += rng.expovariate(1 / rng.choices(machine.failures, rates)[0].mttr)
                life += rng.expovariate(sum(rates))
            yield env.timeout(time)
            if i < len(places):
                yield places[i].get(1)
            finished[i].put(1)
            if i > 0:
                places[i - 1].put(1)

    for i, machine in enumerate(line.machines):
        env.process(station(i, machine))
    env.run(until=_WARM_UP_SHARE * horizon)
    early = finished[-1].level
    env.run(until=(1 + _WARM_UP_SHARE) * horizon)
    return (finished[-1].level - early) / horizon
