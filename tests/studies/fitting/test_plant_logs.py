"""Stop logs with reasons, coarse times, missing and extra columns, and fits onto a plant's line."""

from dataclasses import replace

import pytest

from evaluator import InputError, Line
from studies.files import read_line
from tests.support.stop_logs import fitted, minutes


def with_reasons(folder, header, *reasons, **options):
    rows = (f"Saw,2024-03-14 {hour:02}:10,{hour},{reason}" for hour, reason in enumerate(reasons, 1))
    return fitted(folder, f"machine,start,minutes,{header}", *rows, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "exclude", "removed", "kept"),
    [
        ("class", "planned", "Planned maintenance", "Not planned"),
        ("class", "planned", "planned_stop", "not_planned"),
        ("class", "planned", "PlannedStop", "Un-planned"),
        ("class", "scheduled", "scheduled_downtime", "NonScheduled"),
        ("class", "geplant", "Geplant", "nicht geplant"),
        ("class", "not planned", "Not planned", "Planned"),
        ("reason", "break", "Lunch break", "wire break"),
        ("reason", "break", "Break 2", "Break-down"),
        ("reason", "reason=wire break", "Wire Break", "break"),
        ("reason", "reason=", "", "jam"),
        ("is_planned", "planned", "True", "False"),
        ("Planned?", "planned", "1", "0"),
        ("is_planned", "is_planned=true", "1", "0"),
        ("code", "0", "0", "0.5"),
        ("code,pieces", "0", "0,310", "4,0"),
        ("x,y", "x=0", "0,310", "4,0"),
    ],
)
def test_an_exclusion_takes_what_it_names_and_nothing_else(tmp_path, header, exclude, removed, kept):
    result = with_reasons(tmp_path, header, kept, removed, kept, exclude=exclude)
    assert minutes(result) == {"Saw": (2, 2, (123 - 6) / 2)}
    assert [(each.counted, each.rows) for each in result.counted if " = " in each.cell] == [("neither", 1)]


def test_a_station_that_vanishes_is_named(tmp_path):
    rows = ("Saw,2024-03-14 06:10,5,7", "Mill,2024-03-14 07:10,5,0", "Saw,2024-03-14 09:10,5,9")
    warnings = " ".join(fitted(tmp_path, "machine,start,minutes,pieces", *rows, exclude=["0"]).warnings)
    assert "was applied to pieces = 0" in warnings
    assert "left out: Mill" in warnings


@pytest.mark.parametrize(
    ("header", "planned", "other"),
    [
        ("type", "scheduled_downtime", "unscheduled_downtime"),
        ("is_planned", "True", "False"),
        ("why", "Set-up", "web break"),
    ],
)
def test_planned_stops_that_count_as_failures_get_a_warning(tmp_path, header, planned, other):
    assert f"{header} = '{planned}' count as failures" in with_reasons(tmp_path, header, planned, other).warnings[0]
    assert not any("--exclude" in warning for warning in with_reasons(tmp_path, header, other, other).warnings)


@pytest.mark.parametrize(
    ("header", "lengths"),
    [
        ("duration [s]", (20, 15, 70, 15, 180)),
        ("duration", (20, 15, 70, 15, 180)),
        ("Dauer", (0.3, 0.25, 1.2, 0.25, 3)),
    ],
)
def test_stops_within_whole_minutes_keep_their_number_and_length(tmp_path, header, lengths):
    times = ("06:10,06:10", "06:10,06:10", "06:10,06:11", "06:11,06:12", "06:40,06:43")
    rows = (f"Saw,2024-03-14 {time},{length}" for time, length in zip(times, lengths))
    assert minutes(fitted(tmp_path, f"machine,start,end,{header}", *rows, hours=1)) == {"Saw": (5, 1, 11)}


def test_exact_timestamps_beat_a_rounded_duration(tmp_path):
    rows = ("Saw,2024-03-14 06:10:05,06:10:25,0", "Saw,2024-03-14 06:30:00,06:31:40,2")
    assert minutes(fitted(tmp_path, "machine,start,end,minutes", *rows, hours=1)) == {"Saw": (2, 1, 29)}


@pytest.mark.slow
@pytest.mark.parametrize("header", ["date", "start", "Fecha", "Failure date"])
@pytest.mark.parametrize("clock", ["", " 00:00:00", " 06:00"])
def test_a_log_may_have_dates_without_times(tmp_path, header, clock):
    rows = [f"Saw,2024-03-{day}{clock},{length}" for day, length in ((14, 10), (14, 30), (18, 20))]
    header = f"machine,{header},minutes"
    assert minutes(fitted(tmp_path, header, *rows, hours=11)) == {"Saw": (3, 20, 200)}
    assert minutes(fitted(tmp_path, header, *rows, shifts="6-14", days="mon-fri")) == {"Saw": (3, 20, 460)}
    assert any("round the clock" in warning for warning in fitted(tmp_path, header, *rows).warnings)


def test_a_log_may_have_no_dates_and_several_stops_in_a_row(tmp_path):
    rows = ("Saw,40,2", "Saw,20,1")
    assert minutes(fitted(tmp_path, "machine,minutes,Number of stops", *rows, hours=11)) == {"Saw": (3, 20, 200)}
    with pytest.raises(InputError, match="--hours"):
        fitted(tmp_path, "machine,minutes,Number of stops", *rows)


def test_a_log_of_one_machine_is_given_its_name(tmp_path):
    rows = ("1,2024-03-14 06:00,10", "2,2024-03-14 07:00,20")
    for first in ("stop_no", "ID"):
        assert minutes(fitted(tmp_path, f"{first},start,minutes", *rows, station="Saw")) == {"Saw": (2, 15, 25)}
    assert minutes(fitted(tmp_path, "machine,start,minutes", *rows, station="2", hours=1)) == {"2": (1, 20, 40)}
    with pytest.raises(InputError, match="--station"):
        fitted(tmp_path, "stop_no,start,minutes", *rows)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Anlage;Störungsbeginn;Störungsende", "Saw;14.03.2024 {0};14.03.2024 {1}"),
        ("Maschine;Datum;Startzeit;Stillstandszeit (Min.)", "Saw;14.03.2024;{0};{2}"),
        ("Maschine;Zeitstempel;Zeit [min]", "Saw;14.03.2024 {0};{2}"),
        ("Máquina;Fecha;Hora de inicio;Hora de fin", "Saw;14/03/2024;{0};{1}"),
        ("Equipo;Fecha inicio;Duración en minutos", "Saw;14 de marzo de 2024 {0};{2}"),
        ("Equipamento;Data/Hora Início;Data/Hora Fim", "Saw;14/03/2024 {0};14/03/2024 {1}"),
        ("Ativo;Data;Hora;Tempo de parada (min)", "Saw;14/03/2024;{0};{2}"),
        ("Équipement;Date de début;Heure de début;Date de fin;Heure de fin", "Saw;14/03/2024;{0};14/03/2024;{1}"),
        ("Machine;Début de l'arrêt;Temps d'arrêt (min)", "Saw;14 juil. 2024 {0};{2}"),
        (
            "machine;start;minutes;Day;Date created;Station type;Shift end",
            "Saw;2024-03-14 {0};{2};4;2024-04-01;7;14:00",
        ),
        ("machine;start;duration [h];duration [min]", "Saw;2024-03-14 {0};0.2;{2}"),
        ("machine;start;Start (UTC);end;Duration class", "Saw;2024-03-14 {0};2024-03-13 01:00;{1};2"),
        ("machine;StartTimeUtc;StartTimeLocal;EndTimeLocal", "Saw;2024-03-13 01:00;2024-03-14 {0};{1}"),
        ("machine;start;end;Length", "Saw;2024-03-14 {0};{1};1200 mm"),
        ("machine;start;end;minutes", "Saw;2024-03-14 {0};{1};-1430"),
        ("machine;start;end;hours", "Saw;2024-03-14 {0};{1};{3}"),
        ("machine;start;duration;unit", "Saw;2024-03-14 {0};{2};min"),
    ],
)
def test_other_languages_and_extra_columns_give_the_same_fit(tmp_path, header, row):
    rows = row.format("06:00", "06:10", 10, 0.17), row.format("07:00", "07:20", 20, 0.33)
    assert minutes(fitted(tmp_path, header, *rows)) == {"Saw": (2, 15, 25)}


def test_unknown_headers_are_listed(tmp_path):
    with pytest.raises(InputError, match=r"no stop log was found.*'Kone', 'Alku', 'Loppu'.*--column"):
        fitted(tmp_path, "Report", "Kone;Alku;Loppu", "A;2024-03-14 06:00;2024-03-14 06:10")


def test_a_huge_stop_is_named_and_repeated_warnings_are_gathered(tmp_path):
    rows = [f"Saw,2024-03-{day:02} {hour}:10,1" for day in range(1, 21) for hour in (6, 14)]
    rows += ["Saw,2024-03-21 06:10,600", *(f"M{number},2024-03-02 06:10,5" for number in range(8))]
    warnings = fitted(tmp_path, "machine,start,minutes", *rows, hours=300).warnings
    assert "Saw (row 42, 600 min" in warnings[0]
    (few,) = (warning for warning in warnings if "too few" in warning)
    assert "M7" in few
    assert "Saw" not in few


PLANT = Line(
    [
        {"name": "Saw", "cycle_time": 40, "scrap_rate": 0.02, "crew": "Fitters", "mtbf": 900, "mttr": 60},
        {"name": "Mill", "cycle_time": 50, "shifts": "6-10", "planned_stops": [{"every": 100, "duration": 60}]},
    ],
    [{"capacity": 5, "travel_time": 9}],
    time_unit="s",
    shifts="6-14",
    days="mon-fri",
    crews={"Fitters": 1},
)
PLANT_LOG = ("machine,start,minutes", "Saw,2024-03-15 06:00,10", "Mill,2024-03-15 07:00,30", "Saw,2024-03-18 13:40,20")


def test_a_plant_keeps_its_keys_and_gives_its_shifts(tmp_path):
    result = fitted(tmp_path, *PLANT_LOG, line=PLANT)
    assert minutes(result) == {"Saw": (2, 15, 465), "Mill": (1, 30, 450)}
    unfitted = [
        replace(new, failures=old.failures, mtbf_error=0, mttr_error=0)
        for old, new in zip(PLANT.machines, result.line.machines)
    ]
    assert replace(result.line, machines=unfitted) == PLANT
    assert minutes(fitted(tmp_path, *PLANT_LOG, line=PLANT, shifts="6-18"))["Mill"] == (1, 30, 1170)


@pytest.mark.parametrize("name", ["line.toml", "line.csv", "line.xlsx"])
def test_the_errors_are_saved_with_the_line(tmp_path, name):
    line = Line([{"name": "Saw", "cycle_time": 40}, {"name": "Mill", "cycle_time": 50}], [3], time_unit="s")
    fitted(tmp_path, *PLANT_LOG, line=line).write(tmp_path / name)
    saw, mill = read_line(tmp_path / name).machines
    assert (saw.mtbf_error, mill.mttr_error) == pytest.approx((1.96 / 2**0.5, 1.96), rel=1e-4)
