"""Long tables and their timestamps, against the reading of one cell at a time."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from evaluator import InputError
from studies.files.table import long_table
from studies.files.table.headers import Field
from studies.files.table.locating import Layout
from studies.files.table.long_table import open_long_table
from studies.files.table.timestamps import Timestamps

FIELDS = (Field("station", "text"), Field("start", "moment"), Field("end", "moment"), Field("date", "moment"))
LAYOUT = Layout("log", FIELDS, ("start",), "station, start", 10_000)
MOMENTS = [datetime(2026, 3, 12, 22, 58, 7) + n * timedelta(minutes=37, seconds=11) for n in range(120)]
SECONDS = [(moment - datetime(1970, 1, 1)).total_seconds() for moment in MOMENTS]
ROWS = [f"M{n % 3},{moment}" for n, moment in enumerate(MOMENTS)]


def read(folder, content, order=None):
    """The table, and its stations and starts."""
    path = folder / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
    with open_long_table(path, LAYOUT) as table:
        starts = Timestamps(table, ("start", "date"), order).seconds("start", "date")
        table.settle()
    return table, table.cells("station").mapped(str, object)[table.readable].tolist(), starts[table.readable].tolist()


@pytest.mark.parametrize(
    "spell",
    [
        "{:%Y-%m-%dT%H:%M:%S}Z".format,
        "{:%d.%m.%Y %H:%M:%S}".format,
        "{:%d.%m.%Y %H.%M.%S}".format,
        "{:%m/%d/%y %I:%M:%S %p}".format,
        "{:%a, %d %b %Y %H:%M:%S},000".format,
        "{:%Y%m%d%H%M%S}".format,
        lambda moment: f"{(moment - datetime(1970, 1, 1)).total_seconds() * 1000:.0f}",
        lambda moment: f"{(moment - datetime(1899, 12, 30)) / timedelta(days=1):.8f}".replace(".", ","),
    ],
)
def test_spellings_of_a_time(tmp_path, spell):
    assert read(tmp_path, ["station;start", *(f"M;{spell(moment)}" for moment in MOMENTS)])[2] == SECONDS


def test_offsets_are_put_on_the_first_rows_clock(tmp_path):
    rows = ["station,start", "M,2026-03-29T01:59:30+01:00", "M,2026-03-29T03:00:10+02:00"]
    assert np.diff(read(tmp_path, rows)[2]) == [40]


def test_a_date_in_its_own_column_and_an_end_after_midnight(tmp_path):
    (path := tmp_path / "log.csv").write_text("station,date,start,end\nM,2026-03-12,23:59:50,00:00:20\n")
    with open_long_table(path, LAYOUT) as table:
        stamps = Timestamps(table, ("start", "end", "date"))
        start = stamps.seconds("start", "date")
        assert (start % 86_400, stamps.seconds("end", after=start) - start) == ([86_390], [30])


def test_ambiguous_dates_are_refused_unless_the_days_follow_each_other(tmp_path):
    rows = ["station,start", *(f"M,0{day}/03/2026 08:00" for day in (4, 5, 6))]
    assert np.diff(read(tmp_path, rows)[2]).tolist() == [86_400] * 2
    with pytest.raises(InputError, match=r"row 2 \(M\): .*ambiguous.*--dates dmy"):
        read(tmp_path, rows[:3])
    assert np.diff(read(tmp_path, rows[:3], "mdy")[2]) == [30 * 86_400]


@pytest.mark.parametrize(
    "content",
    [
        ["Report of line 4", "", "station,start", *ROWS[:50], "", ",", "station,start", *ROWS[50:], ""],
        ["station,start,note", *(f'{row}, "a, b"' if n % 2 else f'{row},5" pipe' for n, row in enumerate(ROWS))],
        "\r\n".join(["station,start", *ROWS]).replace(",", "\t").encode("utf-16"),
        gzip.compress("\n".join(["station,start", *ROWS]).encode()),
    ],
    ids=["titles", "quotes", "utf-16", "gzip"],
)
def test_rows_below_the_head_are_read_like_those_in_it(tmp_path, monkeypatch, content):
    monkeypatch.setattr(long_table, "_HEAD_CHARACTERS", 300)
    _, stations, starts = read(tmp_path, content)
    assert (stations, starts) == (["M0", "M1", "M2"] * 40, SECONDS)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("station", "start"), *(("M", moment) for moment in MOMENTS)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert read(tmp_path, (tmp_path / "log.xlsx").read_bytes())[2] == pytest.approx(SECONDS, abs=0.01, rel=0)


def test_a_few_bad_rows_are_left_out_with_their_numbers(tmp_path):
    table, _, starts = read(tmp_path, ["", "station,start", *ROWS[:9], "", "M,soon", "M,2026-03-13 08:00,5", *ROWS[9:]])
    assert starts == SECONDS
    assert sorted(warning.place.row for warning in table.warnings) == [13, 14]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (["station,start", *ROWS, *["M,soon"] * 9], r"row 122 \(M\): start is 'soon'; write a date"),
        (["station,start,note", ROWS[0], 'M,"open', *(f"{row},ok" for row in ROWS)], "row 3: a quote"),
        (["station,start", "M,12.5", "M,70"], r"'start \[s\]'"),
        (["station,start", *ROWS * 90], "10,800 rows"),
        (gzip.compress("\n".join(ROWS).encode())[:-40], "damaged gzip"),
    ],
    ids=["times", "quote", "no unit", "too long", "gzip"],
)
def test_faults(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
