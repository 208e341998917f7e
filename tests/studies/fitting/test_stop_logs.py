"""Fitting failure modes to stop logs: against hand-worked logs, and against the process that made a long one."""

import json
import random
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from evaluator import InputError, Line
from studies.cli.app import run
from studies.files import read_line, write_line
from studies.fitting import fit
from studies.fitting.repairs import RepairTimes
from tests.support.station_tables import saved

# 25 hours from first to last, with stops of 10, 30 and 20 minutes; the second passes midnight.
STOPS = [
    (datetime(2024, 3, 12, 23, 0), datetime(2024, 3, 12, 23, 10)),
    (datetime(2024, 3, 12, 23, 45), datetime(2024, 3, 13, 0, 15)),
    (datetime(2024, 3, 13, 23, 40), datetime(2024, 3, 14, 0, 0)),
]
LINE = Line(
    [{"name": "Saw", "cycle_time": 1, "mtbf": 9, "mttr": 1}, {"name": "Mill", "cycle_time": 2}], [3], time_unit="min"
)
ISO = "Mill,{0:%Y-%m-%d %H:%M},{1:%Y-%m-%d %H:%M}"


def log(folder, header="station,start,end", row=ISO, stops=STOPS, more=""):
    rows = [row.format(start, end, (end - start).total_seconds() / 60, end - start) for start, end in stops]
    return saved(folder, "\n".join([header, *rows, more]), "log.csv")


def figures(result):
    (station,) = result.stations
    return station.stops, pytest.approx(station.mtbf), pytest.approx(station.mttr)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("station,start,end", ISO),
        ("Machine;Start Time;End Time", "mill;{0:%d.%m.%Y %H:%M:%S};{1:%d.%m.%Y %H:%M:%S}"),
        ("Asset,From,To", "Mill,{0:%m/%d/%y %I:%M %p},{1:%m/%d/%y %I:%M:%S%p}"),
        ("station,start,end", 'Mill,"{0:%a, %b %d, %Y %H:%M}",{1:%d-%b-%y %H:%M}'),
        ("station,start,end", "Mill,{0:%Y-%m-%dT%H:%M:%S.000}+01:00,{1:%Y%m%dT%H%M%S}"),
        ("Date,Station,Start,End", "{0:%d/%m/%Y},Mill,{0:%H:%M},{1:%H:%M}"),
        ("station,Start date,Start time,End date,End time", "Mill,{0:%Y/%m/%d},{0:%H:%M},{1:%Y/%m/%d},{1:%H:%M}"),
        ("station,Start date,End date", ISO),
        ("Asset,Fault start,Fault end time", "Mill,{0:%d.%m.%Y %H.%M},{1:%d-%b-%Y %I.%M.%S %p}"),
        ("Date,Poste,Début,Fin", "{0:%d/%m/%Y},Mill,{0:%Hh%M},{1:%Hh%M}"),
        ("station,Stopped,Lost minutes", "Mill,{0},{2}"),
        ("station,Timestamp,Downtime (min),Reason", "Mill,{0},{2},jam"),
        ("station,start,Minutes", "Mill,{0},{2}"),
        ("station,start,duration", "Mill,{0},{3}"),
        ("station,start,end,duration", "Mill,{0},{1},{2}"),
    ],
)
def test_every_spelling_of_a_log_gives_the_same_fit(tmp_path, header, row):
    assert figures(fit(log(tmp_path, header, row), LINE)) == (3, 480, 20)


def test_excel_dates_day_numbers_and_time_zones(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["station", "start", "end"])
    book.active.append(["Mill", (STOPS[0][0] - datetime(1899, 12, 30)) / timedelta(days=1), STOPS[0][1].time()])
    for stop in STOPS[1:]:
        book.active.append(["Mill", *stop])
    book.save(tmp_path / "log.xlsx")
    assert figures(fit(tmp_path / "log.xlsx", LINE)) == (3, 480, 20)
    clock_change = log(tmp_path, stops=[], more="Mill,2024-03-31T01:50+01:00,2024-03-31T03:10+02:00")
    assert figures(fit(clock_change, LINE, hours=1)) == (1, 40, 20)


def test_an_ambiguous_date_needs_its_order(tmp_path):
    path = log(tmp_path, stops=[], more="Mill,01/02/2024 8:00,8:30\nMill,01/03/2024 8:00,8:30")
    with pytest.raises(InputError, match=r"row 2 \(Mill\): start is '01/02/2024 8:00'.*ambiguous.*--dates"):
        fit(path)
    assert figures(fit(path, LINE, dates="mdy")) == (2, (1440 - 30) / 2, 30)
    assert figures(fit(path, LINE, dates="dmy")) == (2, (29 * 1440 - 30) / 2, 30)


def test_dates_that_excel_half_converted_are_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["station", "start", "minutes"], ["A", datetime(2024, 12, 3, 8), 5], ["A", "13/03/2024 08:00", 5]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="swapped day and month"):
        fit(tmp_path / "log.xlsx")


def test_overlapping_repeated_and_cut_stops_count_once(tmp_path):
    cut = [(STOPS[1][0], datetime(2024, 3, 12, 23, 59)), (datetime(2024, 3, 13), STOPS[1][1])]
    inner = (datetime(2024, 3, 13, 23, 45), datetime(2024, 3, 13, 23, 50))
    assert figures(fit(log(tmp_path, stops=[inner, STOPS[2], STOPS[0], STOPS[0], *cut]), LINE)) == (3, 480, 20)


def test_parallel_machines_each_have_their_own_stops(tmp_path):
    pair = Line([{"name": "Mill", "cycle_time": 2, "count": 2}], time_unit="min")
    assert figures(fit(log(tmp_path, stops=STOPS * 2), pair)) == (6, 480, 20)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"hours": 11}, (3, 200, 20)),
        ({"parts": 300}, (3, 200, 20)),
        ({"shifts": "22:00-06:00"}, (3, 160, 20)),
        ({"shifts": "16-20, 18-24"}, (3, 165, 15)),
        ({"shifts": "22-6", "days": "sat-tue"}, (2, 190, 20)),
    ],
)
def test_working_time_follows_the_schedule_or_the_parts(tmp_path, options, expected):
    assert figures(fit(log(tmp_path), LINE, **options)) == expected


def test_waiting_and_excluded_stops_are_neither_failures_nor_work(tmp_path):
    others = (
        "Mill,2024-03-13 08:00,08:30,Starved\nMill,2024-03-13 09:00,09:30,,yes\nMill,2024-03-13 10:00,11:00,Running"
    )
    path = log(tmp_path, "station,start,end,reason,planned", ISO + ",unplanned: nozzle blocked,no", more=others)
    assert any("--exclude planned" in warning for warning in fit(path).warnings)
    assert figures(fit(path, LINE, exclude=["Planned"])) == (3, 460, 20)


def test_columns_can_be_chosen(tmp_path):
    path = log(tmp_path, "station,Aggregat,Anfang,Zeit", "Line 1,Mill,{0},{2}")
    columns = {"station": "aggregat", "start": "Anfang", "duration": "Zeit [min]"}
    assert figures(fit(path, LINE, columns=columns)) == (3, 480, 20)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("station,start,end\nMill,2024-03-12 10:00,2024-03-12 09:00", {}, r"row 2 \(Mill\): end .* before its start"),
        ("station,start,end\nMill,2024-02-30 10:00,11:00", {}, "no such date"),
        ("station,start,end\nMill,13/03/2024 10:00,11:00\nMill,03/14/2024 10:00,11:00", {}, "date"),
        ("station,start,end\nMill,10:00,11:00", {}, "has no date"),
        ("station,start,end\nMill,2024-03-12,2024-03-13", {}, "time of day"),
        ("station,start,duration\nMill,2024-03-12 10:00,5", {}, "'duration' has no unit"),
        ("station,start,minutes\nMill,2024-03-12 10:00,-5", {}, "is -5"),
        ("station,start,minutes\n,2024-03-12 10:00,5", {}, "station is missing"),
        ("station,start\nMill,2024-03-12 10:00", {}, "end or the duration"),
        ("station,start,minutes\nMill,2024-03-12 10:00,5", {}, "--hours"),
        ("station,start,minutes\nMil,2024-03-12 10:00,5", {}, "did you mean 'Mill'"),
        ("station,start,minutes\nMill,2024-03-12 10:00,5", {"days": "sun"}, "outside the shifts"),
        ("station,start,minutes\nMill,2024-03-12 10:00,5", {"hours": 1, "parts": 99}, "check the parts"),
        ("station,start,minutes\nMill,2024-03-12 10:00,5", {"shifts": "early", "days": "all"}, "early(.|\n)*all"),
    ],
)
def test_a_faulty_log_is_refused_with_its_cause(tmp_path, text, options, expected):
    with pytest.raises(InputError, match=expected):
        fit(saved(tmp_path, text), LINE, **options)


def test_a_mix_keeps_the_mean_and_the_spread():
    rng = np.random.default_rng(1)
    samples = [rng.lognormal(0, rng.uniform(0.8, 2.5), rng.integers(5, 400)).tolist() for _ in range(300)]
    for sample in (sample for sample in samples if RepairTimes(sample).spread > 1.001):
        shares, means = np.array(RepairTimes(sample).two_modes()).T
        assert min(*shares, *means) > 0
        assert [shares.sum(), shares @ means, 2 * shares @ means**2] == pytest.approx(
            [np.mean(np.power(sample, k)) for k in range(3)]
        )


def long_log(folder, repair, keep=lambda moment: True):
    rng, now, stops = random.Random(2), datetime(2024, 1, 1), []
    for _ in range(4000):
        start = now + timedelta(seconds=round(rng.expovariate(1 / 1800)) + 1)
        now = start + timedelta(seconds=round(60 * repair(rng)) + 1)
        stops += [(start, now)] * keep(start)
    return log(folder, row="Mill,{0},{1}", stops=stops)


@pytest.mark.slow
def test_a_long_log_gives_back_the_process_that_made_it(tmp_path):
    result = fit(long_log(tmp_path, lambda rng: rng.expovariate(1 / (20 if rng.random() < 0.2 else 1))), LINE)
    short, long = result.line.machines[1].failures
    assert [short.mtbf, long.mtbf, long.mttr] == pytest.approx([37.5, 150, 20], rel=0.3)  # one sample's third moment
    station = result.stations[0]
    assert [station.mtbf, station.mttr, station.spread] == pytest.approx([30, 4.8, 2.45], rel=0.1)
    assert result.line.machines[1].mttr == pytest.approx(result.stations[0].mttr, rel=1e-5)
    assert result.line.machines[0] == LINE.machines[0]
    assert result.warnings == ("No failure in the log, so the line's own figures are kept: Saw.",)
    even = fit(long_log(tmp_path, lambda rng: rng.gammavariate(4, 1)), LINE).line.machines[1]
    assert [even.mtbf, even.mttr, even.repair_cv] == pytest.approx([30, 4, 0.5], rel=0.05)


def test_idle_weekends_and_few_stops_get_warnings(tmp_path):
    path = long_log(tmp_path, lambda rng: 3, lambda moment: moment.weekday() < 5)
    assert "--days" in fit(path).warnings[0]
    assert fit(path, days="mon-fri").warnings == ()
    assert "too few stops" in fit(log(tmp_path)).warnings[0]


def test_the_command_writes_a_line_and_spares_its_inputs(tmp_path, capsys):
    write_line(LINE, source := tmp_path / "line.csv")
    command = ["fit", str(log(tmp_path)), "--line", str(source), "--out"]
    assert run([*command, str(source)]) == 2
    assert run([*command, str(tmp_path / "fitted.toml"), "--json"]) == 0
    assert read_line(tmp_path / "fitted.toml") == Line.from_dict(json.loads(capsys.readouterr().out)["line"])
    assert read_line(tmp_path / "fitted.toml").machines[1].mtbf == 480
    assert "# The line was scheduled round the clock" in (tmp_path / "fitted.toml").read_text()


@pytest.mark.parametrize("name", ["draft.toml", "draft.csv"])
def test_without_a_line_no_cycle_time_is_invented(tmp_path, name):
    assert run(["fit", str(log(tmp_path)), "--out", str(tmp_path / name)]) == 0
    assert "28800" in (tmp_path / name).read_text()
    with pytest.raises(InputError, match=r"cycle.time is missing"):
        read_line(tmp_path / name)


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [0.6, 0.9])
def test_log_normal_repairs_keep_their_shape_unless_that_is_declined(tmp_path, sigma):
    path = long_log(tmp_path, lambda rng: rng.lognormvariate(1, sigma))
    shaped = fit(path, LINE)
    mill = shaped.line.machines[1]
    assert (mill.repair_distribution, len(mill.failures)) == ("lognormal", 1)
    assert [mill.mttr, mill.repair_cv] == pytest.approx([np.exp(1 + sigma**2 / 2), np.expm1(sigma**2) ** 0.5], rel=0.15)
    assert "--no-shapes" in " ".join(shaped.assumptions)
    plain = fit(path, shaped.line, shapes=False).line.machines[1]
    assert (plain.repair_distribution, plain.mttr) == (None, pytest.approx(mill.mttr, rel=1e-5))
