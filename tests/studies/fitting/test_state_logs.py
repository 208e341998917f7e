"""Logs of machine states, in the forms and words that plants use, against one shift worked by hand."""

from datetime import datetime, timedelta

import pytest

from evaluator import InputError, Line
from studies.fitting import fit
from tests.support.command import bufopt
from tests.support.station_tables import saved

# 150 minutes of running, and failures of 4 and 8 minutes.
SHIFT = [("run", 40), ("fail", 4), ("run", 30), ("wait", 6), ("run", 50), ("fail", 8), ("run", 30), ("idle", 12)]
RIGHT = (2, pytest.approx(6 * 60), pytest.approx(75 * 60))
WORDS = [
    "Execute,Held,Suspended,Idle",
    "EXECUTE,ABORTED,SUSPENDED,COMPLETE",
    "6 - Execute,2 - Stopped,5 - Suspended,4 - Idle",
    "production,downtime,starved,changeover",
    "Up,Down,Blocked,Off",
    "Productive,Unscheduled Down,Standby,Scheduled Down",
    "STATE_RUNNING,STATE_FAULTED,STATE_WAITING,STATE_SETUP",
    "Running (slow),Down - nozzle blocked by jam,Stopped - starved,Planned stop",
    "In production,Not planned stop,Waiting for material,No production",
    "Start,Stop,Blocked downstream,Not scheduled",
    "Fault cleared,Fault,Idle,Lunch break",
    "ACTIVE,INTERRUPTED,READY,UNAVAILABLE",
    "Produktion,Störung,Materialmangel,Rüsten",
    "En marcha,Avería,En espera,Parada programada",
    "Produzindo,Falha,Aguardando,Desligada",
    "En marche,Panne,En attente,Nettoyage",
]
FORMS = {
    "machine,state,start,end": "{0},{1},{2},{3}",
    "timestamp,asset,status,duration [min]": "{2},{0},{1},{4}",
    "time,machine,type": "{2},{0},{1}",
    "Datum,Uhrzeit,Maschine,Zustand": "{2:%d.%m.%Y},{2:%H:%M},{0},{1}",
}
CHANGES = "time,machine,type"


def rows(words, form, name="Capper", shift=SHIFT):
    names, now, found = dict(zip(("run", "fail", "wait", "idle"), words.split(","))), datetime(2024, 3, 14, 6), []
    for state, minutes in shift:
        start, now = now, now + timedelta(minutes=minutes)
        found.append(FORMS[form].format(name, names.get(state, state), start, now, minutes))
    return found


def log(folder, header, lines):
    return saved(folder, "\n".join([header, *lines]), "log.csv")


def figures(result, position=0):
    station = result.stations[position]
    return station.stops, station.mttr, station.mtbf


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("words", WORDS)
def test_working_time_is_the_time_logged_as_running(tmp_path, words, form):
    result = fit(log(tmp_path, form, rows(words, form)))
    assert figures(result) == RIGHT
    assert not any("not known" in warning for warning in result.warnings)


@pytest.mark.parametrize("form", FORMS)
def test_machines_may_be_mixed_and_the_newest_row_first(tmp_path, form):
    pairs = zip(rows(WORDS[0], form), rows(WORDS[0], form, "Filler", [(state, 2 * time) for state, time in SHIFT]))
    result = fit(log(tmp_path, form, [row for pair in pairs for row in pair][::-1]))
    assert (figures(result), figures(result, 1)) == (RIGHT, (2, 12 * 60, 150 * 60))


@pytest.mark.parametrize("form", FORMS)
def test_codes_are_doubted_until_they_are_named(tmp_path, form):
    path = log(tmp_path, form, rows("2,3,7,0", form))
    with pytest.raises(InputError, match=r"--failure COLUMN=VALUE.*has 2, 3, 7, 0"):
        fit(path)
    column = next(name for name in ("state", "status", "type", "Zustand") if name in form)
    assert figures(fit(path, failure=f"{column}=3,4", running=[f"{column.upper()} = 02"])) == RIGHT
    assert "not known" in " ".join(fit(path, running=[f"{column}=2"]).warnings)


def test_a_log_mostly_of_stops_is_doubted(tmp_path):
    form = "machine,state,start,end"
    lines = rows("A,B,C,D", form)
    assert "Stops fill most of the time at Capper (97%)" in fit(log(tmp_path, form, lines[:3] + lines[4:])).warnings[0]


def test_the_steps_of_one_failure_and_polled_states_count_once(tmp_path):
    steps = [("run", 1)] * 150 + [("Aborting", 1), ("Aborted", 4), ("Clearing", 1), ("Resetting", 2), ("run", 0)]
    assert figures(fit(log(tmp_path, CHANGES, rows(WORDS[0], CHANGES, shift=steps)))) == (1, 6 * 60, 150 * 60)


def test_a_column_of_ticks_may_say_when_it_ran(tmp_path):
    shift = [step for step in SHIFT if step[0] != "wait"]
    for words in ("1,0,0,0", "TRUE,FALSE,FALSE,FALSE"):
        assert figures(fit(log(tmp_path, "time,machine,is_running", rows(words, CHANGES, shift=shift)))) == RIGHT


def test_exact_durations_beside_whole_minutes_lose_nothing(tmp_path):
    form = "timestamp,asset,status,duration [min]"
    shift = [("run", 10.5), ("fail", 0.2), ("run", 0.1), ("fail", 0.5), ("Aborted", 0.3), ("run", 9.4)]
    lines = [line[:16] + line[19:] for line in rows(WORDS[0], form, shift=shift)]
    assert figures(fit(log(tmp_path, form, lines))) == (2, pytest.approx(30), pytest.approx(600))


def test_production_as_a_department_is_no_state(tmp_path):
    lines = [
        "Saw,2024-03-14 06:00,30,Production",
        "Saw,2024-03-14 09:00,6,Maintenance",
        "Saw,2024-03-14 12:00,9,Quality",
    ]
    assert figures(fit(log(tmp_path, "machine,start,minutes,type", lines)))[:2] == (3, 15 * 60)


def test_parallel_machines_have_their_own_states(tmp_path):
    lines = [f"{row},Cap" for name in "AB" for row in rows(WORDS[0], CHANGES, name)]
    line = Line([{"name": "Cap", "cycle_time": 2, "count": 2}], time_unit="s")
    assert figures(fit(log(tmp_path, f"{CHANGES},station", lines), line)) == (4, *RIGHT[1:])


def test_the_command_shows_how_each_state_was_counted(tmp_path):
    path = log(tmp_path, CHANGES, rows("2,3,7,0", CHANGES))
    command = ("fit", path, "--failure", "type=3", "--running", "type=2")
    counted = {each["cell"]: (each["counted"], each["rows"]) for each in bufopt(*command, "--json").json["counted"]}
    assert counted == {"type = 2": ("working time", 4), "type = 3": ("failure", 2), "type = 7": ("neither", 1)}
    assert "How the rows were counted" in bufopt(*command).out
    assert "'type'" in bufopt("fit", path, "--failure", "kind=3").err
