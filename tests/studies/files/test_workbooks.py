"""Station tables in Excel, written by another library than the one that reads them."""

import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest
import xlsxwriter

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


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss", "[mm]:ss.0", 'd "days" h:mm', "[$-F400]h:mm:ss AM/PM"])
def test_a_duration_may_exceed_a_day(tmp_path, style):
    path = workbook(tmp_path, lambda sheet: setattr(sheet["C2"], "number_format", style), C2=2.25)
    assert load(path).line.machines[0].mtbf == pytest.approx(54 * 3600)


@pytest.mark.parametrize(
    "style",
    [
        '0.0 "h"',
        'General" hours"',
        r"0.00\ \h",
        r'#,##0.0\ "h"_)',
        '[Blue]0.0" h";[Red]-0.0" h"',
        '[$-407]0.0" Std."',
        '_-* #,##0.00\\ "h"_-;-* #,##0.00\\ "h"_-;_-* "-"??_-;_-@_-',
        "0.0 [$h-407]",
        '"h "0.0',
        '# ?/?" h"',
        '[<1]0" min";0.0" horas"',
        "0.0 h",
    ],
)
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


def formatted(folder, value, style, cell="C2", **cells):
    return workbook(folder, lambda sheet: setattr(sheet[cell], "number_format", style), **{cell: value}, **cells)


@pytest.mark.parametrize(
    ("value", "style", "expected"),
    [
        (-0.01, "h:mm:ss", "mtbf is -0:14:24; it must be above 0"),
        (-0.01, "[h]:mm", "above 0"),
        (45, "yyyy-mm-dd", "holds it as a date"),
        (45, "m/d/yy h:mm", "holds it as a date"),
        (1e20, "[h]:mm", "BEYOND ITS DATE OR TIME FORMAT"),
        (3e6, "h:mm", "BEYOND ITS DATE OR TIME FORMAT"),
        (2.5, '0.0" shifts"', "shows a unit"),
    ],
)
def test_a_number_that_its_format_makes_doubtful_is_refused(tmp_path, value, style, expected):
    assert expected in refusal(formatted(tmp_path, value, style))


def test_a_number_stored_as_text_has_the_unit_of_its_format(tmp_path):
    assert_is_the_line(load(formatted(tmp_path, "1,5", '0.0" h"_)')).line)


def test_formats_that_say_nothing_about_the_figures_are_harmless(tmp_path):
    assert_is_the_line(load(formatted(tmp_path, 1e300, "h:mm", "F2", F1="notes")).line)
    assert_is_the_line(load(formatted(tmp_path, 8, '0" trays"', "E2")).line)
    assert_is_the_line(load(formatted(tmp_path, 90, "0.00E+00")).line)
    assert load(formatted(tmp_path, 0.2, "0%", "F2", F1="cycle_cv [%]")).line.machines[0].cycle_cv == 0.2


def written(folder, edit, **options):
    """The table as XlsxWriter saves it, which calculates no formula."""
    with xlsxwriter.Workbook(folder / "line.xlsx", options) as book:
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        edit(book, sheet)
    return folder / "line.xlsx"


def test_sparklines_and_data_bars_are_no_cells(tmp_path):
    def decorate(book, sheet):
        sheet.add_sparkline("G2", {"range": "Data!B2:B4"})
        sheet.conditional_format(
            "B2:B4", {"type": "data_bar", "data_bar_2010": True, "min_type": "num", "min_value": 0}
        )

    assert_is_the_line(load(written(tmp_path, decorate)).line)


def test_the_zero_of_an_uncalculated_formula_is_no_value(tmp_path):
    assert "never calculated" in refusal(written(tmp_path, lambda _, sheet: sheet.write_formula("E2", "=2*4")))
    array = written(tmp_path, lambda _, sheet: sheet.write_array_formula("E2:E3", "{=B2:B3}", None, 8))
    assert "row 3 (Mill): buffer" in refusal(array)
    assert_is_the_line(load(written(tmp_path, lambda _, sheet: sheet.write_formula("E2", "=2*4", None, 8))).line)


def test_a_workbook_may_count_its_days_from_1904(tmp_path):
    def long_time(book, sheet):
        sheet.write("C2", 1.25, book.add_format({"num_format": "h:mm"}))

    assert load(written(tmp_path, long_time, date_1904=True)).line.machines[0].mtbf == 30 * 3600
