"""What happened in one run: a log of every part at every station, and a sample week of levels and stops."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import Faults
from evaluator.line.schedule import WEEK
from evaluator.simulation.engine import Records
from evaluator.simulation.events.records import CYCLE, FAILURE, LEFT_AS_GOOD
from evaluator.simulation.params import SAMPLE_WEEK
from evaluator.simulation.recorder import Recorder
from evaluator.simulation.workload import workload

#: A part's visit to a node. `station` is a position in `line.nodes`, `machine` counts a station's parallel machines
#: from 0, and `product` is a position in `line.products`. The cycle lasts from `start` to `end`, with its setup, waits
#: and repairs; the part is blocked until `leaving`. It goes to `buffer`, or leaves the line as good (-1) or scrap (-2).
CYCLE_ROW = np.dtype(
    [(name, "i8") for name in ("part", "station", "machine", "product", "buffer")]
    + [(name, "f8") for name in ("start", "end", "leaving")]
)
#: A failure, or else a changeover or planned stop, with any wait for a crew and any time off shift within it.
STOP_ROW = np.dtype([("station", "i8"), ("machine", "i8"), ("is_failure", "?"), ("start", "f8"), ("end", "f8")])


class LogChunk(NamedTuple):
    """Structured arrays of `CYCLE_ROW` in order of `leaving`, and of `STOP_ROW` in order of `end`."""

    cycles: Records
    stops: Records


class SampleWeek(NamedTuple):
    """A stretch of one run, after a warm-up. Its times count from its start, and include the time off shift."""

    times: Floats
    #: At each of the times (rows): what each buffer holds, and what is owed to each customer.
    levels: Floats
    owed: Floats
    #: A structured array of `STOP_ROW`, cut off at the ends of the stretch.
    stops: Records
    #: When it starts, counted from the start of a Monday.
    start: float


def part_log(line: Line, parts: int, seed: int = 0) -> Iterator[LogChunk]:
    """Simulate a line from its start until so many good parts have left it, and yield all that happens in chunks.

    Times are in the line's unit. With shifts they count from the start of a Monday, and include the time off shift.
    Parts are numbered from 1; the few that are in the buffers at the start are left out. An assembly goes on under the
    number of its first input. A disassembly has a row for each output, all with the same number. A supplier's delivery
    and a customer's taking of a part are rows too, and take no time.
    """
    with Faults() as faults:
        left = faults.whole("parts", parts, least=1, most=1e12)
        faults.whole("seed", seed, most=2**64)
    return _chunks(Recorder(line, "all", seed=seed, calendar=True), left)


def _chunks(recorder: Recorder, left: int) -> Iterator[LogChunk]:
    while True:
        for _, records in recorder.run_to(recorder.now + SAMPLE_WEEK.log_step * recorder.pace):
            good = np.flatnonzero((records["kind"] == CYCLE) & (records["buffer"] == LEFT_AS_GOOD))
            if len(good) >= left:
                yield _split(records[: good[left - 1] + 1])
                return
            left -= len(good)
            yield _split(records)
        recorder.check_for_deadlock()


def sample_week(line: Line, seed: int = 0) -> SampleWeek:
    """A week from Monday to Sunday. It is a shorter stretch if the line has no time unit, or is very quick."""
    recorder = Recorder(line, "all", seed=seed, calendar=True)
    start, span = _stretch(line, recorder.pace)
    recorder.skip_to(start)
    times, levels, owed, stops = np.linspace(0, span, SAMPLE_WEEK.points + 1), [], [], [np.zeros(0, STOP_ROW)]
    # A stop is recorded at its end, so the run goes on beyond the stretch.
    for time in (*times, span * (1 + SAMPLE_WEEK.run_on)):
        stops += [_stops(records) for _, records in recorder.run_to(start + time)]
        levels.append(recorder.levels[0])
        owed.append(recorder.owed[0])
    recorder.check_for_deadlock()
    found = np.concatenate(stops)
    found["start"], found["end"] = (np.clip(found[name] - start, 0, span) for name in ("start", "end"))
    week = WEEK / (line.seconds_per_unit or math.nan)
    within_week = start - week * math.floor(start / week + 1e-9) if line.time_unit else start
    return SampleWeek(
        times, np.array(levels[:-1]), np.array(owed[:-1]), found[found["start"] < found["end"]], within_week
    )


def _stretch(line: Line, pace: float) -> tuple[float, float]:
    """When the sample starts, and how long it lasts."""
    parts = workload(line).warm_up(SAMPLE_WEEK.precision) + SAMPLE_WEEK.warm_up_places * sum(line.capacities or ())
    warm_up = min(parts, SAMPLE_WEEK.most_parts) * pace
    if line.seconds_per_unit is None:
        return warm_up, SAMPLE_WEEK.parts_without_unit * pace
    week = WEEK / line.seconds_per_unit
    if week * line.schedule.share <= SAMPLE_WEEK.most_parts * pace:
        return math.ceil(warm_up / (week * line.schedule.share)) * week, week
    start = line.schedule.moment_after(warm_up * line.seconds_per_unit) / line.seconds_per_unit
    return start, SAMPLE_WEEK.most_parts * pace


def _split(records: Records) -> LogChunk:
    return LogChunk(_as_rows(records[records["kind"] == CYCLE], CYCLE_ROW), _stops(records))


def _stops(records: Records) -> Records:
    records = records[records["kind"] != CYCLE]
    stops = _as_rows(records, STOP_ROW)
    stops["is_failure"] = records["kind"] == FAILURE
    return stops


def _as_rows(records: Records, kind: np.dtype[np.void]) -> Records:
    rows = np.zeros(len(records), kind)
    for name in set(kind.names or ()).intersection(records.dtype.names or ()):
        rows[name] = records[name]
    return rows
