"""When each station of a stop log was down, for joining it to a log of parts."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from evaluator import Floats, InputError
from evaluator.line import Fault, Schedule
from studies.files.formats.text import FilePath, faults_in, read_bytes
from studies.files.table.rows import open_table
from studies.fitting.downtime import Downtime
from studies.fitting.log import read_log
from studies.fitting.log_columns import STOP_LOG
from studies.fitting.sorting import Sorting
from studies.fitting.states import Counted


class StopTimes(NamedTuple):
    """By station name, a row for each stop with its start and its end, in seconds since 1970 on the log's clock.

    `pauses` are the stops that were excluded or not scheduled. Stops that overlap are joined.
    """

    failures: dict[str, Floats]
    pauses: dict[str, Floats]
    warnings: tuple[str, ...]


def stop_times(log: FilePath, *, exclude: Sequence[str] = (), dates: str | None = None) -> StopTimes:
    """Read a stop log as `fit` does, with its options `exclude` and `dates`."""
    always = Schedule.parse(None, None)
    with faults_in(log):
        data = read_bytes(log)
    with open_table(log, data, STOP_LOG) as table:
        entries = read_log(table, dates, None, (), ())
    with faults_in(log):
        if not entries.timed:
            raise InputError(Fault("its rows are not single stops with a time of day", "give a log of those"))
        sorting = Sorting(entries, exclude, (), ())
        downtime = Downtime(sorting, lambda _: always, {})
    origin = always.elapsed(datetime(1970, 1, 1))

    def times(kind: Counted) -> dict[str, Floats]:
        spans = {history.name: history.of(kind, joined=True) for history in downtime.stations.values()}
        return {name: np.array([span[:2] for span in own]) - origin for name, own in spans.items() if own}

    return StopTimes(
        times(Counted.FAILURE), times(Counted.PAUSED), (*table.warnings, *downtime.warnings(), *sorting.warnings)
    )
