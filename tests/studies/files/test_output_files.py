"""Output is whole or absent, spares the inputs, and keeps text as text."""

import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from evaluator import InputError
from studies.files import atomic_write, check_output, write_table
from studies.files.formats import export

TEXTS = ["=1+1", "{=A1}", "+x", "-x", "@x", "\t=x", "http://a.invalid", "Größe"]


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def rows():
        yield [1]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_table(path, ["a"], rows())
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_write_goes_through_a_link_and_keeps_permissions(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    with atomic_write(tmp_path / "link") as draft:
        draft.write_text("new")
    assert ((tmp_path / "real").read_text(), (tmp_path / "real").stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("name", ["in.csv", "sub/../in.csv", "soft.csv", "hard.csv"])
def test_an_input_is_never_overwritten(tmp_path, name):
    source = tmp_path / "in.csv"
    source.write_text("data")
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    with pytest.raises(InputError, match="never overwritten"):
        write_table(tmp_path / name, ["a"], [], inputs=[source])
    assert source.read_text() == "data"


@pytest.mark.parametrize(
    ("name", "expected"),
    [("", "folder"), ("no/a.csv", "does not exist"), ("a.txt", "use .csv"), ("a" * 300 + ".csv", "cannot be written")],
)
def test_a_bad_place_is_refused_before_the_work(tmp_path, name, expected):
    with pytest.raises(InputError, match=expected):
        check_output(tmp_path / name, suffixes=[".csv"])


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("t.csv", pd.read_csv),
        ("t.tsv", pd.read_table),
        ("t.xlsx", lambda path: pd.read_excel(path, engine="openpyxl")),
        ("t.json", lambda path: pd.read_json(path, orient="table")),
    ],
)
def test_a_table_goes_into_pandas_in_one_call(tmp_path, name, read):
    rows = [("Süd", np.int64(1), -0.5, True), (None, 2, np.nan, np.False_)]
    write_table(tmp_path / name, ["größe", "n", "x", "ok"], iter(rows))
    assert read(tmp_path / name).fillna({"größe": "", "x": 0}).to_dict("list") == {
        "größe": ["Süd", ""],
        "n": [1, 2],
        "x": [-0.5, 0],
        "ok": [True, False],
    }


def test_text_stays_text(tmp_path):
    for suffix in ("xlsx", "csv", "json"):
        write_table(tmp_path / f"t.{suffix}", TEXTS, [TEXTS])
    for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active:
        assert [(cell.value, cell.data_type, cell.hyperlink) for cell in row] == [(text, "s", None) for text in TEXTS]
    for row in csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()):
        assert [cell.removeprefix("'") for cell in row] == TEXTS
        assert not any(cell[0] in "=+-@\t" for cell in row)
    data = json.loads((tmp_path / "t.json").read_text())
    assert (data["format"], data["data"]) == (1, [dict(zip(TEXTS, TEXTS))])


def test_rows_beyond_a_sheet_go_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MAX_ROWS", 3)
    with pytest.warns(UserWarning, match="Table 2"):
        write_table(tmp_path / "t.xlsx", ["n"], [[1], [2], [3]])
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "t.xlsx")]
    assert sheets == [[("n",), (1,), (2,)], [("n",), (3,)]]


def test_a_draft_that_cannot_be_deleted_does_not_hide_why_the_writing_failed(tmp_path, monkeypatch):
    """On Windows, a file that is still open cannot be deleted."""

    def in_use(*_, **__):
        raise PermissionError("the file is in use")

    monkeypatch.setattr(type(tmp_path), "unlink", in_use)
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "out.csv"):
        raise KeyboardInterrupt
    assert not (tmp_path / "out.csv").exists()
