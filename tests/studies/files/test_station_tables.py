"""A table as a plant keeps it gives the clean table's line, or a message that names the cause."""

import pytest

from evaluator import InputError
from studies.files import load, read_line
from tests.support.station_tables import BODY, HEADER, assert_is_the_line, refusal, saved, with_columns

CLEAN = f"{HEADER}\n{BODY}"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def renamed(old, new, *columns):
    return with_columns(HEADER.replace(old, new), *columns)


def added(header, *cells):
    return with_columns(f"{HEADER},{header}", (5, *cells))


SAME = {
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": ("sep=;\nGröße\n" + GERMAN).replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", " | "),
    "title and margins": "\ufeffLine 4; cycle time, MTBF\n\n" + "".join(f",{row},,\n\n" for row in CLEAN.splitlines()),
    "all quoted": "\n".join('"' + row.replace(";", '", "') + '"' for row in GERMAN.splitlines()),
    "units below": with_columns("Station,Cycle time,MTBF,MTTR,Buffer\nunit,[s],min,(minutes),pcs"),
    "units above": with_columns(",s,min,min,\nStation,Cycle time,MTBF,MTTR,Buffer"),
    "units twice": with_columns(f"{HEADER}\n,s,min,min,-"),
    "words": with_columns(
        "Machine Name,Avg. C/T (sec/pc),Mean time to failure in minutes,MTTR / min,Buffer after (pcs)"
    ),
    "identifiers": with_columns("WORKSTATION,CycleTimeSec,mttf_min,repair_time_mins,bufferSize"),
    "two spellings": renamed("mttr [min]", '"Mean time to repair (MTTR)\n[min]"'),
    "german": with_columns("Maschine,Taktzeit [Sek.],MTBF [Min.],MTTR [Min.],Puffergröße"),
    "jph": renamed("cycle_time [s]", "JPH", (1, "90", "80.89888", "100")),
    "jobs per hour": renamed("cycle_time [s]", "Jobs per hour", (1, "90", "80.89888", "100")),
    "rate in cells": renamed("cycle_time [s]", "Rate", (1, "1.5/min", "80.89888 pcs/h", "100 JPH")),
    "capacity as a rate": renamed("cycle_time [s]", "Capacity (units/hr)", (1, "90", "80.89888", "100")),
    "rounded rate beside": added("JPH", "90", "81", "100"),
    "rounded availability beside": added("Availability", "95%", "89%", "98%"),
    "fractions": renamed("mtbf [min]", "Availability", (2, "0.9473684", "0.8888889", "0.9836066")),
    "percentages": renamed("mtbf [min]", "Uptime %", (2, "94.73684", "88.88889", "98.36066")),
    "bare percentages": renamed("mtbf [min]", "availability", (2, "94.73684", "88.88889 %", "98.36066")),
    "availability for mttr": renamed("mttr [min]", "availability", (3, "0.9473684", "0.8888889", "0.9836066")),
    "failure rate": renamed("mtbf [min]", "Failure rate [1/h]", (2, "0.6666667", "1", "0.5")),
    "units in cells": renamed("mtbf [min]", "mtbf", (2, "1.5h", "3600 s", "1 h 60 min")),
    "cell before header": with_columns(HEADER, (2, "1.5 h", "60", "2:00:00")),
    "clocks": renamed(
        "mtbf [min],mttr [min]", "mtbf [h:mm],mttr (mm:ss)", (2, "1:30", "1:00", "2:00"), (3, "5:00", "7:30", "02:00")
    ),
    "iso and pandas": renamed("mttr [min]", "mttr", (3, "PT5M", "0 days 00:07:30", "0:02:00.000")),
    "thousands": renamed("mtbf [min]", "mtbf [s]", (2, '"5,400"', "3 600", "7’200")),
    "german thousands": GERMAN.replace("mtbf [min]", "mtbf [s]")
    .replace(";90;", ";5.400;")
    .replace(";60;", ";3.600,0;")
    .replace(";120;", ";7,2E+03;"),
    "failure modes": f"{HEADER}\nSaw,40,135,5,8\nsaw,40,270,5,8\nMill,44.5,90,7.5,\n,,180,7.5,12\nPack,36,120,2,-",
    "modes at the end": CLEAN.replace("Saw,40,90", "Saw,40,135") + "Saw,,270,5,\n",
    "buffer before": renamed("buffer", "Input buffer", (4, "", "8", "12")),
    "harmless columns": added(
        "Asset no.,Date,Cost centre,MTBF source,Machine type,Year,Batch ID,Notes,Extras",
        *["40912,2024-01-02,7100,log,CNC,2019,17,2 shifts,0"] * 3,
    ),
    "either name": with_columns("Station / Machine,CT [s],MTBF/MTTF [min],MTTR [min],Buffer to next station"),
    "qualified": with_columns("Op,Std. cycle time (s),Est. MTBF [working min],Downtime per stop (min),Existing buffer"),
    "seconds per part": renamed("cycle_time [s]", "sec/part"),
    "bottles per minute": renamed("cycle_time [s]", "Speed (bpm)", (1, "1.5", "1.348315", "1.666667")),
    "percent sign first": renamed("mtbf [min]", "% Availability", (2, "94.73684", "88.88889", "98.36066")),
    "french hours": renamed("mtbf [min]", "mtbf", (2, "1h30", "1h", "2 h 00")),
    "two rows of headers": with_columns("Station,Cycle time,Reliability,,Buffer\n,(s),MTBF (min),MTTR (min),(pcs)"),
    "rows of buffers": f"{HEADER}\nSaw,40,90,5,\nBuffer 1,,,,8\nMill,44.5,60,7.5,\nB2,,,,12\nPack,36,120,2,",
    "word at the end": with_columns(HEADER, (4, "8", "12", "shipping")),
    "empty rows at the end": CLEAN + ",,,,,\n" * 1_100_000,
    "no scrap": added("Scrap rate,Yield,Setup [min]", *["0%,100%,0"] * 3),
    "romance": with_columns("Equipamento,Tempo de ciclo (em segundos),MTBF (minutos),MTTR en min,Buffer"),
    "set aside": added("# batch size last year", "2", "2", "2"),
}

WARNED = {
    "takt beside cycle": (added("Takt time [s]", "60", "60", "60"), r"'Takt time \[s\]' are not used"),
    "everyday words": (
        added("Cost,Target cycle time,Labour rate,Head count,Failures per hour", *["9,40,2%,1,1"] * 3),
        "'Cost', 'Target cycle time', 'Labour rate', 'Head count', 'Failures per hour' are not used",
    ),
    "load beside cycle": (added("Load (s)", "3", "3", "3"), r"'Load \(s\)' is not used, since .* the whole cycle"),
    "qualified beside plain": (added("Design cycle time [s]", "30", "30", "30"), "Design cycle time"),
    "qualified beside takt": (
        with_columns(f"{HEADER.replace('cycle_time', 'Measured CT')},Takt [s]", (5, *["60"] * 3)),
        "Takt",
    ),
    "longer headers": (added("Availability target,OEE target", *["95%,-"] * 3), "'Availability target' are not used"),
    "summary": (CLEAN + "Total,120.5,,,20\n", "summary"),
    "figures below": (CLEAN + "Max,44.5,120,7.5,12\n\nTakt time,60\n", "summary"),
    "footnote": (CLEAN + "Source: maintenance\n\nChecked\n", "note"),
    "comment": (CLEAN.replace("Mill", "# new in May\nMill"), "note"),
    "store at the end": (with_columns(HEADER, (4, "8", "12", "50")), "beyond the end"),
    "minutes and seconds": (with_columns(HEADER, (3, "5:00", "7:30", "2:00")), "mm:ss"),
    "days": (renamed("mtbf [min]", "mtbf [d]", (2, "0.0625", "0.04166667", "0.0833333")), "24 hours"),
    "sequence": (f"Seq,{HEADER}\n30,Pack,36,120,2,0\n10,Saw,40,90,5,8\n20,Mill,44.5,60,7.5,12\n", "in the order"),
    "net rate beside": (added("JPH", "85", "72", "98"), "cycle times, which were used"),
    "header again": (CLEAN.replace("Pack", f"{HEADER}\nPack"), "again"),
    "asian code page": (("痕慌京掇\n" + CLEAN).encode("gbk"), "UTF-8"),
    "code page": (("Линия сборки\n" + CLEAN).encode("cp1251"), "UTF-8"),
}

REFUSED = {
    "negative": (CLEAN.replace("7.5", "−7.5"), "row 3 (Mill): mttr is '−7.5'; a repair time must be above 0"),
    "as typed": (GERMAN.replace("7,5", "-7,5"), "mttr is -7,5"),
    "words": (CLEAN.replace("44.5", "ca. 44"), "row 3 (Mill): cycle_time is 'ca. 44'"),
    "range": (CLEAN.replace("44.5", "44-46"), "44-46"),
    "power": (CLEAN.replace("120", "10²"), "10²"),
    "overflow": (CLEAN.replace("120", "1e999"), "finite"),
    "error cell": (CLEAN.replace("8\n", "#N/A\n"), "Excel error"),
    "half a place": (CLEAN.replace("8\n", "8.5\n"), "row 2 (Saw): buffer is 8.5; it must be a whole number"),
    "buffer in minutes": (CLEAN.replace("8\n", "8 min\n"), "'8 min'"),
    "minimum or minutes": (renamed("buffer", "Buffer (min)"), "minutes or a minimum"),
    "buffer in metres": (renamed("buffer", "Buffer [m]"), "'Buffer [m]' is no number of places"),
    "buffer in square metres": (renamed("buffer", "Buffer [m²]"), "not understood"),
    "no unit": (renamed("mtbf [min]", "mtbf"), "'mtbf' has no unit"),
    "one unit only": (with_columns("station,cycle,mtbf,mttr [min],buffer"), "'cycle' has no unit"),
    "one cell without": (renamed("mttr [min]", "mttr", (3, "5 min", "7.5", "2 min")), "mttr is 7.5; it has no unit"),
    "rate per nothing": (renamed("cycle_time [s]", "rate"), "'rate' has no unit"),
    "rate per shift": (renamed("cycle_time [s]", "rate [parts/shift]"), "how many working hours has a shift"),
    "unknown unit": (renamed("mtbf [min]", "mtbf [cycles]"), "did you mean 'mtbf [UNIT]'"),
    "scaled unit": (renamed("mtbf [min]", "mtbf [1000 h]"), "not understood"),
    "column of units": (with_columns("station,cycle,mtbf,mttr,buffer,unit", (5, "min", "min", "h")), "holds units"),
    "bare clock": (renamed("mttr [min]", "mttr", (3, "5:00", "7:30", "2:00")), "h:mm or mm:ss"),
    "number under clock": (renamed("mttr [min]", "mttr [mm:ss]"), "the header says mm:ss"),
    "point or thousands": ("station;cycle [s];mtbf [s];mttr [s]\nSaw;40;5.400;300", "5.4 or 5400"),
    "comma or thousands": ('station,cycle [s],mtbf [s],mttr [s]\nSaw,40,"5,400",300', "5.4 or 5400"),
    "unquoted decimal comma": (CLEAN.replace("44.5", "44,5"), "row 3 (Mill): it has 6 cells"),
    "the same in the last row": (CLEAN.replace("36", "36,5"), "row 4 (Pack): it has 6 cells"),
    "open quote": (added("notes", '"old', "", ""), "swallows"),
    "slip": (renamed("buffer", "bufer"), "did you mean 'buffer'"),
    "swapped letters": (renamed("mtbf", "mtfb"), "did you mean 'mtbf [UNIT]'"),
    "slip in an optional column": (added("bacth", "1", "2", "1"), "did you mean 'batch'"),
    "second mode in columns": (added("MTTR 2 [min]", "1", "2", "1"), "row of its own"),
    "twice": (added("MTTF [h]", "1", "2", "1"), "both give mtbf"),
    "unknown failure columns": (
        renamed("mtbf [min],mttr [min]", "Lauf [min],Halt [min]"),
        "no column gives mtbf and mttr",
    ),
    "unknown name column": (renamed("station", "Bezeichnung"), "names the stations"),
    "no cycle time": (renamed("cycle_time [s]", "x"), "cycle time"),
    "half a failure": (CLEAN.replace("7.5", ""), "row 3 (Mill): mttr is missing"),
    "availability alone": (
        "station,cycle,availability,failure_rate\nSaw,1,0.9,",
        "row 2 (Saw): availability is 0.9; give both",
    ),
    "contradicting rate": (added("rate [1/h]", "90", "60", "100"), "contradicts the cycle time"),
    "contradicting availability": (added("availability", "95%", "95%", "98%"), "give 88.9%"),
    "mixed availability": (renamed("mtbf [min]", "availability", (2, "95", "0.9", "98")), "write 90%"),
    "availability above all": (renamed("mtbf [min]", "availability", (2, "95%", "101%", "98%")), "at most 100%"),
    "modes that disagree": (CLEAN + "Pack,37,100,1,\n", "row 4 gives this station 36"),
    "station visited twice": (CLEAN + "Saw,40,90,5,8\n", "row 2 has the same name"),
    "nameless station": (CLEAN.replace("Mill", ""), "row 3: station is missing"),
    "station without figures": (CLEAN + "Ship\n", "row 5 (Ship): cycle_time is missing"),
    "commented station": (CLEAN.replace("Mill", "#Mill"), "'#Mill'"),
    "shifted buffers": (with_columns(HEADER, (4, "", "8", "12")), "buffer_before"),
    "parts or batches": ("station,rate [1/h],batch\nOven,12,5\n", "parts or batches"),
    "bounds": (added("min buffer,max buffer", "9,4", ",", ","), "row 2 (Saw): its buffer: min is 9 but max is 4"),
    "no header": (BODY, "no station table"),
    "no rows": (HEADER, "no stations"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text"),
    "many cells": ("," * 5_000_001 + "\n" + CLEAN, "limit"),
    "many blank rows": (HEADER + "\n" * 1_100_000 + BODY, "limit is 1,048,576"),
    "slip beside a known word": (renamed("buffer", "Buffer at next station"), "did you mean 'buffer'"),
    "word within the line": (with_columns(HEADER, (4, "8", "big", "")), "buffer is 'big'"),
    "station with only a buffer": (CLEAN.replace("44.5,60,7.5", ",,"), "row 3 (Mill): cycle_time is missing"),
    "many rows": (HEADER + "\nM,1,9,1," * 10_000, "limit of 10,000"),
    "many machines": (HEADER + "".join(f"\nM{i},1,9,1," for i in range(1001)), "limit is 1,000"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_table_gives_the_clean_line(tmp_path, name):
    reading = load(saved(tmp_path, SAME[name]))
    assert_is_the_line(reading.line)
    assert reading.warnings == ()


@pytest.mark.parametrize("name", WARNED)
def test_a_judgement_is_stated(tmp_path, name):
    content, expected = WARNED[name]
    with pytest.warns(UserWarning, match=expected):
        assert_is_the_line(read_line(saved(tmp_path, content)))


@pytest.mark.slow
@pytest.mark.parametrize("name", REFUSED)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, name):
    content, expected = REFUSED[name]
    assert expected in refusal(saved(tmp_path, content))


def test_all_faults_come_together_in_the_order_of_rows(tmp_path):
    text = with_columns("station,cycle [s],mtbf,mttr [min],buffer", (1, "40", "44", "tbd"), (3, "0", "", "2"))
    with pytest.raises(InputError) as caught:
        load(path := saved(tmp_path, text))
    assert {fault.place.file for fault in caught.value.faults} == {str(path)}
    assert [(fault.code, fault.place.row, fault.place.column, fault.value) for fault in caught.value.faults] == [
        ("no_unit", 1, 2, "mtbf"), ("out_of_range", 2, 3, "0"), ("no_mttr", 3, 3, ""), ("unreadable", 4, 1, "tbd")
    ]  # fmt: skip
    assert caught.value.faults[1] == f"{path}, row 2 (Saw): mttr is 0; a repair time must be above 0."


def test_a_missing_column_does_not_hide_a_bad_value(tmp_path):
    message = refusal(saved(tmp_path, "station,mtbf [h],mttr [min]\nSaw,2,-5"))
    assert "no column gives the cycle time" in message
    assert "row 2 (Saw): mttr is -5" in message


def test_the_reading_shows_columns_units_and_what_was_ignored(tmp_path):
    reading = load(saved(tmp_path, "Notes,Machine,JPH,Uptime,MTTR (min)\nold,Saw,90,0.9,5\n"))
    units = [("station", ""), ("rate", "parts/h"), ("availability", "fraction"), ("mttr", "min")]
    assert [(column.meaning, column.unit) for column in reading.columns] == units
    assert (reading.ignored, reading.line.time_unit) == (("Notes",), "h")


def test_without_any_unit_all_columns_share_one(tmp_path):
    with pytest.warns(UserWarning, match="repairs are shorter than cycles"):
        line = read_line(saved(tmp_path, with_columns("station,cycle,mtbf,mttr,buffer")))
    assert (line.time_unit, line.machines[1].cycle_time, line.machines[1].mttr) == (None, 44.5, 7.5)
    assert load(saved(tmp_path, "station,cycle,mtbf,mttr\nSaw,1,90,5")).warnings == ()
    assert load(saved(tmp_path, "MTBF in hours\nstation,cycle,mtbf,mttr\nSaw,1,90,5")).warnings


def test_optional_columns_reach_the_line(tmp_path):
    header = "station,parts/h,Batch size,Machines,CV repair,Cycle time CV,Buffer,Min buffer,Buffer (max),"
    header += "Holding cost [€/part/h],Allowed sizes,Buffer group"
    line = load(saved(tmp_path, f"{header}\nOven,60,5,2,3.5,20%,10,5,40,0.2,5 10 20,hall\nPack,90\n")).line
    oven = {"cycle_time": 5 / 60, "batch": 5, "count": 2, "repair_cv": 3.5, "cycle_cv": 0.2}
    assert line.machines[0].to_dict() == {"name": "Oven", **oven}
    buffer = {"capacity": 10, "min": 5, "max": 40, "holding_cost": 0.2, "sizes": [5, 10, 20], "group": "hall"}
    assert line.buffers[0].to_dict() == {"name": "B1", **buffer}


@pytest.mark.parametrize("cells", [",,", "n/a,-,", "never,0,", ",0,100%"])
def test_a_station_may_never_fail(tmp_path, cells):
    text = f"station,cycle [s],mtbf [h],mttr [min],availability\nBelt,4,{cells}\n"
    assert load(saved(tmp_path, text)).line.machines[0].failures == ()


def test_buffers_that_were_not_found_get_a_warning(tmp_path):
    assert "'Stock tampon'" in load(saved(tmp_path, renamed("buffer", "Stock tampon"))).warnings[0]
    second_line = CLEAN + "Weld,30,90,5,4\nPaint,30,90,5,\n"
    assert "row 4 (Pack): its buffer is blank" in load(saved(tmp_path, second_line)).warnings[0]


@pytest.mark.parametrize("again", ["FRÄSE", "Fra\u0308se", "Ｆräse", "Frä\u200bse\u00a0"])
def test_spellings_of_a_name_are_one_station(tmp_path, again):
    (machine,) = load(saved(tmp_path, f"{HEADER}\nFräse,40,90,5,\n{again},,300,20,\n")).line.machines
    assert (machine.name, len(machine.failures)) == ("Fräse", 2)


def test_a_row_in_another_encoding_garbles_no_name(tmp_path):
    content = f"{HEADER}\nSäge,40,90,5,8\n".encode() + "Fräse €,44,60,7,\n".encode("cp1252")
    assert [machine.name for machine in load(saved(tmp_path, content)).line.machines] == ["Säge", "Fräse €"]


def test_implausible_values_get_a_warning(tmp_path):
    first, second = load(saved(tmp_path, CLEAN.replace("7.5", "450").replace("36", "2160"))).warnings
    assert "Mill has an availability of 11.8%" in first
    assert "Pack is 51 times" in second
