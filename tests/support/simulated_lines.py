"""Lines for the simulator's tests."""

import numpy as np

from evaluator import InputError, Line

TEXTBOOK = {"cycle_time": 1, "mtbf": 100, "mttr": 10}


def station(cycle_time=1, **more):
    """Its failures are frequent and short, so that a short run is precise."""
    return {"cycle_time": cycle_time, "mtbf": 8, "mttr": 2, **more}


def link(source, target, capacity, **more):
    return {"from": f"M{source}", "to": f"M{target}", "capacity": capacity, **more}


def rework_line(returning_first=True, capacity=3, **settings):
    """M3 inspects, and sends parts on to M4, to scrap at M6, or through M5 back to M2."""
    cycles = [1] * 6 if settings.get("model") == "synchronous" else [1.1, 0.8, 0.7, 1, 2.9, 1.7]
    buffers = [
        link(1, 2, capacity, priority=2),
        link(2, 3, capacity),
        link(3, 4, capacity, share=0.7),
        link(3, 5, capacity, share=0.2),
        link(5, 2, capacity, priority=1 if returning_first else 3),
        link(3, 6, capacity, share=0.1),
    ]
    return Line([station(cycle, scrap=i == 5) for i, cycle in enumerate(cycles)], buffers, **settings)


def random_network(seed, capacities, **settings):
    """Splits, merges, parallel branches and rework, in which returning parts go first."""
    rng = np.random.default_rng(seed)
    while True:
        count = int(rng.integers(3, 7))
        links = [(i, int(rng.integers(i + 1, count + 1))) for i in range(1, count)]
        links += [(int(rng.integers(1, count)), int(rng.integers(2, count + 1))) for _ in range(rng.integers(1, 4))]
        weights = rng.uniform(0.1, 1, len(links))
        totals = np.bincount([source for source, _ in links], weights)
        buffers = [
            link(
                a, b, int(rng.choice(capacities)), share=w / totals[a], priority=1 if a > b else int(rng.integers(2, 5))
            )
            for (a, b), w in zip(links, weights)
        ]
        try:
            return Line([station(rng.choice([1, rng.uniform(0.5, 2)])) for _ in range(count)], buffers, **settings)
        except InputError:
            continue
