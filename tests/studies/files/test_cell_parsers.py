"""Seeded properties of the parsers of numbers, units and headers."""

import random
import string
from contextlib import suppress

import pytest

from evaluator import InputError
from evaluator.line import SECONDS
from studies.files import load
from studies.files.formats.cells import decimal_marks, parse_number
from studies.files.formats.units import Unit, parse_quantity
from studies.files.line.station_columns import STATION_TABLE
from studies.files.table.headers import meanings, nearest
from tests.support.station_tables import BODY, HEADER, saved

FIELDS = STATION_TABLE.fields
TIME_WORDS = {"s": 1, "sec": 1, "Seconds": 1, "min": 60, "Min.": 60, "minutes": 60, "h": 3600, "HRS": 3600}


def test_a_number_is_read_right_or_refused_in_every_locale():
    rng = random.Random(1)
    for _ in range(3000):
        mark, group = rng.choice([(".", ","), (".", ""), (".", "'"), (",", "."), (",", " "), (",", "")])
        english = f"{10 ** rng.uniform(-2, 8):,.{rng.randrange(6)}f}"
        text, value = english.translate({44: group, 46: mark}), float(english.replace(",", ""))
        assert parse_number(text, mark) == value
        assert decimal_marks([text]) <= {mark}
        with suppress(InputError):
            assert parse_number(text, None) == value


@pytest.mark.parametrize("text", ["1,23,4", "1.2.3", "12 34", "1,234,56", "1e", "--1", "1_000", "0x10", "nan", ""])
def test_a_malformed_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text, ".")


def test_every_spelling_of_a_duration_gives_its_seconds():
    rng = random.Random(2)
    for _ in range(500):
        h, m, s = rng.randrange(200), rng.randrange(60), rng.randrange(60)
        seconds, word = 3600 * h + 60 * m + s, rng.choice(list(TIME_WORDS))
        number = f"{seconds / TIME_WORDS[word]:.9f}{rng.choice(['', ' ', chr(160)])}{word}"
        for text in (number, f"{h}:{m:02}:{s:02}", f"{h}h {m}min {s}s", f"PT{h}H{m}M{s}S", f"{60 * h + m}:{s:02} min"):
            amount, unit = parse_quantity(text, "time", rng.choice([Unit(), Unit("h", "h")]), None)
            assert amount * SECONDS[unit.time] == pytest.approx(seconds), text


def test_every_spelling_of_a_header_survives_case_and_separators():
    rng = random.Random(3)
    for field in FIELDS:
        for spelling in filter(None, [field.key.replace("_", " "), *field.spellings.split(", ")]):
            word = rng.choice(list(TIME_WORDS))
            unit = rng.choice([" [{}]", "({})", "_{}", " in {}", ", {}"]).format(word) if field.kind == "time" else ""
            header = rng.choice([str.upper, str.title, str])(spelling).replace(" ", rng.choice(" _-\n")) + unit
            best = meanings(header, FIELDS)[0]
            assert best.field is field, header
            assert not unit or SECONDS[best.unit.time] == TIME_WORDS[word], header


def test_a_slip_of_the_hand_is_recognised():
    rng = random.Random(4)
    for _ in range(200):
        key = rng.choice(["station", "cycle_time", "availability", "buffer", "batch", "holding_cost", "footprint"])
        at, letter = rng.randrange(1, len(key) - 1), rng.choice("qjzx")
        middle = rng.choice([key[at + 1], letter + key[at + 1], letter + key[at : at + 2], key[at + 1] + key[at]])
        assert nearest(key[:at] + middle + key[at + 2 :], FIELDS).key == key


@pytest.mark.slow
def test_a_damaged_table_gives_a_line_or_an_input_error(tmp_path):
    rng, refused = random.Random(5), 0
    pieces = [*string.punctuation, *"09eh\n\t ²∞", "min", "rate", "batch", "availability"]
    for _ in range(300):
        text = list(f"{HEADER}\n{BODY}")
        for _ in range(rng.randrange(1, 4)):
            text[rng.randrange(len(text))] = rng.choice(pieces)
        try:
            load(saved(tmp_path, "".join(text)))
        except InputError as error:
            refused += bool(error.faults)
    assert 100 < refused < 300
