"""Sweeps that a release finished, or began, open and go on."""

import csv
import shlex
import zlib
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from evaluator import Buffer, Line, Machine
from optimizer import Problem
from studies import read_line, sweep
from studies.sweeps import identity
from studies.sweeps.checkpoint import Checkpoint
from studies.sweeps.plan import Plan
from studies.version import VERSION
from tests.release import record
from tests.release.stored import each_entry, each_file
from tests.support.command import bufopt

# How many points each release left in its half-finished sweeps.
FINISHED_POINTS = {"0.1.0": 2, "0.2.0": 1}
each_sweep = each_file(record.SWEEPS, "sweeps/finished-{}")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(name, state, *more):
    return bufopt(*shlex.split(record.SWEEPS[name]), "--out", f"sweeps/{state}-{name}", *more)


def table(name, state):
    path = Path(f"sweeps/{state}-{name}")
    if path.suffix == ".xlsx":
        header, *rows = CalamineWorkbook.from_path(str(path)).get_sheet_by_index(0).to_python()
    else:
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    return [dict(zip(header, row)) for row in rows]


def contents(folder):
    return {path.name: path.read_bytes() for path in (folder / "sweeps").iterdir()}


@pytest.fixture(params=["as it is", "with more columns, and other line files"])
def this_release(request, monkeypatch):
    """The names of the columns that were added."""
    if request.param == "as it is":
        return ()
    figures, labels = Plan.figures.func, Plan.labels.fget
    monkeypatch.setattr(Plan, "figures", property(lambda plan: ("energy", *figures(plan))))
    monkeypatch.setattr(Plan, "labels", property(lambda plan: ("remark", *labels(plan))))
    more = {
        Line: {"failure_clock": "working"},
        Machine: {"batch": 1},
        Buffer: {"footprint": 1},
        Problem: {"revenue": None},
    }
    for kind, defaults in more.items():
        monkeypatch.setattr(kind, "to_dict", lambda item, was=kind.to_dict, also=defaults: also | was(item))
    return ("energy", "remark")


@pytest.mark.slow
@each_sweep
def test_a_finished_sweep_opens_and_nothing_is_computed_or_written(version, name, release, this_release):
    before, rows = contents(release), table(name, "finished")
    shown = run(name, "finished", "--json").json
    assert shown["versions"] == {version: len(rows)} and shown["columns"] == list(rows[0])
    assert f"made by bufopt {version}" in run(name, "finished", "--report", "page.html").out
    assert contents(release) == before
    Path(f"sweeps/finished-{name}").unlink()
    assert run(name, "finished").status == 0 and table(name, "finished") == rows


@pytest.mark.slow
@each_sweep
def test_a_half_finished_sweep_keeps_its_rows_and_goes_on(version, name, release, this_release):
    expected, outcome = table(name, "finished"), run(name, "half", "--json")
    done = FINISHED_POINTS[version]
    assert outcome.json["versions"] == {version: done, VERSION: len(expected) - done}
    assert f"2 versions of bufopt: {done} by {version} and {len(expected) - done} by {VERSION}" in outcome.err
    rows = table(name, "half")
    assert [row["version"] for row in rows] == [version] * done + [VERSION] * (len(expected) - done)
    assert [{column: row[column] for column in expected[0]} for row in rows[:done]] == expected[:done]
    assert all(row[column] == "" for row in rows for column in this_release)
    assert run(name, "fresh").status == 0
    assert rows[done:] == [row | {"version": VERSION} for row in table(name, "fresh")[done:]]
    before = contents(release)
    assert "2 versions of bufopt" in run(name, "half").out and contents(release) == before


@pytest.mark.slow
@each_file(["evaluated.csv", "optimized.xlsx"], "sweeps/finished-{}")
@pytest.mark.parametrize("state", ["finished", "half"])
@pytest.mark.parametrize("change", ["mttr = 541", "mttr = 540, mtbf_error = 0.1"])
def test_a_sweep_of_another_line_is_still_refused(version, name, state, change, release):
    path, before = Path("lines/gearbox.toml"), contents(release)
    path.write_text(path.read_text().replace("mttr = 540", change))
    outcome = run(name, state)
    assert outcome.status == 2 and "differs in its line" in outcome.err and contents(release) == before


@pytest.mark.slow
@each_entry("sweeps.json")
def test_a_sweep_of_any_kind_of_line_is_recognised_and_keeps_its_columns(version, name, old, release, monkeypatch):
    layouts, first_release = [], identity.first_release
    monkeypatch.setattr("studies.sweeps.result.first_release", lambda plan: layouts.append(first_release(plan)))
    for before, now, layout in zip(old, record.sweep_identities(f"lines/{name}"), layouts, strict=True):
        assert now["identity"] == before["identity"]
        assert set(before["columns"].split()) <= set(now["columns"].split())
        # Later releases write their columns into the checkpoint.
        assert version != "0.1.0" or " ".join([*layout.numbers, *layout.labels]) == before["columns"]


@pytest.mark.parametrize("version", ["0.1.0"])
def test_release_0_1_0_never_reads_later_points_under_its_own_columns(version, release, monkeypatch):
    line, vary = read_line("lines/gearbox.toml"), {"Mill.mttr": "5min:9min:2min", "B2.capacity": "0:10:5"}
    assert repr(sweep(line, vary, out="sweeps/half-evaluated.csv")).endswith(f"made by bufopt 0.1.0 and {VERSION}>")
    # That release checked every record against the header alone.
    path, read = Path("sweeps/half-evaluated.csv.checkpoint"), Checkpoint._read
    salt = zlib.crc32(path.read_bytes().partition(b"\n")[0] + b"\n")
    monkeypatch.setattr(Checkpoint, "_read", lambda checkpoint, offset, _: read(checkpoint, offset, salt))
    checkpoint = Checkpoint(path.open("rb", buffering=0))
    assert checkpoint.load() and checkpoint.done == 2
