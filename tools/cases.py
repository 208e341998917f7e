"""Generated lines with their simulated figures, from seeds that the benchmark does not use."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Memory, Parallel, delayed

from evaluator import DeadlockError, Floats, Line, simulate
from studies.benchmark.lines import random_line
from studies.benchmark.variations import varied
from tools.special_lines import SPECIAL


class Kind(NamedTuple):
    """Many short runs teach more than a few long ones, since their noise averages out."""

    lines: int
    #: In each replication. Lines that need the slow simulator get fewer.
    parts: int = 40_000
    shortest: int = 3


#: By family. One whose name starts with "varied" has features of other families on some stations and buffers.
KINDS = {
    "mixed": Kind(24_000),
    "uneven": Kind(18_000),
    "paced": Kind(9_600),
    "lean": Kind(3_600),
    "deterministic": Kind(2_400),
    "synchronous": Kind(2_400),
    "assembly": Kind(3_600),
    "conveyors": Kind(2_400),
    "tool changes": Kind(1_200),
    "continuous": Kind(1_200, 12_000),
    "scrap": Kind(1_200, 12_000),
    "varied mixed": Kind(2_400, 12_000),
    "varied assembly": Kind(1_200, 12_000),
    "network": Kind(1_200, shortest=5),
    "merge": Kind(1_200, shortest=5),
    "parallel": Kind(1_800, shortest=5),
    "tangle": Kind(1_800, shortest=5),
    "rework": Kind(1_200, 12_000, 5),
    "branches": Kind(2_400, 12_000, 5),
    "feeders": Kind(2_400, 12_000, 5),
    "heavy stops": Kind(1_200, 25_000),
    "handover": Kind(240, 5_000, 5),
    "loop": Kind(480, shortest=5),
    "ring": Kind(480, shortest=5),
    "stretches": Kind(480, shortest=5),
}
_LENGTHS = (3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 18, 24)
#: A level's error is a share of its capacity, or of this many places if that is more.
LEAST_ROOM = 4
_REPLICATIONS, _CHUNK = 8, 120
_FIRST_FITTED, _FIRST_CHECKED = 300_000, 120_000
# The lines that check a fit: their share of those that it is fitted on, and how many times longer their runs are.
_CHECKED_SHARE, _CHECKED_LONGER = 0.05, 4


class Case(NamedTuple):
    line: Line
    throughput: float
    levels: Floats

    @property
    def design(self) -> Floats:
        return np.array([self.line.capacities], float)


def _line(family: str, seed: int) -> Line:
    length = max(_LENGTHS[seed % len(_LENGTHS)], KINDS[family].shortest)
    if family in SPECIAL:
        return SPECIAL[family](length, seed)
    line = random_line(family.removeprefix("varied "), length, seed)
    return varied(line, seed) if family.startswith("varied") else line


def _simulated(family: str, first_seed: int, parts: int) -> list[tuple[int, float, list[float]]]:
    found = []
    for seed in range(first_seed, first_seed + _CHUNK):
        try:
            run = simulate(_line(family, seed), parts=parts, replications=_REPLICATIONS, seed=seed, n_jobs=1)
        except DeadlockError:
            continue
        found.append((seed, run.throughput, list(run.levels)))
    return found


def _cases(family: str, seeds: range, parts: int, cache: Path | None) -> Iterator[Case]:
    simulated = delayed(Memory(cache, verbose=0).cache(_simulated))
    for chunk in Parallel(-1, prefer="threads")(simulated(family, seed, parts) for seed in seeds[::_CHUNK]):
        yield from (Case(_line(family, seed), rate, np.array(levels)) for seed, rate, levels in chunk)


def to_fit(family: str, cache: Path | None, share: float = 1) -> Iterator[Case]:
    kind = KINDS[family]
    return _cases(family, range(_FIRST_FITTED, _FIRST_FITTED + round(share * kind.lines)), kind.parts, cache)


def to_check(family: str, cache: Path | None) -> Iterator[Case]:
    kind = KINDS[family]
    seeds = range(_FIRST_CHECKED, _FIRST_CHECKED + round(_CHECKED_SHARE * kind.lines))
    return _cases(family, seeds, _CHECKED_LONGER * kind.parts, cache)
