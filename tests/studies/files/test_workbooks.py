"""Station tables in Excel, written by another library than the one that reads them."""

import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest

from studies.files import load
from tests.support.station_tables import ROWS, assert_is_the_line, refusal, saved


def workbook(folder, edit=lambda sheet: None, **cells):
    """The table on the second of two sheets, with `cells` changed."""
    book = openpyxl.Workbook()
    book.active.append(["Capacity study", "station"])
    sheet = book.create_sheet("Data")
    for row in ROWS:
        sheet.append(row)
    for address, value in cells.items():
        sheet[address] = value
    edit(sheet)
    book.save(folder / "line.xlsx")
    return folder / "line.xlsx"


def test_the_table_is_found_on_any_sheet_and_rows_keep_their_numbers(tmp_path):
    def shift(sheet):
        sheet.move_range("A1:E4", rows=3, cols=2)

    reading = load(workbook(tmp_path, shift))
    assert_is_the_line(reading.line)
    assert reading.sheet == "Data"
    assert "sheet 'Data', row 6 (Mill): mttr is -7.5" in refusal(workbook(tmp_path, shift, D3=-7.5))


def test_duration_cells_carry_their_own_unit(tmp_path):
    path = workbook(tmp_path, D1="mttr", D2=time(0, 5), D3=timedelta(seconds=450), D4="2 min")
    assert_is_the_line(load(path).line)


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss"])
def test_a_duration_may_exceed_a_day(tmp_path, style):
    path = workbook(tmp_path, lambda sheet: setattr(sheet["C2"], "number_format", style), C2=2.25)
    assert load(path).line.machines[0].mtbf == pytest.approx(54 * 3600)


@pytest.mark.parametrize("style", ['0.0 "h"', 'General" hours"', r"0.00\ \h"])
def test_a_unit_in_the_number_format_counts_as_it_is_shown(tmp_path, style):
    path = workbook(tmp_path, lambda sheet: setattr(sheet["C2"], "number_format", style), C2=1.125)
    assert load(path).line.machines[0].mtbf == pytest.approx(1.125 * 3600)


def test_minutes_that_excel_took_for_hours_get_a_warning(tmp_path):
    assert "7 hours and 30 minutes" in load(workbook(tmp_path, D3=time(7, 30))).warnings[0]


def test_percent_cells_are_fractions_whatever_the_header_says(tmp_path):
    assert_is_the_line(load(workbook(tmp_path, C1="Availability [%]", C2=90 / 95, C3=60 / 67.5, C4=120 / 122)).line)


def test_merged_cells_hold_for_each_of_their_rows(tmp_path):
    def merge(sheet):
        for cells in ("A4:A5", "D4:D5"):
            sheet.merge_cells(cells)

    assert_is_the_line(load(workbook(tmp_path, merge, C4=180, C5=360)).line)


def test_a_hidden_row_is_read_with_a_warning(tmp_path):
    reading = load(workbook(tmp_path, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True)))
    assert_is_the_line(reading.line)
    assert "row 3 (Mill): the row is hidden" in reading.warnings[0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"C3": "#DIV/0!", "D3": "#REF!"}, "row 3 (Mill): mtbf is '#DIV/0!'"),
        ({"A3": "#REF!"}, "station is '#REF!'"),
        ({"C3": "=6*10", "D3": "=15/2"}, "WITHOUT A SAVED RESULT"),
        ({"D3": date(2024, 5, 7)}, "holds it as a date"),
        ({"E2": True}, "buffer is 'True'"),
        ({"XFD1048576": "x"}, "the limit is 5,000,000 cells"),
    ],
)
def test_cells_without_a_number_are_faults_not_blanks(tmp_path, cells, expected):
    assert expected in refusal(workbook(tmp_path, **cells))


def test_two_different_tables_need_a_choice(tmp_path):
    def copy(sheet):
        sheet.parent.copy_worksheet(sheet)["B2"] = 30

    path = workbook(tmp_path, copy)
    assert "'Data', 'Data Copy' each hold a station table" in refusal(path)
    assert load(path, sheet="data copy").line.machines[0].cycle_time == 30
    assert "no sheet 'Plan'" in refusal(path, sheet="Plan")


def test_the_content_decides_the_format(tmp_path):
    assert_is_the_line(load(workbook(tmp_path).rename(tmp_path / "line.csv")).line)


def test_damaged_old_and_swollen_workbooks_are_refused(tmp_path):
    path = workbook(tmp_path)
    assert "damaged" in refusal(saved(tmp_path, path.read_bytes()[:2000], "cut.xlsx"))
    assert "save it as XLSX" in refusal(saved(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(500), "old.xls"))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book, book.open("xl/big", "w") as part:
        for _ in range(101):
            part.write(bytes(10**6))
    assert "unpacks to 101 MB" in refusal(path)
