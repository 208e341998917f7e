"""`--decide`, from its text to the line's decisions."""

import pytest

from evaluator import InputError
from studies import example
from studies.cli.decisions import with_decisions
from studies.files import Reading


def decisions(name, *flags):
    return [each.to_dict() for each in with_decisions(Reading(example(name)), list(flags)).line.decisions]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("machining", "crews.Fitters=1,2@0,50000", {"values": [1, 2], "costs": [0, 50000]}),
        ("machining", "crews.Fitters=1:3@0:100000:50000", {"values": [1, 2, 3], "costs": [0, 50000, 100000]}),
        ("machining", "Hob.mttr = 5min, 14min", {"values": [300, 840]}),
        ("bottling", "all.lot=0.5x,1x,2x", {"factors": [0.5, 1, 2]}),
        ("bottling", "Label.rate=1x:1.2x:0.1x@0,1e4,2e4", {"factors": [1, 1.1, 1.2], "costs": [0, 10000, 20000]}),
    ],
)
def test_the_flag_gives_a_decision(name, text, expected):
    assert decisions(name, text) == [{"vary": text.partition("=")[0].strip(), **expected}]


def test_a_flag_replaces_or_removes_the_files_decision():
    reading = with_decisions(Reading(example("gearbox")), ["Saw.count=1,2", "Mill.count=1,2", "Wash.count=1,2"])
    found = with_decisions(reading, ["Saw.count=none", "Mill.count=3,4"]).line.decisions
    assert [(each.vary, each.values) for each in found] == [("Mill.count", (3, 4)), ("Wash.count", (1, 2))]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["Mill.count"], "--decide is 'Mill.count'; write NAME=VALUES"),
        (["Mil.count=1,2"], "unknown machine or buffer 'Mil'; did you mean 'Mill'"),
        (["Saw.count=1,2@5"], "--decide Saw.count: costs has 1 entries and values has 2; give one cost for each"),
        (["Saw.count=1,2@"], "--decide Saw.count: '' is not a number; give a range"),
        (["Saw.count=1,2x"], "'1,2x' mixes factors and values; write x after every number"),
        (["Saw.count=0,1"], "--decide: decision Saw.count: value 0: .*count is 0; it must be at least 1"),
        (["Saw.mttr=1:500"], "1:500 has 500 entries; give at most 100"),
        (["Saw.count=1,2", "Saw.count=3"], "--decide Saw.count: it is given twice; give it once"),
        (["Saw.count=none"], "the file has no such decision to remove; leave the flag out"),
        (["Mill.count=1,2"], "decision Mill.count and upgrade Second mill both set Mill.count; remove the upgrade"),
    ],
)
def test_a_bad_flag_names_place_value_and_remedy(flags, message):
    with pytest.raises(InputError, match=message):
        decisions("gearbox-upgrades", *flags)
