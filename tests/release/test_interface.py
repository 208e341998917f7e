"""Programs and scripts written for a release keep working. Anything may be added."""

import pytest

import bufopt
from tests.release import record
from tests.release.stored import FOLDER, each_entry, each_file, each_release, stored

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def broken_calls(old, new):
    """The ways in which a call that fitted the old parameters could fail, or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind in BY_POSITION and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} must now be given"


def lost(old, new, place=""):
    """The keys of a JSON value that are gone, or hold another kind of value."""
    numbers = {type(old), type(new)} <= {int, float}
    if old is not None and type(old) is not type(new) and not numbers:
        yield f"{place} is {new!r}"
    elif isinstance(old, dict):
        for key, value in old.items():
            yield from lost(value, new[key], f"{place}.{key}") if key in new else [f"{place}.{key} is gone"]
    elif isinstance(old, list) and old and new:
        yield from lost(old[0], new[0], f"{place}[0]")


@each_entry("names.json")
def test_a_public_name_takes_the_same_calls(version, name, old):
    new = record.names()[name]
    assert name.partition(".")[2] in bufopt.__all__
    assert {base for base in old.get("bases", ()) if not base.startswith("_")} <= set(new.get("bases", ()))
    for method in old.keys() - {"bases"}:
        assert list(broken_calls(old[method], new[method])) == [], method


@pytest.mark.slow
@each_release
def test_objects_keep_their_attributes(version, release):
    new = record.attributes()
    assert [
        (kind, name)
        for kind, old in stored(version, "attributes.json").items()
        for name in old
        if name not in new[kind]
    ] == []


@each_release
def test_commands_keep_their_flags(version):
    new = record.flags()
    for command, old in stored(version, "flags.json").items():
        for flag, (takes_value, repeats, required) in old.items():
            assert new[command][flag][0] == takes_value and new[command][flag][1] >= repeats, (command, flag)
            assert new[command][flag][2] <= required, (command, flag)
        assert [flag for flag, (*_, required) in new[command].items() if required and flag not in old] == []


@pytest.mark.slow
@each_file(record.COMMANDS, "results/{}.json")
def test_a_command_keeps_its_json_keys_and_their_meaning(version, name, release):
    (release / "lines" / "template.xlsx").unlink()
    old, new = stored(version, f"results/{name}.json"), record.run(record.COMMANDS[name])
    if "versions" in old:
        old["versions"] = {bufopt.__version__: old["versions"][version]}
    assert list(lost(old, new)) == [] and new["format"] == old["format"]
    # A method may improve, but not by as much as another unit or another way to count would change.
    for key in old.keys() & {"throughput", "throughput_per_hour"}:
        assert new[key] == pytest.approx(old[key], rel=0.02)
    before, now = (
        folder.joinpath("results", "front.csv").read_text("utf-8-sig") for folder in (FOLDER / version, release)
    )
    assert set(before.splitlines()[0].split(",")) <= set(now.splitlines()[0].split(","))


@each_entry("lines.json")
def test_a_file_gives_the_same_line_which_is_written_as_before(version, name, old):
    assert bufopt.read_line(FOLDER / version / "lines" / name).to_dict() == old


def test_the_comparisons_notice_a_break():
    old = [["line", "POSITIONAL_OR_KEYWORD", None], ["seed", "KEYWORD_ONLY", "0"], ["jobs", "KEYWORD_ONLY", "1"]]
    new = [["plant", "POSITIONAL_OR_KEYWORD", None], old[0], ["seed", "KEYWORD_ONLY", "1"]]
    assert len(list(broken_calls(old, new))) == 4
    assert list(lost({"a": [{"b": 1, "c": 1}], "d": 1}, {"a": [{"b": "1"}], "d": 1.5, "e": 1})) == [
        ".a[0].b is '1'",
        ".a[0].c is gone",
    ]
