"""The columns of a stop log, in the words that plants use. docs/stop-logs.md lists them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from studies.files.formats.units import parse_unit, words
from studies.files.limits import MAX_STOP_ROWS
from studies.files.line.station_columns import STATION
from studies.files.table.headers import Field
from studies.files.table.locating import Layout

_EVENTS = "downtime event stop stoppage failure fault breakdown malfunction alarm state status"
# Spanish, Portuguese and French build their headers alike: "hora de inicio de la parada".
_ROMANCE_EVENTS = ("", "parada", "paro", "paragem", "falla", "fallo", "falha", "avería", "arrêt", "l'arrêt", "panne")
_ROMANCE_TIMES: tuple[str, ...] = (
    "",
    "hora",
    "heure",
    "horário",
    "fecha hora",
    "fecha y hora",
    "data hora",
    "data e hora",
)
_ROMANCE_TIMES += ("fecha/hora", "data/hora", "date heure", "date et heure", "date/heure")
_ROMANCE_DATES = ("fecha", "data", "date")
_ROMANCE_STARTS = ("inicio", "inicial", "comienzo", "début")
_ROMANCE_ENDS = ("fin", "final", "fim", "término", "finalización", "retorno", "reprise")
_STOPS = (
    *("stops", "stoppages", "failures", "breakdowns", "faults", "events", "alarms", "jams", "incidents", "microstops"),
    *("störungen", "stopps", "stillstände", "ausfälle", "paradas", "paros", "fallas", "falhas", "averías", "arrêts"),
    *("d'arrêts", "pannes"),
)
_STOP_WORDS = frozenset(words(" ".join(_STOPS))) - {"d"}
_NUMBER_OF = ("number", "no", "nr", "num", "n", "nb", "count", "qty", "anzahl", "número", "cantidad", "qtd", "nombre")
_COUNT = re.compile(r"\b(count|qty|quantity|times|freq\w*|occurrences|anzahl|cantidad|quantidade|qtd)\b|^number$")
_OF_PARTS = re.compile(r"\b(parts?|pieces?|pcs|good|scrap|rejects?|units?|produced|output|order)\b")
_GERMAN_EVENTS = ("", "störungs", "stör", "störung", "stillstands", "stillstand", "ausfall")


def _joined(*parts: tuple[str, ...]) -> str:
    return ", ".join(map(" ".join, product(*parts)))


def _times(english: str, german: str, romance: tuple[str, ...]) -> str:
    forms = ["{}", "{} time", "{} at", "{} date time", "{} date/time", "{} timestamp", "{} ts", "time {}"]
    forms += ["period {}", "interval {}"]
    forms += [f"{event} {{}}{word}" for event in _EVENTS.split() for word in ("", " time")]
    return ", ".join(
        (
            *(form.format(name) for name in english.split() for form in forms),
            _joined(_GERMAN_EVENTS, tuple(german.split()), ("", "zeit", "zeitpunkt", "uhrzeit")),
            _joined(tuple(german.split()), _GERMAN_EVENTS),
            _joined(_ROMANCE_TIMES, romance, _ROMANCE_EVENTS),
        )
    )


_FIELDS = (
    STATION,
    Field(
        "start",
        "moment",
        _times("start started begin began", "start beginn anfang anfangs", _ROMANCE_STARTS)
        + ", from, down at, down from, von, uhrzeit von, zeit von, desde",
        "failure time, failure date, failed at, stopped at, stopped, timestamp, zeitstempel, horodatage, event time, "
        "changed at, date time, date/time, zeitpunkt, datum uhrzeit, datum/uhrzeit, time, ts, uhrzeit, zeit, "
        + _joined(_ROMANCE_TIMES[1:], _ROMANCE_EVENTS),
    ),
    Field(
        "end",
        "moment",
        _times("end ended finish finished restart restarted", "ende end", _ROMANCE_ENDS)
        + ", to, until, bis, uhrzeit bis, zeit bis, hasta, até",
        "up at, repaired at, repair date, restored, resumed, stop time, stop",
    ),
    Field(
        "date",
        "moment",
        "start date, date start, datum, startdatum, anfangsdatum, beginndatum, datum von, datum beginn, "
        + _joined(_ROMANCE_DATES, ("", *_ROMANCE_STARTS), _ROMANCE_EVENTS),
        _joined(tuple(_EVENTS.split()), ("date",))
        + ", day, shift date, production date, report date, work date, schichtdatum, tag, día, jour",
    ),
    Field(
        "end_date",
        "moment",
        "date end, finish date, enddatum, endedatum, datum bis, datum ende, "
        + _joined(_ROMANCE_DATES, _ROMANCE_ENDS, _ROMANCE_EVENTS),
    ),
    Field(
        "duration",
        "time",
        ", ".join(
            (
                _joined(tuple(_EVENTS.split()), ("duration",)),
                _joined(_GERMAN_EVENTS, ("dauer",)),
                _joined(("durée", "duración", "duração"), _ROMANCE_EVENTS),
            )
        ),
        "downtime, repair time, time to repair, ttr, time down, lost time, time lost, stop length, time in state, "
        + _joined(_GERMAN_EVENTS[1:], ("zeit",))
        + ", "
        + _joined(("tiempo", "tempo", "temps", "temps d'"), (*_ROMANCE_EVENTS[1:], "parado", "muerto", "perdido"))
        + ", length, elapsed, elapsed time, stop time, total downtime, dt, down, lost, tiempo, tempo, temps, "
        "total time, time, zeit",
        unit_alone="any",
    ),
    Field(
        "stops",
        "number",
        ", ".join(
            (
                _joined(_NUMBER_OF, _STOPS),
                _joined((*_EVENTS.split(), *_STOPS), ("count", "qty")),
                "total stops, occurrences",
            )
        ),
        ", ".join((*_STOPS[1:], "frequency", "häufigkeit", "frecuencia", "ocorrências")),
    ),
)

STOP_LOG = Layout("stop log", _FIELDS, ("end", "duration"), "station, start, end, duration [min]", MAX_STOP_ROWS)


def log_layout(columns: Mapping[str, str | Sequence[str]] | None) -> Layout:
    """The stop log with the user's headers. Several for the duration are a column for each cause."""
    chosen: dict[str, Any] = dict(columns or {})
    durations = chosen.get("duration")
    if not isinstance(durations, list | tuple):
        return STOP_LOG.choosing(chosen)
    if len(durations) == 1:
        return STOP_LOG.choosing(chosen | {"duration": durations[0]})
    del chosen["duration"]
    causes = {cause_field(number): header for number, header in enumerate(durations, 1)}
    layout = replace(STOP_LOG, fields=(*_FIELDS, *causes))
    return layout.choosing(chosen | {field.key: header for field, header in causes.items()})


def cause_field(number: int) -> Field:
    return Field(f"duration {number}", "time")


def counts_something(header: str) -> bool:
    """Whether an unread column may be one that counts stops."""
    text = " ".join(words(header))
    of_stops = any(word in _STOP_WORDS for word in words(header)) and not parse_unit(words(header)[-1:], "time")
    return (of_stops or bool(_COUNT.search(text))) and not _OF_PARTS.search(text)
