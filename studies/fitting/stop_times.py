"""When each station of a stop log was down, for joining it to a log of parts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evaluator import Floats, InputError
from evaluator.line import Fault, Schedule
from studies.files.formats.text import FilePath, faults_in
from studies.files.table.long_table import open_long_table
from studies.fitting.downtime import Downtime
from studies.fitting.log import read_log
from studies.fitting.log_columns import log_layout
from studies.fitting.marks import rule_texts
from studies.fitting.sorting import Sorting
from studies.fitting.states import Counted


class StopTimes(NamedTuple):
    """By station name, a row for each stop with its start and its end, in seconds since 1970 on the log's clock.

    `pauses` are the stops that were excluded or not scheduled. Stops that overlap are joined.
    """

    failures: dict[str, Floats]
    pauses: dict[str, Floats]
    warnings: tuple[str, ...]


def stop_times(
    log: FilePath, *, exclude: Sequence[str] = (), dates: str | None = None, columns: Mapping[str, str] | None = None
) -> StopTimes:
    """Read a stop log as `fit` does, with its options `exclude`, `dates` and `columns`."""
    always = Schedule.parse(None, None)
    with open_long_table(log, log_layout(columns)) as table:
        entries = read_log(table, dates, sought=rule_texts(exclude))
    with faults_in(log):
        if not entries.timed:
            raise InputError(Fault("its rows are not single stops with a time of day", "give a log of those"))
        sorting = Sorting(entries, exclude, (), ())
        downtime = Downtime(sorting, lambda _: always, {})

    def times(kind: Counted) -> dict[str, Floats]:
        spans = {history.name: history.of(kind, joined=True) for history in downtime.stations.values()}
        return {name: np.column_stack([own.start, own.end]) for name, own in spans.items() if own}

    return StopTimes(
        times(Counted.FAILURE), times(Counted.PAUSED), (*table.warnings, *downtime.warnings(), *sorting.warnings)
    )
