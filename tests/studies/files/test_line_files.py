"""Line files and the bundled lines: read, written and read back."""

from dataclasses import replace
from pathlib import Path

import pytest

import studies.examples
from evaluator import InputError, Line, evaluate
from studies.examples import BUNDLED, example, write_example
from studies.files import LINE_SUFFIXES, load, read_line, write_line, write_template
from tests.support.station_tables import refusal, saved

TOML = 'name = "Größe"\n[[machines]]\ncycle_time = 2\n'
JSON = '{"name": "Größe",\n"machines": [{"cycle_time": 2}]}'
PLANT = Line(
    [
        {"name": "=1+1", "cycle_time": 1.234, "failures": [{"mtbf": 50, "mttr": 1 / 3}, {"mtbf": 900, "mttr": 20}]},
        {"name": 'Ofen "Süd"; 2', "cycle_time": 8, "batch": 4, "count": 2, "repair_cv": 0.5, "p": 0.01, "r": 0.25},
        {"name": "10", "cycle_time": 1, "cycle_cv": 0.25},
    ],
    [
        {"capacity": 8, "name": "Belt", "sizes": [4, 8], "group": "hall", "holding_cost": 0.5, "footprint": 2},
        {"min": 4, "max": 20, "step": 4, "fixed_cost": 3, "max_level": 9},
    ],
    time_unit="min",
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("text", "name"), [(TOML, "a.toml"), (JSON, "A.JSON"), (TOML, "a.toml.txt"), (JSON, "a")])
def test_files_from_windows_editors_load(tmp_path, encoding, text, name):
    path = saved(tmp_path, text.replace("\n", "\r\n").encode(encoding), name)
    assert read_line(path) == Line([{"cycle_time": 2}], name="Größe")


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        (TOML.replace("2", "2,5"), "a.toml", "decimal point"),
        (TOML.replace("2", "2 min"), "a.toml", "the number alone"),
        (TOML.replace('"', "“"), "a.toml", "straight quotes"),
        (TOML.replace("cycle_time", "cycletime"), "a.toml", "did you mean 'cycle_time'"),
        ("format = 99\n" + TOML, "a.toml", "upgrade"),
        (JSON.replace("2}", '2, "cycle_time": 3}'), "a.json", "stands twice"),
        (JSON.replace("2", "NaN"), "a.json", "finite"),
        (JSON.replace("2", "9" * 5000), "a.json", "not valid JSON"),
        ("[" * 100_000, "a.json", "nesting"),
        ("a." * 100_000 + "b = 1", "a.toml", "nesting"),
        (TOML + "#" * 10_000_000, "a.toml", "limit of 10 MB"),
        (" \n", "a.toml", "empty"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_faulty_line_file_is_refused_with_a_remedy(tmp_path, text, name, expected):
    assert expected in refusal(saved(tmp_path, text, name))


def test_missing_and_oversized_files_and_folders_are_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "none.csv")
    assert "cannot be read" in refusal(tmp_path)
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(50_000_001)
    assert "limit of 50 MB" in refusal(tmp_path / "big.csv")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", LINE_SUFFIXES)
@pytest.mark.parametrize("unit", ["min", None])
def test_a_saved_line_reads_back(tmp_path, suffix, unit):
    line = replace(PLANT, time_unit=unit)
    write_line(line, tmp_path / f"line{suffix}", comments=["two\nlines"])
    assert load(tmp_path / f"line{suffix}").line == line


@pytest.mark.parametrize(
    ("line", "lost"),
    [
        (example("zhou-30"), "continuous model"),
        (Line([{"cycle_time": 1}] * 2, [3, 3], population=2), "population"),
        (example("machining"), "shifts"),
    ],
)
def test_a_table_that_would_lose_something_is_not_written(tmp_path, line, lost):
    with pytest.raises(InputError, match=lost):
        write_line(line, tmp_path / "line.csv")
    assert not list(tmp_path.iterdir())


def test_the_template_reads_back_and_is_not_overwritten(tmp_path):
    write_template(tmp_path / "line.xlsx")
    reading = load(tmp_path / "line.xlsx")
    assert (reading.warnings, reading.ignored, reading.line.capacities) == ((), ("notes",), (14, 6, 4, 6))
    with pytest.raises(InputError, match="exists already"):
        write_template(tmp_path / "line.xlsx")


@pytest.mark.slow
@pytest.mark.parametrize("name", BUNDLED)
def test_an_example_is_copied_with_its_source_and_saved_without_loss(tmp_path, name):
    write_example(name, tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_text().startswith("# ")
    assert load(tmp_path / "copy.toml").warnings == ()
    for suffix in (".toml", ".json"):
        write_line(example(name), tmp_path / f"saved{suffix}")
        assert read_line(tmp_path / f"saved{suffix}") == read_line(tmp_path / "copy.toml")


def test_every_bundled_file_is_listed():
    assert {path.stem for path in Path(studies.examples.__file__).parent.rglob("*.toml")} == set(BUNDLED)
    with pytest.raises(InputError, match="did you mean 'gearbox'"):
        example("gearbx")


# Schick & Gershwin (1978), tables 8.1 and 9.3, and Tu (2013), chapter 7.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "printed"), [("batch-reactor", 0.435), ("continuous-reactor", 0.7926), ("bosch-rotor", 1.0901)]
)
def test_examples_give_their_published_throughput(name, printed):
    assert evaluate(example(name)).throughput == pytest.approx(printed, rel=0.005)
