"""The way from a log of parts to a line that is checked against it."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from evaluator import DeadlockError, Faults, Floats
from evaluator.line import SECONDS
from studies.discovery import remarks
from studies.discovery.bottlenecks import active_shares
from studies.discovery.check import Observed, check_model
from studies.discovery.cycles import own_times
from studies.discovery.following import follow_parts
from studies.discovery.model import Builder
from studies.discovery.reading import read_part_log
from studies.discovery.result import Discovery, Period, StationFound
from studies.discovery.shifts import Clock
from studies.discovery.stop_log import logged_time
from studies.discovery.visits import Findings
from studies.files.formats.text import FilePath, faults_in
from studies.files.table.moments import ORDERS
from studies.fitting.stop_times import stop_times

_OF_STOPS = "stops."
_MOST_PERIODS = 60


def discover(
    log: FilePath,
    *,
    stops: FilePath | None = None,
    dates: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    check: bool = True,
    seed: int = 0,
    n_jobs: int = -1,
    progress: Callable[[float], object] | None = None,
) -> Discovery:
    """Build a line from a log of parts, and compare it with that log.

    Parameters
    ----------
    log
        A CSV, TSV or XLSX file with the part, the station and the time. A row has the start and the end of a cycle, or
        an entry or an exit, or the one scan of a part at a station.
    stops
        A log of stops over the same time, as for `fit`. It marks the stops, also those too short to stand out.
    dates
        "dmy", "mdy" or "ymd", where the dates themselves leave the order open.
    columns
        The header of the "part", "station", "machine", "time", "start", "end", "date", "duration", "event" or "result".
        Keys for the log of stops begin with "stops.", as in "stops.station".
    sheet
        The sheet, if a workbook has several logs.
    check
        Whether to simulate the line and compare it with the log.
    seed, n_jobs, progress
        As for `simulate`.

    Returns
    -------
    Discovery
        The line, its check, the bottleneck over time, and all that was assumed or cannot be known.

    Raises
    ------
    InputError
        If the log cannot be read, or shows no line.

    Examples
    --------
    A saw makes a part every 50 s. A mill needs 60 s, and starts 20 s after a part has left the saw.

    >>> import pathlib, tempfile
    >>> rows = [f"{n},Saw,{50 * n},{50 * n + 50}\\n{n},Mill,{60 * n + 70},{60 * n + 130}\\n" for n in range(100)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = pathlib.Path(folder, "parts.csv")
    ...     _ = log.write_text("part,station,start [s],end [s]\\n" + "".join(rows))
    ...     found = discover(log, check=False)
    >>> [(machine.name, machine.cycle_time) for machine in found.line.machines]
    [('Saw', 50.0), ('Mill', 60.0)]
    >>> found.buffers[0].capacity, found.buffers[0].at_least
    (17, True)
    """
    with Faults() as faults:
        if dates is not None:
            faults.choice("dates", dates, ORDERS)
    of_parts = {key: header for key, header in (columns or {}).items() if not str(key).startswith(_OF_STOPS)}
    of_stops = {key.removeprefix(_OF_STOPS): header for key, header in (columns or {}).items() if key not in of_parts}
    findings = Findings()
    read = read_part_log(log, findings, sheet=sheet, columns=of_parts, dates=dates)
    marked: dict[str, Floats] = {}
    if stops is not None:
        marked, _, doubts = stop_times(stops, dates=dates, columns=of_stops)
        findings.warnings += doubts
    with faults_in(log):
        flow, calendar, own_calendars = follow_parts(read, findings)
        logged = logged_time(flow, marked, calendar.clock, findings)
        times = [own_times(flow, number, logged) for number in range(len(flow.stations))]
        builder = Builder(flow, times, own_calendars, findings)
        observed = Observed(flow, times, flow.visits.end[builder.good])
        line = builder.line(Path(log).name.partition(".")[0], calendar, float(observed.throughput.mean()))
    names = flow.visits.names
    span = float(np.ptp(read.visits.time)) if read.dated else None
    remarks.tell_of_calendars(calendar, own_calendars, names, span, findings)
    remarks.tell_of_buffers(flow, findings)
    remarks.tell_of_stations(flow, times, findings)
    checked = None
    if check:
        try:
            checked = check_model(line, observed, names, builder.links, seed=seed, n_jobs=n_jobs, progress=progress)
        except DeadlockError as error:
            findings.warnings.append(f"The model cannot be checked or used as it is, because it stops: {error}")

    edges = _periods(*flow.window(), calendar.clock)
    active, order = active_shares(flow, times, edges), flow.order()
    return Discovery(
        line,
        checked,
        stations=tuple(
            StationFound(
                names[number],
                len(flow.stations[number].visits),
                times[number].at_most,
                times[number].stops,
                times[number].logged_stops if marked else None,
                times[number].logged_share if marked else None,
                float(active.sole[number]),
                float(active.shifting[number]),
            )
            for number in order
        ),
        buffers=builder.buffers_found(line),
        periods=tuple(
            Period(_label(start, dated=read.dated), {names[number]: float(shares[number]) for number in order})
            for start, shares in zip(calendar.clock.real(edges + 1e-3), active.by_period.T)
        ),
        rows=read.rows,
        parts=int(read.visits.is_first.sum()),
        hours=float(flow.visits.end.max() - flow.visits.time.min()) / SECONDS["h"],
        flaws=dict(findings.flaws),
        unknowns=tuple(findings.unknowns),
        assumptions=tuple(findings.assumptions),
        warnings=tuple(findings.warnings),
        columns=read.columns,
        ignored=read.ignored,
    )


def _periods(first: float, last: float, clock: Clock) -> Floats:
    """The edges of periods of a round length. They count from the first midnight, and so begin with the shifts."""
    lengths = np.array([1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 4, 8, 24, 48, 168, 672]) * SECONDS["h"]
    length = next((each for each in lengths if (last - first) / each <= _MOST_PERIODS), (last - first) / _MOST_PERIODS)
    midnight = clock.read(np.ceil(clock.real(np.array([first])) / SECONDS["d"]) * SECONDS["d"])[0]
    inner = np.arange(first + (midnight - first) % length, last, length)
    return np.concatenate(([first], inner[(inner > first + length / 4) & (inner < last - length / 4)], [last]))


def _label(moment: float, *, dated: bool) -> str:
    if dated:
        return f"{datetime(1970, 1, 1) + timedelta(seconds=moment):%Y-%m-%d %H:%M}"
    return f"{moment / SECONDS['h']:.2f} h"
